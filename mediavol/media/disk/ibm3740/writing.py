"""Writing data sets for basic exchange: one record in each sector, in one unbroken extent on each diskette."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby, islice
from typing import Any, NamedTuple

from mediavol.media.disk.ibm3740 import labels, records
from mediavol.media.disk.ibm3740.datasets import CONTINUED, LAST
from mediavol.media.disk.ibm3740.diskette import Diskette, Section
from mediavol.media.disk.ibm3740.labels import HDR1, LABEL_SECTORS, LABEL_SIZE
from mediavol.media.disk.sectors import Address, Sector
from mediavol.media.disk.standards import IBM3740
from mediavol.media.entry import Names
from mediavol.media.errors import InvalidInputError, MediaError, NoSpaceError
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload

AREA = range(IBM3740.number(labels.FIRST), IBM3740.number(labels.LAST) + 1)
SECTOR = IBM3740.sector_size
CARD = 80

Step = dict[Address, Sector]
Plan = dict[Diskette, list[Step]]


class Room(NamedTuple):
    """Where a new section can go. `takes` is the factory's placeholder, if that has to give way."""

    diskette: Diskette
    label: Address
    gaps: list[range]
    takes: Section | None

    @property
    def size(self) -> int:
        return max(map(len, self.gaps), default=0)


def check_name(name: str, diskette: Diskette) -> None:
    diskette.code.encode(HDR1.format(name=labels.printable(name, "name")))
    if Names().claim(name, "FILE") != name:
        raise InvalidInputError(
            f"{name!r} is no name for a data set", hint="A 3740 diskette has no directories; a name has no slash."
        )


def cut(payload: Payload, options: PutOptions, most: int) -> tuple[list[bytes], int]:
    """The records and their length; a few more than `most` if there are that many."""
    if (options.recfm or "F").upper() not in ("F", "FB"):
        raise InvalidInputError(f"a 3740 diskette has no record format {options.recfm}", hint="Give --recfm F.")
    length = options.lrecl or options.blksize
    if length and (not 0 < length <= SECTOR or (options.blksize or length) != length):
        raise InvalidInputError(
            f"a 3740 diskette holds one record of 1 to {SECTOR} bytes in each sector, unblocked",
            hint=f"Give --lrecl {SECTOR} or less, without --blksize.",
        )
    if not length:
        pieces = list(islice(payload.pieces, most + 1)) if payload.bounded else [payload.read(most * SECTOR)]
        length = _length(pieces, payload, most)
        payload = Payload(iter(pieces), payload.bounded, payload.blank)
    return list(islice(payload.fixed_records(length), most + 1)), length


def _length(pieces: list[bytes], payload: Payload, most: int) -> int:
    """A record length at which the content comes back as it is."""
    longest = max(map(len, pieces), default=0)
    if payload.blank:
        return CARD if longest <= CARD else SECTOR
    if payload.bounded:
        return min(longest, SECTOR) or SECTOR
    if longest > most * SECTOR:
        return SECTOR
    usual = [SECTOR, CARD] if longest <= most * CARD else []
    return next(length for length in (*usual, *range(SECTOR, 0, -1)) if longest % length == 0)


def room(diskette: Diskette, leaving: Sequence[Section] = (), capacity: int | None = None) -> Room | None:
    """None if no label is free. In a drive, the extents of those that are `leaving` stay until the new one is whole."""
    device = diskette.device
    takes = next((each for each in diskette.sections if each.placeholder and each not in leaving), None)
    going = [each for each in (*leaving, takes) if each and each.diskette is diskette]
    if (label := going[0].address if going else _free_label(diskette)) is None:
        return None
    staying = [each for each in diskette.sections if each not in going]
    taken = {number for each in staying for number in (*each.extent, *each.used)}
    taken.update(number for each in going if not device.atomic for number in each.used)
    flaws = device.flaws()
    if not device.grows or any(number in flaws for each in diskette.sections for number in each.used):
        taken.update(flaws)
    if not device.linear:
        taken.update(n for n in AREA if records.control(device.sector(n)) in (records.MOVED_ON, records.MOVED_AWAY))
    most = len(AREA) if capacity is None else max(0, capacity // SECTOR - sum(len(each.used) for each in staying))
    runs = (list(run) for used, run in groupby(AREA, taken.__contains__) if not used)
    return Room(diskette, label, [range(run[0], run[-1] + 1)[:most] for run in runs], takes)


def _free_label(diskette: Diskette) -> Address | None:
    """A deleted label is taken before a sector that another system may have a use for."""
    live = {section.address for section in diskette.sections}
    addresses = (Address(0, 0, sector) for sector in LABEL_SECTORS)
    free = {
        address: data for address in addresses if address not in live and (data := diskette.device.read(address).sound)
    }
    return min(free, key=lambda address: not labels.code_of(free[address], "DDR1", None), default=None)


def spread(rooms: list[Room], count: int, length: int) -> list[tuple[Room, range]]:
    """The extents for that many records: one if they fit on a diskette, else the longest of each diskette."""
    needed = max(count, 1)
    for each in rooms:
        if gap := next((gap for gap in each.gaps if len(gap) >= needed), None):
            return [(each, gap[:needed])]
    extents = []
    for each in (each for each in rooms if each.size):
        extents.append((each, max(each.gaps, key=len)[:needed]))
        if not (needed := needed - len(extents[-1][1])):
            return extents
    if not rooms:
        raise NoSpaceError(f"the index track is full: it holds {len(LABEL_SECTORS)} labels")
    raise NoSpaceError(
        f"the diskette is full: there is unbroken room for only {max(0, count - needed)} records of {length} bytes",
        hint="Each record takes a sector. A data set goes on to further diskettes with --next.",
    )


def plan_put(extents: list[tuple[Room, range]], data: list[bytes], fields: dict[str, Any]) -> Plan:
    """The first diskette goes last, and each label after its records: a data set begins only when it is whole."""
    plan: Plan = {}
    waiting = iter(data)
    for number, (place, extent) in enumerate(extents, 1):
        sectors = {
            IBM3740.address(each): Sector(record.ljust(SECTOR, b"\0"))
            for each, record in zip(extent, waiting, strict=False)
        }
        boe, eoe, eod = map(IBM3740.address, (extent[0], extent[-1], extent[0] + len(sectors)))
        label = HDR1.format(identifier="HDR1", boe=boe, eoe=eoe, eod=eod, **fields)
        if len(extents) > 1:
            label = HDR1.format(label, multivolume=LAST if number == len(extents) else CONTINUED, volume_number=number)
        plan[place.diskette] = [sectors, {place.label: Sector(place.diskette.code.encode(label))}]
        if place.takes and place.takes.address != place.label:
            plan[place.diskette].insert(0, _relabelled(place.takes, identifier="DDR1"))
    return dict(reversed(plan.items()))


def plan_labels(plan: Plan, sections: Sequence[Section], **fields: Any) -> None:
    """Add a change of these labels, where the plan does not overwrite them anyway."""
    for section in sections:
        steps = plan.setdefault(section.diskette, [])
        if all(section.address not in step for step in steps):
            steps.append(_relabelled(section, **fields))


def _relabelled(section: Section, **fields: Any) -> Step:
    """The label with these fields set, and every other byte as it was."""
    data = bytearray(section.diskette.device.read(section.address).data or bytes(LABEL_SIZE))
    new = section.code.encode(HDR1.format(**fields))
    for name in fields:
        data[HDR1[name].span] = new[HDR1[name].span]
    return {section.address: Sector(bytes(data))}


def label_date(when: date | None) -> date | None:
    """The day, or no date if two digits cannot tell its year."""
    when = when or date.today()
    return when if 1960 <= when.year < 2060 else None


def commit(plan: Plan) -> None:
    """Diskette by diskette. After a failure, those that have been written get their old sectors back."""
    done: list[tuple[Diskette, list[Step]]] = []
    try:
        for diskette, steps in plan.items():
            before = list(_undoing(diskette, steps)) if len(plan) > 1 else []
            diskette.device.write(*steps)
            done.append((diskette, before))
    except BaseException:
        for diskette, before in done:
            with suppress(MediaError, OSError):
                diskette.device.write(*before)
        raise


def _undoing(diskette: Diskette, steps: list[Step]) -> Iterator[Step]:
    for step in reversed(steps):
        yield {address: sector for address in step if (sector := diskette.device.read(address)).data}
