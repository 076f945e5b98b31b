"""Records into blocks."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from operator import add

from mediavol.media.errors import InvalidInputError, LimitError
from mediavol.media.payload import Payload
from mediavol.media.rdw import MAX_RECORD
from mediavol.media.tape.records.recfm import USUAL_BLOCK, RecordFormat

# By whether a segment is its record's first, and its last.
_SEGMENT_BITS = {(True, True): 0, (True, False): 1, (False, True): 2, (False, False): 3}
_SEGMENT_DIGIT = {(True, True): 0, (True, False): 1, (False, False): 2, (False, True): 3}


def blocks(payload: Payload, form: RecordFormat) -> Iterator[bytes]:
    if form.letter == "U" or (form.ragged and form.lrecl == form.blksize and not payload.blank):
        return _undefined(payload, form)
    if form.letter == "F":
        return _fixed(payload, form)
    filled = _filled(_checked(payload, form), form)
    return (_block_word(len(block) + 4) + block for block in filled) if form.letter == "V" else filled


def _undefined(payload: Payload, form: RecordFormat) -> Iterator[bytes]:
    for number, record in enumerate(payload.records(form.blksize), 1):
        if len(record) > form.blksize:
            raise _misfit(payload, number, f"it has {len(record)} bytes, but a block takes {form.blksize}")
        if not (block := record or payload.blank):
            raise _misfit(payload, number, "it is empty, and a tape has no empty blocks")
        yield bytes(block)


def _fixed(payload: Payload, form: RecordFormat) -> Iterator[bytes]:
    run = Payload(map(b"".join, payload.fixed_batches(form.lrecl))) if payload.bounded else payload
    number = 0
    for block in _cut(run.pieces, form.blksize):
        whole, rest = divmod(len(block), form.lrecl)
        number += whole
        if rest and not form.ragged:
            raise _misfit(payload, number + 1, f"it has {rest} bytes, but the file's records have {form.lrecl}")
        if form.padded and not block[-form.lrecl :].strip(b"^"):
            raise _misfit(payload, number, "it is all circumflexes, which ISO 1001 takes for padding")
        yield block


def _cut(pieces: Iterable[bytes], size: int) -> Iterator[bytes]:
    data = bytearray()
    for piece in pieces:
        data += piece
        while len(data) >= size:
            yield bytes(data[:size])
            del data[:size]
    if data:
        yield bytes(data)


def _checked(payload: Payload, form: RecordFormat) -> Iterator[list[bytes]]:
    longest, number = min(form.longest_record or MAX_RECORD, MAX_RECORD), 1
    for batch in payload.batches(min(form.longest_record or USUAL_BLOCK - 8, MAX_RECORD)):
        if max(map(len, batch)) > longest:
            number, size = next((at, len(record)) for at, record in enumerate(batch, number) if len(record) > longest)
            if size > MAX_RECORD:
                raise LimitError("a record is longer than the limit of 256 MiB", where=f"record {number}")
            raise _misfit(payload, number, f"it has {size} bytes, but the file's records take {longest}")
        yield batch
        number += len(batch)


def _filled(batches: Iterable[list[bytes]], form: RecordFormat) -> Iterator[bytes]:
    """The blocks, without a descriptor word of their own. The records that fit whole go in at once."""
    words, block = _Words(form.letter), bytearray()
    room = form.blksize - 4 * (form.letter == "V")
    longest = (USUAL_BLOCK - 4 if form.letter == "V" else 9999) if form.spanned else form.blksize
    for batch in batches:
        lengths = list(map(len, batch))
        starts, index = list(accumulate(map(words.size.__add__, lengths), initial=0)), 0
        at_once = form.blocked and max(lengths) + words.size <= longest
        while index < len(batch):
            stop = bisect_right(starts, starts[index] + room - len(block) - form.spanned) - 1 if at_once else index
            if stop > index:
                block += b"".join(map(add, map(words.__getitem__, lengths[index:stop]), batch[index:stop]))
            elif form.spanned:
                yield from _segmented(batch[index], block, room, longest, words, form.blocked)
            else:
                if block:
                    yield bytes(block)
                block[:] = words[lengths[index]] + batch[index]
            index = max(stop, index + 1)
    if block:
        yield bytes(block)


class _Words(dict[int, bytes]):
    """The length fields of whole records, by the length of their data."""

    def __init__(self, letter: str) -> None:
        self._letter = letter
        self.size = 5 if letter == "S" else 4

    def __missing__(self, length: int) -> bytes:
        return self.setdefault(length, self.of_segment(length, True, True))

    def of_segment(self, length: int, first: bool, last: bool) -> bytes:
        if self._letter == "V":
            return (length + 4 << 16 | _SEGMENT_BITS[first, last] << 8).to_bytes(4)
        return b"%0*d" % (self.size, 10_000 * _SEGMENT_DIGIT[first, last] + length + self.size)


def _segmented(
    record: bytes, block: bytearray, room: int, longest: int, words: _Words, blocked: bool
) -> Iterator[bytes]:
    """Adds a record to the unfinished `block`, and gives the blocks that become full."""
    start, last = 0, False
    while not last:
        if block and (start or room - len(block) <= words.size or not blocked):  # a block has one segment of each
            yield bytes(block)
            block.clear()
        part = record[start : start + min(room - len(block), longest) - words.size]
        first, start = start == 0, start + len(part)
        last = start == len(record)
        block += words.of_segment(len(part), first, last)
        block += part


def _block_word(length: int) -> bytes:
    return (length << 16 if length < 0x8000 else 1 << 31 | length).to_bytes(4)


def _misfit(payload: Payload, number: int, message: str) -> InvalidInputError:
    return InvalidInputError(
        message,
        where=f"{'line' if payload.blank else 'record'} {number}",
        hint="Choose another --recfm, --lrecl or --blksize" + ("." if payload.bounded else ", or --text for lines."),
    )
