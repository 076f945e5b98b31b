"""How an image file frames blocks and tape marks. A container is one subclass of `Framing`."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from enum import Enum
from typing import BinaryIO, NamedTuple

from mediavol.media import kernel
from mediavol.media.chunk import Bytes
from mediavol.media.tape.blocks import Fault

DRAFT = b"mediavol draft 1"
"""Ends a guard, behind which a write in progress is staged."""

_BEFORE_RUN = 4  # labels are fewer, and do not repay a call of the kernel
_LONGEST_RUN = 1 << 20


class Kind(Enum):
    BLOCK = "block"
    MARK = "tape mark"
    GAP = "unreadable bytes"
    PRIVATE = "private record"
    END = "end of the recording"


BLOCK, MARK, GAP, PRIVATE, END = Kind


FLAGGED = Fault("tape.bad-block", "the block could not be read from the tape without error")
CUT_OFF = Fault("tape.truncated", "the image is cut off here")
CHANGED = Fault("tape.changed", "the image has changed since it was opened")
BAD_FRAME = Fault("tape.framing", "the length fields around the block are damaged")
BAD_MARK = Fault("tape.framing", "a tape mark is damaged")


class Frame(NamedTuple):
    """The image from `position` up to `end`. A block stores `size` bytes, in a way that `packing` tells its
    container; 0 is as they are. The END frame's `size` counts foreign bytes that follow the recording.
    """

    kind: Kind
    position: int
    end: int
    size: int = 0
    packing: int = 0
    fault: Fault | None = None


class Run(NamedTuple):
    """Blocks in a row, which store `size` bytes. `unit` is their sizes' common divisor, and `last` the last one's
    position. `packing` has the bits of them all.
    """

    position: int
    end: int
    blocks: int
    size: int
    largest: int
    unit: int
    last: int
    packing: int


def gap(position: int, end: int) -> Frame:
    return Frame(GAP, position, end, fault=Fault("tape.framing", f"{end - position} bytes of the image hold no block"))


class Window:
    """Small reads from an image, for one walk. It reads ahead only where they lie close together.

    A search for the next sound block stops at `horizon`.
    """

    def __init__(self, file: BinaryIO, horizon: int | None = None) -> None:
        self.descriptor = file.fileno()
        self.size = os.fstat(self.descriptor).st_size
        self._horizon = min(self.size, horizon or self.size)
        self._start = 0
        self._data = b""

    def read(self, position: int, size: int) -> bytes:
        offset = position - self._start
        if offset < 0 or offset + size > len(self._data):
            ahead = 1 << 15 if 0 <= offset < len(self._data) + 2048 else 32
            self._start, self._data, offset = position, os.pread(self.descriptor, size + ahead, position), 0
        return self._data[offset : offset + size]

    def matches(self, pattern: re.Pattern[bytes], position: int, width: int) -> Iterator[int]:
        """From `position` on, the start of each run of `width` bytes at whose end the pattern ends."""
        while position < self._horizon:
            data = os.pread(self.descriptor, (1 << 14) + width - 1, position)
            yield from (position + match.end() - width for match in pattern.finditer(data) if match.end() >= width)
            position += 1 << 14


class Framing(ABC):
    """Where two containers differ only in some blocks, `container` follows what the walks have met."""

    container: str
    guard: bytes
    """Ends the recording for every reader, whatever follows."""
    header_size: int
    holds_flags: bool
    holds_empty_blocks: bool
    confirms_lengths = True
    """A wrong length shows in its own frame."""
    kernel_code: str
    """The letter that tells the kernel which frames to take."""

    @abstractmethod
    def frames(self, window: Window, position: int) -> Iterator[Frame]:
        """The frames from this one on, found without reading data and across damage. The last is END."""

    def runs(self, window: Window, position: int, stop: int | None = None) -> Iterator[Frame | Run]:
        """As `frames`, but sound blocks that begin before `stop` may come many at a time."""
        frames, stop, blocks = self.frames(window, position), window.size if stop is None else stop, 0
        while frame := next(frames, None):
            yield frame
            position, blocks = frame.end, blocks + 1 if frame.kind is BLOCK and not frame.fault else 0
            while kernel.enabled and blocks >= _BEFORE_RUN:
                limit = min(stop, position + _LONGEST_RUN)
                run = Run(position, *kernel.native.survey(window.descriptor, self.kernel_code, position, limit))
                if not run.blocks:
                    frames, blocks = self.frames(window, position), 0
                    break
                self.note_packing(run.packing)
                yield run
                position = run.end

    @abstractmethod
    def unpack(self, frame: Frame, stored: memoryview) -> tuple[Bytes, Fault | None]:
        """A block's data, or what can be saved of it, from the frame's part of the image."""

    @abstractmethod
    def pack(self, data: bytes, bad: bool = False) -> bytes:
        """The frame of the next block."""

    @abstractmethod
    def pack_mark(self) -> bytes: ...

    @abstractmethod
    def room(self, size: int) -> int:
        """The most that a block of this size takes in the image; 0 stands for a tape mark."""

    @abstractmethod
    def begin_writing(self, window: Window, position: int, hint: str | None) -> None:
        """Make the next frame follow what lies before `position`.

        `hint` is the container to write where the image's content fits more than one.
        """

    def note_packing(self, packing: int) -> None:  # noqa: B027
        """A walk has met sound blocks that are packed so."""

    def expand(self, data: Bytes, packing: int) -> tuple[Bytes, bool]:
        """A compressed block's data, up to one byte past the limit, and whether that is all of it."""
        return data, True

    def compresses(self, packing: int) -> bool:
        """Whether a block that is packed so may be of another size than it stores."""
        return False

    def opens_like(self, head: bytes) -> bool:
        """Whether the first bytes alone show this container."""
        return False
