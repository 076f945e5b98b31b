"""Cuts a file into runs of segments and objects, following each interchange's separators and character set."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from itertools import count, repeat
from tempfile import SpooledTemporaryFile

from mediavol.media.findings import Report
from mediavol.media.formats.edifact import detection
from mediavol.media.formats.edifact.reading.charsets import Charset
from mediavol.media.formats.edifact.reading.cutting import FILL, Cutter
from mediavol.media.formats.edifact.reading.objects import Content, ObjectReader, mend_header
from mediavol.media.formats.edifact.reading.transport import Buffer, Transport
from mediavol.media.formats.edifact.segments import (
    END,
    LEVEL_A,
    LEVEL_B,
    LONGEST_SEGMENT,
    STRAY,
    TAG,
    Segment,
    Separators,
    Syntax,
    closes,
    segment_limit,
)

WINDOW = 1 << 17
_BYTE_ORDER_MARK = "\xef\xbb\xbf"
_INDENT = re.compile(f"{END}[{FILL.decode()}]+")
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


@lru_cache(64)
def _rules(
    identifier: str, version: int, advice: str, advised: bool, transport: Transport, encoding: str | None
) -> tuple[Syntax, Cutter, Charset]:
    """How to read an interchange. Raises ValueError if the characters of `advice` cannot be used."""
    raw = Separators.from_advice(advice, version)
    charset = Charset(identifier, transport, encoding, raw.special.encode("latin-1"))
    characters = (charset.service_characters(char.encode("latin-1")) for char in astuple(raw))
    syntax = Syntax(identifier, version, Separators(*characters), advised)
    return syntax, Cutter(raw, transport.line_ends, charset.shifts), charset


class Scanner:
    """Reports what is wrong below the level of segments. A run may span interchanges that have the same rules.

    Text that a person may have `typed` keeps a release character that releases nothing, since it was meant as it is.
    """

    def __init__(
        self, transport: Transport, report: Report, encoding: str | None = None, *, typed: bool = False
    ) -> None:
        self.explained = False
        """A finding has named a cause from which other faults follow."""
        self._transport = replace(transport, pieces=())
        self._buffer = Buffer(transport.pieces)
        self._blank = transport.line_ends + FILL
        self._report = report
        self._encoding = encoding
        self._typed = typed
        self._number = 1
        self._between = True
        self._bannered = False
        self._openings: dict[bytes, tuple[str, int, str]] = {}
        self._adopt("", 3, LEVEL_A, advised=False)

    def __iter__(self) -> Iterator[Run | Content]:
        buffer = self._buffer
        while buffer.skip(self._cutter.gap + (self._blank if self._between or self._unused_terminator else b"")):
            buffer.fill(WINDOW)
            letter = self._cutter.turning_point(buffer.data, buffer.at)
            if self._between and not buffer.data.startswith((b"UNA:", b"UNB+"), buffer.at) and self._pass_over():
                continue
            if letter in (b"A", b"B") and not self._open():
                self._between &= buffer.peek(2) in (b"UN", b"UI")  # no banner stands after a UNA
                continue
            if self._between or letter in (b"A", b"B"):
                self._mind_line_ends()
            if letter not in (b"O", b"Z") and not self._charset.shifts and (runs := self._runs()):
                yield from runs
                continue
            run, self._between = self._segment(), letter == b"Z"
            header = next(run.segments()) if letter == b"O" else None
            if header and header.tag == "UNO":
                yield from self._package(header)
            else:
                yield run

    @property
    def _where(self) -> str:
        return f"segment {self._number}"

    def _pass_over(self) -> bool:
        """Take what may lie between interchanges without being one. Returns whether there was such a thing."""
        buffer, element = self._buffer, self._cutter.element.decode("latin-1")
        head = buffer.peek(detection.LONGEST_BANNER).decode("latin-1")
        if head.startswith(_BYTE_ORDER_MARK):
            buffer.take(3)
            self._report.warning("edifact.byte-order-mark", "a byte-order mark was passed over", self._where)
            return True
        if re.match(r"UI[BH][^A-Za-z0-9\s]", head):
            message = f"{head[:3]} starts interactive EDIFACT (ISO 9735-3), which is not read, nor is what follows it"
            self._report.error("edifact.interactive", message, self._where)
            self.explained = True
            while buffer.take(WINDOW):
                pass
            return True
        if self._number > 1 and re.match(TAG + re.escape(element), head):  # a segment that has strayed
            return False
        size, where = detection.banner(head), f"before {self._where}"
        if not size and self._bannered and len(head) < detection.LONGEST_BANNER and detection.is_banner(head, element):
            size, where = len(head), "at the end"
        if size:  # it is not quoted, since it may hold the password of a mailbox
            self._bannered = True
            lines = len(buffer.take(size).strip(self._blank).replace(b"\x85", b"\n").splitlines())
            message = f"{lines} line{'s' * (lines > 1)} of other text, such as a banner, passed over ({size} bytes)"
            self._report.warning("edifact.banner", message, where)
        return size > 0

    def _open(self) -> bool:
        """Take on the rules of the interchange that starts here. Returns False if only a UNA does."""
        start = self._buffer.peek(256)
        if known := self._openings.get(opening := start[: (at := start.find(b"UNB")) + len("UNB+UNOC:4+")]):
            self._buffer.at += at
            self._adopt(*known, advised=at > 0)
            self._opening = opening
            return True
        advice, size = self._advice(start)
        self._buffer.take(size)
        self._buffer.skip(self._blank)
        head = self._buffer.peek(256)
        breaks = self._transport.line_ends.translate(None, (advice or "").encode("latin-1"))
        found = _SYNTAX_ID.match(head.translate(None, breaks))
        if advice is None and not found:
            return True
        identifier = found[2].decode().upper() if found else ""
        version = int(found[3] or 3) if found else 4  # without UNB, a UNA is taken at its word
        chosen = advice or self._unadvised(found and found[1])
        try:
            self._adopt(identifier, version, chosen, advised=advice is not None)
        except ValueError as error:
            self._report.error("edifact.una", f"UNA cannot be used: {error}; the default was taken", self._where)
            self._adopt(identifier, version, LEVEL_A, advised=True)
        else:
            if (
                found
                and found[3]
                and (advice or found[1] in b"+\x1d")
                and opening[size:].lstrip(self._blank)[:-1] == found[0]
            ):
                self._opening = opening
                if len(self._openings) < 100:
                    self._openings[opening] = identifier, version, chosen
        if not head:
            self._report.error("edifact.missing-header", "the file ends after UNA", self._where)
        return found is not None

    def _advice(self, head: bytes) -> tuple[str | None, int]:
        """The characters of the UNA with which `head` starts, and how many bytes that takes."""
        breaks = self._transport.line_ends
        flat = head.translate(None, breaks)
        if not flat.startswith(b"UNA"):
            return None, 0
        if flat[9:].lstrip(FILL).startswith((b"UN", b"UI")):
            kept = (index for index, code in enumerate(head, 1) if code not in breaks)
            return flat[3:9].decode("latin-1"), 9 if head[:9] == flat[:9] else list(kept)[8]
        early = head.find(b"UNB", 3, 11)  # else a line end is one of the six, or they are followed by something odd
        size = 9 if early < 0 else early
        return head[3:size].decode("latin-1") or " ", size

    def _unadvised(self, element: bytes | None) -> str:
        """The byte after UNB decides, since many an interchange of level B uses the separators of level A."""
        if element == b"\x1d":
            return LEVEL_B
        if element != b"+" and element == self._cutter.element:
            self._report.warning("edifact.una-missing", "no UNA; that of the last interchange was used", self._where)
            return self._last_advice
        return LEVEL_A

    def _adopt(self, identifier: str, version: int, advice: str, *, advised: bool) -> None:
        self._syntax, self._cutter, self._charset = _rules(
            identifier, version, advice, advised, self._transport, self._encoding
        )
        self._last_advice: str = advice
        self._opening = b""
        """The bytes up to the syntax version, if an interchange that starts with the same has the same rules."""
        self._unused_terminator = ""
        """The declared terminator, while line ends stand in its place."""
        self._next_interchange()

    def _next_interchange(self) -> None:
        self._charset = self._charset.fresh()
        self._said: set[str] = set()

    def _mind_line_ends(self) -> None:
        """A header without its terminator would take the next segment for its password and its test indicator."""
        buffer, syntax, advice = self._buffer, self._syntax, self._last_advice
        buffer.fill(WINDOW)
        if (end := self._cutter.unterminated(buffer.data, buffer.at)) is None:
            return
        line_end = b"\n" if buffer.data.startswith(b"\r\n", end) else buffer.data[end : end + 1]
        if self._cutter.mostly_unterminated(buffer.data, buffer.at, line_end):
            self._adopt(
                syntax.identifier, syntax.version, advice[:5] + line_end.decode("latin-1"), advised=syntax.advised
            )
            self._last_advice, self._unused_terminator = advice, syntax.separators.terminator
            if not self.explained:
                message = f"line ends stand in place of the terminator {self._unused_terminator}, and were taken for it"
                self._report.error("edifact.terminator", message, self._where)
            self.explained = True
        elif not buffer.data.startswith(b"UNH", buffer.at):
            buffer.overwrite(end - buffer.at, self._cutter.terminator)
            self._report.error("edifact.terminator", "the line ends without a terminator", self._where)

    def _runs(self) -> list[Run]:
        """The whole segments in the window, up to where the rules change. They are one run unless one has a warning."""
        buffer = self._buffer
        stop = buffer.fill(WINDOW) + buffer.at
        spans = list(self._cutter.interchanges(buffer.data, buffer.at, stop, self._opening))
        if not spans:
            return []
        pieces = [buffer.data[start:end] for start, end, _ in spans]
        _, buffer.at, self._between = spans[-1]
        if len(pieces) > 1 and (run := self._without_warning(b"".join(pieces))):
            self._next_interchange()
            return [run]
        runs = [self._run(pieces[0])]
        for piece in pieces[1:]:
            self._next_interchange()
            runs.append(self._run(piece))
        return runs

    def _without_warning(self, data: bytes) -> Run | None:
        charset = self._charset.fresh()
        text = self._marked(data, charset)
        if charset.stand_in or STRAY in text or not text.endswith(END) or charset.first_foreign(text) is not None:
            return None
        return self._numbered(text)

    def _segment(self) -> Run:
        buffer, end = self._buffer, None
        for size in (WINDOW, LONGEST_SEGMENT):
            if end is None:
                ahead = buffer.fill(size)
                end = self._cutter.segment_end(buffer.data, buffer.at, buffer.at + ahead)
        if end is None and buffer.fill(LONGEST_SEGMENT + 1) > LONGEST_SEGMENT:
            raise segment_limit(self._where)
        return self._run(buffer.take(LONGEST_SEGMENT if end is None else end - buffer.at))

    def _marked(self, data: bytes, charset: Charset) -> str:
        text = charset.decode(data.translate(None, self._cutter.line_ends), self._cutter.terminator)
        text = _INDENT.sub(END, self._syntax.separators.mark(text))
        if not (unused := self._unused_terminator):
            return text
        lines = (line.rstrip(FILL.decode()) for line in text.split(END))
        lines = (line if line.endswith(STRAY + unused) else line.removesuffix(unused) for line in lines)
        return END.join(filter(None, lines)).replace(STRAY + unused, unused) + END

    def _run(self, data: bytes) -> Run:
        text = self._marked(data, self._charset)
        if not text.endswith(END):
            self._report.error("edifact.terminator", "the segment has no terminator", self._where)
            text = text.rstrip(FILL.decode()) + END
        if STRAY in text:
            message = (
                f"a release character stands before an ordinary one, and was {'kept' if self._typed else 'dropped'}"
            )
            self._warn("edifact.release", message, text, text.index(STRAY))
            text = _INDENT.sub(END, text.replace(STRAY, self._syntax.separators.release if self._typed else ""))
        self._judge_characters(text)
        return self._numbered(text)

    def _numbered(self, text: str) -> Run:
        run = Run(text, self._number, self._syntax)
        self._number += text.count(END)
        return run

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
                yield self._segment()
        with SpooledTemporaryFile(1 << 22) as spool:
            reader = ObjectReader(self._buffer, spool, self._cutter.element, self._transport.line_ends, self._report)
            start, fits = reader.read(mended)
            run = self._segment() if self._buffer.skip(self._cutter.gap) else None
            whole = fits and closes(next(run.segments()) if run else None, "UNP", mended.integer(4), mended)
            yield Content(mended, spool, start, whole, self._transport.stored)
        if run:
            yield run
