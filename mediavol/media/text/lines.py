"""Records as lines of UTF-8 text, and lines as records."""

import codecs
from collections.abc import Iterable, Iterator
from functools import cache

from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.findings import Report
from mediavol.media.payload import Payload
from mediavol.media.text import codepages

_BULK = 1 << 18  # from this much in one chunk on, NumPy repays its import
_BREAKS = str.maketrans("\n\r", "␊␍")  # inside a record they would pass for its end


def from_records(
    chunks: Iterable[Chunk], encoding: str | None, *, trim: bool = False, report: Report | None = None
) -> Iterator[Bytes]:
    """A line for each record; a file without records keeps its own line ends.

    Without an encoding, the first bytes decide between EBCDIC, UTF-8 and a legacy code page.
    `report` is told of a guess among the legacy ones, and of bytes that are no characters.
    """
    decoder, report = None, report or Report()
    encoding = encoding and codepages.lookup(encoding)

    def noting_loss(text: Bytes) -> Bytes:
        if not isinstance(text, memoryview) and not text.isascii() and "\ufffd".encode() in text:
            report.warning("text.replaced", f"some bytes are not {encoding}, and became U+FFFD; try --encoding")
        return text

    for chunk in chunks:
        if chunk.data and not encoding:
            encoding = _guess(bytes(chunk.data[: 1 << 16]))
            if not encoding.startswith(("utf", "cp037")):
                report.warning("text.encoding", f"it was read as {encoding}; if that is wrong, give --encoding")
        if chunk.lengths is not None:
            yield noting_loss(_lines(chunk, encoding or "ascii", trim))
        elif encoding:
            decoder = decoder or codecs.getincrementaldecoder(encoding)("replace")
            yield noting_loss(_decode(decoder, bytes(chunk.data)))
    if decoder:
        yield noting_loss(_decode(decoder, b""))


def _decode(decoder: codecs.IncrementalDecoder, data: bytes) -> bytes:
    try:
        return decoder.decode(data, not data).encode(errors="replace")
    except UnicodeError:  # UTF-16 without its byte-order mark
        return "\ufffd".encode()


def _guess(sample: bytes) -> str:
    from mediavol.media.text import textinput

    if marked := textinput.marked_encoding(sample):
        return marked
    if codepages.guess(sample) == "cp037":
        return "cp037"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return textinput.likely_codepage(sample)
    return "utf-8"


def _lines(chunk: Chunk, encoding: str, trim: bool) -> Bytes:
    if len(chunk.data) >= _BULK and not trim and (table := _latin_table(encoding)):
        data = (bytes(chunk.data) if isinstance(chunk.data, memoryview) else chunk.data).translate(table)
        if b"\n" not in data and b"\r" not in data:
            return _bulk_lines(data, chunk)
    lines = [record.decode(encoding, "replace") for record in chunk.records()]
    if trim:
        lines = [line.rstrip(" ") for line in lines]
    text = "\n".join([*lines, ""])
    if text.count("\n") != len(lines) or "\r" in text:
        text = "".join(f"{line.translate(_BREAKS)}\n" for line in lines)
    return text.encode(errors="replace")


@cache
def _latin_table(encoding: str) -> bytes | None:
    """The translation to Latin-1, for a code page that has one. All of IBM's usual ones do."""
    try:
        table = bytes(range(256)).decode(encoding).encode("latin-1")
    except UnicodeError:
        return None
    return table if len(table) == 256 else None


def _bulk_lines(data: bytes | bytearray, chunk: Chunk) -> Bytes:
    """`data` is the chunk's, in Latin-1."""
    import numpy as np

    source, lengths = np.frombuffer(data, np.uint8), chunk.lengths
    text: np.ndarray[tuple[int, ...], np.dtype[np.uint8]]
    if isinstance(lengths, int) and len(data) % lengths == 0:
        text = np.empty((len(data) // lengths, lengths + 1), np.uint8)
        text[:, :-1] = source.reshape(-1, lengths)
        text[:, -1] = 10
    elif isinstance(lengths, int):
        text = np.insert(source, [*range(lengths, len(data), lengths), len(data)], 10)
    else:
        text = np.insert(source, np.asarray(lengths).cumsum(dtype=np.intp), 10)
    lines = text.reshape(-1).data
    return lines if data.isascii() else str(lines, "latin-1").encode()


def to_records(payload: Payload, encoding: str, input_encoding: str | None, report: Report) -> Payload:
    """Each line of a text file as a record in `encoding`. A character that it lacks is an error."""
    encoding = codepages.lookup(encoding)

    def records() -> Iterator[bytes]:
        import unicodedata
        from tempfile import SpooledTemporaryFile

        from mediavol.media.text.textinput import read_lines

        with SpooledTemporaryFile(1 << 24) as file:
            for piece in payload.pieces:
                file.write(piece + b"\n" if payload.bounded else piece)
            for number, line in enumerate(read_lines(file, input_encoding, report), 1):
                text = unicodedata.normalize("NFC", line.rstrip("\r\n"))
                yield codepages.encode(text, encoding, f"line {number}")

    return Payload(records(), bounded=True, blank=" ".encode(encoding))
