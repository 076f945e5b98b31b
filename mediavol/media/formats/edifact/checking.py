"""Checks the envelope: order and nesting, counts, and references."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from mediavol.media.errors import DeviceError, InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.edifact import eancom
from mediavol.media.formats.edifact.elements import check_elements, is_sound, pattern
from mediavol.media.formats.edifact.filters import FILTERS
from mediavol.media.formats.edifact.reading import Run
from mediavol.media.formats.edifact.reading.objects import Content, filter_name
from mediavol.media.formats.edifact.segments import COMPONENT, ELEMENT, END, TAG, Segment

if TYPE_CHECKING:
    import sqlite3

IN_MEMORY = 50_000


class References:
    """A set that moves to a temporary database once it is large."""

    def __init__(self) -> None:
        self._few: set[str] = set()
        self._many: sqlite3.Connection | None = None

    def add(self, reference: str) -> bool:
        """Returns whether it is new."""
        if reference in self._few:
            return False
        if len(self._few) < IN_MEMORY and len(reference) <= 100:
            self._few.add(reference)
            return True
        return self._store(reference)

    def _store(self, reference: str) -> bool:
        import sqlite3

        try:
            if self._many is None:
                self._many = sqlite3.connect("")
                self._many.execute("CREATE TABLE used (reference PRIMARY KEY) WITHOUT ROWID")
            return self._many.execute("INSERT OR IGNORE INTO used VALUES (?)", (reference,)).rowcount == 1
        except sqlite3.Error as error:
            raise DeviceError(f"a temporary file failed: {error}", hint="Set TMPDIR to a folder with room.") from None

    def clear(self) -> None:
        self._few.clear()
        if self._many:
            self._many.close()
            self._many = None


@dataclass(frozen=True, eq=False)
class Level:
    """An envelope. `reference` is that element's position in the header; each trailer has it in the second."""

    name: str
    header: str
    trailer: str
    depth: int
    reference: int


INTERCHANGE = Level("interchange", "UNB", "UNZ", 0, 5)
GROUP = Level("group", "UNG", "UNE", 1, 5)
MESSAGE = Level("message", "UNH", "UNT", 2, 1)
PACKAGE = Level("object", "UNO", "UNP", 2, 1)
_HEADERS = {level.header: level for level in (INTERCHANGE, GROUP, MESSAGE, PACKAGE)}
_TRAILERS = {level.trailer: level for level in _HEADERS.values()}

_BODY = f"(?:(?!{'|'.join([*_HEADERS, *_TRAILERS])}){TAG}(?:[{ELEMENT}{COMPONENT}][^{END}]*+)?{END})*"
_SOUND_BODY = re.compile(_BODY)
_SECURITY = ("USH", "USA", "USC", "USR", "UST")  # ISO 9735-5 puts them around groups and messages too


@cache
def _sound_message(version: int) -> re.Pattern[str]:
    header = pattern("UNH", version, {"0062": "reference", "0065": "type"})
    return re.compile(header + _BODY + pattern("UNT", version, {"0074": "count", "0062": "again"}))


@dataclass
class _Open:
    """An envelope that awaits its trailer. `header` is None where that was missing."""

    level: Level
    header: Segment | None
    type: str = ""
    """The one type of message that it is for."""
    groups: int = 0
    messages: int = 0
    packages: int = 0


def check(scanned: Iterable[Run | Content], report: Report, profile: str | None = None, *, fast: bool = True) -> None:
    """Without `fast`, each segment takes the path that otherwise only explains faults."""
    if profile not in (None, "eancom"):
        raise InvalidInputError(f"there is no profile {profile!r}", hint="The one for EDIFACT is 'eancom'.")
    checker = _Checker(report, profile is not None, fast)
    try:
        for item in scanned:
            if isinstance(item, Content):
                _check_content(item, report)
            elif fast:
                checker.run(item)
            else:
                for segment in item.segments():
                    checker.segment(segment)
        checker.close(0, None)
    finally:
        checker.forget(*_HEADERS.values())


def _check_content(content: Content, report: Report) -> None:
    name, where = filter_name(content.header), content.header.where
    if name and name not in FILTERS:
        report.warning("edifact.filter-unknown", f"mediavol cannot undo the filter {name!r}", where)
    elif name and content.whole:
        try:
            for _ in content.decoded():
                pass
        except ValueError:
            # What is known of EDC and EDA is too little to call a sender wrong.
            note = report.error if name == "HEX" else report.warning
            note("edifact.filter", f"the object is not what the filter {name} makes", where)


class _Checker:
    def __init__(self, report: Report, profile: bool, fast: bool) -> None:
        self._report = report
        self._profile = eancom.Profile(report) if profile else None
        self._fast = fast
        self._open: list[_Open] = []
        self._used = {level: References() for level in _HEADERS.values()}
        self._messages = self._used[MESSAGE]
        self._first_type = ""
        self._last_stray = -1

    def run(self, run: Run) -> None:
        """Sound messages, and sound runs of segments in the others, are each passed by one pattern."""
        text, at, number = run.text, 0, run.number
        message, body = _sound_message(run.syntax.version).match, _SOUND_BODY.match
        while at < len(text):
            level = self._open[-1].level if self._open else None
            if level is MESSAGE and (found := body(text, at)) and found.end() > at:
                number += text.count(END, at, found.end())
                at = found.end()
            elif level in (INTERCHANGE, GROUP) and (found := message(text, at)) and (size := self._pass(found, number)):
                number += size
                at = found.end()
            else:
                end = text.index(END, at)
                self.segment(Segment(text[at:end], number, run.syntax))
                at, number = end + 1, number + 1

    def _pass(self, found: re.Match[str], number: int) -> int:
        """The number of the message's segments, or 0 if its trailer is wrong."""
        reference, kind, count, again = found.groups()
        size = found.string.count(END, *found.span())
        if reference != again or int(count) != size:
            return 0
        self._enter_message(reference, kind, f"segment {number} (UNH)")
        return size

    def segment(self, segment: Segment) -> None:
        tag = segment.tag
        if tag in _HEADERS or tag in _TRAILERS:
            if not (self._fast and is_sound(segment, tag)):
                check_elements(segment, self._report)
            if self._profile:
                self._profile.check(segment, tag)
        if tag in _HEADERS:
            self._header(_HEADERS[tag], segment)
        elif tag in _TRAILERS:
            self._trailer(_TRAILERS[tag], segment)
        elif not tag:
            message = "it does not start with a tag of three capitals or digits; is a terminator not released?"
            self._report.error("edifact.tag", message, segment.where)
        elif not (
            self._open and (self._open[-1].level.depth == 2 or (tag in _SECURITY and segment.syntax.version > 3))
        ):
            if self._last_stray != segment.number - 1:
                self._report.error("edifact.order", "segments stand outside any message from here", segment.where)
            self._last_stray = segment.number

    def close(self, depth: int, ahead: Segment | None) -> None:
        """End what is still open at this depth or further in, before this segment or the end of the file."""
        while self._open and self._open[-1].level.depth >= depth:
            last = self._open.pop()
            if last.header:
                reason = f"{ahead.where} comes first" if ahead else "the file ends"
                message = f"the {last.level.name} has no {last.level.trailer}: {reason}"
                self._report.error("edifact.missing-trailer", message, last.header.where)

    def forget(self, *levels: Level) -> None:
        for level in levels:
            self._used[level].clear()

    def _header(self, level: Level, segment: Segment) -> None:
        self.close(level.depth, segment)
        if level is INTERCHANGE or not self._open:
            self.forget(GROUP, MESSAGE, PACKAGE)
            self._first_type = ""
        if level is not INTERCHANGE and not self._open:
            self._report.error("edifact.missing-header", "no UNB opens an interchange before it", segment.where)
            self._open.append(_Open(INTERCHANGE, None))
        reference = segment.value(level.reference)
        if level is INTERCHANGE:
            if not self._used[level].add(f"{segment.value(2)}\n{reference}"):
                message = "an earlier interchange has the same sender and reference"
                self._report.warning("edifact.repeated-interchange", message, segment.where)
        elif level is MESSAGE:
            self._enter_message(reference, segment.value(2), segment.where)
        else:
            self._enter_other(level, segment)
        self._open.append(_Open(level, segment, segment.value({GROUP: 1, INTERCHANGE: 7}.get(level, 0))))

    def _enter_message(self, reference: str, kind: str, where: str) -> None:
        parent = self._open[-1]
        parent.messages += 1
        if parent.groups:
            self._mixed(where)
        if reference and not self._messages.add(reference):
            self._duplicate(MESSAGE, where)
        if parent.level is GROUP and parent.type not in ("", kind):
            self._report.warning("edifact.group-type", "its type is not the one that UNG names in 0038", where)
        self._first_type = self._first_type or kind
        if self._profile and self._open[0].type and kind != self._first_type:
            message = "UNB has an application reference (0026), so EANCOM allows only one type of message"
            self._report.error("edifact.eancom-application", message, where)

    def _enter_other(self, level: Level, segment: Segment) -> None:
        parent, reference = self._open[-1], segment.value(level.reference)
        if level is GROUP:
            parent.groups += 1
            self.forget(MESSAGE)
        else:
            parent.packages += 1
            if segment.syntax.version < 4:
                self._report.error("edifact.object-syntax", "there are no objects before syntax 4", segment.where)
        if parent.groups and parent.messages + parent.packages:
            self._mixed(segment.where)
        if reference and not self._used[level].add(reference):
            self._duplicate(level, segment.where)

    def _mixed(self, where: str) -> None:
        self._report.error("edifact.mixed", "where groups are used, each message and object has to be in one", where)

    def _duplicate(self, level: Level, where: str) -> None:
        self._report.error("edifact.duplicate-reference", f"an earlier {level.name} has the same reference", where)

    def _trailer(self, level: Level, segment: Segment) -> None:
        if level not in [envelope.level for envelope in self._open]:
            self._report.error("edifact.missing-header", f"there is no {level.header} for it to end", segment.where)
            return
        self.close(level.depth + 1, segment)
        envelope = self._open.pop()
        if not envelope.header:
            return
        opened, closed = envelope.header.value(level.reference), segment.value(2)
        if opened and closed and opened != closed:
            message = f"its reference {closed[:35]!r} is not that of {envelope.header.where}"
            self._report.error("edifact.reference", message, segment.where)
        if (stated := segment.integer(1)) is not None:
            self._count(envelope, envelope.header, segment, stated)

    def _count(self, envelope: _Open, header: Segment, trailer: Segment, stated: int) -> None:
        if envelope.level.depth < 2 and 0 < stated == (envelope.groups or envelope.messages + envelope.packages):
            return
        report, where = self._report, trailer.where
        if envelope.level is MESSAGE:
            if stated != (size := trailer.number - header.number + 1):
                report.error("edifact.segment-count", f"it counts {stated} segments, but there are {size}", where)
        elif envelope.level is PACKAGE:
            if header.integer(4) not in (None, stated):
                report.error("edifact.object-length", f"it gives {stated} bytes, but UNO {header.integer(4)}", where)
        elif envelope.packages and not envelope.groups and stated == envelope.messages:
            report.warning("edifact.objects-not-counted", "its count leaves out the objects", where)
        elif stated != (size := envelope.groups or envelope.messages + envelope.packages):
            what = "groups" if envelope.groups else "messages and objects" if envelope.packages else "messages"
            report.error(
                f"edifact.{envelope.level.name}-count", f"it counts {stated} {what}, but there are {size}", where
            )
        elif not size:
            report.warning("edifact.empty", f"the {envelope.level.name} holds nothing", where)
