"""The kinds of field in a CALINX record, from the data guidelines of its implementation guide.

`parse` gives None for blanks, and raises ValueError for characters that are no value of the kind.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from mediavol.media.text.layout import Field

Status = Literal["R", "O", "C"]
"""Required, optional, conditional."""


class ClaimField(Field):
    """A row of the specification's table. Its key is its title in snake case."""

    def __init__(self, number: int, title: str, first: int, last: int, status: Status) -> None:
        super().__init__(title.lower().replace(" ", "_").replace("/", "_").replace("-", "_"), first, last)
        self.number = number
        self.title = title
        self.status = status
        self.blank = " " * self.width

    def __str__(self) -> str:
        return f"field {self.number} ({self.title})"

    def parse(self, text: str) -> Any:
        return None if text == self.blank else self._value(text)

    def _value(self, text: str) -> Any:
        return text.rstrip(" ")

    def format(self, value: Any) -> str:
        return str(value).ljust(self.width)


class Text(ClaimField):
    """Alphanumeric (A/N): printable ASCII, left-justified and filled with blanks."""


class Filler(ClaimField):
    """Its columns mean what trading partners agree, so blanks may lead."""


class Code(ClaimField):
    def __init__(
        self, number: int, title: str, first: int, last: int, status: Status, meanings: Mapping[str, str]
    ) -> None:
        super().__init__(number, title, first, last, status)
        self.meanings = meanings


class Digits(ClaimField):
    """Numeric (N), or an alphanumeric field that is all digits. It is an identifier, so it stays a string."""

    form = "digits that fill the field"

    def _value(self, text: str) -> Any:
        if not (text.isascii() and text.isdigit()):
            raise ValueError
        return text


class Count(Digits):
    def _value(self, text: str) -> int:
        return int(super()._value(text))

    def format(self, value: Any) -> str:
        return str(value).zfill(self.width)


class Date(Digits):
    form = "a date as CCYYMMDD"

    def _value(self, text: str) -> date:
        return date.fromisoformat(super()._value(text))

    def format(self, value: date) -> str:
        return value.isoformat().replace("-", "")


class Signed(Digits):
    """Signed decimal (SD) or numeric (SN): digits with an implied point, then a blank or a minus.

    A whole number is an int. Zero with a minus stays a Decimal, since only that keeps its sign.
    """

    form = "digits, then a blank or a minus"

    def __init__(self, number: int, title: str, first: int, last: int, status: Status, places: int) -> None:
        super().__init__(number, title, first, last, status)
        self.places = places

    def _value(self, text: str) -> Decimal | int:
        digits, sign = super()._value(text[:-1]), text[-1]
        if sign not in " -":
            raise ValueError
        value = Decimal(f"{sign}{digits}E-{self.places}")
        return value if self.places or (sign == "-" and not value) else int(value)

    def format(self, value: Decimal | int) -> str:
        number = Decimal(value)
        whole, _, fraction = f"{number.copy_abs():f}".partition(".")
        if fraction[self.places :].strip("0"):
            raise ValueError
        digits = (whole + fraction.ljust(self.places, "0")[: self.places]).lstrip("0")
        return digits.zfill(self.width - 1) + ("-" if number.is_signed() else " ")
