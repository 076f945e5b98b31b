"""Checks a service segment against its layout; and the same layout as a pattern, for speed."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, time
from functools import cache, lru_cache
from itertools import chain, repeat

from mediavol.media.findings import Finding, Report, Severity
from mediavol.media.formats.edifact.layout import Component, Element, layouts
from mediavol.media.formats.edifact.reading.charsets import CODECS
from mediavol.media.formats.edifact.segments import COMPONENT, ELEMENT, END, MARKS, REPEAT, Segment

_CLASSES = {"a": "[A-Za-z]", "n": "[0-9]", "an": f"[^{MARKS}]"}
_KINDS = {"a": (re.compile("[A-Za-z]*"), "letters"), "n": (re.compile("[0-9]*"), "digits")}
_MEANINGFUL = {"UNB": ("0001", "0002", "0017", "0019"), "UNG": ("0017", "0019")}


def parse_date(digits: str) -> date | None:
    """CCYYMMDD or YYMMDD. EDIFACT dates from 1987, which settles the century."""
    if not re.fullmatch("[0-9]{6}|[0-9]{8}", digits):
        return None
    year = int(digits[:-4])
    if len(digits) == 6:
        year += 1900 if year >= 80 else 2000
    try:
        return date(year, int(digits[-4:-2]), int(digits[-2:]))
    except ValueError:
        return None


def parse_time(digits: str) -> time | None:
    return time(int(digits[:2]), int(digits[2:])) if re.fullmatch("([01][0-9]|2[0-3])[0-5][0-9]", digits) else None


def values(segment: Segment) -> Iterator[tuple[Component, str]]:
    """Each component of each element that is mandatory or used, with its value."""
    for position, element in enumerate(layouts(segment.syntax.version)[segment.tag], 1):
        for parts in segment.occurrences(position)[: element.occurrences]:
            if any(parts):
                yield from zip(element.components, chain(parts, repeat("")), strict=False)
            elif element.mandatory:
                yield element.components[0], ""


def check_elements(segment: Segment, report: Report) -> None:
    """A value is quoted only once it has its element's form, since a lost separator can move a password anywhere."""
    layout = layouts(segment.syntax.version)[segment.tag]
    _check_surplus(segment, layout, report)
    for component, value in values(segment):
        where = f"{segment.where}, element {component}"
        if not value:
            if component.mandatory:
                report.error("edifact.mandatory", "it is mandatory, but missing", where)
        elif not component.shortest <= len(value) <= component.longest:
            allowed = f"{'' if component.shortest > 1 else 'at most '}{component.longest}"
            message = f"it has {len(value)} characters; syntax {segment.syntax.version} takes {allowed}"
            report.error("edifact.length", message, where)
        elif component.kind in _KINDS and not _KINDS[component.kind][0].fullmatch(value):
            report.error("edifact.format", f"it may hold only {_KINDS[component.kind][1]}", where)
        elif component.number in _MEANINGFUL["UNB"] and (fault := _senseless(component.number, value)):
            report.add(Finding(*fault, where=where))


def is_sound(segment: Segment, tag: str) -> bool:
    """True only where `check_elements` would find nothing. It is much faster."""
    found = _sound(tag, segment.syntax.version).match(segment.text + END)
    return found is not None and not any(map(_senseless, _MEANINGFUL.get(tag, ()), found.groups()))


@cache
def _sound(tag: str, version: int) -> re.Pattern[str]:
    return re.compile(pattern(tag, version, {number: f"e{number}" for number in _MEANINGFUL.get(tag, ())}))


def _check_surplus(segment: Segment, layout: Sequence[Element], report: Report) -> None:
    tag, *elements = segment.text.rstrip(ELEMENT + COMPONENT).split(ELEMENT)
    if len(elements) > len(layout) or tag != segment.tag:
        report.error("edifact.surplus", f"it has more than its tag and {len(layout)} elements", segment.where)
    for element, text in zip(layout, elements, strict=False):
        occurrences, where = text.split(REPEAT), f"{segment.where}, element {element.components[0]}"
        if len(occurrences) > element.occurrences:
            message = f"it occurs {len(occurrences)} times; is a repetition separator not released?"
            report.error("edifact.surplus", message, where)
        elif any(one.rstrip(COMPONENT).count(COMPONENT) >= len(element.components) for one in occurrences):
            report.error("edifact.surplus", f"it has more components than its {len(element.components)}", where)


@lru_cache(4096)
def _senseless(number: str, value: str | None) -> tuple[Severity, str, str] | None:
    """The finding for a value that has its element's form, but means nothing."""
    if not value:
        return None
    if number == "0001" and value not in CODECS:
        return "warning", "edifact.syntax-identifier", f"{value} is no character set that mediavol knows"
    if number == "0002" and value not in "1234":
        return "error", "edifact.syntax-version", f"there is no syntax version {value}"
    if number == "0017" and not parse_date(value):
        return "error", "edifact.date", f"{value} is no date"
    if number == "0019" and parse_time(value) is None:
        return "error", "edifact.time", f"{value} is no time of day"
    return None


def pattern(tag: str, version: int, captured: dict[str, str]) -> str:
    """Matches only such segments as have the form that `check_elements` demands.

    `captured` gives group names to data elements.
    """

    def component(part: Component) -> str:
        text = f"{_CLASSES[part.kind]}{{{part.shortest},{part.longest}}}"
        return f"(?P<{captured[part.number]}>{text})" if part.number in captured else text

    def element(whole: Element) -> str:
        first, *rest = whole.components
        return component(first) + _sequence([(component(part), part.mandatory) for part in rest], COMPONENT)

    return tag + _sequence([(element(whole), whole.mandatory) for whole in layouts(version)[tag]], ELEMENT) + END


def _sequence(parts: list[tuple[str, bool]], separator: str) -> str:
    """A conditional part may be empty, and those at the end may be left out with their separators."""
    text, needed = "", False
    for part, mandatory in reversed(parts):
        needed |= mandatory
        text = separator + (part if mandatory else f"(?:{part})?") + text
        text = text if needed else f"(?:{text})?"
    return text
