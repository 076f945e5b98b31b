"""Records into blocks."""

from collections.abc import Iterable, Iterator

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
    records = _checked(payload, form)
    filled = _spanned(records, form) if form.spanned else _whole(records, form)
    return (_block_word(len(block) + 4) + block for block in filled) if form.letter == "V" else filled


def _undefined(payload: Payload, form: RecordFormat) -> Iterator[bytes]:
    for number, record in enumerate(payload.records(form.blksize), 1):
        if len(record) > form.blksize:
            raise _misfit(payload, number, f"it has {len(record)} bytes, but a block takes {form.blksize}")
        if not (block := record or payload.blank):
            raise _misfit(payload, number, "it is empty, and a tape has no empty blocks")
        yield bytes(block)


def _fixed(payload: Payload, form: RecordFormat) -> Iterator[bytes]:
    run = Payload(payload.fixed_records(form.lrecl)) if payload.bounded else payload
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


def _checked(payload: Payload, form: RecordFormat) -> Iterator[bytes]:
    longest = form.longest_record
    for number, record in enumerate(payload.records(min(longest or USUAL_BLOCK - 8, MAX_RECORD)), 1):
        if len(record) > MAX_RECORD:
            raise LimitError("a record is longer than the limit of 256 MiB", where=f"record {number}")
        if longest and len(record) > longest:
            raise _misfit(payload, number, f"it has {len(record)} bytes, but the file's records take {longest}")
        yield record


def _whole(records: Iterable[bytes], form: RecordFormat) -> Iterator[bytes]:
    binary = form.letter == "V"
    room, block = form.blksize - 4 * binary, bytearray()
    for record in records:
        length = len(record) + 4
        if block and (len(block) + length > room or not form.blocked):
            yield bytes(block)
            block.clear()
        block += (length << 16).to_bytes(4) if binary else b"%04d" % length
        block += record
    if block:
        yield bytes(block)


def _spanned(records: Iterable[bytes], form: RecordFormat) -> Iterator[bytes]:
    binary = form.letter == "V"
    word, longest = (4, USUAL_BLOCK - 4) if binary else (5, 9999)
    room, block = form.blksize - 4 * binary, bytearray()
    for record in records:
        start, last = 0, False
        while not last:
            if block and (start or room - len(block) <= word or not form.blocked):  # a block has one segment of each
                yield bytes(block)
                block.clear()
            part = record[start : start + min(room - len(block), longest) - word]
            first, start = start == 0, start + len(part)
            last = start == len(record)
            if binary:
                block += (len(part) + 4 << 16 | _SEGMENT_BITS[first, last] << 8).to_bytes(4)
            else:
                block += b"%d%04d" % (_SEGMENT_DIGIT[first, last], len(part) + 5)
            block += part
    if block:
        yield bytes(block)


def _block_word(length: int) -> bytes:
    return (length << 16 if length < 0x8000 else 1 << 31 | length).to_bytes(4)


def _misfit(payload: Payload, number: int, message: str) -> InvalidInputError:
    return InvalidInputError(
        message,
        where=f"{'line' if payload.blank else 'record'} {number}",
        hint="Choose another --recfm, --lrecl or --blksize" + ("." if payload.bounded else ", or --text for lines."),
    )
