"""Cuts a file into lines, whatever ends them: CR LF, LF, CR, the records of a tape, or nothing."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from mediavol.media.findings import Report
from mediavol.media.formats.calinx.layout import BATCH, SHORTEST, SIZE
from mediavol.media.formats.format import DataFile
from mediavol.media.text import codepages
from mediavol.media.text.textinput import marked_encoding

PIECE = 1 << 20
_LINES_AT_ONCE = 2048
_LONGEST_LINE = 1 << 16
_SPARE = 99  # bytes that letters beyond ASCII may add to a record


class Place:
    """The line that reading has reached. A habit of the file's writer is reported only where it first shows."""

    def __init__(self, report: Report) -> None:
        self.line = 1
        self.report = report
        self._said: set[str] = set()

    def once(self, rule: str, message: str, ahead: int = 0) -> None:
        if rule not in self._said:
            self._said.add(rule)
            self.report.warning(rule, f"{message} (first case)", f"line {self.line + ahead}")


@dataclass(frozen=True)
class Regular:
    """Full records in ASCII, at equal distances."""

    data: bytes
    count: int


@dataclass(frozen=True)
class Lines:
    """Any other lines. Without `ended`, the file stops inside the one line that is here."""

    lines: list[bytes]
    ended: bool = True


class Framer:
    """EBCDIC and UTF-16 come out as UTF-8. `page` is the code page of what comes out, if it is known."""

    def __init__(self, file: DataFile, encoding: str | None, place: Place) -> None:
        self._file = file
        self._place = place
        self._wide = marked_encoding(file.head)
        self._ebcdic = not self._wide and codepages.guess(file.head) == "cp037"
        # One option serves a whole volume, so it may be meant for a file of the other family.
        pages = (codepages.lookup(name) for name in (encoding, self._ebcdic and file.entry.encoding) if name)
        zero = b"\xf0" if self._ebcdic else b"0"
        self._stored_page = next((page for page in pages if zero.decode(page, "replace") == "0"), None)
        self.page = "utf-8" if self._wide or self._ebcdic else self._stored_page

    def __iter__(self) -> Iterator[Regular | Lines]:
        pieces, head = self._pieces(), b""
        while len(head) < 4096 and (piece := next(pieces, None)) is not None:
            head += piece
        if self._wide:
            self._place.once("calinx.byte-order-mark", f"the file is in {self._wide.upper()}")
        elif head.startswith(codecs.BOM_UTF8):
            self._place.once("calinx.byte-order-mark", "the file starts with a byte-order mark")
        if not re.search(b"[\r\n]", head[:4096].strip()) and self._in_records():
            return self._of_records()
        return self._of_stream(chain([head.removeprefix(codecs.BOM_UTF8)], pieces))

    def _pieces(self) -> Iterator[bytes]:
        pieces = (piece for whole in self._file.pieces() for piece in _slices(whole, PIECE))
        if self._wide:
            return (text.encode() for text in codecs.iterdecode(pieces, self._wide, "replace"))
        return map(self._converted, pieces)

    def _converted(self, data: bytes) -> bytes:
        if not self._ebcdic:
            return data
        return data.decode(self._stored_page or "cp037", "replace").replace("\x85", "\n").encode()

    def _in_records(self) -> bool:
        """Whether each of the medium's records is one of ours, rather than a block or a piece of a stream."""
        if not self._file.entry.recfm or self._wide:
            return False
        records = [line for line in map(self._converted, islice(self._file.records(), 8)) if line.strip()]
        used = max((len(record.rstrip()) for record in records), default=0)
        if used <= SIZE and all(len(record) >= SIZE for record in records):
            return True
        alike = sum(record[: BATCH.last] == records[0][: BATCH.last] for record in records)
        return used <= SIZE + _SPARE and alike > len(records) / 2

    def _of_records(self) -> Iterator[Regular | Lines]:
        for chunk in self._file.chunks():
            records = chunk.records()
            while some := list(islice(records, _LINES_AT_ONCE)):
                if set(map(len, some)) == {SIZE} and (whole := _regular(self._converted(b"".join(some)), b"")):
                    yield whole
                else:  # blanks after the last column are the medium's fill
                    yield Lines([self._converted(one[:SIZE]) + self._converted(one[SIZE:]).rstrip() for one in some])

    def _of_stream(self, pieces: Iterable[bytes]) -> Iterator[Regular | Lines]:
        rest = b""
        for piece in pieces:
            data = rest + piece
            end = data.rfind(b"\n") + 1
            end = max(end, data.rfind(b"\r", end, -1) + 1)  # a CR at the very end may be half of a CR LF
            data, rest = data[:end], data[end:]
            if data:
                yield from self._of_text(data)
            if len(rest) > _LONGEST_LINE:
                lines, rest = self._parted(rest, 8 * SIZE)
                yield _regular(b"".join(lines), b"") or Lines(lines)
        yield from self._of_text(rest) if rest.endswith(b"\r") else self._of_last(rest)

    def _of_text(self, data: bytes) -> Iterator[Regular | Lines]:
        """Lines with their ends."""
        end = b"\r\n" if data.endswith(b"\r\n") else data[-1:]
        whole = _regular(data, end)
        if not self._ebcdic and not (whole and end == b"\r\n") and (odd := _odd_line_end(data)) is not None:
            self._place.once("calinx.line-end", "the line does not end with CR LF", data.count(b"\n", 0, odd))
        if whole:
            yield whole
            return
        lines = data.splitlines()
        for start in range(0, len(lines), _LINES_AT_ONCE):
            yield Lines(self._expanded(lines[start : start + _LINES_AT_ONCE]))

    def _expanded(self, lines: list[bytes]) -> list[bytes]:
        """A line can hold several records. Each then counts as the line that it should have been."""
        if max(map(len, lines)) < SIZE + SHORTEST:
            return lines
        expanded: list[bytes] = []
        for line in lines:
            parts, rest = self._parted(line, 0) if len(line.rstrip()) >= SIZE + SHORTEST else ([line], b"")
            expanded += [*parts, rest] if rest.strip() else parts
        return expanded

    def _of_last(self, rest: bytes) -> Iterator[Lines]:
        """What follows the last line end."""
        text = rest.rstrip(b"\x1a\0")
        if text.strip():
            lines, last = self._parted(text, 0)
            if not self._ebcdic and not self._file.entry.recfm:
                self._place.once("calinx.line-end", "the line does not end with CR LF")
            yield Lines(lines)
            yield Lines([last] if last.strip() else [], ended=False)
        if text != rest:
            self._place.once("calinx.end-mark", "the file ends with 0x1A or NUL bytes")

    def _parted(self, data: bytes, keep: int) -> tuple[list[bytes], bytes]:
        """Records that have nothing between them, and at least `keep` bytes that are left over."""
        lines, at = [], 0
        while len(data) - at >= SIZE + keep:
            size = SIZE if data[at : at + SIZE].isascii() else _size_at(data, at)
            lines.append(data[at : at + size])
            at += size
        if lines and not self._ebcdic and not self._file.entry.recfm:
            self._place.once("calinx.line-end", "the line does not end with CR LF")
        return lines, data[at:]


def _slices(data: bytes, size: int) -> Iterator[bytes]:
    return (data[start : start + size] for start in range(0, len(data), size))


def _odd_line_end(data: bytes) -> int | None:
    if data.count(b"\r\n") == data.count(b"\n") == data.count(b"\r"):
        return None
    return next(re.finditer(b"(?<!\r)\n|\r(?!\n)", data)).start()


def _size_at(data: bytes, at: int) -> int:
    """UTF-8 that is filled by characters makes a record longer. The next starts with the same plan and batch."""
    end = data.find(data[at : at + BATCH.last], at + SIZE, at + SIZE + _SPARE + BATCH.last)
    if end < 0 and len(data) - at <= SIZE + _SPARE:
        end = len(data)
    text = data[at : max(at, end)].decode(errors="replace")
    return end - at if len(text) >= SIZE and "\ufffd" not in text else SIZE


def _regular(data: bytes, end: bytes) -> Regular | None:
    """The data as it is, if it is nothing but full records of ASCII with that line end."""
    step = SIZE + len(end)
    count, rest = divmod(len(data), step)
    if rest or not count or not data.isascii() or b"\x1a" in data:
        return None
    if any(data[SIZE + index :: step].count(code) != count for index, code in enumerate(end)):
        return None
    if any(data.count(code) != count if code in end else code in data for code in b"\r\n"):
        return None
    return Regular(data, count) if data[SHORTEST - 1 :: step].isdigit() else None  # else one may be a blank line
