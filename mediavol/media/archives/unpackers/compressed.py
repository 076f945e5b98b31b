"""gzip, bzip2 and xz: one compressed file, or a compressed tar archive."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import Protocol

from mediavol.media.archives import limits
from mediavol.media.archives.archive import CORRUPT, TRUNCATED, Archive, Member
from mediavol.media.archives.stream import PIECE, Stream, peeked
from mediavol.media.archives.unpackers import tar
from mediavol.media.chunk import Chunk
from mediavol.media.driver import archive_kind
from mediavol.media.entry import Entry
from mediavol.media.errors import LimitError
from mediavol.media.findings import Finding

_INPUT = 1 << 16


class Decompressor(Protocol):
    """The interface of `bz2.BZ2Decompressor`."""

    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class Inflater:
    """zlib as a `Decompressor`. All that lies before a fault is given out before the fault is raised."""

    def __init__(self, window_bits: int) -> None:
        self.eof, self.needs_input, self.unused_data = False, True, b""
        self._zlib = zlib.decompressobj(window_bits)
        self._fault: zlib.error | None = None

    def decompress(self, data: bytes, max_length: int) -> bytes:
        if self._fault:
            raise self._fault
        data, before = self._zlib.unconsumed_tail + data, self._zlib.copy()
        try:
            output = self._zlib.decompress(data, max_length)
        except zlib.error as fault:
            self._fault, self.needs_input, saved = fault, False, bytearray()
            with suppress(zlib.error):
                for at in range(len(data)):
                    saved += before.decompress(data[at : at + 1])
            return bytes(saved)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(output) < max_length
        return output


_DECOMPRESSORS: dict[str, Callable[[], Decompressor]] = {
    "gzip": lambda: Inflater(16 + zlib.MAX_WBITS),
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ, limits.MOST_DICTIONARY),
}


def decompressed(
    decompressor: Decompressor, stream: Stream, budget: limits.Budget
) -> Generator[Chunk, None, Finding | None]:
    """The data of one compressed stream, and then its damage, if any. `stream` is left just behind it."""
    given = 0  # peeked at, and not skipped until it is known to belong to this stream
    while not decompressor.eof:
        data = b""
        if decompressor.needs_input:
            stream.skip(given)
            if not (given := len(data := stream.peek(_INPUT))):
                return Finding("error", TRUNCATED, "the compressed data is cut off")
        try:
            output = decompressor.decompress(data, PIECE)
        except (zlib.error, lzma.LZMAError, OSError) as error:
            if "limit" in str(error):
                raise too_much_memory() from None
            reason = str(error).rpartition(": ")[2].lower()
            return Finding("error", CORRUPT, f"the compressed data is corrupt ({reason}), so any byte may be wrong")
        budget.spend(len(output))
        if output:
            yield Chunk(output)
    stream.skip(given - len(decompressor.unused_data))
    return None


def too_much_memory() -> LimitError:
    return LimitError(f"unpacking it takes more than the limit of {limits.MOST_DICTIONARY >> 20} MiB of memory")


def members(archive: Archive) -> Iterator[Member]:
    head, chunks = peeked(_content(archive))
    if archive_kind(head) == "tar":
        return tar.members_in(Stream(_reported(chunks, archive)), archive)
    name = re.sub(r"(?i)(?<=.)\.(gz|gzip|z|bz2?|xz)$", "", archive.entry.name.rpartition("/")[2])
    return iter([Member(Entry(name, None, archive.entry.modified), chunks)])


def _reported(chunks: Iterator[Chunk], archive: Archive) -> Iterator[Chunk]:
    for chunk in chunks:
        if chunk.damage:
            archive.report.add(chunk.damage)
        yield chunk


def _content(archive: Archive) -> Iterator[Chunk]:
    """Streams may follow each other, as those of bgzip and pbzip2 do."""
    stream = Stream(archive.chunks())
    kind = archive_kind(stream.peek(512))
    while kind and archive_kind(stream.peek(16)) == kind:
        if damage := (yield from decompressed(_DECOMPRESSORS[kind](), stream, archive.budget)):
            yield Chunk(b"", damage=damage)
            return
        while zeros := len(ahead := stream.peek(512)) - len(ahead.lstrip(b"\0")):
            stream.skip(zeros)
    archive.note_rest(stream)
