"""A seekable file over a driver's chunks."""

import io
from collections import deque
from collections.abc import Callable, Iterator
from threading import Lock
from typing import TYPE_CHECKING

from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.errors import DamagedError
from mediavol.media.findings import Finding

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

Resume = Callable[[int], tuple[int, Iterator[Chunk]]]

_READ_ON = 4 << 20  # up to this far ahead, reading on is cheaper than seeking
_KEPT_CHUNKS = 4  # the kernel's read-ahead arrives slightly out of order


class MinorDamageError(DamagedError):
    """The file is not whole, but its medium is none the worse for that, as with stale data behind a tape's end."""


def damage_error(finding: Finding) -> DamagedError:
    kind = MinorDamageError if finding.severity == "warning" else DamagedError
    return kind(finding.message, where=": ".join(filter(None, (finding.file, finding.where))))


class ContentFile(io.RawIOBase):
    """A file's payload. Without `salvage`, a read that touches damage raises DamagedError.

    Damage without data (a gap, a cut-off end) is touched by a read that crosses it, or that meets
    the end of the file there. So no reader gets from start to end without the error.
    """

    def __init__(self, name: str, resume: Resume, measure: Callable[[], int], salvage: bool) -> None:
        self.name = name
        self._resume = resume
        self._measure = measure
        self._salvage = salvage
        self._position = 0
        self._lock = Lock()
        self._chunks: Iterator[Chunk] | None = None
        self._kept: deque[tuple[int, Chunk]] = deque(maxlen=_KEPT_CHUNKS)
        self._reached = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        base = self._measure() if whence == io.SEEK_END else self._position if whence == io.SEEK_CUR else 0
        if base + offset < 0:
            raise ValueError("negative seek position")
        self._position = base + offset
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return self.readall()
        data = bytes(self.read_at(self._position, size))
        self._position += len(data)
        return data

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(1 << 20), b""))

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)

    def read_at(self, offset: int, size: int) -> Bytes:
        """Up to `size` bytes; fewer only at the end, or before damage. Safe from several threads."""
        if size == 0:
            return b""
        pieces: list[memoryview] = []
        position, end = offset, offset + size
        with self._lock:
            for start, chunk in self._from(offset):
                stop = start + len(chunk.data)
                if chunk.damage and not self._salvage and (position < stop or position == start):
                    if pieces:
                        break
                    raise damage_error(chunk.damage)
                if position < stop:
                    pieces.append(memoryview(chunk.data)[position - start : end - start])
                    position = min(stop, end)
                if position == end:
                    break
        return pieces[0] if len(pieces) == 1 else b"".join(pieces)

    def _from(self, offset: int) -> Iterator[tuple[int, Chunk]]:
        """The chunks with their offsets, from one at or before `offset`."""
        if self._chunks is None or not self._holds(offset):
            start, chunks = self._resume(offset)
            if self._chunks is None or offset <= self._reached or start > self._reached:
                self._reached, self._chunks = start, chunks
                self._kept.clear()
        yield from list(self._kept)
        while True:
            # A generator that has raised is spent, and would pass for the end of the file.
            chunks, self._chunks = self._chunks, None
            chunk = next(chunks, None)
            self._chunks = chunks
            if chunk is None:
                return
            self._kept.append((self._reached, chunk))
            self._reached += len(chunk.data)
            yield self._kept[-1]

    def _holds(self, offset: int) -> bool:
        first = self._kept[0][0] if self._kept else self._reached
        dropped_some = len(self._kept) == _KEPT_CHUNKS  # perhaps a gap that lies just at `first`
        return first + dropped_some <= offset <= self._reached + _READ_ON
