"""The unit in which a driver delivers a file: many records at once, or a damaged part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise

from mediavol.media.findings import Finding

Bytes = bytes | bytearray | memoryview


@dataclass(frozen=True, slots=True)
class Chunk:
    """The next part of a file's payload. The driver does not touch `data` again.

    `lengths` divides the data into whole records: one number if all are that long (the last may be
    shorter), else a sequence with a number for each, or None where the file has no records.

    With `damage` set, `data` is what could be saved of the damaged part: the bytes as read, zeros for a
    missing sector, or nothing where the file is cut off or has a gap of unknown size.
    """

    data: Bytes
    lengths: int | Sequence[int] | None = None
    damage: Finding | None = None

    def records(self) -> Iterator[bytes]:
        data, lengths = bytes(self.data), self.lengths
        if lengths is None:
            return iter((data,) if data else ())
        if isinstance(lengths, int):
            return (data[start : start + lengths] for start in range(0, len(data), lengths or 1))
        return (data[start:end] for start, end in pairwise(accumulate(map(int, lengths), initial=0)))


@cache
def keep_buffers() -> None:
    """Call before bulk work: glibc hands freed buffers back to the kernel, and faults them in again, until it has
    seen a larger one go.
    """
    bytes(16 << 20)
