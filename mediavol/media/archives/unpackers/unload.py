"""The records of an IEBCOPY unload, in whichever form its file has kept them."""

import struct
from collections.abc import Iterable, Iterator

from mediavol.media.archives.archive import TRUNCATED, Archive
from mediavol.media.archives.stream import Record, Stream, gap, peeked, records_of
from mediavol.media.driver import UNLOAD_MARK

BLOCK_HEAD = struct.Struct(">BB2xHHBBH")  # flag, extent, cylinder, head, record number, lengths of key and data
DIRECTORY_BLOCK = (8, 256)

_FIRST_HEADERS, _SECOND_HEADER = (56, 52), 276
_NOT_LAST, _NOT_FIRST = 1, 2
_LONGEST_RECORD = 1 << 20


def record_format(code: int) -> str:
    """The name for the byte in which OS/360 keeps a record format."""
    letter = "UVFU"[code >> 6]
    return letter + "B" * bool(code & 0x10 and letter != "U") + "S" * bool(code & 0x08 and letter == "V")


def records(archive: Archive) -> Iterator[Record]:
    """Labels give records. A tape without them gives blocks; a copy on a host has descriptor words, or no bounds."""
    head, chunks = peeked(archive.chunks())
    descriptors, bounded = head.find(UNLOAD_MARK) // 4, not (archive.entry.recfm or "F").startswith("F")
    if not descriptors:
        return records_of(chunks) if bounded else _by_block_heads(Stream(chunks))
    parts = records_of(chunks) if bounded else _by_lengths(Stream(chunks))
    return _joined(parts if descriptors == 1 else (part for block in parts for part in segments(block)))


def segments(block: Record) -> Iterator[Record]:
    """The parts of a block of variable records, each with its descriptor word. A gap stays one."""
    data, damage = block
    at, end = 4, int.from_bytes(data[:2])
    while 4 <= (length := int.from_bytes(data[at : at + 2])) <= min(end, len(data)) - at:
        yield Record(data[at : at + length], damage)
        at += length
    if at != end or any(data[end:]):
        yield Record(b"", damage) if damage else gap("a block's descriptor words do not fit its length")


def _joined(parts: Iterable[Record]) -> Iterator[Record]:
    begun: bytearray | None = None
    damage = None
    for part in parts:
        if len(part.data) < 4:
            begun = None
            yield part
            continue
        if bool(part.data[2] & _NOT_FIRST) != (begun is not None) or len(begun or b"") > _LONGEST_RECORD:
            begun = None
            yield gap("a segment of a spanned record is missing")
        if not part.data[2] & _NOT_FIRST:
            begun, damage = bytearray(), None
        if begun is not None:
            begun += part.data[4:]
            damage = damage or part.damage
            if not part.data[2] & _NOT_LAST:
                yield Record(bytes(begun), damage)
                begun = None
    if begun is not None:
        yield gap("the unload is cut off", TRUNCATED)


def _by_lengths(stream: Stream) -> Iterator[Record]:
    while (length := int.from_bytes(stream.peek(2))) >= 4 and len(stream.peek(length)) == length:
        yield stream.record(length)
    if stream.rest():
        yield gap("the unload is cut off, or a descriptor word is broken")


def _by_block_heads(stream: Stream) -> Iterator[Record]:
    """Joined records, as `cat` gives them. The first directory block shows how long the first header is."""
    head = stream.peek(400).ljust(400)
    lengths = {BLOCK_HEAD.unpack_from(head, size + _SECOND_HEADER)[-2:]: size for size in _FIRST_HEADERS}
    yield stream.record(lengths.get(DIRECTORY_BLOCK, 0))
    yield stream.record(_SECOND_HEADER)
    while len(head := stream.peek(BLOCK_HEAD.size)) == BLOCK_HEAD.size:
        yield stream.record(BLOCK_HEAD.size + sum(BLOCK_HEAD.unpack(head)[-2:]))
    if stream.rest():
        yield gap("the unload is cut off", TRUNCATED)
