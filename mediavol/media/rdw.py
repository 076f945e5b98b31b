"""Records in a plain file, each behind a record descriptor word (RDW), as mainframes transfer them.

The word is a big-endian length that includes its own four bytes, and two zero bytes. A record too
long for one word is cut into segments, marked as in a spanned file.
"""

import struct
from collections.abc import Iterable, Iterator
from itertools import chain

from mediavol.media import kernel
from mediavol.media.chunk import Bytes, Chunk, keep_buffers
from mediavol.media.errors import InvalidInputError, LimitError
from mediavol.media.payload import Payload

MAX_RECORD = 256 << 20

_WHOLE, _FIRST, _LAST, _MIDDLE = range(4)
_WORD = struct.Struct(">HH")
_BLANKS = 0x4040
_LONGEST = 0xFFFF - 4
_AT_ONCE = 1 << 17


def from_records(chunks: Iterable[Chunk]) -> Iterator[Bytes]:
    """A file that has no records stays as it is."""
    for chunk in chunks:
        if chunk.lengths is None:
            yield chunk.data
        else:
            described = kernel.native.add_rdws(chunk.data, *kernel.lengths_of(chunk)) if kernel.enabled else None
            yield described or b"".join(map(_described, chunk.records()))


def _described(record: bytes) -> bytes:
    if len(record) <= _LONGEST:
        return _segment(record, _WHOLE)
    first, *middle, last = (record[start : start + _LONGEST] for start in range(0, len(record), _LONGEST))
    return b"".join((_segment(first, _FIRST), *(_segment(part, _MIDDLE) for part in middle), _segment(last, _LAST)))


def _segment(data: bytes, kind: int) -> bytes:
    return ((len(data) + 4) << 16 | kind << 8).to_bytes(4) + data


def to_records(payload: Payload) -> Payload:
    return Payload(chain.from_iterable(chunk.records() for chunk in to_chunks(payload.pieces)), bounded=True)


def to_chunks(pieces: Iterable[Bytes]) -> Iterator[Chunk]:
    """The records of a file that is cut anywhere. All before a fault are delivered."""
    record, unfinished, offset = bytearray(), False, 0
    for offset, kind, chunk in _segments(pieces):
        if unfinished != (kind in (_MIDDLE, _LAST)):
            raise _bad("the segments of a record are out of order", offset)
        if kind == _WHOLE:
            yield chunk
            continue
        record += chunk.data
        if len(record) > MAX_RECORD:
            raise LimitError("a record is longer than the limit of 256 MiB", where=f"offset {offset}")
        if not (unfinished := kind != _LAST):
            yield Chunk(record, [len(record)])
            record = bytearray()
    if unfinished:
        raise _bad("the input ends before a record's last segment", offset)


def _segments(pieces: Iterable[Bytes]) -> Iterator[tuple[int, int, Chunk]]:
    """Each segment's offset in the input, kind and data. Whole records come many at a time."""
    data, base = bytearray(), 0
    for piece in pieces:
        if base:
            keep_buffers()
        data += piece
        start = 0
        while len(data) - start >= 4:
            length, flags = _WORD.unpack_from(data, start)
            if length < 4 or (flags & 0xFCFF and flags != _BLANKS):
                raise _bad(f"{data[start : start + 4].hex(' ')} is no record descriptor word", base + start)
            if start + length > len(data):
                break
            if (kind := flags >> 8 & 3) == _WHOLE:
                length, chunk = _whole_records(data[start : start + _AT_ONCE])
            else:
                chunk = Chunk(data[start + 4 : start + length])
            yield base + start, kind, chunk
            start += length
        data, base = data[start:], base + start
    if data:
        raise _bad("the input ends inside a record", base)


def _whole_records(data: bytearray) -> tuple[int, Chunk]:
    """The unsegmented records at the start, and the bytes that they take."""
    if kernel.enabled:
        taken, size, lengths = kernel.native.strip_rdws(data)
        return taken, Chunk(memoryview(data)[:size], kernel.numbers(lengths))
    records, at = [], 0
    while at + 4 <= len(data):
        length, flags = _WORD.unpack_from(data, at)
        if not at + 4 <= (end := at + length) <= len(data) or flags not in (0, _BLANKS):
            break
        records.append(data[at + 4 : end])
        at = end
    return at, Chunk(b"".join(records), list(map(len, records)))


def _bad(message: str, offset: int) -> InvalidInputError:
    return InvalidInputError(message, where=f"offset {offset}", hint="--rdw takes what 'mediavol cat --rdw' gives.")
