"""Replacing the last part of a tape image, such that a reader finds either the old tape or the new one."""

import filecmp
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import ExitStack, suppress

from mediavol.media.errors import from_os_error
from mediavol.media.host.files import Draft, set_aside
from mediavol.media.tape.blocks import Item, Mark
from mediavol.media.tape.containers.frames import Framing, Window
from mediavol.media.tape.containers.image import TapeImage, write_at

_ONE_WRITE = 4096  # the longest old tail that is replaced in place
_BUFFER = 1 << 20


class Edit(ABC):
    """New blocks from `start` on. Nobody sees them before `commit`. After a failure, call `undo`."""

    def __init__(self, framing: Framing, start: int) -> None:
        self.framing = framing
        self.start = self.position = start

    def write(self, item: Item, bad: bool = False) -> None:
        frame = self.framing.pack_mark() if isinstance(item, Mark) else self.framing.pack(item, bad)
        self._store(frame)
        self.position += len(frame)

    def extend(self, items: Iterable[Item]) -> None:
        for item in items:
            self.write(item)

    @abstractmethod
    def _store(self, frame: bytes) -> None: ...

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def undo(self) -> None: ...


def edit_image(image: TapeImage, start: int, end: int, shrinking: bool) -> Edit:
    """`end` is where the recording ends now."""
    window, guard = Window(image.file), image.framing.guard
    size = end if window.read(end, len(guard)) == guard else window.size  # what a killed writer left is dropped
    image.begin_writing(start)
    if shrinking or size - start <= _ONE_WRITE:
        return _InPlace(image, start, end, size)
    return _Copy(image, start)


class _InPlace(Edit):
    """The new tail is staged behind a guard at the old end, each byte in its final place. Its first
    bytes are held back, and one small write of them then takes the place of the old tail and the guard.
    """

    def __init__(self, image: TapeImage, start: int, end: int, size: int) -> None:
        super().__init__(image.framing, start)
        self._file = image.file
        self._descriptor = self._file.fileno()
        self._end, self._size = end, size
        self._old = os.pread(self._descriptor, min(size - start, _ONE_WRITE), start)
        self._held = end + len(self.framing.guard) - start
        self._buffer = bytearray()
        self._modified = os.fstat(self._descriptor).st_mtime_ns
        self._staged = 0
        self._touched = False

    def _store(self, frame: bytes) -> None:
        self._buffer += frame
        if len(self._buffer) >= self._held + _BUFFER:
            self._stage()

    def _stage(self) -> None:
        if not self._touched:
            self._touched = True
            write_at(self._file, self._end, self.framing.guard)
            os.ftruncate(self._descriptor, self.start + self._held)
            os.fsync(self._descriptor)
        write_at(self._file, self.start + self._held + self._staged, self._buffer[self._held :])
        self._staged += len(self._buffer) - self._held
        del self._buffer[self._held :]

    def commit(self) -> None:
        shorter = len(self._buffer) < self._held
        if not shorter:
            self._stage()
            os.fsync(self._descriptor)
        self._touched = True
        write_at(self._file, self.start, self._buffer + (self.framing.guard if shorter else b""))
        os.fsync(self._descriptor)
        if shorter:
            os.ftruncate(self._descriptor, self.position)
            self._touched = self.start + len(self._old) == self._size  # a long tail is gone for good
            os.fsync(self._descriptor)
        # Readers tell a change by this time, which some kernels advance only every few milliseconds.
        if (status := os.fstat(self._descriptor)).st_mtime_ns == self._modified:
            with suppress(PermissionError):
                os.utime(self._descriptor, ns=(status.st_atime_ns, self._modified + 1000))

    def undo(self) -> None:
        if self._touched:
            whole = self._old + self.framing.guard if self._size == self._end == self.start + len(self._old) else b""
            with suppress(OSError):  # with a full disk the guard may not fit, and then nothing was staged
                write_at(self._file, self.start, whole)
            write_at(self._file, self.start, self._old)
            os.ftruncate(self._descriptor, self._size)
            os.fsync(self._descriptor)


class _Copy(Edit):
    """A long tail cannot give way in one write, so a new file takes the image's place."""

    def __init__(self, image: TapeImage, start: int) -> None:
        super().__init__(image.framing, start)
        with ExitStack() as stack:
            stack.callback(image.follow_replacement)
            self._file = stack.enter_context(image.source.replacing())
            for offset in range(0, start, _BUFFER):
                self._file.write(os.pread(image.file.fileno(), min(_BUFFER, start - offset), offset))
            self._stack = stack.pop_all()

    def _store(self, frame: bytes) -> None:
        self._file.write(frame)

    def commit(self) -> None:
        self._stack.close()

    def undo(self) -> None:
        self._stack.__exit__(InterruptedError, InterruptedError(), None)


class NewImage(Edit):
    """A further reel, which gets its name with `commit`. A `leftover` of that name is never overwritten:
    it stays if it is the same to the byte, and is else renamed to `aside`.
    """

    def __init__(self, path: str, framing: Framing, leftover: bool) -> None:
        super().__init__(framing, 0)
        self.path = path
        self.aside: str | None = None
        self._leftover = leftover
        try:
            self._draft = Draft(os.path.dirname(path))
        except OSError as error:
            raise from_os_error(error, path) from error
        self._identity = os.fstat(self._draft.file.fileno())

    def _store(self, frame: bytes) -> None:
        self._draft.file.write(frame)

    def commit(self) -> None:
        with self._draft:
            self._draft.file.flush()
            if self._leftover:
                if filecmp.cmp(self._draft.path, self.path, shallow=False):
                    return
                self.aside = set_aside(self.path)
            self._draft.publish(self.path, overwrite=False)

    def undo(self) -> None:
        with self._draft, suppress(FileNotFoundError):
            if os.path.samestat(self._identity, os.stat(self.path)):
                os.unlink(self.path)
        if self.aside and not os.path.lexists(self.path):
            os.rename(self.aside, self.path)
