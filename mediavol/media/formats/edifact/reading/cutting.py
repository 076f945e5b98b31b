"""Finds the ends of segments in bytes. A line end can stand anywhere, even after a release character."""

import re
from collections.abc import Iterator

from mediavol.media.formats.edifact.reading.charsets import SHIFTED
from mediavol.media.formats.edifact.segments import Separators

FILL = b" \t\0\x1a"

_LINES_JUDGED = 1 << 14


class Cutter:
    """For one set of separators. `shifts` says that the text may switch to sets whose bytes look like them."""

    def __init__(self, separators: Separators, line_ends: bytes, shifts: bool) -> None:
        special = separators.special.encode("latin-1")
        self.terminator = separators.terminator.encode("latin-1")
        self.element = separators.element.encode("latin-1")
        self.line_ends = line_ends.translate(None, special)
        self.gap = (line_ends + FILL).translate(None, special)
        self._release = separators.release.encode("latin-1")
        end, gap, element = re.escape(self.terminator), _any_of(self.gap), re.escape(self.element)
        stops = self.terminator + self._release
        self._tokens = re.compile(b"[%s]" % re.escape(stops + (b"\x1b\x0e" if shifts else b"")))
        self._turning_points = re.compile(b"U%sN%s([ABOZ])" % ((_any_of(self.line_ends),) * 2))
        self._trailer = re.compile(b"(%sUNZ[^%s]*+%s)%s" % (gap, re.escape(stops), end, gap))
        self._first_line = re.compile(b"[^%s]*+" % re.escape(self.terminator + line_ends))
        self._next_segment = re.compile(b"%s[A-Z]{3}%s" % (gap, element))

    def segment_end(self, data: bytes, start: int, stop: int) -> int | None:
        """The end of the first segment, for any character set."""
        at = start
        while found := self._tokens.search(data, at, stop):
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

    def interchanges(self, data: bytes, start: int, stop: int, opening: bytes) -> Iterator[tuple[int, int, bool]]:
        """Spans of whole segments under the same rules: one for each interchange, and whether it ends with its UNZ.

        They go on for as long as the next interchange starts with `opening`. Its UNA is in no span.
        """
        advice = opening.rfind(b"UNB")
        while (end := self._run_end(data, start, stop)) is not None:
            trailer = self._trailer.match(data, end, stop)
            yield start, trailer.end(1) if trailer else end, trailer is not None
            if not (trailer and opening and data.startswith(opening, trailer.end())):
                return
            start = trailer.end() + advice
            if self.unterminated(data, start):
                return

    def _run_end(self, data: bytes, start: int, stop: int) -> int | None:
        """The end of the last segment before a UNA, UNB, UNO or UNZ, after which the rules may change."""
        for found in self._turning_points.finditer(data, start + 1, stop):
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

    def turning_point(self, data: bytes, start: int) -> bytes:
        """The last letter of the tag here, if it is one of those four."""
        found = self._turning_points.match(data, start)
        return found[1] if found else b""

    def unterminated(self, data: bytes, start: int) -> int | None:
        """The end of the line, if it has no terminator and the next one starts another segment."""
        line = self._first_line.match(data, start)
        end = line.end() if line else start
        if data[end : end + 1] not in self.line_ends or not (following := self._next_segment.match(data, end)):
            return None
        # A file that is cut at one width may have three capitals after the cut, but not these.
        return end if data.startswith(b"UNH", start) or following[0].lstrip(self.gap)[:2] in (b"UN", b"US") else None

    def mostly_unterminated(self, data: bytes, start: int, line_end: bytes) -> bool:
        """Whether the interchange that starts here has a segment to a line, and terminators on few of them."""
        text = data[start : start + _LINES_JUDGED].partition(b"UNZ" + self.element)[0]
        lines = [line for part in text.split(line_end) if (line := part.strip(self.gap))]
        tagged = sum(self._next_segment.match(line) is not None for line in lines)
        return 2 * tagged > len(lines) and 2 * text.count(self.terminator) < len(lines)


def _any_of(these: bytes) -> bytes:
    return b"[%s]*+" % re.escape(these) if these else b""
