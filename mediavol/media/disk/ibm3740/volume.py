"""A labelled diskette, or a set of them, as a volume."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from typing import Any

from mediavol.media.chunk import Chunk
from mediavol.media.disk import recognition
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.drawing import Cell, grid
from mediavol.media.disk.drives.retry import around_bad_sectors
from mediavol.media.disk.ibm3740 import check, labels, records, writing
from mediavol.media.disk.ibm3740.datasets import DataSet, data_sets
from mediavol.media.disk.ibm3740.diskette import Diskette, Section
from mediavol.media.disk.ibm3740.writing import AREA, CARD, SECTOR, Plan
from mediavol.media.disk.sectors import SectorDevice
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, Space, find_entry
from mediavol.media.errors import (
    AccessDeniedError,
    ExistsError,
    InvalidInputError,
    NotFoundError,
    ReadOnlyError,
    UnsupportedError,
)
from mediavol.media.findings import Report
from mediavol.media.host.files import ImageFile, Source
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.media.payload import Payload
from mediavol.media.picture import Picture
from mediavol.media.rewriting import keep_backup


class Ibm3740Medium(Medium):
    kind = "ibm3740"
    has_records = True
    heeds = ("container",)

    def __init__(self, device: SectorDevice, options: OpenOptions) -> None:
        super().__init__(writable=options.writable)
        self._options = options
        self._loaded: tuple[list[Diskette], dict[str, DataSet]] | None = None
        with ExitStack() as stack:
            self._devices = [device, *(stack.enter_context(_following(path, options)) for path in options.next)]
            for each in self._devices:
                if isinstance(each, RawImage):
                    each.judge_shortfall(each.geometry.sectors)
            first = self._diskettes[0]
            stack.pop_all()
        self.container = device.container
        self.volume_id = first.volume.get("volume_id")
        self.encoding = first.code.codepage

    def _load(self) -> tuple[list[Diskette], dict[str, DataSet]]:
        """Only the sectors' marks tell a data set's size, so all are read; a diskette is small."""
        if self._loaded is None:
            titled = len(self._devices) > 1
            diskettes = [Diskette(each, self._options.codepage, each.name * titled) for each in self._devices]
            for diskette in diskettes:
                for finding in diskette.device.damage:
                    self.notices.add(
                        replace(finding, where=f"{diskette.title}: {finding.where}") if titled else finding
                    )
                for finding in diskette.faults:
                    self.notices.add(finding)
            sets = list(data_sets(diskettes, self.notices))
            for finding, shared in check.overlaps(sets):
                if shared:
                    self.notices.add(finding)
            self._loaded = diskettes, {data_set.name: data_set for data_set in sets}
        return self._loaded

    @property
    def _diskettes(self) -> list[Diskette]:
        return self._load()[0]

    @property
    def _sets(self) -> dict[str, DataSet]:
        return self._load()[1]

    def details(self) -> Mapping[str, Any]:
        first = self._diskettes[0]
        return {
            "labels": first.code.family,
            "owner": first.volume.get("owner") or None,
            "volumes": len(self._devices),
            "volume_ids": [diskette.volume.get("volume_id") for diskette in self._diskettes],
            **first.device.geometry.to_json(),
        }

    def entries(self) -> list[Entry]:
        return [data_set.entry() for data_set in self._sets.values()]

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        return iter(self._get(entry.name).chunks)

    def check(self, report: Report) -> None:
        check.check(self._diskettes, list(self._sets.values()), report)

    def picture(self) -> Picture:
        pictures = [grid(each.device, self._cells(each), "") for each in self._diskettes]
        caption = "A labelled diskette" if len(pictures) == 1 else f"A set of {len(pictures)} labelled diskettes"
        parts = tuple(part for picture in pictures for part in picture.parts)
        return replace(pictures[0], parts=parts, caption=f"{caption}, sector by sector")

    def _cells(self, diskette: Diskette) -> dict[int, Cell]:
        device, geometry = diskette.device, diskette.device.geometry
        cells = dict.fromkeys(range(geometry.heads * geometry.sectors), Cell("system", "Index track"))
        if diskette.volume:
            cells[labels.VOL1_SECTOR - 1] = Cell("label", "VOL1")
        for name, data_set in self._sets.items():
            for section in (section for section in data_set.sections if section.diskette is diskette):
                cells.update(dict.fromkeys(section.extent, Cell("free", f"Reserved for {name}", name)))
                for number in section.used:
                    deleted = device.sector(number).deleted
                    cells[number] = Cell("deleted", f"{name}: deleted", name) if deleted else Cell("data", name, name)
                if section.address.sector <= geometry.sectors:
                    cells[geometry.number(section.address)] = Cell("label", f"HDR1 of {name}", name)
        return cells

    def space(self) -> Space | None:
        """An extent is unbroken, so only the longest gap of each diskette is free for a new data set."""
        if not all(diskette.basic for diskette in self._diskettes):
            return None
        free = sum(room.size for room in self._rooms(self._diskettes, []))
        return Space(len(self._devices) * len(AREA) * SECTOR, free * SECTOR, SECTOR)

    def _rooms(self, diskettes: list[Diskette], leaving: list[Section]) -> list[writing.Room]:
        rooms = (writing.room(diskette, leaving, self._options.capacity) for diskette in diskettes)
        return [room for room in rooms if room]

    def present(self) -> bool:
        return all(device.present() for device in self._devices)

    def images(self) -> list[ImageFile]:
        return [device.image for device in self._devices if device.image]

    def _find(self, name: str) -> DataSet | None:
        sets = self._sets.values()
        alike = (
            each for each in sets if name.casefold() == each.name.casefold() or name == each.sections[0].name != ""
        )
        return self._sets.get(name) or next(alike, None)

    def _get(self, name: str) -> DataSet:
        return self._find(name) or self._sets[find_entry(self.entries(), name).name]

    def check_name(self, name: str) -> None:
        self._refuse_unsafe(False)
        if old := self._find(name):
            self._giving_way(old, True, False)
        else:
            writing.check_name(name, self._diskettes[0])

    def put(self, name: str, payload: Payload, options: PutOptions) -> None:
        self._refuse_unsafe(options.force)
        if not (old := self._find(name)):
            writing.check_name(name, self._diskettes[0])
        leaving = self._giving_way(old, options.replace, options.force) if old else []
        data, length = writing.cut(payload, options, len(self._devices) * len(AREA))
        fields = {
            "name": leaving[0].name if leaving else name,
            "block_length": length,
            "created": writing.label_date(options.modified),
            "expires": options.expires,
        }
        diskettes, backup, notices = self._diskettes, options.backup, self.notices.about(name)

        def attempt() -> None:
            nonlocal backup
            extents = writing.spread(self._rooms(diskettes, leaving), len(data), length)
            if leaving and len(extents) > 1:  # broken off halfway, old and new parts would pass for one data set
                raise ExistsError(
                    "a data set that spans diskettes cannot replace it", where=name, hint="Remove it first."
                )
            plan = writing.plan_put(extents, data, fields)
            writing.plan_labels(plan, leaving, identifier="DDR1")
            if old and backup:
                keep_backup(backup, old.chunks, self.notices)
                backup = None
            self._commit(plan)
            if any(room.takes for room, _ in extents):
                notices.warning("ibm3740.placeholder", "it replaces the empty data set DATA, which reserved all room")

        around_bad_sectors(attempt, self._devices, AREA)
        self._options.progress(len(data) * length)
        if len(data) > 1 and length not in (SECTOR, CARD) and not (options.lrecl or options.blksize or payload.bounded):
            notices.warning("ibm3740.record-length", f"it is cut into records of {length} bytes, to need no padding")

    def remove(self, entry: Entry, options: PutOptions) -> None:
        self._refuse_unsafe(options.force)
        old, plan = self._get(entry.name), Plan()
        writing.plan_labels(plan, self._giving_way(old, True, options.force), identifier="DDR1")
        if options.backup:
            keep_backup(options.backup, old.chunks, self.notices)
        self._commit(plan)

    def rename(self, old: str, new: str, replace: bool) -> None:
        self._refuse_unsafe(False)
        data_set, target, plan = self._get(old), self._find(new), Plan()
        writing.check_name(new, self._diskettes[0])
        writing.plan_labels(plan, self._giving_way(data_set, True, False), name=new)
        if target and target is not data_set:
            writing.plan_labels(plan, self._giving_way(target, replace, False), identifier="DDR1")
        self._commit(plan)

    def touch(self, entry: Entry, modified: date) -> None:
        self._refuse_unsafe(False)
        writing.plan_labels(plan := Plan(), self._get(entry.name).sections, created=writing.label_date(modified))
        self._commit(plan)

    def _refuse_unsafe(self, force: bool) -> None:
        """Where a label is lost or names no extent, free room may hold somebody's data."""
        for diskette in self._diskettes:
            name = diskette.device.name
            if not diskette.basic:
                raise UnsupportedError("only one side with sectors of 128 bytes can be written", where=name)
            doubts = (records.doubt_about(section, section.name) for section in diskette.sections)
            places = [each.where for each in (*diskette.faults, *doubts) if each and each.severity == "error"]
            if places and not force:
                raise ReadOnlyError(
                    f"the index track has errors that a write could worsen ({places[0]})",
                    where=name,
                    hint="Extract its files and write them to a new diskette; put and rm go ahead with --force.",
                )

    def _giving_way(self, data_set: DataSet, replace: bool, force: bool) -> list[Section]:
        if not replace:
            raise ExistsError("it exists already", where=data_set.name, hint="Give --force to replace it.")
        for section in () if force else data_set.sections:
            if section.protection:
                raise AccessDeniedError(section.protection, where=data_set.name, hint="Give --force to override.")
        return data_set.sections

    def _commit(self, plan: Plan) -> None:
        try:
            writing.commit(plan)
        finally:
            self._loaded = None

    def close(self) -> None:
        with ExitStack() as stack:
            for device in self._devices:
                stack.enter_context(device)


def _following(path: Source, options: OpenOptions) -> SectorDevice:
    found = recognition.open_known(path, writable=options.writable, container=options.container)
    if found and isinstance(found[1], recognition.Labelled):
        return found[0]
    if found:
        found[0].close()
    hint = "Each volume of a set must exist; 'mediavol create --medium ibm3740' makes one."
    if isinstance(path, str) and not os.path.exists(path):
        raise NotFoundError("no such file or device", where=path, hint=hint)
    raise InvalidInputError("it is no IBM 3740 diskette, so it cannot continue the set", where=str(path), hint=hint)
