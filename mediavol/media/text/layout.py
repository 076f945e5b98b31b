"""Fixed-width records, declared once as the table of their specification, for reading and writing alike."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from mediavol.media.errors import InvalidInputError


class Field:
    """The positions `first` to `last`, counted from 1. A subclass gives the characters their meaning.

    `parse` raises ValueError for characters that are no value; so does `format` for a value it cannot hold.
    """

    def __init__(self, name: str, first: int, last: int) -> None:
        self.name = name
        self.first = first
        self.last = last
        self.width = last - first + 1
        self.span = slice(first - 1, last)

    def parse(self, text: str) -> Any:
        return text

    def format(self, value: Any) -> str:
        return str(value)


class Text(Field):
    """Left-justified and filled with blanks."""

    def parse(self, text: str) -> str:
        return text.rstrip(" ")

    def format(self, value: str) -> str:
        return value.ljust(self.width)


class Number(Field):
    """Digits, filled with zeros. Blanks around them are read too, and blanks alone are None."""

    def parse(self, text: str) -> int | None:
        digits = text.strip(" ")
        if digits and not (digits.isascii() and digits.isdigit()):
            raise ValueError("not a number")
        return int(digits) if digits else None

    def format(self, value: int) -> str:
        if value < 0:
            raise ValueError("negative")
        return f"{value:0{self.width}d}"


def full_year(year: int) -> int:
    """A two-digit year on a label. Labelled media are no older than 1960."""
    return year + (1900 if year >= 60 else 2000)


class JulianDate(Field):
    """``cyyddd`` or ``yyddd``. The century digit is 0 for 20xx; a blank leaves it to `full_year`,
    since some systems still wrote one after 1999. Day 0 is no date.
    """

    def parse(self, text: str) -> date | None:
        century, digits = text[:-5].strip(), text[-5:]
        if not digits.strip(" 0"):
            return None
        if not (digits.isascii() and digits.isdigit()):
            raise ValueError("not a date")
        year, day = int(digits[:2]), int(digits[2:])
        year = 2000 + 100 * int(century) + year if century else full_year(year)
        value = date(year, 1, 1) + timedelta(day - 1)
        if value.year != year:
            raise ValueError("not a date")
        return value

    def format(self, value: date) -> str:
        century = "" if self.width == 5 else " " if value.year < 2000 else str(value.year // 100 - 20)
        text = f"{century}{value.year % 100:02d}{value.timetuple().tm_yday:03d}"
        if self.parse(text) != date(value.year, value.month, value.day):
            raise ValueError("out of range")
        return text


class Layout:
    def __init__(self, *fields: Field, size: int = 80) -> None:
        self.fields = {field.name: field for field in fields}
        self.size = size

    def __iter__(self) -> Iterator[Field]:
        return iter(self.fields.values())

    def __getitem__(self, name: str) -> Field:
        return self.fields[name]

    def parse(self, record: str) -> dict[str, Any]:
        """Every field's value, with None for one that cannot be read. `unreadable` names those."""
        return self._parse(record)[0]

    def unreadable(self, record: str) -> list[Field]:
        return self._parse(record)[1]

    def _parse(self, record: str) -> tuple[dict[str, Any], list[Field]]:
        record = record.ljust(self.size)
        values, bad = dict.fromkeys(self.fields), []
        for field in self:
            try:
                values[field.name] = field.parse(record[field.span])
            except ValueError:
                bad.append(field)
        return values, bad

    def format(self, base: str = "", /, **values: Any) -> str:
        """`base`, filled with blanks, with these fields set. None is blanks; what does not fit is an error."""
        record = list(base.ljust(self.size))
        for name, value in values.items():
            field = self.fields[name]
            try:
                text = " " * field.width if value is None else field.format(value)
            except ValueError:
                text = ""
            if len(text) != field.width:
                shown = repr(value) if isinstance(value, str) else value
                raise InvalidInputError(
                    f"{shown} does not fit the field '{name.replace('_', ' ')}' ({field.width} characters)"
                )
            record[field.span] = text
        return "".join(record)
