"""Cuts a file into runs of segments and objects, following each interchange's separators and character set."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from functools import lru_cache
from itertools import count, repeat
from tempfile import SpooledTemporaryFile

from mediavol.media.findings import Report
from mediavol.media.formats.edifact.reading.charsets import SHIFTED, Charset
from mediavol.media.formats.edifact.reading.objects import Content, ObjectReader, mend_header
from mediavol.media.formats.edifact.reading.transport import Buffer, Transport
from mediavol.media.formats.edifact.segments import (
    END,
    LEVEL_A,
    LEVEL_B,
    LONGEST_SEGMENT,
    STRAY,
    Segment,
    Separators,
    Syntax,
    closes,
    segment_limit,
)

WINDOW = 1 << 17
_FILL = b" \t\0\x1a"
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_INDENT = re.compile(f"{END}[{_FILL.decode()}]+")
_SYNTAX_ID = re.compile(rb"UNB([^A-Z0-9])([A-Za-z0-9]*)(?:[^A-Za-z0-9]([1-4])(?![0-9]))?")


@dataclass(frozen=True)
class Run:
    """Whole segments as marked text; `number` is that of the first."""

    text: str
    number: int
    syntax: Syntax

    def segments(self) -> Iterator[Segment]:
        return map(Segment, self.text.split(END)[:-1], count(self.number), repeat(self.syntax))


def flatten(scanned: Iterable[Run | Content]) -> Iterator[Segment | Content]:
    for item in scanned:
        if isinstance(item, Run):
            yield from item.segments()
        else:
            yield item


class _Cutter:
    """Finds the ends of segments in bytes. A line end can stand anywhere, even after a release character."""

    def __init__(self, separators: Separators, line_ends: bytes, shifts: bool) -> None:
        special = separators.special.encode("latin-1")
        self.terminator = separators.terminator.encode("latin-1")
        self.element = separators.element.encode("latin-1")
        self.line_ends = line_ends.translate(None, special)
        self.gap = (line_ends + _FILL).translate(None, special)
        self._release = separators.release.encode("latin-1")
        self._stops = self.terminator + self._release + (b"\x1b\x0e" if shifts else b"")

    def segment_end(self, data: bytes, start: int, stop: int) -> int | None:
        """The end of the first segment, for any character set."""
        at, tokens = start, re.compile(b"[%s]" % re.escape(self._stops))
        while found := tokens.search(data, at, stop):
            at = found.end()
            if found[0] == self.terminator:
                return at
            if found[0] == self._release:
                while at < stop and data[at] in self.line_ends:
                    at += 1
                at += 1
            elif shifted := re.compile(SHIFTED).match(data, found.start(), stop):
                at = shifted.end()
        return None

    def run_end(self, data: bytes, start: int, stop: int) -> int | None:
        """The end of the last segment before a UNA, UNB, UNO or UNZ, after which the rules may change."""
        for found in _turning_points(self.line_ends).finditer(data, start, stop):
            end = found.start()
            while end > start and data[end - 1] in self.gap:
                end -= 1
            if end > start and data[end - 1] == self.terminator[0] and not self._released(data, start, end - 1):
                return end
        while (stop := data.rfind(self.terminator, start, stop)) >= 0:
            if not self._released(data, start, stop):
                return stop + 1
        return None

    def _released(self, data: bytes, start: int, at: int) -> bool:
        released = False
        while at > start and data[at - 1] in self._release + self.line_ends:
            at -= 1
            released ^= data[at] in self._release
        return released

    def turning_point(self, buffer: Buffer) -> bytes:
        """The last letter of the tag ahead, if it is one of those four."""
        buffer.fill(WINDOW)
        found = _turning_points(self.line_ends).match(buffer.data, buffer.at)
        return found[1] if found else b""


@lru_cache(8)
def _turning_points(line_ends: bytes) -> re.Pattern[bytes]:
    breaks = b"[%s]*+" % line_ends if line_ends else b""
    return re.compile(b"U%sN%s([ABOZ])" % (breaks, breaks))


class Scanner:
    """Reports what is wrong below the level of segments.

    Text that a person may have `typed` keeps a release character that releases nothing, since it was meant as it is.
    """

    def __init__(
        self, transport: Transport, report: Report, encoding: str | None = None, *, typed: bool = False
    ) -> None:
        self._transport = transport
        self._buffer = Buffer(transport.pieces)
        self._report = report
        self._encoding = encoding
        self._typed = typed
        self._number = 1
        self._adopt("", 3, LEVEL_A, advised=False)

    def __iter__(self) -> Iterator[Run | Content]:
        between = True
        while self._buffer.skip(self._cutter.gap + (self._transport.line_ends + _FILL if between else b"")):
            if between and self._buffer.peek(3) == _BYTE_ORDER_MARK:
                self._buffer.take(3)
                self._report.warning("edifact.byte-order-mark", "a byte-order mark was passed over", self._where)
                continue
            letter = self._cutter.turning_point(self._buffer)
            if letter in (b"A", b"B") and not self._open():
                continue
            between = letter == b"Z"
            run = self._run(single=bool(letter))
            header = next(run.segments()) if letter == b"O" else None
            if header and header.tag == "UNO":
                yield from self._package(header)
            else:
                yield run

    @property
    def _where(self) -> str:
        return f"segment {self._number}"

    def _open(self) -> bool:
        """Take on the rules of the interchange that starts here. Returns False if only a UNA does."""
        advice = self._advice()
        self._buffer.skip(self._transport.line_ends + _FILL)
        head = self._buffer.peek(256)
        breaks = self._transport.line_ends.translate(None, (advice or "").encode("latin-1"))
        found = _SYNTAX_ID.match(head.translate(None, breaks))
        if advice is None and not found:
            return True
        identifier = found[2].decode().upper() if found else ""
        version = int(found[3] or 3) if found else 4  # without UNB, a UNA is taken at its word
        try:
            self._adopt(identifier, version, advice or self._unadvised(found and found[1]), advised=advice is not None)
        except ValueError as error:
            self._report.error("edifact.una", f"UNA cannot be used: {error}; the default was taken", self._where)
            self._adopt(identifier, version, LEVEL_A, advised=True)
        if not head:
            self._report.error("edifact.missing-header", "the file ends after UNA", self._where)
        return found is not None

    def _advice(self) -> str | None:
        """Takes a UNA, and returns its characters."""
        head, breaks = self._buffer.peek(256), self._transport.line_ends
        flat = head.translate(None, breaks)
        if not flat.startswith(b"UNA"):
            return None
        if flat[9:].lstrip(_FILL).startswith(b"UN"):
            self._buffer.take([index for index, code in enumerate(head, 1) if code not in breaks][8])
            return flat[3:9].decode("latin-1")
        early = head.find(b"UNB", 3, 11)  # else a line end is one of the six, or they are followed by something odd
        return self._buffer.take(9 if early < 0 else early)[3:].decode("latin-1") or " "

    def _unadvised(self, element: bytes | None) -> str:
        """The byte after UNB decides, since many an interchange of level B uses the separators of level A."""
        if element == b"\x1d":
            return LEVEL_B
        if element != b"+" and element == self._cutter.element:
            self._report.warning("edifact.una-missing", "no UNA; that of the last interchange was used", self._where)
            return self._last_advice
        return LEVEL_A

    def _adopt(self, identifier: str, version: int, advice: str, *, advised: bool) -> None:
        raw = Separators.from_advice(advice, version)
        self._last_advice: str = advice
        self._charset = Charset(identifier, self._transport, self._encoding, raw.special.encode("latin-1"))
        self._cutter = _Cutter(raw, self._transport.line_ends, self._charset.shifts)
        characters = (self._charset.service_characters(char.encode("latin-1")) for char in astuple(raw))
        self._syntax = Syntax(identifier, version, Separators(*characters), advised)
        self._said: set[str] = set()

    def _run(self, *, single: bool) -> Run:
        data = self._take(single or self._charset.shifts).translate(None, self._cutter.line_ends)
        text = self._syntax.separators.mark(self._charset.decode(data, self._cutter.terminator))
        if not text.endswith(END):
            self._report.error("edifact.terminator", "the segment has no terminator", self._where)
            text = text.rstrip(_FILL.decode()) + END
        if STRAY in text:
            message = (
                f"a release character stands before an ordinary one, and was {'kept' if self._typed else 'dropped'}"
            )
            self._warn("edifact.release", message, text, text.index(STRAY))
            text = text.replace(STRAY, self._syntax.separators.release if self._typed else "")
        text = _INDENT.sub(END, text)
        self._judge_characters(text)
        run = Run(text, self._number, self._syntax)
        self._number += text.count(END)
        return run

    def _take(self, single: bool) -> bytes:
        buffer, end = self._buffer, None
        if not single:
            ahead = buffer.fill(WINDOW)
            end = self._cutter.run_end(buffer.data, buffer.at, buffer.at + ahead)
        for size in (WINDOW, LONGEST_SEGMENT):
            if end is None:
                ahead = buffer.fill(size)
                end = self._cutter.segment_end(buffer.data, buffer.at, buffer.at + ahead)
        if end is None and buffer.fill(LONGEST_SEGMENT + 1) > LONGEST_SEGMENT:
            raise segment_limit(self._where)
        return buffer.take(LONGEST_SEGMENT if end is None else end - buffer.at)

    def _judge_characters(self, text: str) -> None:
        charset, name = self._charset, self._syntax.identifier or "the character set"
        if charset.lacking:
            message = f"the text switches to a set that mediavol lacks ({charset.lacking}); U+FFFD stands in for it"
            self._warn("edifact.escape", message, text, 0)
            return
        if charset.stand_in and "edifact.encoding" not in self._said:
            found = re.search("[\x80-\ud7ff\ue000-\U0010ffff]", text)
            message = f"text is not in the encoding of {name}, and was read as {charset.stand_in}"
            self._warn("edifact.encoding", message, text, found.start() if found else 0)
        if "edifact.character" not in self._said and (at := charset.first_foreign(text)) is not None:
            secret = text.startswith(("UNB", "UNG"), text.rfind(END, 0, at) + 1)
            self._warn("edifact.character", f"{'a character' if secret else repr(text[at])} is not in {name}", text, at)

    def _warn(self, rule: str, message: str, text: str, at: int) -> None:
        """A habit of the sender's is reported once for each interchange."""
        if rule not in self._said:
            self._said.add(rule)
            where = f"segment {self._number + text.count(END, 0, at)}"
            self._report.warning(rule, f"{message} (first case in this interchange)", where)

    def _package(self, header: Segment) -> Iterator[Run | Content]:
        if (mended := mend_header(header)) != header:
            message = "two occurrences of S021 are parted by an element separator, not by the repetition separator"
            self._report.warning("edifact.object-header", message, header.where)
        yield Run(mended.text + END, mended.number, mended.syntax)
        for _ in range(min(mended.integer(4, 2) or 0, 999)):  # 0814: segments before the object
            if self._buffer.skip(self._cutter.gap):
                yield self._run(single=True)
        with SpooledTemporaryFile(1 << 22) as spool:
            reader = ObjectReader(self._buffer, spool, self._cutter.element, self._transport.line_ends, self._report)
            start, fits = reader.read(mended)
            run = self._run(single=True) if self._buffer.skip(self._cutter.gap) else None
            whole = fits and closes(next(run.segments()) if run else None, "UNP", mended.integer(4), mended)
            yield Content(mended, spool, start, whole, self._transport.stored)
        if run:
            yield run
