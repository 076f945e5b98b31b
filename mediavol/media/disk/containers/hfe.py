"""HFE images, as the HxC and FlashFloppy drive emulators use them: each track as its bit cells."""

import re
import struct

from mediavol.media.disk.containers import cells
from mediavol.media.disk.containers.tracks import LONGEST_TRACK, MOST_SECTORS, Recording, Slot, Track, mode
from mediavol.media.errors import UnknownMediumError
from mediavol.media.findings import Finding

LONGEST = 33 << 20
"""No entry of the track table reaches further."""

_HEADER = struct.Struct("<8sxBBxH4xH")  # signature, cylinders, sides, kbit/s, block of the track table
_ENTRY = struct.Struct("<HH")  # a cylinder's first block, and its bytes for both sides
_BLOCK, _HALF = 512, 256
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))  # the lowest bit of a byte comes first
# Version 3 mixes codes into the cells: F2 sets the rate, F3 drops bits of a byte, F4 is a byte of weak cells.
_CODE = re.compile(rb"(\xf2.?|\xf3..|[\xf0-\xff])", re.DOTALL)


def decode(data: bytes, name: str) -> Recording:
    signature, cylinders, sides, rate, table = _HEADER.unpack_from(data.ljust(_HEADER.size, b"\0"))
    if not signature.startswith(b"HXC"):
        raise UnknownMediumError("it is no HFE image, which begins with HXC", where=name)
    tracks, damage, cut = [], list[Finding](), []
    for cylinder in range(cylinders):
        entry = data[(at := table * _BLOCK + cylinder * _ENTRY.size) : at + _ENTRY.size]
        block, length = _ENTRY.unpack(entry.ljust(_ENTRY.size, b"\xff"))
        for head in range(2 if sides != 1 else 1):
            stored = _side(data, block * _BLOCK + head * _HALF, length // 2)
            if len(stored) < length // 2:
                cut.append(f"cylinder {cylinder}, head {head}")
                stored = stored and stored.ljust(length // 2, b"\0")  # or the track's start would follow the cut
            found = _version_3(stored) if signature == b"HXCHFEV3" else _cells(stored)
            if track := _track(found, cylinder, head, rate, damage):
                tracks.append(track)
    if cut:
        message = f"the image is cut off in {cut[0]}"
        damage.append(Finding("error", "hfe.truncated", message, where=f"offset {len(data)}"))
    if not tracks:
        raise UnknownMediumError(
            f"the HFE image {'is cut off, and ' * bool(cut)}holds no sectors in IBM's FM or MFM format",
            where=name,
            hint="It may be unformatted, or of a computer with a format of its own, such as the Amiga.",
        )
    return Recording(b"", tracks, damage)


def _side(data: bytes, start: int, length: int) -> bytes:
    """Each block has its first half for side 0, and its second for side 1."""
    halves = (data[at : at + _HALF] for at in range(start, min(start + 2 * length, len(data)), _BLOCK))
    return b"".join(halves)[:length].translate(_REVERSED)


def _cells(stored: bytes) -> str:
    return f"{int.from_bytes(stored):0{8 * len(stored)}b}" if stored else ""


def _version_3(stored: bytes) -> str:
    parts = []
    for index, part in enumerate(_CODE.split(stored)):
        if index % 2 == 0:
            parts.append(_cells(part))
        elif part[0] == 0xF3 and len(part) == 3:
            parts.append(_cells(part[2:].replace(b"\xf4", b"\0"))[part[1] & 7 :])
        elif part[0] == 0xF4:
            parts.append(_cells(b"\0"))
    return "".join(parts)


def _track(found: str, cylinder: int, head: int, rate: int, damage: list[Finding]) -> Track | None:
    """The header's encoding is often unset, and the first track may have another, so each is tried."""
    for encoding in cells.ENCODINGS:
        slots, room = list[Slot](), LONGEST_TRACK
        for slot in cells.sectors(found, encoding):
            if (room := room - slot.size) < 0 or len(slots) == MOST_SECTORS:
                message = f"all past the limit of {MOST_SECTORS} sectors or {LONGEST_TRACK >> 10} KiB is left out"
                damage.append(Finding("error", "hfe.track", message, where=f"cylinder {cylinder}, head {head}"))
                break
            slots.append(slot)
        if slots:
            return Track(mode(rate * (1 + encoding.fm) // encoding.width, fm=encoding.fm), cylinder, head, tuple(slots))
    return None
