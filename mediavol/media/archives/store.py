"""One temporary file for all that is unpacked from a source, however many files and levels that is."""

import os
import tempfile
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mediavol.media.archives.limits import Budget
from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.findings import Finding

_SMALL, _SMALL_COST = 512, 4096  # each chunk takes memory, so a flood of gaps and tiny ones must meet the limit too


class _Stored(NamedTuple):
    """A chunk. If its records differ in length, `listed` bytes of lengths lie behind the data."""

    offset: int
    position: int
    size: int
    length: int | None
    listed: int
    damage: Finding | None


def write_sparsely(descriptor: int, data: Bytes, position: int) -> None:
    """Zeros become a hole, so that the usual bomb does not fill the disk before it meets the limit."""
    rest = memoryview(data)
    if len(rest) > 4096 and not any(rest[:64]) and bytes(data) == bytes(len(rest)):
        position, rest = position + len(rest) - 1, rest[-1:]
    while rest:
        written = os.pwrite(descriptor, rest, position)
        position, rest = position + written, rest[written:]


class Store:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._file = tempfile.TemporaryFile(prefix="mediavol-", buffering=0)  # noqa: SIM115
        self._end = 0

    def keep(self, chunks: Iterable[Chunk]) -> "Content":
        stored, offset = list[_Stored](), 0
        for chunk in chunks:
            if len(stored) > 1 and len(chunk.data) < _SMALL:
                self._budget.spend(_SMALL_COST)
            position, lengths = self._append(chunk.data), chunk.lengths
            if lengths is None or isinstance(lengths, int):
                stored.append(_Stored(offset, position, len(chunk.data), lengths, 0, chunk.damage))
            elif len(lengths) or chunk.damage:
                self._append(listed := array("I", map(int, lengths)).tobytes())
                stored.append(_Stored(offset, position, len(chunk.data), None, len(listed), chunk.damage))
            offset += len(chunk.data)
        return Content(self, stored, offset)

    def _append(self, data: Bytes) -> int:
        write_sparsely(self._file.fileno(), data, position := self._end)
        self._end += len(data)
        return position

    def read(self, stored: _Stored) -> Chunk:
        data = os.pread(self._file.fileno(), stored.size, stored.position)
        if not stored.listed:
            return Chunk(data, stored.length, stored.damage)
        lengths = array("I", os.pread(self._file.fileno(), stored.listed, stored.position + stored.size))
        return Chunk(data, lengths, stored.damage)

    def close(self) -> None:
        self._file.close()


class Content(NamedTuple):
    """One file's chunks in the store."""

    store: Store
    stored: list[_Stored]
    size: int

    def damage(self) -> list[Finding]:
        return [stored.damage for stored in self.stored if stored.damage]

    def resume(self, offset: int) -> tuple[int, Iterator[Chunk]]:
        first = max(0, bisect_left(self.stored, offset, key=lambda stored: stored.offset) - 1)
        chunks = (self.store.read(self.stored[index]) for index in range(first, len(self.stored)))
        return self.stored[first].offset if self.stored else 0, chunks
