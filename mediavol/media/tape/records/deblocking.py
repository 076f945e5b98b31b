"""Blocks into records, by every rule of the record formats (z/OS DFSMS Using Data Sets; ISO 1001)."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

from mediavol.media import kernel
from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.errors import LimitError
from mediavol.media.findings import Finding
from mediavol.media.rdw import MAX_RECORD
from mediavol.media.tape.blocks import Fault
from mediavol.media.tape.records.recfm import RecordFormat


class Segment(IntEnum):
    """The values are those of a segment descriptor word."""

    WHOLE = 0
    FIRST = 1
    LAST = 2
    MIDDLE = 3


class Split(NamedTuple):
    """A block's pieces. `segments` gives the kind, by index, of those that are no whole records.

    After a `fault`, the last piece is the rest of the block as it stands.
    """

    pieces: list[bytes]
    segments: dict[int, Segment]
    fault: Fault | None = None


class Deblocked(NamedTuple):
    """What the kernel has made of many sound blocks. `lengths` is empty for fixed records.

    The first record has its start in earlier blocks if `opens_inside`; the last goes on if `ends_inside`.
    """

    data: memoryview
    lengths: memoryview
    longest: int
    largest_block: int
    unit: int
    opens_inside: bool
    ends_inside: bool


BLANKS = 0x4040
"""What Siemens systems may leave in the second half of a descriptor word."""

_SHORTEST_BLOCK = 18
_SEGMENT_OF_DIGIT = (Segment.WHOLE, Segment.FIRST, Segment.MIDDLE, Segment.LAST)
_DIGITS = bytes.maketrans(bytes(range(0xF0, 0xFA)), b"0123456789")
_CIRCUMFLEXES = b"^\x5f\x6a\xb0"  # in ASCII, and in the EBCDIC code pages
_OUT_OF_ORDER = Fault("tape.segment", "the segments of a spanned record are out of order")
_UNFINISHED = Fault("tape.segment", "the file ends before the last segment of a spanned record")


def deblock(blocks: bytearray, sizes: Bytes, form: RecordFormat) -> Deblocked | None:
    """The records of joined blocks, which are used up. None if one of them needs `split` to explain it."""
    if found := kernel.native.deblock(blocks, sizes, form.letter, form.lrecl, form.prefix, form.padded):
        return Deblocked(memoryview(blocks)[: found[0]], kernel.numbers(found[1]), *found[2:])
    return None


def split(block: bytes, form: RecordFormat) -> Split:
    if form.letter == "V":
        return _variable(block, form.prefix)
    if len(block) < form.prefix:
        return Split([block], {}, Fault("tape.record-length", f"the block is shorter than its prefix of {form.prefix}"))
    block = block[form.prefix :]
    if form.letter in "DS":
        return _decimal(block, 4 if form.letter == "D" else 5)
    return _fixed(block, form) if form.letter == "F" and form.lrecl else Split([block], {})


def _fixed(block: bytes, form: RecordFormat) -> Split:
    length = form.lrecl
    if form.padded:
        block = block[: -(-len(block.rstrip(b"^")) // length) * length]
    fault = None
    if len(block) % length and not form.ragged:
        fault = Fault("tape.record-length", f"the block has {len(block)} bytes, no multiple of the records' {length}")
    return Split([block[start : start + length] for start in range(0, len(block), length)], {}, fault)


def _variable(block: bytes, prefix: int) -> Split:
    """A prefix of four bytes is the block descriptor word; a longer one stands in its place."""
    end, fault = (len(block), None) if prefix > 4 else _block_length(block)
    pieces: list[bytes] = []
    segments: dict[int, Segment] = {}
    at = max(prefix, 4)
    while at < end:
        word = int.from_bytes(block[at : at + 4]) if at + 4 <= end else 0
        stop, flags = at + (word >> 16), word & 0xFFFF
        if not at + 4 <= stop <= end or (flags & 0xFCFF and flags != BLANKS):
            message = f"{block[at : at + 4].hex(' ')} at byte {at} is no descriptor word of a record in this block"
            return Split([*pieces, block[at:end]], segments, fault or Fault("tape.descriptor", message))
        if flags & 0x300:
            segments[len(pieces)] = Segment(flags >> 8)
        pieces.append(block[at + 4 : stop])
        at = stop
    return Split(pieces, segments, fault)


def _block_length(block: bytes) -> tuple[int, Fault | None]:
    """The block descriptor word is believed unless that would hide data: some systems pad short blocks."""
    word = int.from_bytes(block[:4])
    short = word & 0xFFFF in (0, BLANKS) and (not word >> 31 or word >> 16 == len(block))
    length = word >> 16 if short else word ^ 1 << 31
    padding = block[length:]
    if 4 <= length <= len(block) and (len(block) <= _SHORTEST_BLOCK or len(set(padding[1:])) <= 1):
        return length, None
    message = f"{block[:4].hex(' ')} is no descriptor word of a block of {len(block)} bytes"
    return len(block), Fault("tape.descriptor", message)


def _decimal(block: bytes, width: int) -> Split:
    pieces: list[bytes] = []
    segments: dict[int, Segment] = {}
    at = 0
    while at < len(block):
        word = block[at : at + width].translate(_DIGITS)
        valid = len(word) == width and word.isdigit() and word[:-4] <= b"3"
        if not valid and not block[at:].strip(_CIRCUMFLEXES + b"\0"):
            break
        stop = at + int(word[-4:]) if valid else at
        if not at + width <= stop <= len(block):
            message = f"{word.decode('latin-1')!a} at byte {at} is no length field of a record in this block"
            return Split([*pieces, block[at:]], segments, Fault("tape.descriptor", message))
        if width == 5 and word[:1] != b"0":
            segments[len(pieces)] = _SEGMENT_OF_DIGIT[int(word[:1])]
        pieces.append(block[at + width : stop])
        at = stop
    return Split(pieces, segments)


class Assembler:
    """Joins segments into records, and gathers those into chunks. A record that touches damage is damage."""

    def __init__(self, form: RecordFormat, in_record: bool = False) -> None:
        self._form = form
        self._records: list[bytes] = []
        self.begun = bytearray() if in_record else None
        """The start of a spanned record."""
        self.lost_start: Finding | None = None
        """The damage that took the start of the record whose segments come next."""
        self.longest = 0

    def feed(self, block: bytes, fault: Fault | None, place: Callable[[Fault], Finding]) -> Iterator[Chunk]:
        """Yields only around damage; `flush` gives the rest."""
        pieces, segments, own = split(block, self._form) if block or not fault else Split([], {})
        if fault := fault or own:
            yield from self.damage(place(fault), pieces)
        elif not segments and self.begun is None:
            self._records += pieces
            self.lost_start = None
        else:
            for index, piece in enumerate(pieces):
                yield from self._segment(piece, segments.get(index, Segment.WHOLE), place)

    def fits(self, records: Deblocked) -> bool:
        """Whether they begin inside a spanned record just if one is unfinished."""
        return records.opens_inside == (self.begun is not None)

    def take(self, records: Deblocked, place: Callable[[Fault], Finding]) -> Iterator[Chunk]:
        """As `feed` and `flush`, for records that fit."""
        data, lengths, ends_inside = records.data, records.lengths, records.ends_inside
        self.longest, self.lost_start = max(self.longest, records.longest), None
        if records.opens_inside:
            goes_on = ends_inside and len(lengths) == 1
            yield from self._segment(data[: lengths[0]], Segment.MIDDLE if goes_on else Segment.LAST, place)
            yield from self.flush()
            data, lengths, ends_inside = data[lengths[0] :], lengths[1:], ends_inside and not goes_on
        if ends_inside:
            whole = len(data) - lengths[-1]
            self.begun, data, lengths = bytearray(data[whole:]), data[:whole], lengths[:-1]
        if data or lengths:
            yield Chunk(data, lengths or self._form.lrecl)

    def _segment(self, piece: Bytes, kind: Segment, place: Callable[[Fault], Finding]) -> Iterator[Chunk]:
        if kind in (Segment.WHOLE, Segment.FIRST):
            if self.begun is not None:
                yield from self.damage(place(_OUT_OF_ORDER), [])
            self.begun, self.lost_start = bytearray(), None
        if self.begun is None:
            yield from self.damage(self.lost_start or place(_OUT_OF_ORDER), [bytes(piece)])
            self.lost_start = self.lost_start if kind is Segment.MIDDLE else None
            return
        if len(self.begun) + len(piece) > MAX_RECORD:
            yield from self.flush()
            raise LimitError("a spanned record is longer than the limit of 256 MiB", where=place(_UNFINISHED).where)
        self.begun += piece
        if kind in (Segment.WHOLE, Segment.LAST):
            record, self.begun = self.begun, None
            if len(record) < 1 << 20:
                self._records.append(bytes(record))
            else:  # spares two copies of a record that may be huge
                yield from self.flush()
                self.longest = max(self.longest, len(record))
                yield Chunk(record, [len(record)])

    def damage(self, finding: Finding, pieces: list[bytes]) -> Iterator[Chunk]:
        yield from self.flush()
        if self.begun:
            yield Chunk(self.begun, [len(self.begun)], finding)
        self.begun, self.lost_start = None, finding
        yield Chunk(b"".join(pieces), list(map(len, pieces)), finding)

    def flush(self) -> Iterator[Chunk]:
        if records := self._records:
            self._records, lengths = [], list(map(len, records))
            self.longest = max(self.longest, max(lengths))
            yield Chunk(b"".join(records), lengths)

    def finish(self, place: Callable[[Fault], Finding]) -> Iterator[Chunk]:
        if self.begun is not None:
            yield from self.damage(place(_UNFINISHED), [])
