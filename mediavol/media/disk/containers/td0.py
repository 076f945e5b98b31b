"""Teledisk (TD0) images: a header, then, plain or packed, a comment and the tracks with each sector's state."""

import re
import struct
from functools import cache, lru_cache

from mediavol.media.disk.containers.tracks import LONGEST_TRACK, MOST_TRACKS, Recording, Slot, Track, mode
from mediavol.media.disk.sectors import Address, Sector
from mediavol.media.errors import LimitError, UnknownMediumError
from mediavol.media.findings import Finding, Severity

LONGEST = 8 << 20
"""Of the file, and of what it unpacks to: nearly three of the largest diskettes."""

_HEADER = struct.Struct("<2s2xBBxB2xH")  # signature, version, rate, stepping, CRC
_COMMENT = struct.Struct("<HH6B")  # CRC, length, date and time
_FIRST_LZHUF = 20  # the version, in tenths
_HAS_COMMENT = _FM = 0x80
_END = b"\xff"
_CRC_ERROR, _DELETED, _SKIPPED, _NO_DATA = 0x02, 0x04, 0x10, 0x20
_LARGEST_CODE = 7  # a sector with a higher size code has no data
# A track's header, and the ID of a first sector on the same cylinder.
_LIKELY_TRACK = re.compile(rb"(?=[\x01-\x64](.)[\x00\x01\x80\x81].\1[\x00\x01].[\x00-\x07])", re.DOTALL)


def has_header(head: bytes) -> bool:
    return len(head) > _HEADER.size and _crc(head[:10]) == _HEADER.unpack_from(head)[-1]


def decode(data: bytes, name: str) -> Recording:
    if len(data) > LONGEST:
        raise LimitError(f"a Teledisk image has at most {LONGEST >> 20} MiB", where=name)
    signature, version, rate, stepping, _ = _HEADER.unpack_from(data.ljust(_HEADER.size))
    if signature not in (b"TD", b"td"):
        raise UnknownMediumError("it is no Teledisk image, which begins with TD or td", where=name)
    if packed := signature == b"td":
        if version < _FIRST_LZHUF:
            raise UnknownMediumError(
                "it is packed by the LZW method of Teledisk 1, which mediavol does not read",
                where=name,
                hint="Teledisk 2.1 can save it anew.",
            )
        from mediavol.media.disk.containers import lzhuf

        data = data[: _HEADER.size] + lzhuf.unpack(data[_HEADER.size :], LONGEST - _HEADER.size)
    reader = _Reader(data, rate, packed)
    if not has_header(data):
        reader.note("warning", "td0.checksum", "the header fails its checksum", 0)
    return reader.recording(bool(stepping & _HAS_COMMENT))


class _BrokenError(Exception):
    """The bytes at this place are not what the format has there."""


class _Reader:
    def __init__(self, data: bytes, rate: int, packed: bool) -> None:
        self._data, self._packed, self._offset = data, packed, _HEADER.size
        self._rate, self._fm = (250, 300, 500)[min(rate & 7, 2)], bool(rate & _FM)
        self._tracks: list[Track] = []
        self._damage: list[Finding] = []
        self._skipped = 0

    def note(self, severity: Severity, rule: str, message: str, offset: int) -> None:
        where = f"{'unpacked ' * (self._packed and offset > 0)}offset {offset}"
        self._damage.append(Finding(severity, rule, message, where=where))

    def recording(self, has_comment: bool) -> Recording:
        comment = b""
        try:
            comment = self._comment() if has_comment else b""
            self._read_tracks()
        except EOFError:
            limit = f" at the limit of {LONGEST >> 20} MiB" * (len(self._data) >= LONGEST)
            self.note("error", "td0.truncated", f"the image is cut off{limit}", len(self._data))
        if self._skipped:
            message = f"Teledisk skipped {self._skipped} sectors as unused by DOS; they count as unreadable"
            self._damage.append(Finding("warning", "td0.skipped", message))
        return Recording(comment, self._tracks, self._damage)

    def _take(self, count: int) -> bytes:
        start, self._offset = self._offset, self._offset + count
        if self._offset > len(self._data):
            raise EOFError
        return self._data[start : self._offset]

    def _comment(self) -> bytes:
        start = self._offset
        crc, length, year, month, day, *time = _COMMENT.unpack(self._take(_COMMENT.size))
        text = self._data[self._offset : self._offset + length]
        if _crc(self._data[start + 2 : self._offset] + text) != crc:
            self.note("warning", "td0.checksum", "the comment fails its checksum, and is left out", start)
            self._offset = self._next_track(self._offset) or self._offset + length
            return b""
        self._offset += length
        made = f"Teledisk image of {1900 + year}-{month + 1:02}-{day:02} {':'.join(f'{part:02}' for part in time)}"
        return b"".join(line + b"\r\n" for line in (*text.rstrip(b"\0").split(b"\0"), made.encode()) if line)

    def _read_tracks(self) -> None:
        """After a broken track it goes on at the next one. A packed stream does not find back into step."""
        for _ in range(MOST_TRACKS):
            start = self._offset
            try:
                if self._at_end():
                    return
                self._track()
            except (_BrokenError, EOFError) as error:
                following = self._next_track(start + 1)
                if isinstance(error, EOFError) and not following:
                    raise
                self.note("error", "td0.track", str(error) or "a length in this track is wrong", start)
                if not following:
                    return
                self._offset = following
        if not self._at_end():
            self.note("error", "td0.track", f"there are more than {MOST_TRACKS} tracks", self._offset)

    def _at_end(self) -> bool:
        """A count that is spoilt to look like the end mark still has tracks behind it."""
        return self._data.startswith(_END, self._offset) and not self._next_track(self._offset + 1)

    def _next_track(self, offset: int) -> int | None:
        places = () if self._packed else (match.start() for match in _LIKELY_TRACK.finditer(self._data, offset))
        return next((at for at in places if _crc(self._data[at : at + 3]) & 0xFF == self._data[at + 3]), None)

    def _track(self) -> None:
        start, slots, room = self._offset, list[Slot](), LONGEST_TRACK
        count, cylinder, head, check = header = self._take(4)
        if _crc(header[:3]) & 0xFF != check or count == _END[0]:
            raise _BrokenError("this is no track header")
        try:
            for _ in range(count):
                if slot := self._slot(room):
                    slots.append(slot)
                    room -= slot.size
        finally:
            fm = self._fm or bool(head & _FM)
            self._tracks.append(Track(mode(self._rate, fm=fm), cylinder, head & 1, tuple(slots)))
        if len(slots) < count:
            message = f"cylinder {cylinder}, head {head & 1} claims more than {LONGEST_TRACK >> 10} KiB"
            self.note("error", "td0.track", f"{message}; the rest of it is left out", start)

    def _slot(self, room: int) -> Slot | None:
        """The next sector; None if it is larger than `room`."""
        cylinder, head, number, code, flags, check = self._take(6)
        address, size = Address(cylinder, head, number), 128 << code if code <= _LARGEST_CODE else 128
        stored = code <= _LARGEST_CODE and not flags & (_SKIPPED | _NO_DATA)
        block = self._take(int.from_bytes(self._take(2), "little")) if stored else None
        if size > room:
            return None
        if block is None:
            self._skipped += bool(flags & _SKIPPED)
            return Slot(address, size, Sector(None))
        data, crc = _expanded(block, size)
        if data is None:
            raise _BrokenError(f"the data of {address} does not give its {size} bytes")
        return Slot(address, size, Sector(data, bool(flags & _CRC_ERROR) or crc != check, bool(flags & _DELETED)))


@lru_cache(16)  # most of a diskette is the same blank sector
def _expanded(block: bytes, size: int) -> tuple[bytes | None, int]:
    """A sector's data, and the low byte of its CRC. The first byte of the block names the method."""
    method, data, at = block[:1], bytearray(), 1
    while at < len(block) and len(data) < size:
        if method == b"\0":
            start, length, count = at, len(block) - at, 1
        elif method == b"\1":
            start, length, count = at + 2, 2, int.from_bytes(block[at : at + 2], "little")
        elif method == b"\2" and at + 1 < len(block):
            words, count = block[at : at + 2]
            start, length, count = (at + 2, 2 * words, count) if words else (at + 2, count, 1)
        else:
            break
        at = start + length
        data += block[start:at] * min(count, size)
    return (bytes(data), _crc(data) & 0xFF) if len(data) == size and at == len(block) else (None, 0)


def _crc(data: bytes | bytearray) -> int:
    crc, table = 0, _crc_table()
    for byte in data:
        crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ byte]
    return crc


@cache
def _crc_table() -> list[int]:
    table = [byte << 8 for byte in range(256)]
    for _ in range(8):
        table = [(crc << 1 ^ (0xA097 if crc & 0x8000 else 0)) & 0xFFFF for crc in table]
    return table
