"""Payments from the JSON of ``show``, read a payment at a time."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.dtaus.importing import Importer
from mediavol.media.formats.dtaus.model import LogicalFile, Totals
from mediavol.media.formats.dtaus.showing import HEADER_COLUMNS, PAYMENT_COLUMNS

_HINT = 'JSON must be as \'mediavol show --as json\' prints it: "logical_files", each with its "payments".'
_SPACE = re.compile(r"[ \t\r\n]*")
_AHEAD = 1 << 16
_PAYMENT_KEYS = {*PAYMENT_COLUMNS, "amount_cents", "dm_amount_cents", "internal"}
_FILE_KEYS = {
    *HEADER_COLUMNS.values(),
    *("sender_name", "sender_bank_code", "sender_account", "text_key", "currency", "internal", "payments"),
    *("count", "sum_cents", "sum_accounts", "sum_bank_codes"),
}


def logical_files(read_lines: Callable[[], Iterable[str]], importer: Importer) -> Iterator[LogicalFile]:
    """The text is read twice, since a logical file's own values may follow its payments."""
    headers = [_own_values(scanner) for scanner in _files(_Scanner(read_lines()))]
    for index, (values, scanner) in enumerate(zip(headers, _files(_Scanner(read_lines())), strict=False), 1):
        place, totals = f"logical file {index}", Totals()
        _note_unknown(values.keys() - _FILE_KEYS, importer)
        payments = _payments(scanner, importer)
        for file in importer.from_json(values, payments, place):
            counted = totals.counting(file.payments)
            yield LogicalFile(file.header, counted, file.place, file.unit)
            for _ in counted:
                pass
        for _ in payments:
            pass
        for key, found in (("count", totals.count), ("sum_cents", totals.amounts)):
            if importer.report.ok and str(values.get(key, found)) != str(found):
                message = f"{key} says {values[key]}, but the payments give {found}, which was written"
                importer.report.warning("dtaus.changed", message, place)


def _files(scanner: "_Scanner") -> Iterator["_Scanner"]:
    """The scanner, each time that it stands before a logical file."""
    found = False
    for key in scanner.members():
        if key == "logical_files":
            found = True
            yield from (scanner for _ in scanner.items())
        elif (value := scanner.value()) != "dtaus" and key == "format":
            raise InvalidInputError(f"this is the JSON of {value!r}, not of DTAUS", hint=_HINT)
    if scanner.peek():
        raise scanner.error("more text follows the document")
    if not found:
        raise InvalidInputError('there is no "logical_files"', hint=_HINT)


def _own_values(scanner: "_Scanner") -> dict[str, Any]:
    values = {}
    for key in scanner.members():
        values[key] = sum(scanner.value() is None for _ in scanner.items()) if key == "payments" else scanner.value()
    if "payments" not in values:
        raise scanner.error('a logical file has no "payments"')
    return values


def _payments(scanner: "_Scanner", importer: Importer) -> Iterator[tuple[int, dict[str, Any]]]:
    for key in scanner.members():
        if key != "payments":
            scanner.value()
            continue
        for number in scanner.items():
            payment = scanner.value()
            if not isinstance(payment, dict):
                raise scanner.error(f"payment {number} is not an object")
            _note_unknown(payment.keys() - _PAYMENT_KEYS, importer)
            yield number, payment


def _note_unknown(keys: set[str], importer: Importer) -> None:
    for key in sorted(keys):
        importer.report.warning("dtaus.ignored", f"the key {key!r} is not known, and was left out")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object has a key twice")
    return found


class _Scanner:
    """Walks objects and lists, and leaves each value in them to the json module."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self._text, self._at, self._line = "", 0, 1
        self._decode = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=_unique).raw_decode

    def _more(self) -> bool:
        """Doubles what is at hand. It ends with a whole line, so no number or string is cut."""
        self._line += self._text.count("\n", 0, self._at)
        pieces, size = [self._text[self._at :]], 0
        while size < max(_AHEAD, len(pieces[0])) and (line := next(self._lines, None)) is not None:
            pieces.append(line)
            size += len(line)
        self._text, self._at = "".join(pieces), 0
        return size > 0

    def peek(self) -> str:
        """The next character that is no space; empty at the end."""
        while True:
            self._at = match.end() if (match := _SPACE.match(self._text, self._at)) else self._at
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, self._at = self._decode(self._text, self._at)
            except json.JSONDecodeError as error:
                lead = error.pos - self._at
                if self._text[error.pos :].strip() or not self._more():
                    self._at += lead
                    raise self.error(error.msg.lower()) from None
            except (ValueError, ArithmeticError, RecursionError) as error:
                raise self.error(str(error)[:80] if isinstance(error, ValueError) else "a value is too large") from None
            else:
                return value

    def members(self) -> Iterator[str]:
        """An object's keys. The caller reads each one's value."""
        seen = set()
        for _ in self._sequence("{", "}"):
            if self.peek() != '"':
                raise self.error("a key in double quotes should come next")
            key = self.value()
            if key in seen:
                raise self.error(f"the key {key!r} comes twice")
            seen.add(key)
            self._expect(":")
            yield key

    def items(self) -> Iterator[int]:
        """The numbers of a list's items. The caller reads each."""
        return self._sequence("[", "]")

    def _sequence(self, opening: str, closing: str) -> Iterator[int]:
        self._expect(opening)
        number = 0
        while self.peek() != closing:
            if number:
                self._expect(",")
            number += 1
            yield number
        self._at += 1

    def _expect(self, char: str) -> None:
        if (found := self.peek()) != char:
            raise self.error(f"{char!r} should come next, not {repr(found) if found else 'the end'}")
        self._at += 1

    def error(self, message: str) -> InvalidInputError:
        line = self._line + self._text.count("\n", 0, self._at)
        return InvalidInputError(f"the JSON cannot be read: {message}", where=f"line {line}", hint=_HINT)
