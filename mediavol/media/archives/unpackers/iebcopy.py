"""A partitioned data set (PDS or PDSE), as IEBCOPY unloads it.

Two header records come first. Each later record holds disk blocks, with their addresses: the directory, then the
members in the order of the disk. A member's data carries no name; the directory gives its first block's address as
a TTR, the relative track and the record on it.
"""

import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from mediavol.media.archives.archive import TRUNCATED, Archive, Member
from mediavol.media.archives.stream import Record, chunks_of, gap
from mediavol.media.archives.unpackers.unload import BLOCK_HEAD, DIRECTORY_BLOCK, record_format, records, segments
from mediavol.media.entry import Entry
from mediavol.media.errors import DamagedError
from mediavol.media.findings import Finding

_PDSE, _INCOMPLETE = 0x01, 0x80
_TRACK_OVERFLOW = 0x20
_NOTE_LIST, _PDSE_OWN = 0x60, 0x06  # in a block's flag; a note list comes again within its member
_ALIAS = 0x80
_LAST_NAME = b"\xff" * 8
_STATISTICS = (30, 40)  # the length of ISPF's statistics, plain and extended


class _Block(NamedTuple):
    """One without data closes the directory or a member. `ttr` is -1 if the address lies in no extent."""

    flag: int
    ttr: int
    key: bytes
    data: bytes
    damage: Finding | None


class _Name(NamedTuple):
    position: int
    name: str
    alias: bool
    user_data: bytes


def members(archive: Archive) -> Iterator[Member]:
    return _Library(archive).members()


class _Library:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._codepage = archive, archive.ebcdic()
        self._records = records(archive)
        first, second = self._header(28), self._header(32)
        for _ in range(2, int.from_bytes(first[36:38])):
            next(self._records, None)
        if first[0] & 0xC0 == _INCOMPLETE:
            archive.report.error(TRUNCATED, "its header says that the unload is incomplete")
        self._blksize, self._lrecl, code, keyed = struct.unpack_from(">HHBB", first, 6)
        self._recfm = record_format(code)
        self._numbered = not (first[0] & _PDSE or code & _TRACK_OVERFLOW)
        if keyed:
            archive.report.warning("archive.skipped", "the members' blocks have keys, which are left out")
        self._heads = int.from_bytes(first[26:28])
        slots = list(struct.iter_unpack(">6xHH4xH", second[16:272].ljust(256, b"\0")))
        self._extents, tracks = [], 0
        """For each, what makes a relative track of a track of the disk."""
        for cylinder, head, count in slots:
            self._extents.append(tracks - cylinder * self._heads - head)
            tracks += count
        self._names: dict[int, list[_Name]] = {}
        archive.details |= {"organisation": "PDSE" if first[0] & _PDSE else "PDS", "recfm": self._recfm}

    def _header(self, least: int) -> bytes:
        data = next(self._records, Record(b"")).data
        if len(data) < least:
            raise DamagedError("a header record of the unloaded library is cut off or lost")
        return data

    def members(self) -> Iterator[Member]:
        for (_, ttr), run in groupby(self._runs(self._blocks()), itemgetter(0)):
            names = self._names.pop(ttr, [_Name(1 << 32, f"UNNAMED.{max(ttr, 0):06X}", False, b"")])
            yield from self._named(names, (block for _, block in run))
        for names in self._names.values():
            yield from self._named(names, [gap("its data is missing", TRUNCATED)])

    def _blocks(self) -> Iterator[_Block | Record]:
        """A `Record` among them is a gap."""
        for record, damage in self._records:
            at = 0
            while at + BLOCK_HEAD.size <= len(record):
                flag, extent, cylinder, head, number, key_length, length = BLOCK_HEAD.unpack_from(record, at)
                start = at + BLOCK_HEAD.size + key_length
                if (at := start + length) > len(record):
                    break
                track = self._extents[extent] + cylinder * self._heads + head if extent < 16 else -1
                key = record[start - key_length : start]
                yield _Block(flag, max(track << 8 | number, -1), key, record[start:at], damage)
            if at != len(record) or (damage and not record):
                yield Record(b"", damage) if damage else gap("a record of the unload does not consist of whole blocks")

    def _directory(self, blocks: Iterator[_Block | Record]) -> Iterator[_Block | Record]:
        """Read the names. Gives the blocks that follow them."""
        ended, count = False, 0
        for block in blocks:
            if isinstance(block, _Block) and (len(block.key), len(block.data)) != DIRECTORY_BLOCK:
                yield from [block] if block.data else []
                break
            if block.damage:
                self._archive.report.error("archive.structure", "the directory is damaged; names may be wrong or lost")
            data, at = block.data[: int.from_bytes(block.data[:2])], 2
            while not (ended := ended or data.startswith(_LAST_NAME, at)) and at + 12 <= len(data):
                name, flags = data[at : at + 8].decode(self._codepage, "replace").rstrip(), data[at + 11]
                ttr, end = int.from_bytes(data[at + 8 : at + 11]), at + 12 + 2 * (flags & 0x1F)
                user_data = b"" if flags & 0x60 else data[at + 12 : end]  # with TTRs it is a load module's
                self._names.setdefault(ttr, []).append(_Name(count, name, bool(flags & _ALIAS), user_data))
                at, count = end, count + 1
            self._archive.budget.expect(files=count)
        if not ended:
            self._archive.report.error(TRUNCATED, "the directory has no end, so members may be missing")
        yield from blocks

    def _runs(self, blocks: Iterator[_Block | Record]) -> Iterator[tuple[tuple[int, int], Record]]:
        """Each block and gap, behind the number and the TTR of the run of blocks that it is part of."""
        run: tuple[int, int] | None = None
        count = last = 0
        for block in self._directory(blocks):
            if isinstance(block, Record):
                if run:
                    yield run, block
                elif block.damage:
                    self._archive.report.add(replace(block.damage, file=None))
                continue
            if block.flag & _NOTE_LIST == _NOTE_LIST or block.flag & _PDSE_OWN:
                continue
            if run and block.ttr != run[1] and block.data and self._begins_member(block.ttr):
                yield run, gap("its end is missing")
                run = None
            if run is None:
                if not block.data and block.ttr not in self._names:
                    continue
                run = (count := count + 1), block.ttr
                if block.ttr not in self._names:
                    yield run, gap("no entry of the directory leads to this data, so its start may be missing")
            elif self._numbered and _skips(last, block):
                yield run, gap("a block is missing")
            yield run, Record(block.data, block.damage)
            run, last = run if block.data else None, block.ttr
        if run:
            yield run, gap("it is cut off", TRUNCATED)

    def _begins_member(self, ttr: int) -> bool:
        return any(not name.alias for name in self._names.get(ttr, ()))

    def _named(self, names: list[_Name], blocks: Iterable[Record]) -> Iterator[Member]:
        main, *others = sorted(names, key=lambda name: name.alias)
        lrecl = (self._lrecl or self._blksize) if self._recfm[0] == "F" else 0
        yield Member(self._entry(main, main), chunks_of(self._deblocked(blocks), lrecl), position=main.position)
        for name in others:
            yield Member(self._entry(name, main), link=main.name, position=name.position)

    def _deblocked(self, blocks: Iterable[Record]) -> Iterator[Record]:
        for block in blocks:
            if block.data and self._recfm[0] == "V":
                yield from (Record(data[4:], damage) for data, damage in segments(block))
            elif block.data or block.damage:
                yield block

    def _entry(self, name: _Name, main: _Name) -> Entry:
        modified, statistics = _statistics(name.user_data, self._codepage)
        details = {"alias": name.alias, "alias_of": main.name if name.alias and not main.alias else None, **statistics}
        form = self._recfm, self._lrecl or None, self._blksize or None
        return Entry(name.name, None, modified, name.name, False, False, *form, self._codepage, details)


def _skips(last: int, block: _Block) -> bool:
    """The records of a track are numbered from 1, without a gap."""
    if block.ttr >> 8 == last >> 8:
        return block.ttr > last + 1
    return bool(block.data) and block.ttr & 0xFF > 1


def _statistics(data: bytes, codepage: str) -> tuple[datetime | None, dict[str, Any]]:
    """The time of the last change, and the editor's other notes. Its count of lines is often wrong, and is left out."""
    if len(data) in _STATISTICS:
        with suppress(ValueError):
            hours, minutes, seconds = (int(f"{data[at]:x}") for at in (12, 13, 3))
            modified = _day(data[8:12]).replace(hour=hours, minute=minutes, second=seconds)
            notes = {"version": f"{data[0]:02}.{data[1]:02}", "user": data[20:28].decode(codepage, "replace").strip()}
            with suppress(ValueError):
                notes["created"] = _day(data[4:8]).date().isoformat()
            return modified, notes
    return None, {}


def _day(packed: bytes) -> datetime:
    """A byte for the century, then ``yyddd`` and a sign."""
    year, day = divmod(int(packed[1:].hex()[:5]), 1000)
    if packed[0] > 1 or not 1 <= day <= 366:
        raise ValueError
    return datetime(1900 + 100 * packed[0] + year, 1, 1) + timedelta(day - 1)
