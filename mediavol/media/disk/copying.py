"""Whole diskettes from one container into another, or onto a drive."""

from collections.abc import Callable, Iterator
from itertools import groupby

from mediavol.media.disk import containers, imd, imd_codec, recognition, standards, survey
from mediavol.media.disk.device import Address, Flaw, Geometry, Sector, SectorDevice
from mediavol.media.disk.imd import ImdImage
from mediavol.media.disk.linear import LinearDevice
from mediavol.media.disk.raw import RawImage
from mediavol.media.errors import ExistsError, InvalidInputError, UnknownMediumError, UnsupportedError
from mediavol.media.files import new_file, refuse_existing
from mediavol.media.findings import Finding, Report
from mediavol.media.options import CreateOptions

Progress = Callable[[int], None]

_LARGEST = 64 << 20  # a block device or file beyond this is a hard disk


def store(data: bytes, geometry: Geometry, destination: str, options: CreateOptions) -> None:
    """Make a new diskette of these bytes."""
    size = geometry.sector_size
    sectors = [Sector(data[start : start + size]) for start in range(0, len(data), size)]
    _write(sectors, geometry, destination, _target(destination, options.container, options.force), options.force)


def convert(source: str, destination: str, container: str | None, force: bool, progress: Progress) -> Report | None:
    """None if the source is no diskette."""
    if (device := containers.open_device(source)) is None:
        return None
    with device:
        suggested = device.geometry
        if not (recognition.identify(device) or _is_diskette_anyway(device, destination, container)):
            return None
        return copy(device, suggested, destination, container, force, progress)


def _is_diskette_anyway(device: SectorDevice, destination: str, container: str | None) -> bool:
    """A raw file without a known file system has only its size, and the user's word, to speak for it."""
    if not isinstance(device, RawImage):
        return True
    return device.size in standards.BY_SIZE and containers.names_diskette(destination, container)


def copy(
    device: SectorDevice, suggested: Geometry, destination: str, container: str | None, force: bool, progress: Progress
) -> Report:
    """`suggested` is the geometry that the device had before its file system was looked for."""
    if suggested.size > _LARGEST:
        raise UnknownMediumError("it is too large for a diskette", where=device.name)
    target, report = _target(destination, container, force), Report()
    stated = device.geometry
    sectors = _read(device, suggested, progress)
    for finding in (*device.damage, *_damage(device, stated)):
        report.add(finding)
    if target == "imd" and isinstance(device, ImdImage):
        with new_file(destination, force=force) as file:
            file.writelines(imd_codec.encode(device.comment, device.tracks))
        return report
    if target == "raw":
        sectors = _as_raw(device, sectors)
    if target != "imd" and (losses := list(_losses(device, sectors))):
        if not force:
            holder = "a raw image" if target == "raw" else "a drive"
            raise UnsupportedError(
                f"{holder} would lose {'; '.join(f'{what} (first: {where})' for what, where in losses)}",
                where=destination,
                hint="An IMD image keeps everything. Give --force to accept the loss.",
            )
        for what, where in losses:
            report.warning("disk.lost", f"the copy lacks {what}", where)
    _write(sectors, device.geometry, destination, target, force)
    return report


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


def _read(device: SectorDevice, suggested: Geometry, progress: Progress) -> list[Sector]:
    """Every sector, those on cylinders behind the file system too."""
    geometry = device.geometry
    if isinstance(device, LinearDevice):
        count = -(-device.size // geometry.sector_size)
        device.geometry = geometry.holding(max(count, geometry.total))
    else:
        device.geometry = geometry._replace(cylinders=max(geometry.cylinders, suggested.cylinders))
        count = device.geometry.total
    sectors = []
    for number in range(count):
        sectors.append(device.sector(number))
        progress(geometry.sector_size)
    return sectors


def _damage(device: SectorDevice, stated: Geometry) -> Iterator[Finding]:
    """A track that an image holds in another shape than most is not missing."""
    flaws = device.flaws()
    if isinstance(device, ImdImage):
        odd = {address[:2] for address, _ in _outside(device)}
        flaws = {n: flaw for n, flaw in flaws.items() if flaw is not Flaw.MISSING or stated.address(n)[:2] not in odd}
        for address, slot in _outside(device):
            if slot.sector.sound is None and address.cylinder < stated.cylinders:
                yield Finding("error", "disk.bad-sector", f"the sector is {Flaw.BAD.value}", where=str(address))
    yield from (finding for _, finding in survey.flaw_runs(range(stated.total), flaws, stated) if finding)


def _outside(image: ImdImage) -> list[tuple[Address, imd_codec.Slot]]:
    """The sectors that have no place in the geometry."""
    cylinders, heads, count, size = image.geometry
    return [
        (address, slot)
        for address, slot in imd.placed(image.tracks)
        if slot.size != size
        or not (address.cylinder < cylinders and address.head < heads and 0 < address.sector <= count)
    ]


def _as_raw(device: SectorDevice, sectors: list[Sector]) -> list[Sector]:
    """A raw image can show that its last sectors are missing, by ending before them."""
    if isinstance(device, RawImage) and (rest := device.size % device.geometry.sector_size):
        return [*sectors[:-1], Sector((sectors[-1].data or b"")[:rest])]
    if not isinstance(device, ImdImage):
        return sectors
    flaws, count = device.flaws(), len(sectors)
    while flaws.get(count - 1) is Flaw.MISSING:
        count -= 1
    return sectors[:count]


def _losses(device: SectorDevice, sectors: list[Sector]) -> Iterator[tuple[str, str]]:
    """What a row of bytes cannot hold, each with the first place that has it."""
    geometry = device.geometry
    numbered = [(geometry.address(number), sector) for number, sector in enumerate(sectors)]
    kinds = {
        "the deleted mark of {}": [address for address, sector in numbered if sector.deleted],
        "the error flag of {}": [address for address, sector in numbered if sector.bad],
        "the mark of {} without data, which would read as zeros": [at for at, sector in numbered if not sector.data],
    }
    if isinstance(device, ImdImage):
        kinds["{} outside the geometry"] = [address for address, slot in _outside(device) if slot.sector.data]
        kinds["{} with a repeated address and other data"] = [
            address
            for address, slot in imd.placed(device.tracks)
            if slot.sector.sound not in (None, device.read(address).data)
        ]
    for what, addresses in kinds.items():
        if addresses:
            yield what.format("1 sector" if len(addresses) == 1 else f"{len(addresses)} sectors"), str(min(addresses))


def _write(sectors: list[Sector], geometry: Geometry, destination: str, target: str, force: bool) -> None:
    if target == "drive":
        if drive := containers.open_device(destination, writable=True):
            with drive:
                fill_drive(drive, sectors, geometry)
        return
    zeros = bytes(geometry.sector_size)
    pieces = imd.new_image(geometry, sectors) if target == "imd" else (sector.data or zeros for sector in sectors)
    with new_file(destination, force=force) as file:
        file.write(b"".join(pieces))


def fill_drive(drive: SectorDevice, sectors: list[Sector], geometry: Geometry) -> None:
    """The first cylinder is wiped first and written last, so that half a copy never passes for a diskette."""
    if drive.geometry.size != geometry.size:
        raise InvalidInputError(
            f"the medium in the drive holds {drive.geometry.size} bytes, but the new content is for {geometry.size}",
            where=drive.name,
            hint="Use a diskette that is formatted to that size; mediavol does not format tracks.",
        )
    drive.geometry, zeros = geometry, Sector(bytes(geometry.sector_size))
    padded = sectors + [zeros] * (geometry.total - len(sectors))
    addressed = ((geometry.address(number), sector) for number, sector in enumerate(padded))
    first, rest = (dict(run) for _, run in groupby(addressed, lambda pair: pair[0].cylinder > 0))
    drive.write(dict.fromkeys(first, zeros), rest, first)
