"""AWS and HET images, as Hercules defines them (hetlib.h).

A block is one or more chunks, each behind a header. HET compresses a block before cutting it.
"""

import re
import struct
import zlib
from collections.abc import Iterator

from mediavol.media.chunk import Bytes
from mediavol.media.tape.blocks import MAX_BLOCK, Fault, block_too_long
from mediavol.media.tape.containers.frames import (
    BAD_FRAME,
    BAD_MARK,
    BLOCK,
    CUT_OFF,
    DRAFT,
    END,
    GAP,
    MARK,
    Frame,
    Framing,
    Window,
    gap,
)

_HEADER = struct.Struct("<HHH")  # this chunk's length, the previous chunk's, flags
_BEGINS, _MARK, _ENDS = 0x80, 0x40, 0x20
_ZLIB, _BZIP2, _BUSTECH_ZLIB = 0x01, 0x02, 0x8000
_COMPRESSED = _ZLIB | _BZIP2 | _BUSTECH_ZLIB
_CHUNKED = 0x10000  # in a frame's packing, beside the compression flags
_LONGEST_CHUNK = 0xFFFF

_METHODS = (0, _ZLIB, _BZIP2, _BUSTECH_ZLIB)
_FIRST = frozenset(_BEGINS | place | method for place in (0, _ENDS) for method in _METHODS)
_LATER = frozenset(place | method for place in (0, _ENDS) for method in _METHODS)
_FLAGS = re.compile(rb"[\x80-\x82\xa0-\xa2]\0|[\x80\xa0]\x80|@\0")

_UNPACKING = Fault("tape.compression", "the block cannot be decompressed")


class Aws(Framing):
    guard = bytes(_HEADER.size) + DRAFT
    header_size = _HEADER.size
    holds_flags = False
    holds_empty_blocks = True
    kernel_code = "A"

    def __init__(self, container: str = "aws") -> None:
        self.container = container
        self._previous = 0
        self._at_load_point = True

    def note_packing(self, packing: int) -> None:
        if packing & _COMPRESSED:
            self.container = "het"

    def expand(self, data: Bytes, packing: int) -> tuple[Bytes, bool]:
        return _decompress(data, packing) if packing & _COMPRESSED else (data, True)

    def compresses(self, packing: int) -> bool:
        return bool(packing & _COMPRESSED)

    def opens_like(self, head: bytes) -> bool:
        return len(head) >= 6 and head[2:4] == b"\0\0" and _starts_frame(head[:6])

    def frames(self, window: Window, position: int) -> Iterator[Frame]:
        while (header := window.read(position, len(self.guard))) and header != self.guard:
            frame = self._frame(window, position, header[:6])
            if frame.packing and not frame.fault:
                self.note_packing(frame.packing)
            yield frame
            position = frame.end
        yield Frame(END, position, position)

    def _frame(self, window: Window, position: int, header: bytes) -> Frame:
        if len(header) < 6:
            return Frame(GAP, position, window.size, fault=CUT_OFF)
        if _starts_frame(header):
            return Frame(MARK, position, position + 6) if header[4] == _MARK else self._block(window, position, header)
        end = _next_frame(window, position + 1)
        if not _points_back(window, end, position):
            return gap(position, end)
        if end == position + 6:
            return Frame(MARK, position, end, fault=BAD_MARK)
        method = {b"\x78": _ZLIB, b"B": _BZIP2}.get(window.read(position + 6, 1), 0) if header[4] & 3 else 0
        return Frame(BLOCK, position, end, end - position - 6, method, BAD_FRAME)

    def _block(self, window: Window, position: int, header: bytes) -> Frame:
        length, _, flags = _HEADER.unpack(header)
        chunk, size, packing = position, 0, flags & _COMPRESSED
        while True:
            end, fault = self._chunk_end(window, chunk, length)
            size += end - chunk - 6
            if fault or flags & _ENDS:
                return Frame(BLOCK, position, end, size, packing, fault)
            if len(header := window.read(end, 6)) < 6:
                return Frame(BLOCK, position, window.size, size, packing | _CHUNKED, CUT_OFF)
            length, _, flags = _HEADER.unpack(header)
            if flags not in _LATER or not length | flags:
                return Frame(BLOCK, position, end, size, packing, BAD_FRAME)
            chunk, packing = end, packing | _CHUNKED

    def _chunk_end(self, window: Window, chunk: int, length: int) -> tuple[int, Fault | None]:
        """A chunk's length is believed if a header follows it. Not every writer fills in the previous length."""
        end = chunk + 6 + length
        after = window.read(end, len(self.guard))
        if end <= window.size and (
            int.from_bytes(after[2:4], "little") == length
            or len(after) < 6
            or after == self.guard
            or _starts_frame(after[:6])
        ):
            return end, None
        found = _next_frame(window, chunk + 6)
        if _points_back(window, found, chunk):
            return found, BAD_FRAME
        return (window.size, CUT_OFF) if end > window.size else (min(end, found), BAD_FRAME)

    def unpack(self, frame: Frame, stored: memoryview) -> tuple[Bytes, Fault | None]:
        data: Bytes = _joined(stored) if frame.packing & _CHUNKED else stored[6:]
        if not frame.packing & _COMPRESSED:
            return data, frame.fault
        data, whole = _decompress(data, frame.packing)
        if len(data) > MAX_BLOCK:
            raise block_too_long(f"offset {frame.position}")
        return data, frame.fault or (None if whole else _UNPACKING)

    def pack(self, data: bytes, bad: bool = False) -> bytes:
        flags = _BEGINS
        if self.container == "het":
            packed = zlib.compress(data, 4)
            if len(packed) < len(data) or self._at_load_point:  # the first block shows the container
                data, flags = packed, flags | _ZLIB
        self._at_load_point = False
        parts = []
        for start in range(0, len(data) or 1, _LONGEST_CHUNK):
            chunk = data[start : start + _LONGEST_CHUNK]
            flags |= _ENDS if start + len(chunk) == len(data) else 0
            parts += [_HEADER.pack(len(chunk), self._previous, flags), chunk]
            self._previous, flags = len(chunk), flags & ~_BEGINS
        return b"".join(parts)

    def pack_mark(self) -> bytes:
        previous, self._previous = self._previous, 0
        return _HEADER.pack(0, previous, _MARK)

    def room(self, size: int) -> int:
        return size + 6 * (1 + size // _LONGEST_CHUNK)

    def begin_writing(self, window: Window, position: int, hint: str | None) -> None:
        self._at_load_point = position == 0
        if hint == "het" and self._at_load_point:
            self.container = hint
        self._previous = _previous_length(window, position)


def _starts_frame(header: bytes) -> bool:
    if len(header) < 6:
        return False
    length, _, flags = _HEADER.unpack(header)
    return flags in _FIRST or (flags, length) == (_MARK, 0)


def _points_back(window: Window, position: int, chunk: int) -> bool:
    header = window.read(position, 6)
    return len(header) == 6 and _HEADER.unpack(header)[1] == position - chunk - 6


def _next_frame(window: Window, start: int) -> int:
    """The first header from here on that its successor confirms; else the end of the image."""
    for position in window.matches(_FLAGS, start, 6):
        header = window.read(position, 6)
        if _starts_frame(header):
            end = position + 6 + _HEADER.unpack(header)[0]
            after = window.read(end, 6)
            if end == window.size or (
                _points_back(window, end, position)
                and (_starts_frame(after) or (not header[4] & (_ENDS | _MARK) and _HEADER.unpack(after)[2] in _LATER))
            ):
                return position
    return window.size


def _previous_length(window: Window, position: int) -> int:
    if position and _starts_frame(header := window.read(position, 6)):
        return int(_HEADER.unpack(header)[1])
    at = length = 0
    while at < position:
        length = int.from_bytes(window.read(at, 2), "little")
        at += 6 + length
    return length if at == position else 0


def _joined(stored: memoryview) -> bytearray:
    data, at = bytearray(), 0
    while at + 6 <= len(stored):
        end = at + 6 + _HEADER.unpack_from(stored, at)[0]
        data += stored[at + 6 : end]
        at = end
    return data


def _decompress(data: Bytes, method: int) -> tuple[bytes, bool]:
    """Up to one byte past the limit, and whether that is the whole stream."""
    try:
        if method & _BZIP2:
            import bz2

            bunzip = bz2.BZ2Decompressor()
            return bunzip.decompress(data, MAX_BLOCK + 1), bunzip.eof
        inflate = zlib.decompressobj()
        return inflate.decompress(data, MAX_BLOCK + 1), inflate.eof
    except (OSError, zlib.error):
        return b"", False
