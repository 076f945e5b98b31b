"""The kinds of cell, and what the text of a cell seems to be.

Every cell is a string. One from a workbook that was no text is of a subclass, which says what it was.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.spreadsheet import unguard

T = TypeVar("T")

Row = tuple[int, list[str]]
"""The number of a line or row, and its cells."""

_NUMBER = re.compile(r"(?i)[-+(']?(?:[A-Z]{2,3}|[$£€])? ?[0-9][0-9 .,'’/-]*(?:E\+?[0-9]+)? ?(?:[A-Z]{2,4}|[$£€])?\)?")
_DATE = re.compile(
    r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}|(?:[0-9]{1,2}[-./]|[A-Za-z]{3} )?(?:19|20)[0-9]{2}(?:-[01][0-9])?"
)
_ACCOUNT_OR_AMOUNT = re.compile(r"(?:[0-9] ?){6}|[0-9][.,](?:[0-9]{2}(?![0-9])|-)")
# Codes that are also common words or abbreviations, such as ALL or TRY, are left out.
_CURRENCIES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "¥": "JPY", "DM": "DEM", "SFR": "CHF"} | {
    code: code
    for code in re.findall(
        r"\w+",
        "EUR USD GBP CHF JPY CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK ISK PLN CZK HUF BGN HRK RUB UAH ZAR BRL MXN "
        "AED ILS THB DEM ATS FRF ITL NLG BEF",
    )
}
_NONE = type(None)


class Number(str):
    """A number, written with a point for decimals and without groups."""


class Day(str):
    """A date as YYYY-MM-DD, perhaps followed by a time."""


class Unusable(str):
    """A cell whose value cannot be taken. `reason` says why, and `hint` what to do."""

    reason = hint = ""

    @classmethod
    def because(cls, text: str, reason: str, hint: str) -> "Unusable":
        cell = cls(text)
        cell.reason, cell.hint = reason, hint
        return cell


def is_constant(cells: Sequence[object]) -> bool:
    return cells[0] == cells[-1] and cells.count(cells[0]) == len(cells)


def parse_each(parse: Callable[[Any], T], cells: Sequence[Any], default: T) -> tuple[list[T], dict[int, str]]:
    """A column's values; and by index the reason of each ValueError, where `default` stands in.

    Equal cells are parsed once, unless their kinds may differ.
    """
    kinds = set(map(type, cells)) - {_NONE}
    try:
        if len(kinds) > 1 or not kinds <= {str, Number, Day, int, tuple}:
            return list(map(parse, cells)), {}
        if is_constant(cells):
            return [parse(cells[0])] * len(cells), {}
        if 2 * len(distinct := set(cells)) > len(cells):
            return list(map(parse, cells)), {}
        return list(map({cell: parse(cell) for cell in distinct}.__getitem__, cells)), {}
    except ValueError:
        pass
    values, reasons = [], {}
    for index, cell in enumerate(cells):
        try:
            values.append(parse(cell))
        except ValueError as error:
            values.append(default)
            reasons[index] = str(error)
    return values, reasons


def numbers_among(cells: Iterable[str]) -> list[str]:
    """The cells that are numbers or amounts. Dates and years are not."""
    texts = (cell if isinstance(cell, Number) else unguard(cell).strip() for cell in cells)
    return [text for text in texts if _NUMBER.fullmatch(text) and not _DATE.fullmatch(text)]


def has_account_or_amount(text: str) -> bool:
    if isinstance(text, Number) and "." in text:  # it has lost the zero of 12.50
        return True
    return _ACCOUNT_OR_AMOUNT.search(re.sub(r"\b[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{2,4}\b", "", text)) is not None


def like_record(cells: Iterable[str]) -> bool:
    """Whether these cells could be a payment or a claim, even one with gaps."""
    filled = [cell for cell in cells if unguard(cell).strip()]
    numbers = numbers_among(filled)
    return (len(filled) >= 2 and any(map(has_account_or_amount, numbers))) or (len(filled) >= 3 and len(numbers) >= 2)


def currency_words(text: str) -> list[str]:
    return [word for word in re.findall(r"[A-Z]+|[$£€¥]", text) if word in _CURRENCIES]


def means(word: str, currency: str) -> bool:
    return _CURRENCIES.get(word.upper().replace("EURO", "EUR")) == currency


def other_currency(words: Iterable[str], currency: str) -> str | None:
    """The first of these words that names a currency other than this one."""
    return next((word for word in words if _CURRENCIES.get(word, currency) != currency), None)


def refuse_currency(words: Iterable[str], currency: str, where: str) -> None:
    if word := other_currency(words, currency):
        raise InvalidInputError(
            f"it says {word}, but the amounts would be written as {currency}",
            where=where,
            hint=f"Convert them to {currency}; or, if it does not mean their currency, take it out.",
        )


def column_letters(index: int) -> str:
    """A for 0, AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def numbered(unit: str, numbers: Sequence[int]) -> str:
    """``line 1`` or ``lines 1, 2 and 5``."""
    *others, last = map(str, numbers)
    return f"{unit}s {', '.join(others)} and {last}" if others else f"{unit} {last}"
