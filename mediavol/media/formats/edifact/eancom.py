"""What the EANCOM 2002 guide to the service segments (syntax 4) demands beyond ISO 9735."""

import re

from mediavol.media.findings import Finding, Report, Severity
from mediavol.media.formats.edifact.elements import values
from mediavol.media.formats.edifact.filters import FILTERS
from mediavol.media.formats.edifact.reading.objects import attributes, filter_name
from mediavol.media.formats.edifact.segments import ELEMENT, Segment

GS1 = "14"
LONGEST_ATTRIBUTE = 25
"""Of 0809. ISO 9735 allows 256."""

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
_RESTRICTED = ("0001", "0002", "0051", "0052", "0054")  # the guide marks these lists with an asterisk
_FORMATS = ("13", "30", "41", "62")  # 0805: that of a file, an interchange, a drawing, a certificate
_INTERACTIVE = {5: "S302", 6: "S301", 7: "S300", 8: "0035"}  # by their positions in UNO
_PARTIES = ("0004", "0010", "0040", "0044")


def is_gln(text: str) -> bool:
    """A Global Location Number has 13 digits, whose sum, weighted 1 and 3 in turn, ends in 0."""
    if not re.fullmatch("[0-9]{13}", text):
        return False
    return (sum(map(int, text[::2])) + 3 * sum(map(int, text[1::2]))) % 10 == 0


class Profile:
    """Takes the service segments of a file in their order."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._sound: set[tuple[str, ...]] = set()
        self._sender = ""
        self._first_group: Segment | None = None
        self._other_senders = False

    def check(self, segment: Segment, tag: str) -> None:
        if tag in ("UNB", "UNG", "UNO"):
            self._values(segment, tag)
        if tag == "UNB":
            self._sender, self._first_group, self._other_senders = segment.value(2), None, False
            if not segment.syntax.advised and segment.syntax.identifier != "UNOA":
                message = "EANCOM takes a UNA unless the character set is UNOA"
                self._report.error("edifact.eancom-una", message, segment.where)
        elif tag == "UNG":
            self._first_group = self._first_group or segment
            self._other_senders |= segment.value(2) not in ("", self._sender)
        elif tag == "UNO":
            self._object(segment)
        elif tag == "UNZ" and self._first_group and not self._other_senders:
            message = "EANCOM wants groups only for messages of other senders than the one in UNB"
            self._report.warning("edifact.eancom-group", message, self._first_group.where)

    def _values(self, segment: Segment, tag: str) -> None:
        """Headers tend to differ only in their date and reference, on which the guide has no rule."""
        elements = segment.text.split(ELEMENT)
        key = (str(segment.syntax.version), *elements[:4], *elements[6:])
        if key in self._sound:
            return
        faults = [
            (component, fault) for component, value in values(segment) if (fault := _fault(component.number, value))
        ]
        for component, fault in faults:
            self._report.add(Finding(*fault, where=f"{segment.where}, element {component}"))
        if not faults and tag != "UNO" and len(self._sound) < 10_000 and len(segment.text) < 300:
            self._sound.add(key)

    def _object(self, header: Segment) -> None:
        report, where = self._report, header.where
        if filter_name(header) not in (None, *FILTERS):
            report.warning("edifact.eancom-code", f"EANCOM's filters are {', '.join(FILTERS)}", where)
        if all(parts[0] != "1" for parts in header.occurrences(2)):  # note 2
            report.error("edifact.eancom-object-id", "one S020 must identify the object, with the qualifier 1", where)
        if not any(qualifier in _FORMATS and value for qualifier, value in attributes(header)):  # note 3
            message = "one S021 must name the file's format, as with the qualifier 13 or 62"
            report.warning("edifact.eancom-object-format", message, where)
        if used := [name for at, name in _INTERACTIVE.items() if any(map(any, header.occurrences(at)))]:  # note 4
            report.error("edifact.eancom-interactive", f"only interactive EDI may use {', '.join(used)}", where)


def _fault(number: str, value: str) -> tuple[Severity, str, str] | None:
    if number == "0007" and value != GS1:
        return "error", "edifact.eancom-qualifier", "EANCOM takes the qualifier 14 (GS1)"
    if number == "0057" and not value:
        return "error", "edifact.eancom-required", "EANCOM requires it"
    if not value:
        return None
    if number in _PARTIES and not is_gln(value):
        return "error", "edifact.eancom-gln", "it is no GLN: 13 digits, with the right check digit"
    if number == "0032" and not value.startswith("EANCOM"):
        return "error", "edifact.eancom-agreement", "it has to start with EANCOM"
    if number == "0809" and len(value) > LONGEST_ATTRIBUTE:
        return "error", "edifact.eancom-length", f"it has {len(value)} characters; EANCOM takes {LONGEST_ATTRIBUTE}"
    if value not in (codes := _CODES.get(number, [value])):
        listed = ", ".join(codes) if len(codes) < 20 else "those of the guide's list"
        if number in _RESTRICTED:
            return "error", "edifact.eancom-code", f"EANCOM's codes are {listed}"
        return "warning", "edifact.eancom-code", f"EANCOM's codes are {listed}, though its list is open"
    return None
