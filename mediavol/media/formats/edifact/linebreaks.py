"""What the lines of a message file show: a forgotten terminator, or a line break inside a text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from mediavol.media.findings import Report
from mediavol.media.formats.edifact.segments import ELEMENT, END, LEVEL_B, MARKS, Segment, Separators

_USUAL_TAGS = (
    "ALC ALI BGM CNT COM CPS CTA CUX DOC DTM EQD FII FTX GID GIN GIR IMD LIN LOC MEA MOA NAD PAC PAI PAT PCD PCI PIA "
    "PRI QTY QVR RFF RTE SCC SEQ STS TAX TDT TOD UNH UNS UNT"
)
_HEADER = re.compile(r"UNA[^A-Za-z0-9\s]{2}|UN[BGH][+\x1d]")
_ADVICE = "a terminator is missing, or a text ends in the release character, which has to be doubled"


class _Line(NamedTuple):
    """`text` is marked, and has no line end. `width` is the line's own length."""

    number: int
    width: int
    text: str


def _marked(lines: Iterable[str]) -> Iterator[_Line]:
    """The lines that are not blank, without any UNA, and without banners."""
    separators, held, between = Separators(repetition=""), "", True
    for number, line in enumerate(lines, 1):
        width = len(line.rstrip("\r\n"))
        if between:
            line = line[header.start() :] if (header := _HEADER.search(line)) else ""
        if not line:
            continue
        text = line.rstrip("\r\n")
        last = text.rstrip().removesuffix(separators.terminator).rpartition(separators.terminator)[2]
        between = last.lstrip().startswith("UNZ" + separators.element)
        with suppress(ValueError):
            if (start := line.lstrip("\xef\xbb\xbf \t")).startswith("UNA"):
                separators, text = Separators.from_advice(start[3:9], 3), start[9:].rstrip("\r\n")
            elif start.startswith("UNB\x1d"):
                separators = Separators.from_advice(LEVEL_B, 3)
        text, release = held + text, separators.release
        held = release * ((len(text) - len(text.rstrip(release))) % 2) if release else ""
        ending = END if separators.terminator in "\r\n" else ""
        if text.strip():
            yield _Line(number, width, separators.mark(text.removesuffix(held)) + ending)


def judge(lines: Iterable[str], report: Report) -> None:
    """Report the lines that end inside a segment, unless the whole file is cut at one width."""
    widths, count, swallowing, broken = set(), 0, list[int](), list[int]()
    for count, (line, following) in enumerate(pairwise(_marked(lines)), 1):  # noqa: B007
        widths.add(line.width)
        if line.text.rstrip(" \t\0\x1a").endswith(END) or not following.text.strip(" \t\0\x1a"):
            continue
        if re.match(f"[ \t]*[A-Z]{{3}}[{ELEMENT}]|[ \t]*UN[A-Z]{END}", following.text):
            swallowing.append(line.number)
        elif line.text[-1:] not in MARKS and following.text[0] not in MARKS:
            broken.append(line.number)
    if len(widths) == 1 and (count > 1 or min(widths) in (72, 80, 128, 132)):
        return
    for number in swallowing:
        report.error("edifact.terminator", f"the next line would join this segment: {_ADVICE}", f"line {number}")
    for number in broken:
        report.warning("edifact.line-break", "a line break inside a text was dropped", f"line {number}")


def swallowed_tag(segment: Segment) -> str | None:
    """What looks like the start of another segment within this one."""
    terminator = re.escape(segment.syntax.separators.terminator)
    usual = _USUAL_TAGS.replace(" ", "|")
    found = re.search(f"(?:(?<={terminator})[A-Z]{{3}}|{usual})(?={ELEMENT})", segment.text[4:])
    return found[0] if found else None


def report_swallowed(lines: Iterable[str], segment: Segment, report: Report) -> None:
    """For a segment with a `swallowed_tag` in a message whose UNT counts more than there are."""
    ended, where = 0, segment.where
    for line in _marked(lines):
        if ended + 1 + line.text.rstrip().removesuffix(END).count(END) >= segment.number:
            where = f"line {line.number}, {segment.where}"
            break
        ended += line.text.count(END)
    message = f"UNT shows that a segment is missing, and {swallowed_tag(segment)} has joined this one: {_ADVICE}"
    report.error("edifact.terminator", message, where)
