"""Records in a plain file, each behind a record descriptor word (RDW), as mainframes transfer them.

The word is a big-endian length that includes its own four bytes, and two zero bytes. A record too
long for one word is cut into segments, marked as in a spanned file.
"""

from collections.abc import Iterable, Iterator

from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.errors import InvalidInputError, LimitError
from mediavol.media.payload import Payload

MAX_RECORD = 256 << 20

_WHOLE, _FIRST, _LAST, _MIDDLE = range(4)
_LONGEST = 0xFFFF - 4


def from_records(chunks: Iterable[Chunk]) -> Iterator[Bytes]:
    """A file that has no records stays as it is."""
    for chunk in chunks:
        yield chunk.data if chunk.lengths is None else b"".join(map(_described, chunk.records()))


def _described(record: bytes) -> bytes:
    if len(record) <= _LONGEST:
        return _segment(record, _WHOLE)
    first, *middle, last = (record[start : start + _LONGEST] for start in range(0, len(record), _LONGEST))
    return b"".join((_segment(first, _FIRST), *(_segment(part, _MIDDLE) for part in middle), _segment(last, _LAST)))


def _segment(data: bytes, kind: int) -> bytes:
    return ((len(data) + 4) << 16 | kind << 8).to_bytes(4) + data


def to_records(payload: Payload) -> Payload:
    return Payload(_joined(_segments(payload.pieces)), bounded=True)


def _segments(pieces: Iterable[bytes]) -> Iterator[tuple[int, int, bytes]]:
    """Each segment's offset in the input, kind and data."""
    data, base = b"", 0
    for piece in pieces:
        data, start = data + piece, 0
        while len(data) - start >= 4:
            length, flags = int.from_bytes(data[start : start + 2]), data[start + 2 : start + 4]
            if length < 4 or (flags != b"\x40\x40" and (flags[0] > 3 or flags[1])):
                raise _bad(f"{data[start : start + 4].hex(' ')} is no record descriptor word", base + start)
            if start + length > len(data):
                break
            yield base + start, flags[0] & 3, data[start + 4 : start + length]
            start += length
        data, base = data[start:], base + start
    if data:
        raise _bad("the input ends inside a record", base)


def _joined(segments: Iterable[tuple[int, int, bytes]]) -> Iterator[bytes]:
    record, unfinished, offset = bytearray(), False, 0
    for offset, kind, data in segments:
        if unfinished != (kind in (_MIDDLE, _LAST)):
            raise _bad("the segments of a record are out of order", offset)
        unfinished = kind in (_FIRST, _MIDDLE)
        record += data
        if len(record) > MAX_RECORD:
            raise LimitError("a record is longer than the limit of 256 MiB", where=f"offset {offset}")
        if not unfinished:
            yield bytes(record)
            record.clear()
    if unfinished:
        raise _bad("the input ends before a record's last segment", offset)


def _bad(message: str, offset: int) -> InvalidInputError:
    return InvalidInputError(message, where=f"offset {offset}", hint="--rdw takes what 'mediavol cat --rdw' gives.")
