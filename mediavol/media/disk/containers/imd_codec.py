"""The bytes of an ImageDisk (IMD) file: a comment, then each track with its sectors as they pass the head."""

import re
import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache

from mediavol.media.disk.containers.tracks import LONGEST_TRACK, MOST_TRACKS, Recording, Slot, Track
from mediavol.media.disk.sectors import Address, Sector
from mediavol.media.findings import Finding

END_OF_COMMENT = b"\x1a"

_CYLINDER_MAP, _HEAD_MAP = 0x80, 0x40
_SIZE_TABLE = 0xFF  # in place of the size code: each sector's size follows the maps
_SIZES = [128 << code for code in range(7)]
_PACKED, _DELETED, _BAD = 1, 2, 4  # the bits of a sector's type, less one; type 0 has no data
# Mode (6 to 9 are LibDsk's), cylinder, head with the flags for the maps, sector count, size code.
_HEADER = re.compile(rb"[\x00-\x09].[\x00\x01\x40\x41\x80\x81\xc0\xc1].[\x00-\x06\xff]", re.DOTALL)
_LIKELY_HEADER = re.compile(rb"(?=[\x00-\x09].[\x00\x01\x40\x41\x80\x81\xc0\xc1][\x05-\x24][\x00-\x03])", re.DOTALL)


class _BrokenError(Exception):
    """A track cannot be read on. `track` is what was saved of it."""

    def __init__(self, rule: str, message: str, offset: int, track: Track | None = None) -> None:
        self.finding = Finding("error", rule, message, where=f"offset {offset}")
        self.track = track


def begins_track(data: bytes) -> bool:
    return _HEADER.match(data) is not None


def decode(data: bytes) -> Recording:
    """After a broken track it goes on at the next one."""
    comment, mark, _ = data.partition(END_OF_COMMENT)
    tracks: list[Track] = []
    damage = [] if mark else [_cut(len(data)).finding]
    offset = len(comment) + 1
    while offset < len(data):
        if len(tracks) + len(damage) >= MOST_TRACKS:
            damage.append(_BrokenError("imd.track", f"there are more than {MOST_TRACKS} tracks", offset).finding)
            break
        try:
            track, offset = _track(data, offset)
            tracks.append(track)
        except _BrokenError as error:
            if not data[offset:].strip(END_OF_COMMENT):  # the padding of a transfer by XMODEM
                break
            damage.append(error.finding)
            tracks += [error.track] if error.track else []
            offset = _next_track(data, offset + 1)
    return Recording(comment, tracks, damage)


def _cut(offset: int, track: Track | None = None) -> _BrokenError:
    place = f" in cylinder {track.cylinder}, head {track.head}" if track else ""
    return _BrokenError("imd.truncated", f"the image is cut off{place}", offset, track)


def _next_track(data: bytes, offset: int) -> int:
    for match in _LIKELY_HEADER.finditer(data, offset):
        start, count = match.start(), data[match.start() + 3]
        if sorted(data[start + 5 : start + 5 + count]) == list(range(1, count + 1)):
            return start
    return len(data)


def _track(data: bytes, start: int) -> tuple[Track, int]:
    track, offset = _header(data, start)
    slots: list[Slot] = []
    for address, size, _ in track.slots:
        if offset >= len(data):
            raise _cut(len(data), track._replace(slots=tuple(slots)))
        kind = data[offset]
        if kind > 8:  # bytes may have slipped anywhere before, so none of the track is sure
            doubted = tuple(slot._replace(sector=slot.sector._replace(bad=True)) for slot in slots)
            message = f"{address} has the unknown type {kind}"
            raise _BrokenError("imd.track", message, offset, track._replace(slots=doubted))
        sector, offset = _sector(data, offset + 1, kind, size)
        slots.append(Slot(address, size, sector))
    track = track._replace(slots=tuple(slots))
    if offset > len(data):
        raise _cut(len(data), track)
    return track, offset


def _header(data: bytes, start: int) -> tuple[Track, int]:
    """The track with empty sectors, and the offset of their records."""
    if len(data) - start < 5:
        raise _cut(len(data))
    if not _HEADER.match(data, start):
        raise _BrokenError("imd.track", "this is no track header", start)
    mode, cylinder, flags, count, code = data[start : start + 5]
    offset = start + 5

    def column(stored: object, otherwise: bytes) -> bytes:
        nonlocal offset
        if not stored:
            return otherwise * count
        offset += count * len(otherwise)
        if offset > len(data):
            raise _cut(len(data))
        return data[offset - count * len(otherwise) : offset]

    numbers = column(True, b"\0")
    cylinders = column(flags & _CYLINDER_MAP, bytes([cylinder]))
    heads = column(flags & _HEAD_MAP, bytes([flags & 1]))
    sizes = struct.unpack(f"<{count}H", column(code == _SIZE_TABLE, (128 << code % _SIZE_TABLE).to_bytes(2, "little")))
    if sum(sizes) > LONGEST_TRACK or 0 in sizes:
        raise _BrokenError("imd.track", "no diskette has a track of this size", start)
    addresses = map(Address, cylinders, heads, numbers)
    slots = tuple(Slot(address, size, Sector(None)) for address, size in zip(addresses, sizes, strict=True))
    return Track(mode, cylinder, flags & 1, slots), offset


def _sector(data: bytes, offset: int, kind: int, size: int) -> tuple[Sector, int]:
    if kind == 0:
        return Sector(None), offset
    bits = kind - 1
    end = offset + (1 if bits & _PACKED else size)
    stored = data[offset:end]
    if not stored:
        return Sector(None), end
    content = _filled(stored, size) if bits & _PACKED else stored.ljust(size, b"\0")
    return Sector(content, bool(bits & _BAD) or end > len(data), bool(bits & _DELETED)), end


@lru_cache(256)
def _filled(byte: bytes, size: int) -> bytes:
    return byte * size


def encode(comment: bytes, tracks: Iterable[Track]) -> Iterator[bytes]:
    yield comment + END_OF_COMMENT
    yield from map(encode_track, tracks)


def encode_track(track: Track) -> bytes:
    return _encode_header(track) + b"".join(_encode_sector(slot.sector) for slot in track.slots)


def _encode_header(track: Track) -> bytes:
    cylinders, heads, numbers = (bytes(slot.address[part] for slot in track.slots) for part in range(3))
    flags, maps = track.head, numbers
    if set(cylinders) - {track.cylinder}:
        flags, maps = flags | _CYLINDER_MAP, maps + cylinders
    if set(heads) - {track.head}:
        flags, maps = flags | _HEAD_MAP, maps + heads
    sizes = [slot.size for slot in track.slots]
    size = max(sizes, default=128)
    if set(sizes) <= {size} and size in _SIZES:
        code = _SIZES.index(size)
    else:
        code, maps = _SIZE_TABLE, maps + struct.pack(f"<{len(sizes)}H", *sizes)
    return bytes([track.mode, track.cylinder, flags, len(sizes), code]) + maps


def _encode_sector(sector: Sector) -> bytes:
    if sector.data is None:
        return b"\0"
    packed = sector.data == _filled(sector.data[:1], len(sector.data))
    kind = 1 + packed * _PACKED + sector.deleted * _DELETED + sector.bad * _BAD
    return bytes([kind]) + (sector.data[:1] if packed else sector.data)
