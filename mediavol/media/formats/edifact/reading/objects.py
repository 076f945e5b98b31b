"""The object between UNO and UNP (ISO 9735-8). It is taken by its length, and may hold any byte."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from mediavol.media.errors import LimitError
from mediavol.media.findings import Report
from mediavol.media.formats.edifact.filters import FILTERS
from mediavol.media.formats.edifact.reading.transport import Buffer
from mediavol.media.formats.edifact.segments import ELEMENT, REPEAT, Segment

LARGEST_OBJECT = 256 << 20
FILE_NAME, FILE_FORMAT, FILTER_TYPE = "12", "13", "48"  # code list 0805

_PIECE = 1 << 18
_LOOK_BACK = 1 << 16  # how far before its declared end the trailer of a short object is still found


def object_limit(where: str) -> LimitError:
    return LimitError("the object is larger than the limit of 256 MiB", where=where)


def mend_header(header: Segment) -> Segment:
    """One example of the guide puts an element separator between two occurrences of S021. What then
    stands in the place of S022 cannot be one, since its second component is no number.
    """
    if header.value(4, 2) and header.integer(4, 2) is None and header.integer(5) is not None:
        elements = header.text.split(ELEMENT)
        return header._replace(text=ELEMENT.join([*elements[:3], REPEAT.join(elements[3:5]), *elements[5:]]))
    return header


def attributes(header: Segment) -> list[tuple[str, str]]:
    """Each S021 as its qualifier, and its code (0809) or else its text (0808)."""
    return [(parts[0], next(filter(None, parts[1:3]), "")) for parts in header.occurrences(3) if any(parts)]


def filter_name(header: Segment) -> str | None:
    """The guide's examples have the filter under the qualifier 46 as well; 51 is "filter technique"."""
    for qualifier, value in attributes(header):
        if value and (qualifier == FILTER_TYPE or (qualifier in ("46", "51") and value in FILTERS)):
            return value.upper()
    return None


@dataclass(frozen=True)
class Content:
    """An object's bytes, readable until the scanner goes on. `whole` says that its length and its UNP are right."""

    header: Segment
    spool: IO[bytes]
    start: int
    whole: bool
    stored: bytes | None

    def as_sent(self) -> Iterator[bytes]:
        return (piece.translate(self.stored) for piece in self._pieces())

    def decoded(self) -> Iterator[bytes]:
        """With its filter undone, if that is one of ours. Raises ValueError where that fails.

        Filtered text takes part in a conversion to EBCDIC; other objects do not.
        """
        if filter := FILTERS.get(filter_name(self.header) or ""):
            return filter.decode(piece.replace(b"\x85", b"") if self.stored else piece for piece in self._pieces())
        return self.as_sent()

    def _pieces(self) -> Iterator[bytes]:
        self.spool.seek(self.start)
        return iter(lambda: self.spool.read(_PIECE), b"")


class ObjectReader:
    """Copies one object from the buffer to the spool, and leaves the buffer at its UNP or at the end of the file."""

    def __init__(self, buffer: Buffer, spool: IO[bytes], element: bytes, line_ends: bytes, report: Report) -> None:
        self._buffer = buffer
        self._spool = spool
        self._trailer = b"UNP" + element
        self._line_ends = line_ends
        self._report = report

    def read(self, header: Segment) -> tuple[int, bool]:
        """Where in the spool the object starts, and whether it has the declared length."""
        length = header.integer(4)
        if length is not None and length > LARGEST_OBJECT:
            raise object_limit(header.where)
        start = None if length is None else self._by_length(header, length)
        if start is not None:
            return start, True
        found = self._up_to_trailer(header)
        if length is not None:
            fact = f"UNP comes after {self._spool.tell()}" if found else "no UNP follows them"
            self._report.error(
                "edifact.object-length", f"the object is to have {length} bytes, but {fact}", header.where
            )
        return 0, False

    def _by_length(self, header: Segment, length: int) -> int | None:
        lead = re.match(b"\r\n|[%s]|" % self._line_ends, self._buffer.peek(2))
        skipped = lead.end() if lead else 0
        breaks = self._copy(length)
        if self._spool.tell() < length:
            return None
        if self._buffer.peek(4) == self._trailer:
            return 0
        if filter_name(header) in FILTERS:
            while breaks and not self._trailer_after(0):  # lines were wrapped after the length was taken
                breaks = self._copy(breaks)
        elif skipped and self._trailer_after(skipped):
            self._copy(skipped)
            message = "a line end stands between UNO and the object; it was not taken as part of it"
            self._report.warning("edifact.object-start", message, header.where)
            return skipped
        return 0 if self._trailer_after(0) else None

    def _copy(self, size: int) -> int:
        """Returns how many of the bytes were line ends."""
        breaks = 0
        while size and (piece := self._buffer.take(min(size, _PIECE))):
            size -= self._spool.write(piece)
            breaks += sum(map(piece.count, self._line_ends))
        return breaks

    def _trailer_after(self, offset: int) -> bool:
        ahead = self._buffer.peek(offset + 1024)[offset:]
        return ahead.translate(None, self._line_ends).lstrip(b" \t").startswith(self._trailer)

    def _up_to_trailer(self, header: Segment) -> bool:
        kept = self._spool.seek(max(0, self._spool.tell() - _LOOK_BACK))
        self._buffer.give_back(self._spool.read())
        self._spool.truncate(self._spool.seek(kept))
        while ahead := self._buffer.peek(4096):
            end = ahead.find(self._trailer)
            self._copy(end if end >= 0 else max(1, len(ahead) - 3))
            if end >= 0:
                return True
            if self._spool.tell() > LARGEST_OBJECT:
                raise object_limit(header.where)
        return False
