"""A tape image file as a tape device."""

import os
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from typing import BinaryIO, Self

from mediavol.media.chunk import Bytes
from mediavol.media.errors import DamagedError, ReadOnlyError, UnknownMediumError, UnsupportedError
from mediavol.media.host.files import ImageFile, Source
from mediavol.media.tape import containers
from mediavol.media.tape.blocks import MAX_BLOCK, Block, Fault, Mark, TapeDevice, block_too_long
from mediavol.media.tape.containers.frames import BLOCK, END, FLAGGED, MARK, PRIVATE, Frame, Framing, Window

_BEFORE_RUN = 6  # equal frames, after which more are likely
_LONGEST_RUN = 4 << 20


def write_at(file: BinaryIO, position: int, data: Bytes) -> None:
    rest = memoryview(data)
    while rest:
        done = os.pwrite(file.fileno(), rest, position)
        rest, position = rest[done:], position + done


class TapeImage(TapeDevice):
    """An image file. A volume walks its frames; copying and the drive emulator use it as a device."""

    def __init__(self, source: ImageFile, framing: Framing) -> None:
        self.source = source
        self.file = open(os.dup(source.file.fileno()), "rb", buffering=0)  # noqa: SIM115
        """Stays the same object when the image is replaced, since other files may be being read."""
        self.framing = framing
        self._position = 0
        self._walk: Iterator[Frame] | None = None
        self._writing = False

    @classmethod
    def open(cls, path: Source, *, writable: bool = False, blank: bool = False) -> Self:
        """With `blank`, an empty file is a tape that was never written, in the container that its name says."""
        source = ImageFile(path, writable=writable)
        try:
            if blank and not Window(source.file).size:
                return cls(source, containers.choose(source.name, containers.named_by(source.name) or "simh"))
            if framing := containers.detect(source.file):
                return cls(source, framing)
            raise UnknownMediumError("it is no tape image", where=source.name)
        except BaseException:
            source.close()
            raise

    @property
    def container(self) -> str:  # type: ignore[override]
        return self.framing.container

    def frames(self, position: int = 0) -> Iterator[Frame]:
        return self.framing.frames(Window(self.file), position)

    def runs(self, position: int) -> Iterator[tuple[Frame, int]]:
        """As `frames`, but equal plain frames in a row may come as the first of them and their number."""
        frames, shape, equal = self.frames(position), None, 0
        while frame := next(frames, None):
            equal, shape = equal + 1 if shape == (frame.kind, frame.size) else 0, (frame.kind, frame.size)
            count = self._repeats(frame) if equal >= _BEFORE_RUN else 1
            yield frame, count
            if count > 1:
                frames = self.frames(frame.position + count * (frame.end - frame.position))
            elif equal >= _BEFORE_RUN:
                equal = 0

    def _repeats(self, frame: Frame) -> int:
        """How many frames from this one on are each joined to an equal one."""
        if frame.packing or frame.fault or frame.kind not in (BLOCK, MARK):
            return 1
        separator, stride = self.framing.separator(frame), frame.end - frame.position
        first, descriptor = frame.end + self.framing.header_size - len(separator), self.file.fileno()
        if stride < 1024:
            data = os.pread(descriptor, 1 << 16, first)
            separators: Iterator[bytes] = (data[at : at + len(separator)] for at in range(0, len(data), stride))
        else:
            separators = map(partial(os.pread, descriptor, len(separator)), range(first, first + _LONGEST_RUN, stride))
        return max(1, len(list(takewhile(separator.__eq__, separators))))

    def plain_blocks(self, first: Frame, start: int, count: int) -> bytearray | None:
        """The joined data of some of the equal blocks that begin with `first`, read straight into place.

        Another equal block must follow them. None if the image is no longer so.
        """
        stride, size, separator = first.end - first.position, first.size, self.framing.separator(first)
        data, between = bytearray(count * size), bytearray(stride - size)
        view = memoryview(data)
        buffers: list[Bytes] = [between] * (2 * count)
        buffers[::2] = [view[at : at + size] for at in range(0, len(data), size)]
        done = os.preadv(self.file.fileno(), buffers, first.position + start * stride + self.framing.header_size)
        return data if done == count * stride and between.endswith(separator) else None

    def stored(self, first: Frame, last: Frame) -> memoryview:
        """The image from one frame to another. Only the last may be a large one."""
        growth = MAX_BLOCK >> 6 if self.framing.compresses(last.packing) else 0  # of data that does not compress
        if last.size > MAX_BLOCK + growth or last.end - last.position > 2 * MAX_BLOCK:
            raise block_too_long(f"offset {last.position}")
        return memoryview(os.pread(self.file.fileno(), last.end - first.position, first.position))

    def load(self, frame: Frame) -> tuple[bytes, Fault | None]:
        if frame.kind is not BLOCK:
            return b"", frame.fault
        data, fault = self.framing.unpack(frame, self.stored(frame, frame))
        return bytes(data), fault

    def begin_writing(self, position: int) -> None:
        self.framing.begin_writing(Window(self.file), position, containers.named_by(self.source.name))

    def read(self) -> Block | Mark:
        self._walk, self._writing = self._walk or self.frames(self._position), False
        frame = next(frame for frame in self._walk if frame.kind is not PRIVATE)
        self._position = frame.end
        if frame.kind is END:
            self._walk = None
            return Mark.END
        if frame.kind is MARK:
            return Mark.TAPE_MARK
        data, fault = self.load(frame)
        if fault and fault != FLAGGED:
            raise DamagedError(fault.message, where=f"offset {frame.position}")
        return Block(data, bad=fault is not None)

    def write(self, block: Block) -> None:
        if len(block.data) > MAX_BLOCK:
            raise block_too_long()
        if lost := self.cannot_hold(self.framing, block):
            raise UnsupportedError(f"an image in {self.container} cannot hold {lost}", where=self.source.name)
        self.erase()
        self._append(self.framing.pack(block.data, block.bad))

    @staticmethod
    def cannot_hold(framing: Framing, block: Block) -> str | None:
        if block.bad:
            return None if framing.holds_flags else "the flag of a bad block"
        return None if block.data or framing.holds_empty_blocks else "a block of no bytes"

    def write_mark(self) -> None:
        self.erase()
        self._append(self.framing.pack_mark())

    def erase(self) -> None:
        """End the recording here."""
        if not self.source.writable:
            raise ReadOnlyError("the image is open for reading only", where=self.source.name)
        if not self._writing:
            self.begin_writing(self._position)
            os.ftruncate(self.file.fileno(), self._position)
            self._walk, self._writing = None, True

    def _append(self, frame: bytes) -> None:
        try:
            write_at(self.file, self._position, frame)
        except OSError:  # a full disk must not leave half a frame
            self._writing = False
            self.erase()
            raise
        self._position += len(frame)

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        if position != self._position:
            self._position, self._walk, self._writing = position, None, False

    def follow_replacement(self) -> None:
        os.dup2(self.source.file.fileno(), self.file.fileno(), inheritable=False)

    def close(self) -> None:
        self.file.close()
        self.source.close()
