"""Which sector device a path is, by its content; and which container a new image gets, by its name."""

import os
import re
import stat

from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.sectors import SectorDevice
from mediavol.media.errors import InvalidInputError, UnknownMediumError
from mediavol.media.host.files import ImageFile, Source, is_file

EMULATED_DRIVE = "mediavol-diskette"
"""The name under which the emulated drive is mounted."""

READABLE = ("raw", "imd", "td0", "hfe")

_WRITABLE = ("raw", "imd")
_EXTENSIONS = {".imd": "imd"} | dict.fromkeys((".img", ".ima", ".dsk", ".raw", ".flp", ".vfd", ".st", ".hdm"), "raw")
_NOT_OURS = (".aws", ".het", ".tap", ".e11", ".tpc", ".td0", ".hfe", ".scp")
_HFE = b"HXCPICFE", b"HXCHFEV3"
_FOREIGN = {
    b"MV - CPCEMU": "a CPCEMU",
    b"EXTENDED CPC DSK": "a CPCEMU",
    b"CQ\x14": "a CopyQM",
    b"86BF\x0c\x02": "an 86F",
    b"CAPS\0\0\0\x0c": "an IPF",
    b"WOZ1\xff": "a WOZ",
    b"WOZ2\xff": "a WOZ",
}
_LONGEST_COMMENT = 1 << 16


def is_drive(path: Source) -> bool:
    """A block device, or the file that ``mediavol emulate diskette`` mounts."""
    if not isinstance(path, str):
        return False
    try:
        status = os.stat(path)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return False
    if not (stat.S_ISREG(status.st_mode) and status.st_ino == 1):  # the root of a FUSE mount has that number
        return stat.S_ISBLK(status.st_mode)
    device = f"{os.major(status.st_dev)}:{os.minor(status.st_dev)}"
    with open("/proc/self/mountinfo", errors="replace") as mounts:
        return any(fields[2] == device and EMULATED_DRIVE in fields for fields in map(str.split, mounts))


def open_device(path: Source, *, writable: bool = False, container: str | None = None) -> SectorDevice | None:
    """Any regular file that is no other container is a raw image, until its content is looked at.

    A `container` of a diskette overrides the content, and any other leaves the file alone unless its content
    proves it to be a diskette's.
    """
    if is_drive(path):
        from mediavol.media.disk.drives.blockdevice import LinuxBlockDevice
        from mediavol.media.disk.drives.drive import Drive

        return Drive(LinuxBlockDevice(str(path), writable=writable), str(path))
    if not is_file(path):
        return None
    image = ImageFile(path, writable=writable)
    try:
        found = container if container in READABLE else _recognise(image)
        if found != "raw" or container in (None, "raw"):
            return _open_image(image, found)
    except BaseException:
        image.close()
        raise
    image.close()
    return None


def _open_image(image: ImageFile, container: str) -> SectorDevice:
    if container == "raw":
        return RawImage(image)
    if container == "imd":
        from mediavol.media.disk.containers.imd import ImdImage

        return ImdImage(image)
    from mediavol.media.disk.containers import hfe, td0, tracks

    if image.writable:
        raise tracks.read_only(image.name, container)
    decode, longest = (td0.decode, td0.LONGEST) if container == "td0" else (hfe.decode, hfe.LONGEST)
    return tracks.TrackImage(image.name, container, decode(image.file.read(longest + 1), image.name), image)


def _recognise(image: ImageFile) -> str:
    head = os.pread(image.file.fileno(), 512, 0)
    if head.startswith(b"IMD ") and _is_imd(os.pread(image.file.fileno(), _LONGEST_COMMENT, 0)):
        return "imd"
    if head.startswith((b"TD", b"td")) and _is_td0(head):
        return "td0"
    if head.startswith(_HFE):
        return "hfe"
    if kind := _flux(head):
        import shlex

        hint = f"Greaseweazle makes an IMD image of it: gw convert --format ibm.scan {shlex.quote(image.name)} disk.imd"
    elif kind := next((kind for magic, kind in _FOREIGN.items() if head.startswith(magic)), None):
        hint = "Convert it to IMD first. LibDsk's dsktrans does that for CopyQM and CPCEMU, but drops error flags."
    else:
        return "raw"
    raise UnknownMediumError(f"it is {kind} image, which mediavol does not read", where=image.name, hint=hint)


def _is_imd(head: bytes) -> bool:
    from mediavol.media.disk.containers import imd_codec

    dated = re.match(rb"IMD [ -~]{1,30}: +\d+/ ?\d+/\d{4} ", head)
    return bool(dated) or imd_codec.begins_track(head.partition(imd_codec.END_OF_COMMENT)[2])


def _is_td0(head: bytes) -> bool:
    from mediavol.media.disk.containers import td0

    return td0.has_header(head)


def _flux(head: bytes) -> str | None:
    if head[:3] == b"SCP" and len(head) == 512 and 0 < head[5] < 9 and head[6] <= head[7] < 168 and head[10] < 3:
        return "a SuperCard Pro flux"
    if head[:1] == b"\x0d" and re.search(rb"(?s)\x0d\x04..(host_date|name)=", head):  # a block of information
        return "a KryoFlux stream"
    return "an Applesauce flux" if head.startswith(b"A2R3\xff\n\r\n") else None


def names_diskette(path: str, container: str | None) -> bool:
    """Whether a destination asks for a diskette in so many words."""
    if container:
        return container.lower() in _WRITABLE
    return _extension(path) in _EXTENSIONS or is_drive(path)


def choose(path: str, container: str | None) -> str:
    """The container of a new image."""
    hint = "Call it .img or .imd, or give --container raw or imd."
    if container and container.lower() not in _WRITABLE:
        raise InvalidInputError(f"a diskette cannot go into the container {container!r}", where=path, hint=hint)
    if not container and (_extension(path) in _NOT_OURS or path.startswith("rmt:")):
        raise InvalidInputError("this is no name for a raw or IMD diskette image", where=path, hint=hint)
    return container.lower() if container else _EXTENSIONS.get(_extension(path), "raw")


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()
