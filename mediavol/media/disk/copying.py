"""Whole diskettes from one container into another, or onto a drive, and what a raw copy cannot hold."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import groupby

from mediavol.media.disk import containers, sectors, standards
from mediavol.media.disk.containers import imd, tracks
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.containers.tracks import Slot, TrackImage
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.reads import Progress, Read
from mediavol.media.disk.sectors import Address, Flaw, Geometry, Sector, SectorDevice, is_filler
from mediavol.media.errors import ExistsError, InvalidInputError, NotFoundError, UnsupportedError
from mediavol.media.findings import Finding, Report
from mediavol.media.host.files import Source, new_file, refuse_existing
from mediavol.media.options import CreateOptions, OpenOptions


def store(data: bytes, geometry: Geometry, destination: str, options: CreateOptions) -> None:
    """Make a new diskette of these bytes."""
    size = geometry.sector_size
    slots = [Slot(geometry.address(n), size, Sector(data[n * size : (n + 1) * size])) for n in range(geometry.total)]
    _write(slots, geometry, destination, _target(destination, options.container, options.force), options.force)


def convert(
    source: Source, destination: str, options: OpenOptions, container: str | None, force: bool
) -> Report | None:
    """None if the source is no diskette."""
    if (device := containers.open_device(source, container=options.container)) is None:
        return None
    with device, ExitStack() as stack:
        read = Read(device)
        reads = [read, *(Read(stack.enter_context(_other_read(path))) for path in options.merge)]
        if not (any(each.system for each in reads) or _is_diskette_anyway(device, destination, container)):
            return None
        read.refuse_hard_disk()
        target, report, progress = _target(destination, container, force), Report(), options.progress
        if options.merge:
            from mediavol.media.disk.merging import merge

            read, progress = Read(merge(reads, progress, report, flag=target == "imd")), OpenOptions.progress
        elif target != "raw":  # a raw copy keeps the size, and so the doubt
            read.settle()
        _copy(read, destination, target, force, progress, report)
        return report


def _other_read(path: Source) -> SectorDevice:
    if (device := containers.open_device(path)) is None:
        raise NotFoundError("no such file or drive", where=str(path))
    return device


def _copy(read: Read, destination: str, target: str, force: bool, progress: Progress, report: Report) -> None:
    device, slots = read.device, read.slots(progress)
    for finding in (*device.damage, *_damage(device, read.stated)):
        report.add(finding)
    if target == "imd" and isinstance(device, TrackImage):
        with new_file(destination, force=force) as file:
            file.writelines(imd.new_image(device.tracks, device.comment))
        return
    if target == "raw":
        slots = as_raw(device, slots)
        if not isinstance(read.system, Boot):  # FAT counts on tracks of one length
            slots = with_odd_tracks(device, slots)
    if target != "imd":
        _accept(list(losses(device, slots)), destination, force, report)
    _write(slots, device.geometry, destination, target, force)


def _is_diskette_anyway(device: SectorDevice, destination: str, container: str | None) -> bool:
    """A raw file without a known file system has only its size, and the user's word, to speak for it."""
    if not isinstance(device, RawImage):
        return True
    return device.size in standards.BY_SIZE and containers.names_diskette(destination, container)


def _target(destination: str, container: str | None, force: bool) -> str:
    """What is to be written, or a refusal before a drive has been read in vain."""
    if containers.is_drive(destination):
        if container and container.lower() != "raw":
            raise InvalidInputError("a drive has no container, so --container does not apply", where=destination)
        if not force:
            raise ExistsError("this would overwrite the diskette", where=destination, hint="Give --force to do that.")
        return "drive"
    target = containers.choose(destination, container)
    if not force:
        refuse_existing(destination)
    return target


def _damage(device: SectorDevice, stated: Geometry) -> Iterator[Finding]:
    """A track that an image holds in another shape than most is not missing."""
    others = outside(device)
    odd = {slot.address[:2] for slot in others if slot.size != stated.sector_size}
    flaws = {
        n: flaw for n, flaw in device.flaws().items() if flaw is not Flaw.MISSING or stated.address(n)[:2] not in odd
    }
    for slot in others:
        if slot.sector.sound is None and slot.address.cylinder < stated.cylinders and slot.address.head < stated.heads:
            yield Finding("error", "disk.bad-sector", f"the sector is {Flaw.BAD.value}", where=str(slot.address))
    yield from (finding for _, finding in sectors.flaw_runs(range(stated.total), flaws, stated) if finding)


def _accept(lost: list[tuple[str, str]], destination: str, force: bool, report: Report) -> None:
    if lost and not force:
        raise UnsupportedError(
            f"a raw image would lose {'; '.join(f'{what} (first: {where})' for what, where in lost)}",
            where=destination,
            hint="An IMD image keeps everything. Give --force to accept the loss.",
        )
    for what, where in lost:
        report.warning("disk.lost", f"the copy lacks {what}", where)


def _write(slots: list[Slot], geometry: Geometry, destination: str, target: str, force: bool) -> None:
    if target == "drive" and (drive := containers.open_device(destination, writable=True)):
        with drive:
            _fill(drive, slots, geometry)
        return
    raw = (sector.data or bytes(size) for _, size, sector in slots)
    pieces = imd.new_image(tracks.in_order(geometry, slots)) if target == "imd" else raw
    with new_file(destination, force=force) as file:
        file.write(b"".join(pieces))


def _fill(drive: SectorDevice, slots: list[Slot], geometry: Geometry) -> None:
    """The first cylinder is wiped first and written last, so that half a copy never passes for a diskette."""
    if drive.geometry.size != geometry.size:
        raise InvalidInputError(
            f"the medium in the drive holds {drive.geometry.size} bytes, but the new content is for {geometry.size}",
            where=drive.name,
            hint="Use a diskette that is formatted to that size; mediavol does not format tracks.",
        )
    drive.geometry = geometry
    first = {address: sector for address, _, sector in slots if address.cylinder == 0}
    rest = {address: sector for address, _, sector in slots if address.cylinder > 0}
    drive.write(dict.fromkeys(first, Sector(bytes(geometry.sector_size))), rest, first)


def outside(device: SectorDevice) -> list[Slot]:
    """The sectors of an image that have no place in its geometry."""
    cylinders, heads, count, size = device.geometry

    def inside(address: Address) -> bool:
        return address.cylinder < cylinders and address.head < heads and 0 < address.sector <= count

    slots = device.placed(device.tracks) if isinstance(device, TrackImage) else ()
    return [slot for slot in slots if slot.size != size or not inside(slot.address)]


def as_raw(device: SectorDevice, slots: list[Slot]) -> list[Slot]:
    """A raw image can show that its last sectors are missing, by ending before them."""
    if isinstance(device, RawImage) and (rest := device.size % device.geometry.sector_size):
        return [*slots[:-1], Slot(slots[-1].address, rest, Sector((slots[-1].sector.data or b"")[:rest]))]
    flaws, count = device.flaws(), len(slots)
    while flaws.get(count - 1) is Flaw.MISSING:
        count -= 1
    return slots[:count]


def with_odd_tracks(device: SectorDevice, slots: list[Slot]) -> list[Slot]:
    """A whole track of another density, as IBM's index track is, goes in at its own length."""
    odd: dict[tuple[int, ...], dict[Address, Slot]] = {}
    for slot in outside(device):
        odd.setdefault(slot.address[:2], {}).setdefault(slot.address, slot)
    result: list[Slot] = []
    for place, group in groupby(slots, lambda slot: slot.address[:2]):
        track = list(group)
        foreign = place in odd and not any(slot.sector.data for slot in track)
        result += (odd[place][address] for address in sorted(odd[place])) if foreign else track
    return result


def losses(device: SectorDevice, slots: list[Slot]) -> Iterator[tuple[str, str]]:
    """What is lost if only the bytes of these sectors are kept, each kind with the first place that has it."""
    kept, others = set(slots), outside(device)
    stored = device.placed(device.tracks) if isinstance(device, TrackImage) else ()
    kinds = {
        "the deleted mark of {}": [slot for slot in slots if slot.sector.deleted],
        "the error flag of {}": [slot for slot in slots if slot.sector.bad and not is_filler(slot.sector.data)],
        "the state of {} without data, which would read as zeros": [slot for slot in slots if not slot.sector.data],
        "the different size of {}": [slot for slot in others if slot in kept],
        "{} outside the geometry": [slot for slot in others if slot not in kept and slot.sector.data],
        "{} with a repeated address and other data": [
            slot for slot in stored if slot.sector.sound not in (None, device.read(slot.address).data)
        ],
    }
    for what, found in kinds.items():
        if found:
            first = min(slot.address for slot in found)
            yield what.format("1 sector" if len(found) == 1 else f"{len(found)} sectors"), str(first)
