"""A file's bytes with look-ahead, and with EBCDIC, UTF-16 and the blanks of fixed records undone."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.edifact import detection
from mediavol.media.formats.format import DataFile
from mediavol.media.text import codepages
from mediavol.media.text.textinput import marked_encoding

_SPARE = 1 << 16  # fetched beyond the need, so that small steps do not each copy the buffer


@dataclass(frozen=True)
class Transport:
    """A file's bytes, such that the characters of ASCII have their ASCII codes.

    Where the whole file was converted, its declared character set no longer tells how to decode it.
    Then `unicode` is set for UTF-8, or `characters` has the character of each byte, and `stored`
    translates back to the file's own bytes.
    """

    pieces: Iterable[bytes]
    unicode: bool = False
    characters: str | None = None
    stored: bytes | None = None

    @property
    def line_ends(self) -> bytes:
        return b"\r\n\x85" if self.characters else b"\r\n"  # EBCDIC has NEL


def is_ebcdic(head: bytes) -> bool:
    in_ascii, in_ebcdic = (bool(re.search(tags, head)) for tags in (b"UN[BH]", b"\xe4\xd5[\xc2\xc8]"))
    if in_ascii != in_ebcdic:  # a banner may be all signs, which tell nothing
        return in_ebcdic
    return codepages.guess(head.lstrip(b"\0 @")[:24]) == "cp037"


def open_transport(file: DataFile, encoding: str | None) -> Transport:
    if wide := marked_encoding(file.head):
        return Transport((text.encode() for text in codecs.iterdecode(file.pieces(), wide, "replace")), unicode=True)
    if not is_ebcdic(file.head):
        return Transport(_joined(file, None))
    table, characters = _permutation(_ebcdic_page(encoding, file.entry.encoding))
    return Transport(_joined(file, table), characters=characters, stored=bytes.maketrans(table, bytes(range(256))))


def _ebcdic_page(*candidates: str | None) -> str:
    """One option serves a whole volume, so it may be meant for a file that is not in EBCDIC."""
    pages = (codepages.lookup(name) for name in candidates if name)
    return next((page for page in pages if b"\xe4\xd5\xc2".decode(page, "replace") == "UNB"), "cp037")


def _permutation(page: str) -> tuple[bytes, str]:
    """A reversible translation that is as near to Latin-1 as the code page allows, and the characters after it."""
    characters = bytes(range(256)).decode(page, "replace")
    if len(characters) != 256:
        raise InvalidInputError(f"{page} is not a code page of single bytes")
    natural = {ord(char): code for code, char in enumerate(characters) if ord(char) < 256}
    spare = iter(sorted(set(range(256)) - set(natural.values())))
    sources = bytes(natural[slot] if slot in natural else next(spare) for slot in range(256))
    return bytes.maketrans(sources, bytes(range(256))), "".join(characters[code] for code in sources)


def _joined(file: DataFile, table: bytes | None) -> Iterator[bytes]:
    recfm, head = file.entry.recfm or "", file.head.translate(table)
    head = head[detection.banner(head.decode("latin-1")) :].lstrip()
    terminators = (head[8:9],) if head.startswith(b"UNA") else (b"'", b"\x1c")
    header = head[9 * head.startswith(b"UNA") :].lstrip()
    ended = b"[%s\r\n\x85][ \0]*U[NS]" % re.escape(b"".join(terminators))
    if recfm and header.startswith(b"UNB") and not re.search(ended, header):  # the records' ends are the segments'
        return (record.translate(table).rstrip(b" ") + b"\n" for record in file.records())
    if not recfm.startswith("F"):
        return (piece.translate(table) for piece in file.pieces())
    return _without_fill(file, table, terminators)


def _without_fill(file: DataFile, table: bytes | None, terminators: tuple[bytes, ...]) -> Iterator[bytes]:
    """Fixed records hold a stream that is cut anywhere, so that blanks at their ends are data; or lines,
    which blanks fill up. Columns that no record uses are fill in both, unless it is a single one.
    """
    width = records = whole_lines = 0
    for record in file.records():
        text = record.translate(table).rstrip(b" ")
        width = max(width, len(text))
        records += 1
        whole_lines += text.endswith(terminators)
    lines = whole_lines - 1 > (records - 1) / 2  # the last ends with a terminator either way
    for record in file.records():
        text = record.translate(table)
        if len(text) > width + 1:
            text = text[:width]
        yield text.rstrip(b" ") if lines and text.endswith((b"  ", *(end + b" " for end in terminators))) else text


class Buffer:
    """`data[at:]` is what has been fetched and not yet taken."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = iter(pieces)
        self.data = b""
        self.at = 0

    def fill(self, size: int) -> int:
        """Fetch until `size` bytes lie ahead. Returns how many do: fewer only at the end of the file."""
        ahead = len(self.data) - self.at
        if ahead >= size:
            return size
        fetched = []
        while ahead < size + _SPARE and (piece := next(self._pieces, None)) is not None:
            fetched.append(piece)
            ahead += len(piece)
        if fetched:
            self.data, self.at = b"".join([self.data[self.at :], *fetched]), 0
        return min(ahead, size)

    def peek(self, size: int) -> bytes:
        self.fill(size)
        return self.data[self.at : self.at + size]

    def take(self, size: int) -> bytes:
        data = self.peek(size)
        self.at += len(data)
        return data

    def overwrite(self, offset: int, data: bytes) -> None:
        """Replace bytes that lie ahead."""
        start = self.at + offset
        self.data = b"".join([self.data[:start], data, self.data[start + len(data) :]])

    def give_back(self, data: bytes) -> None:
        """Undo the taking of these, the last bytes taken."""
        if len(data) <= self.at:
            self.at -= len(data)
        else:
            self.data, self.at = data + self.data[self.at :], 0

    def skip(self, these: bytes) -> bool:
        """Pass over any run of these bytes. Returns whether something follows."""
        while data := self.peek(256):
            rest = data.lstrip(these)
            self.at += len(data) - len(rest)
            if rest:
                return True
        return False
