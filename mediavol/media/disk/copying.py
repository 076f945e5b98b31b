"""Whole diskettes from one container into another, or onto a drive, and what a raw copy cannot hold."""

from collections.abc import Callable, Iterator
from itertools import groupby

from mediavol.media.disk import containers, recognition, sectors, standards
from mediavol.media.disk.containers import imd, imd_codec
from mediavol.media.disk.containers.imd import ImdImage
from mediavol.media.disk.containers.imd_codec import Slot
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.fat import loading
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.linear import LinearDevice
from mediavol.media.disk.sectors import Address, Flaw, Geometry, Sector, SectorDevice, is_filler
from mediavol.media.errors import ExistsError, InvalidInputError, UnknownMediumError, UnsupportedError
from mediavol.media.findings import Finding, Report
from mediavol.media.host.files import Source, new_file, refuse_existing
from mediavol.media.options import CreateOptions

Progress = Callable[[int], None]

_LARGEST = 40 << 20  # a block device or file beyond this is a hard disk


def store(data: bytes, geometry: Geometry, destination: str, options: CreateOptions) -> None:
    """Make a new diskette of these bytes."""
    size = geometry.sector_size
    slots = [Slot(geometry.address(n), size, Sector(data[n * size : (n + 1) * size])) for n in range(geometry.total)]
    _write(slots, geometry, destination, _target(destination, options.container, options.force), options.force)


def convert(source: Source, destination: str, container: str | None, force: bool, progress: Progress) -> Report | None:
    """None if the source is no diskette."""
    if (device := containers.open_device(source)) is None:
        return None
    with device:
        suggested, system = device.geometry, recognition.identify(device)
        if not (system or _is_diskette_anyway(device, destination, container)):
            return None
        if max(suggested.size, device.geometry.size) > _LARGEST:
            raise UnknownMediumError("it is too large for a diskette", where=device.name)
        target, stated, report = _target(destination, container, force), device.geometry, Report()
        if isinstance(device, RawImage) and system and target != "raw":  # a raw copy keeps the size, and so the doubt
            _settle(device, system)
        slots = _read(device, suggested, progress)
        for finding in (*device.damage, *_damage(device, stated)):
            report.add(finding)
        if target == "imd" and isinstance(device, ImdImage):
            with new_file(destination, force=force) as file:
                file.writelines(imd_codec.encode(device.comment, device.tracks))
            return report
        if target == "raw":
            slots = as_raw(device, slots)
            if not isinstance(system, Boot):  # FAT counts on tracks of one length
                slots = with_odd_tracks(device, slots)
        if target != "imd":
            _accept(list(losses(device, slots)), destination, force, report)
        _write(slots, device.geometry, destination, target, force)
        return report


def _settle(image: RawImage, system: Boot | recognition.Labelled) -> None:
    """Find the places of the sectors as opening the volume does."""
    if isinstance(system, Boot):
        loading.place_sectors(image, system)
    else:
        image.judge_shortfall(image.geometry.sectors)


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


def _read(device: SectorDevice, suggested: Geometry, progress: Progress) -> list[Slot]:
    """Every sector, those on cylinders behind the file system too."""
    geometry, slots = device.geometry, []
    if isinstance(device, LinearDevice):
        spaced = isinstance(device, RawImage) and device.spacing
        count = geometry.total if spaced else -(-device.size // geometry.sector_size)
        device.geometry = geometry.holding(max(count, geometry.total))
    else:
        device.geometry = geometry._replace(cylinders=max(geometry.cylinders, suggested.cylinders))
        count = device.geometry.total
    for number in range(count):
        slots.append(Slot(geometry.address(number), geometry.sector_size, device.sector(number)))
        progress(geometry.sector_size)
    return slots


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
    pieces = (
        imd.new_image(geometry, slots) if target == "imd" else (sector.data or bytes(size) for _, size, sector in slots)
    )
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

    slots = device.placed(device.tracks) if isinstance(device, ImdImage) else ()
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
    stored = device.placed(device.tracks) if isinstance(device, ImdImage) else ()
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
