"""Which file system a diskette has. Finding it also settles the device's geometry."""

from mediavol.media.disk import containers, standards
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.fat import boot
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.linear import LinearDevice
from mediavol.media.disk.sectors import Address, SectorDevice
from mediavol.media.errors import UnknownMediumError
from mediavol.media.host.files import Source

_CODES = "ascii", "cp037"


class Labelled:
    """The diskette has an index track with IBM's labels."""


def identify(device: SectorDevice) -> Boot | Labelled | None:
    """A boot record goes first: another system may have reused a diskette and left the labels."""
    return boot.stated(device) or (Labelled() if _has_index_track(device) else boot.presumed(device))


def _has_index_track(device: SectorDevice) -> bool:
    suggested = device.geometry
    if device.linear:
        device.geometry = standards.IBM3740

    def has(sector: int, *texts: str, at: int = 0) -> bool:
        data = device.read(Address(0, 0, sector)).data or b""
        return any(data.startswith(text.encode(code), at) for text in texts for code in _CODES)

    signs = [has(5, "ERMA"), has(7, "VOL1")]
    certain = not isinstance(device, LinearDevice) or device.size == standards.IBM3740.size
    if certain or any(signs):
        signs.append(any(has(sector, "HDR1", "DDR1") for sector in range(8, 27)))
    # An error map alone is left on diskettes of every system. A file of any size needs two signs.
    if any(signs[1:]) and (certain or sum(signs) > 1):
        if device.linear and signs[1] and has(7, "2", "M", at=71):
            device.geometry = standards.IBM3740._replace(heads=2)
        return True
    device.geometry = suggested
    return False


def open_known(
    source: Source, *, writable: bool, container: str | None = None
) -> tuple[SectorDevice, Boot | Labelled] | None:
    """The device and its file system; None if the source is no diskette. Only a diskette is locked."""
    if writable and not containers.is_drive(source):
        if (found := open_known(source, writable=False, container=container)) is None:
            return None
        found[0].close()
    if (device := containers.open_device(source, writable=writable, container=container)) is None:
        return None
    try:
        if system := identify(device):
            return device, system
        _refuse_if_diskette(device)
    except BaseException:
        device.close()
        raise
    device.close()
    return None


def _refuse_if_diskette(device: SectorDevice) -> None:
    """A raw file may be anything, and is left to the other drivers; but zeros would pass for an empty tape."""
    first = device.sector(0).data or b""
    if other := boot.other_file_system(first):
        raise UnknownMediumError(f"it holds {other}; mediavol reads only FAT12", where=device.name)
    if isinstance(device, RawImage) and (device.size not in standards.BY_SIZE or any(first)):
        return
    fault = next((finding for finding in device.damage if finding.severity == "error"), None)
    damage = f" (the image is damaged at {fault.where})" if fault else ""
    raise UnknownMediumError(
        f"the diskette has neither a FAT12 file system nor IBM 3740 labels{damage}",
        where=device.name,
        hint="'mediavol convert' can still copy its sectors.",
    )
