"""One image from several reads of a diskette: each sector from a read in which it is sound."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from mediavol.media.disk import standards
from mediavol.media.disk.containers.tracks import MOST_SECTORS, Recording, Slot, Track, TrackImage, quality
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.linear import LinearDevice
from mediavol.media.disk.reads import Progress, Read
from mediavol.media.disk.sectors import Address, Sector
from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Finding, Report

# Two reads are of different diskettes if more sectors differ than both this number and this share of those in use.
_FEW, _SHARE = 4, 0.05
_FILLS = b"\x00\xe5\xf6"  # what programs put into a raw image for a sector that they could not read


class _Copy(NamedTuple):
    """One read's version of a sector."""

    read: Read
    sector: Sector

    @property
    def may_be_gap(self) -> bool:
        data = self.sector.data or b"\0"
        return self.read.device.linear and data[0] in _FILLS and _is_blank(data)

    def differs(self, other: "_Copy") -> bool:
        """A raw image cannot know the deleted mark."""
        marks_count = not (self.read.device.linear or other.read.device.linear)
        return self.sector.data != other.sector.data or (marks_count and self.sector.deleted != other.sector.deleted)


_Key = tuple[Address, int]
"""A sector's place and size."""


def merge(reads: list[Read], progress: Progress, report: Report, *, flag: bool) -> TrackImage:
    """With `flag`, a sector about which the reads disagree is marked as read with an error."""
    _settle(reads)
    images = [TrackImage(read.device.name, "imd", Recording(b"", read.tracks(progress), [])) for read in reads]
    copies = [
        {(address, size): _Copy(read, sector) for address, size, sector in image.best()}
        for read, image in zip(reads, images, strict=True)
    ]
    for (read, ours), (other, theirs) in combinations(zip(reads, copies, strict=True), 2):
        _compare(read, other, [(key[0], ours[key], theirs[key]) for key in sorted(ours.keys() & theirs)], report)
    chosen, taken = {}, dict[Read, list[Address]]()
    for key in sorted({key for each in copies for key in each}):
        best, sure = _choose([each[key] for each in copies if key in each], key[0], report)
        chosen[key] = best.sector._replace(bad=True) if flag and not sure else best.sector
        if best.sector.sound not in (None, key in copies[0] and copies[0][key].sector.sound):
            taken.setdefault(best.read, []).append(key[0])
    for read, places in taken.items():
        message = f"{'1 sector is' if len(places) == 1 else f'{len(places)} sectors are'} taken from {read.device.name}"
        report.warning("disk.merged", message, str(places[0]))
    # The tracks of a read that has its own keep their interleave, their rate and the comment.
    order = sorted(range(len(reads)), key=lambda index: reads[index].device.linear)
    model = reads[order[0]].device
    tracks = _tracks([images[index] for index in order], chosen)
    recording = Recording(model.comment if isinstance(model, TrackImage) else b"", tracks, list(_faults(reads)))
    return TrackImage(reads[0].device.name, "imd", recording)


def _settle(reads: list[Read]) -> None:
    """A raw image whose own file system is unreadable has the shape that another read shows."""
    model = min(reads, key=lambda read: (not read.system, read.device.linear))
    for read in reads:
        read.refuse_hard_disk()
        if isinstance(read.device, LinearDevice) and not read.system:
            if read.device.size == model.stated.size:
                read.stated = read.device.geometry = model.stated
            elif read.device.size not in standards.BY_SIZE:
                raise _different(model, read, f"it has no file system, nor the size of {model.stated.size} bytes")
        compared = slice(1 if isinstance(read.system, Boot) else 3, None)  # only FAT is sure of more than the size
        if read.stated.total and read.stated[compared] != model.stated[compared]:
            raise _different(model, read, "their tracks are of different formats")
        read.settle()


def _is_blank(data: bytes | None) -> bool:
    return not data or not data.strip(data[:1])


def _compare(read: Read, other: Read, shared: list[tuple[Address, _Copy, _Copy]], report: Report) -> None:
    """Refuse two reads of different diskettes. Those can be alike in all but their label or their directory."""
    sound = [(address, ours, theirs) for address, ours, theirs in shared if ours.sector.sound and theirs.sector.sound]
    agreeing = sum(not ours.differs(theirs) and not _is_blank(ours.sector.data) for _, ours, theirs in sound)
    differing = [
        address
        for address, ours, theirs in sound
        if ours.differs(theirs) and not (agreeing and (ours.may_be_gap or theirs.may_be_gap))
    ]
    used = agreeing + len(differing)
    count = f"{len(differing)} of the {used} sectors that are sound and in use in both differ"
    if len(differing) > max(_FEW, _SHARE * used) or (differing and not agreeing):
        raise _different(read, other, count)
    for address in differing:
        if part := _system_part(read, address) or _system_part(other, address):
            raise _different(read, other, f"{count}, among them {address}, in {part}")
    if not agreeing:
        message = f"{read.device.name} and {other.device.name} share no sound sector in use, so nothing shows"
        report.warning("disk.merge-unproven", f"{message} that they are of the same diskette")


def _system_part(read: Read, address: Address) -> str | None:
    if isinstance(read.system, Boot):
        inside = address.head < read.stated.heads and 0 < address.sector <= read.stated.sectors
        if inside and read.stated.number(address) < read.system.root.stop:
            return "the boot record, the FATs or the root directory"
        return None
    return "the index track" if read.system and address.cylinder == 0 else None


def _different(read: Read, other: Read, reason: str) -> InvalidInputError:
    return InvalidInputError(
        f"it is no read of the same diskette as {read.device.name}: {reason}",
        where=other.device.name,
        hint="Merge only reads of one diskette that has not been written to between them.",
    )


def _choose(copies: list[_Copy], address: Address, report: Report) -> tuple[_Copy, bool]:
    """The best copy, and whether it is beyond dispute. Among equals, the first read's counts."""
    if not (sound := [copy for copy in copies if copy.sector.sound]):
        return max(copies, key=lambda copy: quality(copy.sector)), True
    voters = [copy for copy in sound if not copy.may_be_gap] or sound
    votes = Counter(copy.sector.data for copy in voters)
    best = max(voters, key=lambda copy: (votes[copy.sector.data], not copy.read.device.linear))
    if not (others := [copy for copy in sound if copy.differs(best)]):
        return best, True
    against = sum(copy.differs(best) for copy in voters)
    sure = 2 * against < len(voters)
    reason = "" if not sure else ", as most reads have it" if against else ", as the other is blank"
    message = (
        f"the sector is sound in {best.read.device.name} and in {others[0].read.device.name}, but differs; "
        f"it is taken from {best.read.device.name}{reason}"
    )
    (report.warning if sure else report.error)("disk.merge-conflict", message, str(address))
    return best, sure


def _tracks(images: list[TrackImage], chosen: dict[_Key, Sector]) -> list[Track]:
    """The first image's tracks with the chosen sectors. One that it lacks joins the track that holds its neighbours."""
    rows: dict[tuple[int, int], Track] = {}
    homes: dict[tuple[int, ...], tuple[int, int]] = {}
    seen: set[_Key] = set()
    for image in images:
        for track in image.tracks:
            rows.setdefault(place := (track.cylinder, track.head), track._replace(slots=()))
            for stored, (address, size, _) in zip(track.slots, image.placed([track]), strict=True):
                if (address, size) in chosen and (address, size) not in seen:
                    seen.add((address, size))
                    number = (address.sector + images[0].first - 1) % (MOST_SECTORS + 1)
                    slot = Slot(stored.address._replace(sector=number), size, chosen[address, size])
                    row = rows[home := homes.setdefault(address[:2], place)]
                    mode = row.mode if row.slots else track.mode
                    rows[home] = row._replace(mode=mode, slots=(*row.slots, slot))
    return [rows[place] for place in sorted(rows)]


def _faults(reads: list[Read]) -> Iterator[Finding]:
    """A read's own fault is no error where the result shows what is still missing: by a whole read or a file system."""
    covered = any(read.system or all(fault.severity != "error" for fault in read.device.damage) for read in reads)
    for read in reads:
        for fault in read.device.damage:
            where = ": ".join(filter(None, (read.device.name, fault.where)))
            yield replace(fault, severity="warning" if covered else fault.severity, where=where)
