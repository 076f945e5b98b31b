"""What the EANCOM 2002 guide to the service segments (syntax 4) demands beyond ISO 9735."""

import re

from mediavol.media.findings import Report
from mediavol.media.formats.edifact.elements import values
from mediavol.media.formats.edifact.filters import FILTERS
from mediavol.media.formats.edifact.reading.objects import filter_name
from mediavol.media.formats.edifact.segments import Segment

GS1 = "14"
SEGMENTS = ("UNB", "UNG", "UNO")

_CODES = {
    "0001": [f"UNO{level}" for level in "ABCDEFGHIJKWXY"],
    "0002": ["4"],
    "0025": ["AA", "BB"],
    "0029": ["A"],
    "0031": ["1"],
    "0035": ["1", "5"],
    "0051": ["UN"],
    "0052": ["D"],
    "0054": ["01B"],
    "0057": [*(f"EAN{number:03d}" for number in range(1, 12)), "GDSN23"],
    "0805": [str(code) for code in range(1, 64) if code not in (4, 47, 59)],
    "0813": ["1", "2"],
}
_PARTIES = ("0004", "0010", "0040", "0044")


def is_gln(text: str) -> bool:
    """A Global Location Number has 13 digits, whose sum, weighted 1 and 3 in turn, ends in 0."""
    if not re.fullmatch("[0-9]{13}", text):
        return False
    return (sum(map(int, text[::2])) + 3 * sum(map(int, text[1::2]))) % 10 == 0


def check_profile(segment: Segment, report: Report) -> None:
    for component, value in values(segment):
        if fault := _fault(component.number, value):
            report.error(*fault, f"{segment.where}, element {component}")
    if segment.tag == "UNB" and not segment.syntax.advised and segment.syntax.identifier != "UNOA":
        report.error("edifact.eancom-una", "EANCOM takes a UNA unless the character set is UNOA", segment.where)
    if segment.tag == "UNO" and filter_name(segment) not in (None, *FILTERS):
        report.error("edifact.eancom-code", f"EANCOM's filters are {', '.join(FILTERS)}", segment.where)


def _fault(number: str, value: str) -> tuple[str, str] | None:
    if number == "0007" and value != GS1:
        return "edifact.eancom-qualifier", "EANCOM takes the qualifier 14 (GS1)"
    if number == "0057" and not value:
        return "edifact.eancom-required", "EANCOM requires it"
    if not value:
        return None
    if number in _PARTIES and not is_gln(value):
        return "edifact.eancom-gln", "it is no GLN: 13 digits, with the right check digit"
    if number == "0032" and not value.startswith("EANCOM"):
        return "edifact.eancom-agreement", "it has to start with EANCOM"
    if value not in (codes := _CODES.get(number, [value])):
        listed = ", ".join(codes) if len(codes) < 20 else "those of the guide's list"
        return "edifact.eancom-code", f"EANCOM's codes are {listed}"
    return None
