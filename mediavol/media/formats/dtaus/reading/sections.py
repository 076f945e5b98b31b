"""Cuts the disk and cassette layouts into records, each a run of 128-byte sections (Satzabschnitte)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.detection import BYTE_ORDER_MARK
from mediavol.media.formats.dtaus.layout import MOST_PARTS, SECTION, Kind, Layout
from mediavol.media.formats.dtaus.reading.framing import AHEAD, Fault, Frame, Window, cut_off, line_end, run_pattern

_LENGTH_FIELD = 4
_SHORT_LINE = Fault("error", "dtaus.section", f"a line is shorter than a section of {SECTION} bytes")


@dataclass(frozen=True)
class _Reading:
    """One way to read the bytes of a record. `end` lies before a closing line end."""

    record: bytes
    end: int
    broken: bool = False
    """Line ends divide its sections."""
    short: bool = False
    """One of those lines was too short."""


class Sections:
    def __init__(self, layout: Layout, window: Window, block: int) -> None:
        self._layout, self._window, self._block = layout, window, block
        self._blank = layout.encode(" ")
        self._line_ends = ends = b"\r\n\x15\x25" if layout.ebcdic else b"\r\n"
        self._sizes: dict[bytes, int] = {
            layout.encode(f"{layout.length('C', parts):04d}C"): layout.shape("C", parts).size
            for parts in range(MOST_PARTS + 1)
        }
        self._all_sizes = self._sizes | {layout.encode(f"{layout.unit:04d}{type}"): layout.unit for type in "AE"}
        self._run, self._has_lines = run_pattern(self._all_sizes), False
        sure = self._pattern("<C>#{26}|<A>[<GL>][<KB>]#{16}|<E>< >{5}#{20}")
        self._plain_start = self._pattern("<0>#{3}[<ACE>]")
        start = b"%s|.{4}(?:%s)" % (self._plain_start, sure)
        self._sure_start = re.compile(sure)
        self._start = re.compile(start, re.DOTALL)
        self._next = re.compile(b"[%s]*(?:%s|\x1a*\\Z)" % (ends, start), re.DOTALL)
        self._breaks = re.compile(b"[%s]*" % ends)
        self._byte_line = re.compile(b"[^%s]{0,%d}" % (ends, SECTION))
        self._utf8_line = re.compile(b"(?:%s|[^%s]){0,%d}" % (codes.UTF8.pattern, ends, SECTION))

    def _pattern(self, text: str) -> bytes:
        """A pattern in the layout's code: ``#`` is a digit, and ``<...>`` holds literal characters."""
        source = text.replace("#", "[<0>-<9>]").encode()
        return re.sub(b"<(.*?)>", lambda match: re.escape(self._layout.encode(match[1].decode())), source)

    def __iter__(self) -> Iterator[Frame]:
        window = self._window
        if window.fill() and window.data.startswith(BYTE_ORDER_MARK):
            window.at = len(BYTE_ORDER_MARK)
            yield Fault("warning", "dtaus.foreign-code", "the file starts with a UTF-8 byte-order mark", offset=0)
        while window.fill():
            at = window.at
            if self._has_lines:
                yield from self._records_in_lines()
            elif run := window.run(self._run):
                yield run
            if window.at > at:
                continue
            if self._start.match(window.data, window.at) and not self._at_line_end():
                yield from self._record()
            else:
                yield from self._gap()

    def _records_in_lines(self) -> Iterator[Frame]:
        """As `Window.run`, where line ends follow the records or their sections, and that has been told."""
        window = self._window
        while (size := self._all_sizes.get(window.data[window.at : window.at + 5])) and (
            match := _in_lines(self._line_ends, size, self._plain_start).match(window.data, window.at)
        ):
            if len(record := b"".join(match.groups())) < size:
                record = b"".join([line.ljust(SECTION, self._blank) for line in match.groups()])
                yield _SHORT_LINE
            yield record
            window.at = match.end()

    def _line_end(self) -> Fault:
        self._has_lines = True
        return line_end(self._window.offset)

    def _at_line_end(self) -> bool:
        return self._window.data[self._window.at] in self._line_ends

    def _gap(self) -> Iterator[Fault]:
        window = self._window
        after = self._past_breaks(window.at)
        if after > window.at and self._start.match(window.data, after):
            yield self._line_end()
            window.at = after
        else:
            gap = window.skip_to(self._sure_start, _LENGTH_FIELD)
            yield from gap.faults(self._blank, self._line_ends, self._block)

    def _record(self) -> Iterator[Frame]:
        """A record that needs care. Of the ways to read it, the one wins that ends where another record starts."""
        window = self._window
        ahead = window.data[window.at : window.at + AHEAD]
        type, sizes = self._layout.type_of(ahead), self._possible_sizes(ahead)
        for size in sizes:
            for reading in self._readings(ahead, size):
                if len(reading.record) == size and self._next.match(ahead, reading.end):
                    if reading.broken:
                        yield self._line_end()
                    if reading.short:
                        yield _SHORT_LINE
                    yield reading.record
                    window.at += reading.end
                    return
        yield from self._odd_record(ahead, type, sizes[0])

    def _odd_record(self, ahead: bytes, type: str, size: int) -> Iterator[Frame]:
        """A record that is too short, or that no record follows."""
        window = self._window
        following = self._sure_start.search(ahead, 2 * _LENGTH_FIELD + 1, size + 2 * SECTION)
        own = ahead[: following.start() - _LENGTH_FIELD] if following else ahead
        *_, reading = self._readings(own, size)
        if len(own) >= size and not (reading.broken and not reading.short):
            reading = _Reading(own[:size], size)
        record, have = reading.record.ljust(size, self._blank), len(reading.record)
        if reading.broken:
            yield self._line_end()
        if have < size and not following:
            yield cut_off(type, have, size, window.offset)
        elif have < size or reading.short:
            yield Fault("error", "dtaus.section", f"the {type} record has {reading.end} bytes instead of {size}")
        if have >= self._data_end(type, record):
            yield record
        window.at += reading.end

    def _data_end(self, type: str, record: bytes) -> int:
        shape = self._layout.shape(type, self._layout.parts_in(record) if type == "C" else 0)
        return max(
            field.start + field.width for field in shape.fields.values() if field.kind not in (Kind.FILL, Kind.RESERVE)
        )

    def _possible_sizes(self, ahead: bytes) -> list[int]:
        """By the length field, then by C18."""
        layout = self._layout
        if layout.type_of(ahead) != "C":
            return [layout.unit]
        parts = layout.counted_parts(ahead)
        sizes = [self._sizes.get(ahead[:5]), None if parts is None else layout.shape("C", parts).size]
        return [size for size in dict.fromkeys(sizes) if size] or sorted(set(self._sizes.values()))

    def _readings(self, ahead: bytes, size: int) -> Iterator[_Reading]:
        """As it is; as lines; and as lines whose writer counted characters, but stored UTF-8."""
        yield _Reading(ahead[:size], min(size, len(ahead)))
        yield self._lines(ahead, size, self._byte_line)
        if not self._layout.ebcdic and codes.has_utf8(ahead[: size + SECTION]):
            yield self._lines(ahead, size, self._utf8_line)

    def _lines(self, ahead: bytes, size: int, line: re.Pattern[bytes]) -> _Reading:
        record, at, broken, short = b"", 0, False, False
        while len(record) < size and at < len(ahead):
            start = _end(self._breaks, ahead, at)
            broken |= start > at
            at = _end(line, ahead, start)
            section = codes.narrow(ahead[start:at]) if line is self._utf8_line else ahead[start:at]
            if len(section) < SECTION and at < len(ahead):
                section, short = section.ljust(SECTION, self._blank), True
            record += section
        return _Reading(record, at, broken, short)

    def _past_breaks(self, at: int) -> int:
        return _end(self._breaks, self._window.data, at)


@cache
def _in_lines(ends: bytes, size: int, start: bytes) -> re.Pattern[bytes]:
    """A record with each section as a group, followed by the `start` of another. A short section ends its line."""
    return re.compile(b"([^%s]{1,%d}+)[%s]*+" % (ends, SECTION, ends) * (size // SECTION) + b"(?=%s)" % start)


def _end(pattern: re.Pattern[bytes], data: bytes, at: int) -> int:
    match = pattern.match(data, at)
    return match.end() if match else at
