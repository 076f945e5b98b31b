"""Checks that each field has its form: digits, signs, characters and fill."""

from typing import Any

from mediavol.media.findings import Finding, Report, Severity
from mediavol.media.formats.columns.screening import Screen
from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.layout import Field, Kind, Layout, Shape
from mediavol.media.formats.dtaus.model import number

_OPTIONAL = ("C3",)
_MAY_LACK_A_SIGN = ("C6b", "E5")


class Forms:
    """A writer's habit, such as NUL for blank, is told once for the file, where it is first met.

    `named` is the code that the file's name announces, and `binding` whether the name must be right.
    """

    def __init__(self, layout: Layout, report: Report, named: str | None, binding: bool) -> None:
        self._layout, self._report, self.screen = layout, report, Screen(report)
        self._named, self._binding = named, binding
        self.code = codes.EBCDIC if layout.ebcdic else None
        """The code of the first umlaut."""
        self._habits: set[str] = set()

    def read(self, shape: Shape, record: bytes, place: str) -> dict[str, Any]:
        """The fields by name: a number as `int`, or None if it is none; all else as text."""
        values: dict[str, Any] = shape.split(record)
        for name, field in shape.fields.items():
            text = values[name]
            if field.numeric:
                values[name] = self._number(field, text, place)
            elif field.kind is Kind.TEXT:
                values[name] = self._text(field, text, record[field.span], place)
            elif field.kind is not Kind.MARK and text.strip(" "):
                values[name] = self._unused(field, text, place)
        return values

    def note(self, severity: Severity, rule: str, message: str, place: str, field: str) -> None:
        self.screen.note(severity, f"dtaus.{rule}", message, f"{place}, field {field}")

    def habit(self, rule: str, message: str, place: str, field: str) -> None:
        if rule not in self._habits:
            self._habits.add(rule)
            where = f"{place}, field {field}"
            self._report.add(Finding("warning", f"dtaus.{rule}", f"{message} (told once for the file)", where=where))

    def _number(self, field: Field, text: str, place: str) -> int | None:
        value = number(text[:-1] if field.signed else text)
        if value is None:
            if field.id in _OPTIONAL and not text.strip(" \0"):
                self.habit("optional", "an unused number is blank instead of zero", place, field.id)
                return 0
            self.note("error", "numeric", f"{_shown(field, text)} is not a number", place, field.id)
        elif field.signed and not self._positive(field, text, place):
            return None
        elif value >= 10**field.digits:
            self.note("error", "numeric", f"{value} has more than {field.digits} digits", place, field.id)
            return None
        return value

    def _positive(self, field: Field, text: str, place: str) -> bool:
        if text[-1] in "fae":
            self.habit("sign-f", f"{_shown(field, text)} has the sign {text[-1].upper()}, not C", place, field.id)
        elif text[-1] != "c" and not (field.id in _MAY_LACK_A_SIGN and not text.strip("0")):
            self.note("error", "sign", f"{_shown(field, text)} has no positive sign", place, field.id)
            return False
        return True

    def _text(self, field: Field, padded: str, raw: bytes, place: str) -> str:
        text = padded.rstrip(" \0")
        if "\0" in padded[len(text) :]:
            self.habit("fill", "the field is filled with NUL instead of blanks", place, field.id)
        if not codes.PERMITTED.issuperset(text):
            wrong = "".join(dict.fromkeys(char for char in text if char not in codes.PERMITTED))
            self.note("error", "character", f"{text!r} holds {wrong!r}, which is not permitted", place, field.id)
        if not (self._layout.ebcdic or text.isascii()):
            self._umlauts(field, text, raw, place)
        return text

    def _umlauts(self, field: Field, text: str, raw: bytes, place: str) -> None:
        if codes.MISPRINTED_U in raw and not codes.has_utf8(raw):
            self.habit("umlaut-90", f"{text!r} has Ü as X'90'; in code page 437 it is X'9A'", place, field.id)
        for code in codes.codes_in(raw):
            if self.code is None:
                self.code = code
                self._first_umlaut(code, f"{text!r} is written in {code}", place, field.id)
            elif code != self.code:
                message = f"{text!r} is written in {code}, but earlier umlauts are in {self.code}"
                self.note("error", "mixed-code", message, place, field.id)

    def _first_umlaut(self, code: str, message: str, place: str, field: str) -> None:
        if code == codes.FOREIGN:
            self.habit("foreign-code", f"{message}, so a bank may garble the umlauts", place, field)
        elif self._named not in (None, code):
            message = f"{message}, but the file is named {self._named}"
            self.note("error" if self._binding else "warning", "code", message, place, field)

    def _unused(self, field: Field, text: str, place: str) -> str:
        """What is left of a field that should be blank, once harmless fill is put aside."""
        if not text.strip(" \0" if field.kind is Kind.INTERNAL else " \x000"):
            self.habit("fill", "the field is filled with NUL or zeros instead of blanks", place, field.id)
            return ""
        if field.kind is Kind.FILL:
            self.note("error", "stray-data", f"{text.strip(' ')!r} stands where no data may be", place, field.id)
        elif field.kind is Kind.RESERVE:
            self.note("warning", "reserve", f"the reserved field holds {text.strip(' ')!r}", place, field.id)
        return text


def _shown(field: Field, text: str) -> str:
    return f"X'{text.upper()}'" if field.packed else repr(text)
