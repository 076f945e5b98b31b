"""Chunks read as a run of bytes or as records, and records gathered into chunks."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from mediavol.media.chunk import Chunk
from mediavol.media.findings import Finding

PIECE = 1 << 20
_MOST_RECORDS = 1 << 14
_FILLERS = b"\0\x1a\x20\x40"  # what tapes, CP/M, and blanks in ASCII and EBCDIC fill a last block with


class Record(NamedTuple):
    """With damage and without data, it is a gap."""

    data: bytes
    damage: Finding | None = None


def gap(message: str, rule: str = "archive.structure") -> Record:
    return Record(b"", Finding("error", rule, message))


class Stream:
    """The chunks' bytes, read forward, with the places of their damage."""

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self.position = 0
        self._chunks = iter(chunks)
        self._buffer, self._at = b"", 0
        self._damage = deque[tuple[int, int, Finding]]()

    def peek(self, size: int) -> bytes:
        """The next bytes; fewer only at the end."""
        if (held := len(self._buffer) - self._at) < size:
            parts = [self._buffer[self._at :]] if held else []
            while held < size and (chunk := next(self._chunks, None)):
                if chunk.damage:
                    start = self.position + held
                    self._damage.append((start, start + (len(chunk.data) or 1), chunk.damage))
                parts.append(bytes(chunk.data))
                held += len(chunk.data)
            self._buffer, self._at = b"".join(parts), 0
        return self._buffer[self._at : self._at + size]

    def skip(self, size: int) -> None:
        """Pass over bytes that have been peeked at."""
        self._at += size
        self.position += size

    def read(self, size: int) -> bytes:
        self.skip(len(data := self.peek(size)))
        return data

    def damage_since(self, start: int) -> Finding | None:
        """Damage or a gap in what has been read from `start` on. A later call must not ask for an earlier start."""
        while self._damage and self._damage[0][1] <= start:
            self._damage.popleft()
        return self._damage[0][2] if self._damage and self._damage[0][0] < self.position else None

    def record(self, size: int) -> Record:
        start = self.position
        return Record(self.read(size), self.damage_since(start))

    def pieces(self) -> Iterator[bytes]:
        return iter(lambda: self.read(PIECE), b"")

    def rest(self) -> int:
        """Read to the end. Gives the number of bytes, or 0 if they are nothing but filling."""
        start, filling = self.position, True
        for data in self.pieces():
            filling = filling and not data.translate(None, _FILLERS)
        return 0 if filling else self.position - start


def peeked(chunks: Iterable[Chunk], size: int = 512) -> tuple[bytes, Iterator[Chunk]]:
    """The first bytes, and still all the chunks."""
    rest, first, head = iter(chunks), [], b""
    while len(head) < size and (chunk := next(rest, None)):
        first.append(chunk)
        head += chunk.data[: size - len(head)]
    return head, chain(first, rest)


def records_of(chunks: Iterable[Chunk]) -> Iterator[Record]:
    for chunk in chunks:
        if chunk.damage and not chunk.data:
            yield Record(b"", chunk.damage)
        else:
            yield from (Record(data, chunk.damage) for data in chunk.records())


def chunks_of(records: Iterable[Record], lrecl: int = 0) -> Iterator[Chunk]:
    """With `lrecl`, what is given are blocks, which are cut into records of that length."""
    batch: list[bytes] = []
    size = 0
    for data, damage in records:
        if not damage:
            batch.append(data)
            size += len(data)
        if batch and (damage or size >= PIECE or len(batch) == _MOST_RECORDS):
            yield _chunk(batch, lrecl)
            batch, size = [], 0
        if damage:
            yield Chunk(data, lrecl or len(data), damage)
    if batch:
        yield _chunk(batch, lrecl)


def _chunk(batch: list[bytes], lrecl: int) -> Chunk:
    lengths = list(map(len, batch))
    if not lrecl:
        return Chunk(b"".join(batch), lengths)
    if any(length % lrecl for length in lengths):
        return Chunk(b"".join(batch), [min(lrecl, size - at) for size in lengths for at in range(0, size, lrecl)])
    return Chunk(b"".join(batch), lrecl)
