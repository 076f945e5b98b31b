"""Makes records of 612 characters from lines as they really arrive: trimmed, padded, blank, or not in ASCII."""

import codecs
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from mediavol.media.findings import Report
from mediavol.media.formats.calinx.characters import Decoder
from mediavol.media.formats.calinx.framing import Framer, Lines, Place, Regular
from mediavol.media.formats.calinx.layout import SHORTEST, SIZE
from mediavol.media.formats.format import DataFile


@dataclass(frozen=True)
class Block:
    """Records and their line numbers. `data` has them at equal distances, in Latin-1; `special` has by index
    the text of those that are not ASCII. The records at the indexes in `broken` had a wrong length.
    """

    data: bytes
    lines: Sequence[int]
    special: dict[int, str]
    broken: frozenset[int] = frozenset()

    @classmethod
    def of(cls, records: Sequence[str], lines: Sequence[int], broken: Iterable[int] = ()) -> "Block":
        special = {index: text for index, text in enumerate(records) if not text.isascii()}
        return cls("".join(records).encode("latin-1", "replace"), lines, special, frozenset(broken))

    def without_broken(self) -> "Block":
        if not self.broken:
            return self
        whole = [index for index in range(len(self.lines)) if index not in self.broken]
        return Block.of([self.record(index) for index in whole], [self.lines[index] for index in whole])

    def record(self, index: int) -> str:
        start = index * (len(self.data) // len(self.lines))
        return self.special.get(index) or self.data[start : start + SIZE].decode("latin-1")

    def records(self) -> Iterator[str]:
        return map(self.record, range(len(self.lines)))


def read(file: DataFile, encoding: str | None, report: Report | None = None) -> Iterator[Block]:
    place = Place(report or Report())
    framer = Framer(file, encoding, place)
    decoder = Decoder(framer.page, place)
    for frame in framer:
        if isinstance(frame, Regular):
            place.line += frame.count
            yield Block(frame.data, range(place.line - frame.count, place.line), {})
        elif (block := _mended(frame, decoder, place)).lines:
            yield block


def numbered(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    return (pair for block in blocks for pair in zip(block.lines, block.records(), strict=True))


def _mended(frame: Lines, decoder: Decoder, place: Place) -> Block:
    records: list[str] = []
    numbers, broken = [], set()
    for raw in frame.lines:
        if line := _bare(raw, place):
            text = line.decode() if line.isascii() else decoder(line)
            if len(text) != SIZE and not _fits(text, frame.ended, place):
                broken.add(len(records))
            records.append(text.ljust(SIZE)[:SIZE])
            numbers.append(place.line)
        place.line += 1
    return Block.of(records, numbers, broken)


def _bare(line: bytes, place: Place) -> bytes:
    """Empty for a line that is no record. Files that were joined have their marks in the middle too."""
    if not line.strip(b" \t\0\x0c"):
        place.once("calinx.blank-line", "a blank line was passed over")
        return b""
    if line[0] == 0x1A or (line[-1] == 0x1A and len(line) != SIZE):
        place.once("calinx.end-mark", "an end-of-file mark (0x1A) was passed over")
        line = line.strip(b"\x1a")
    if line.startswith(codecs.BOM_UTF8):
        place.once("calinx.byte-order-mark", "the line starts with a byte-order mark")
        line = line[3:]
    return line


def _fits(text: str, ended: bool, place: Place) -> bool:
    """Judges a record that has not 612 characters. Where the file stops among blanks, it was cut, not trimmed."""
    if len(text) > SIZE and not text[SIZE:].strip(" \t\xa0"):
        place.once("calinx.padded", "blanks follow the record's last column")
        return True
    if SHORTEST <= len(text) < SIZE and (ended or not text.endswith(" ")):
        place.once("calinx.trimmed", "the record is short, and was filled with blanks")
        return True
    place.report.error("calinx.length", f"the record has {len(text)} characters, not {SIZE}", f"line {place.line}")
    return False
