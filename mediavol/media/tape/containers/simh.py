"""SIMH and E11 images (SIMH, "Magtape Representation and Handling").

A block lies between two copies of a word that holds its class and length. SIMH pads it to an even
length and E11 does not, so the two differ only from the first odd block on. Big-endian hosts have written
both with the word's bytes the other way round.
"""

import re
from collections.abc import Iterator
from typing import Literal

from mediavol.media.chunk import Bytes
from mediavol.media.tape.blocks import MAX_BLOCK, Fault
from mediavol.media.tape.containers.frames import (
    BAD_FRAME,
    BAD_MARK,
    BLOCK,
    CUT_OFF,
    DRAFT,
    END,
    FLAGGED,
    GAP,
    MARK,
    PRIVATE,
    Frame,
    Framing,
    Window,
    gap,
)

_TAPE_MARK, _END_OF_MEDIUM = bytes(4), b"\xff" * 4
_ERASED = {0xFFFFFFFE: 4, 0xFFFEFFFF: 2}  # a gap and a half gap, with the step past each
_LENGTH = 0x0FFFFFFF
_GOOD, _PRIVATE_MARKER, _BAD = 0, 7, 8
_LIKELY_WORD = {  # that of a good block of less than 1 MiB ends here
    "little": rb"\0(?<=[\0-\x0f]\0)(?<!\0\0\0\0)",
    "big": rb"(?s)(?<=\0[\0-\x0f]..)(?<!\0\0\0\0)",
}
BIG_ENDIAN = "simh-be"


class Simh(Framing):
    guard = _END_OF_MEDIUM + DRAFT
    header_size = 4
    holds_flags = True
    holds_empty_blocks = False

    def __init__(self, container: str | None = None) -> None:
        self.container = container or "simh"
        self._order: Literal["big", "little"] = "big" if container == BIG_ENDIAN else "little"
        self._padded = self.container == "simh"
        self._settled = container in ("simh", "e11")

    @property
    def kernel_code(self) -> str:  # type: ignore[override]
        """The first odd block is left to `_record`."""
        code = "B" if self._order == "big" else "S"
        return code if self._settled else code.lower()

    def _settle(self, padded: bool) -> None:
        self._padded, self._settled = padded, True
        if self._order == "little":
            self.container = "simh" if padded else "e11"

    def _parse(self, word: bytes) -> tuple[int, int]:
        """The class and the length."""
        return divmod(int.from_bytes(word, self._order), _LENGTH + 1)

    def frames(self, window: Window, position: int) -> Iterator[Frame]:
        while word := window.read(position, 4):
            if word == _TAPE_MARK:
                frame = Frame(MARK, position, position + 4)
            elif end := self._record_end(window, position, word):
                frame = self._record(position, end, word)
            elif len(word) == 4 and (step := _ERASED.get(int.from_bytes(word, self._order))):
                position += step
                continue
            elif word == _END_OF_MEDIUM and (rest := self._after_end(window, position)) is not None:
                yield Frame(END, position, position, rest)
                return
            else:
                frame = self._unusual(window, position, word)
            yield frame
            position = frame.end
        yield Frame(END, position, position)

    def _record_end(self, window: Window, position: int, word: bytes) -> int | None:
        """Where the record ends, if its word is repeated there."""
        length = int.from_bytes(word, self._order) & _LENGTH
        trailer = position + 4 + length
        for pad in (1, 0) if length & 1 else (0,):
            if trailer < window.size and window.read(trailer + pad, 4) == word:
                return trailer + pad + 4
        return None

    def _record(self, position: int, end: int, word: bytes) -> Frame:
        kind, length = self._parse(word)
        if length & 1 and not self._settled:
            self._settle(end - position > length + 8)
        if kind not in (_GOOD, _BAD):
            return Frame(PRIVATE, position, end, length)
        return Frame(BLOCK, position, end, length, 0, FLAGGED if kind == _BAD else None)

    def _after_end(self, window: Window, position: int) -> int | None:
        """The number of foreign bytes behind an end-of-medium marker; None if it is only damage that looks so."""
        rest = window.size - position - 4
        if not rest or window.read(position, len(self.guard)) == self.guard:
            return 0
        return rest if position and window.read(position - 4, 4) == _TAPE_MARK else None

    def _unusual(self, window: Window, position: int, word: bytes) -> Frame:
        if len(word) < 4:
            return Frame(GAP, position, window.size, fault=CUT_OFF)
        kind, length = self._parse(word)
        if kind == _PRIVATE_MARKER and self._goes_on(window, position + 4):
            return Frame(PRIVATE, position, position + 4)
        found = self._next_record(window, position + 4)
        end = _before_marks(window, found, position + 4)
        if end == position + 4 and found - end < 16 and (end < window.size or kind not in (_GOOD, _BAD)):
            return Frame(MARK, position, end, fault=BAD_MARK)
        trailing = self._parse(window.read(end - 4, 4))[1]
        if trailing and end - position - 8 in (trailing, trailing + (trailing & 1)):
            return Frame(BLOCK, position, end, trailing, 0, BAD_FRAME)
        if kind in (_GOOD, _BAD) and position + 8 + length <= found <= position + MAX_BLOCK:
            return Frame(BLOCK, position, max(end, position + 8 + length), length, 0, BAD_FRAME)
        if kind in (_GOOD, _BAD) and position + 8 + length > found == window.size and not length >> 24:
            return Frame(BLOCK, position, found, min(length, found - position - 4), 0, CUT_OFF)
        return gap(position, end)

    def _next_record(self, window: Window, start: int) -> int:
        """The first record from here on that something sound follows; else the end of the image."""
        for position in window.matches(re.compile(_LIKELY_WORD[self._order]), start, 4):
            word = window.read(position, 4)
            end = self._record_end(window, position, word)
            if end and window.read(position + 4, 4) != word and self._goes_on(window, end):
                return position
        return window.size

    def _goes_on(self, window: Window, position: int) -> bool:
        for at in range(position, position + 16, 4):
            word = window.read(at, 4)
            if word != _TAPE_MARK:
                return word in (b"", _END_OF_MEDIUM) or self._record_end(window, at, word) is not None
        return False

    def unpack(self, frame: Frame, stored: memoryview) -> tuple[Bytes, Fault | None]:
        return stored[4 : 4 + frame.size], frame.fault

    def pack(self, data: bytes, bad: bool = False) -> bytes:
        word = ((_BAD if bad else _GOOD) << 28 | len(data)).to_bytes(4, self._order)
        return b"".join((word, data, bytes(len(data) & self._padded), word))

    def pack_mark(self) -> bytes:
        return _TAPE_MARK

    def room(self, size: int) -> int:
        return size + (size & 1) + 8 if size else 4

    def begin_writing(self, window: Window, position: int, hint: str | None) -> None:
        if hint == "e11" and not self._settled:
            self._settle(padded=False)


def _before_marks(window: Window, position: int, floor: int) -> int:
    """Steps back over the marks before a record or the image's end. More than three are wiped data."""
    at = position
    if at == window.size and at - 4 >= floor and window.read(at - 4, 4) == _END_OF_MEDIUM:
        position = at = at - 4
    while at - 4 >= floor and window.read(at - 4, 4) == _TAPE_MARK:
        at -= 4
        if position - at > 12:
            return position
    return at
