"""A tape image file as a tape device."""

import os
from collections.abc import Iterator
from typing import BinaryIO, Self

from mediavol.media.chunk import Bytes
from mediavol.media.errors import DamagedError, ReadOnlyError, UnknownMediumError, UnsupportedError
from mediavol.media.host.files import ImageFile, Source
from mediavol.media.tape import containers
from mediavol.media.tape.blocks import MAX_BLOCK, Block, Fault, Mark, TapeDevice, block_too_long
from mediavol.media.tape.containers.frames import (
    BLOCK,
    CHANGED,
    END,
    FLAGGED,
    MARK,
    PRIVATE,
    Frame,
    Framing,
    Run,
    Window,
)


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
    def open(cls, path: Source, *, writable: bool = False, blank: bool = False, container: str | None = None) -> Self:
        """With `blank`, an empty file is a tape that was never written, in the container that its name says."""
        source = ImageFile(path, writable=writable)
        try:
            if blank and not Window(source.file).size:
                return cls(source, containers.choose(source.name, containers.named_by(source.name) or "simh"))
            if framing := containers.detect(source.file, source.name, container):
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

    def runs(self, position: int, stop: int | None = None) -> Iterator[Frame | Run]:
        return self.framing.runs(Window(self.file), position, stop)

    def repeats(self, mark: Frame) -> int:
        """How many copies of a tape mark follow it. An image may be filled up with millions."""
        size, descriptor, position = mark.end - mark.position, self.file.fileno(), mark.end
        pattern = os.pread(descriptor, size, mark.position)
        for copies in (1 << 14, 1 << 7, 1) if size and not mark.fault else ():
            while os.pread(descriptor, size * copies, position) == pattern * copies:
                position += size * copies
        return (position - mark.end) // (size or 1)

    def load(self, frame: Frame) -> tuple[bytes, Fault | None]:
        """A block's data, or what can be saved of it."""
        if frame.kind is not BLOCK:
            return b"", frame.fault
        growth = MAX_BLOCK >> 6 if self.framing.compresses(frame.packing) else 0  # of data that does not compress
        if frame.size > MAX_BLOCK + growth or frame.end - frame.position > 2 * MAX_BLOCK:
            raise block_too_long(f"offset {frame.position}")
        stored = os.pread(self.file.fileno(), frame.end - frame.position, frame.position)
        if len(stored) < frame.end - frame.position:
            return b"", CHANGED
        data, fault = self.framing.unpack(frame, memoryview(stored))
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
