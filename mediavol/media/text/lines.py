"""Records as lines of UTF-8 text, and lines as records."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, islice

from mediavol.media import kernel
from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.errors import MediaError
from mediavol.media.findings import Report
from mediavol.media.payload import Payload
from mediavol.media.text import codepages

_BREAKS = str.maketrans("\n\r", "␊␍")  # inside a record they would pass for its end
_REPLACED = "\ufffd".encode()
_SAMPLE = 1 << 16
_SAMPLE_RECORDS = 1 << 12
_BINARY = re.compile(rb"[\0-\6\x10-\x19\x1c-\x1f]")  # no terminal or printer is sent these
_LINES_AT_ONCE = 1 << 10


def from_records(
    chunks: Iterable[Chunk],
    encoding: str | None,
    *,
    trim: bool = False,
    report: Report | None = None,
    recfm: str | None = None,
) -> Iterator[Bytes]:
    """A line for each record. A file without records keeps its line ends; a stream of text in records gets LF.

    Without an encoding, the first bytes decide between EBCDIC, UTF-8 and a legacy code page.
    `report` is told of a guess among the legacy ones, and of bytes that are no characters.
    """
    report = report or Report()
    head, chunks = _look_ahead(iter(chunks))
    encoding = codepages.lookup(encoding) if encoding else _guess(head, report)
    if any(chunk.lengths is None for chunk in head if chunk.data):
        texts: Iterable[bytes | bytearray] = _decoded((chunk.data for chunk in chunks), encoding)
    elif _is_stream(head, encoding, recfm):
        texts = _own_lines(_decoded(map(_without_fill, chunks), encoding), trim)
    else:
        texts = (_lines(chunk, encoding, trim) for chunk in chunks)
    characters = _characters(encoding)
    may_lose = characters is None or _REPLACED in characters
    for text in texts:
        if may_lose and _REPLACED[0] in text and _REPLACED in text:
            report.warning("text.replaced", f"some bytes are not {encoding}, and became U+FFFD; try --encoding")
        yield text


def _look_ahead(chunks: Iterator[Chunk]) -> tuple[list[Chunk], Iterator[Chunk]]:
    """The chunks that hold a file's first bytes, and all its chunks. An error keeps its place behind them."""
    head: list[Chunk] = []
    size, failure = 0, None
    try:
        while size < _SAMPLE and len(head) < _SAMPLE and (chunk := next(chunks, None)):
            head.append(chunk)
            size += len(chunk.data)
    except MediaError as error:
        failure = error

    def again() -> Iterator[Chunk]:
        yield from head
        if failure:
            raise failure
        yield from chunks

    return head, again()


def _guess(head: list[Chunk], report: Report) -> str:
    from mediavol.media.text import textinput

    sample = b"".join(chunk.data[:_SAMPLE] for chunk in head)[:_SAMPLE]
    if marked := textinput.marked_encoding(sample):
        return marked
    if codepages.guess(sample) == "cp037":
        return "cp037"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        encoding = textinput.likely_codepage(sample)
        report.warning("text.encoding", f"it was read as {encoding}; if that is wrong, give --encoding")
        return encoding
    return "utf-8"


def _is_stream(head: list[Chunk], encoding: str, recfm: str | None) -> bool:
    """Whether the records only carry text that has line ends of its own, as on VMS, RT-11 and RSTS.

    That is so if the first ones hold nothing binary, and most have a line feed: at one end of a true record, or
    anywhere in a bare block or a sector.
    """
    if "\r\n".encode(encoding) != b"\r\n" or not any(b"\n" in bytes(chunk.data[:_SAMPLE]) for chunk in head):
        return False
    votes, size = [], 0
    for record in islice(chain.from_iterable(chunk.records() for chunk in head), _SAMPLE_RECORDS):
        if _BINARY.search(text := record.rstrip(b"\0")):
            return False
        if text:
            anywhere = recfm == "U" or len(record) % 256 == 0
            votes.append(b"\n" in (text if anywhere else text[:1] + text[-1:]))
        if (size := size + len(record)) >= _SAMPLE:
            break
    if len(votes) > 1 and not votes[-1]:  # the last line need not end
        votes.pop()
    return 2 * sum(votes) > len(votes)


def _without_fill(chunk: Chunk) -> bytes:
    data = bytes(chunk.data)
    return b"".join(record.rstrip(b"\0") for record in chunk.records()) if 0 in data else data


def _own_lines(texts: Iterable[bytes], trim: bool) -> Iterator[bytes]:
    """With LF for CR LF. What may turn out to stand before a line feed waits for the next piece."""
    held: list[bytes] = []
    for text in texts:
        if sure := text.rstrip(b" \r" if trim else b"\r"):
            yield _line_feeds(b"".join([*held, sure]), trim)
            held = []
        held.append(text[len(sure) :])
    yield _line_feeds(b"".join(held), trim)


def _line_feeds(text: bytes, trim: bool) -> bytes:
    text = text.replace(b"\r\n", b"\n")
    return b"\n".join(line.rstrip(b" ") for line in text.split(b"\n")) if trim else text


def _decoded(pieces: Iterable[Bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    for piece in chain(filter(None, pieces), [b""]):
        try:
            yield decoder.decode(bytes(piece), not piece).encode(errors="replace")
        except UnicodeError:  # UTF-16 without its byte-order mark
            yield _REPLACED


def _lines(chunk: Chunk, encoding: str, trim: bool) -> bytes | bytearray:
    if kernel.enabled and (characters := _characters(encoding)):
        return kernel.native.lines(chunk.data, *kernel.lengths_of(chunk), characters, trim)
    if kernel.enabled and encoding == "utf-8":
        text = kernel.native.lines(chunk.data, *kernel.lengths_of(chunk), _utf8_bytes(), trim)
        return text if text.isascii() else text.decode(errors="replace").encode()
    lines = [record.decode(encoding, "replace") for record in chunk.records()]
    if trim:
        lines = [line.rstrip(" ") for line in lines]
    joined = "\n".join([*lines, ""])
    if joined.count("\n") != len(lines) or "\r" in joined:
        joined = "".join(line.replace("\n", "␊").replace("\r", "␍") + "\n" for line in lines)
    return joined.encode(errors="replace")


@cache
def _characters(encoding: str) -> bytes | None:
    """The kernel's table of what each byte becomes in a line, for a code page of one byte to a character."""
    page = codepages.characters(encoding)
    return None if page is None else _table(char.encode(errors="replace") for char in page.translate(_BREAKS))


@cache
def _utf8_bytes() -> bytes:
    return _table(chr(code).translate(_BREAKS).encode() if code < 128 else bytes([code]) for code in range(256))


def _table(entries: Iterable[bytes]) -> bytes:
    return b"".join(entry.ljust(3, b"\0") + bytes([len(entry)]) for entry in entries)


def to_records(payload: Payload, encoding: str, input_encoding: str | None, report: Report) -> Payload:
    """Each line of a text file as a record in `encoding`. A character that it lacks is an error."""
    encoding = codepages.lookup(encoding)

    def batches() -> Iterator[list[bytes]]:
        from tempfile import SpooledTemporaryFile

        from mediavol.media.text.textinput import read_lines

        with SpooledTemporaryFile(1 << 24) as file:
            for piece in payload.pieces:
                file.write(piece + b"\n" if payload.bounded else piece)
            lines, number = read_lines(file, input_encoding, report), 1
            while passage := "".join(islice(lines, _LINES_AT_ONCE)):
                yield _encoded(passage, encoding, number)
                number += _LINES_AT_ONCE

    return Payload(chain.from_iterable(batches()), bounded=True, blank=" ".encode(encoding))


def _encoded(passage: str, encoding: str, number: int) -> list[bytes]:
    """The records of some whole lines, of which the first has this number."""
    import unicodedata

    if "\r" in passage:
        passage = passage.replace("\r\n", "\n").replace("\r", "\n")
    text = unicodedata.normalize("NFC", passage.removesuffix("\n"))
    with suppress(UnicodeError):
        if data := codepages.encode_bytewise(text, encoding):
            return data.split("\n".encode(encoding))
    return [codepages.encode(line, encoding, f"line {at}") for at, line in enumerate(text.split("\n"), number)]
