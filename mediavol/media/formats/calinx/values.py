"""Turns values as JSON, people and spreadsheets write them into a record's columns. Nothing is cut or rounded."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Literal

from mediavol.media.formats.calinx.fields import ClaimField, Code, Count, Date, Digits, Filler, Signed
from mediavol.media.formats.calinx.layout import FIELD

DateOrder = Literal["mdy", "dmy"]

_NDC = FIELD[20]
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}")
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)?Z?$")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_AMOUNT = re.compile(
    r"(?P<before>[-+(]?)\$?(?P<inner>-?)(?P<digits>[0-9.,']+)(?P<power>[Ee][-+]?[0-9]{1,2})?(?P<after>[-)]?)"
)


def columns(field: ClaimField, value: object, decimal_mark: str | None, date_order: DateOrder | None) -> str:
    """Raises ValueError with a reason that does not repeat the value."""
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal | None):
        raise ValueError("it has to be a string, a number or null")
    if isinstance(value, Decimal) and abs(value.adjusted()) > 99:
        raise ValueError("it does not fit")
    if isinstance(value, str):
        text = value if value.isascii() else unicodedata.normalize("NFC", value).replace("\xa0", " ")
    else:
        text, decimal_mark = "" if value is None else f"{Decimal(value):f}", "."
    text = text.rstrip() if isinstance(field, Filler) else text.strip()
    if not text:
        return field.blank
    if isinstance(field, Digits | Code) and not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if isinstance(field, Signed):
        return _signed(field, _number(text, decimal_mark))
    if isinstance(field, Date):
        return field.format(_date(text, date_order))
    return _text(field, text)


def decimal_mark_of(amounts: Iterable[object]) -> str | None:
    """The mark that sums of money show, since their cents cannot be a group of three."""
    marks = {found[1] for text in amounts if isinstance(text, str) and (found := re.search(r"([.,])\d\d?\D*$", text))}
    return marks.pop() if len(marks) == 1 else None


def _text(field: ClaimField, text: str) -> str:
    if "E+" in text and _EXPONENT.fullmatch(text):
        raise ValueError("a spreadsheet has turned it into a rounded number; format the column as text")
    if isinstance(field, Code | Digits):
        text = re.sub(r"(?<=[0-9])\.0$", "", text).upper()
        if field is _NDC and len(text) < field.width:  # the missing zero could belong to any of its three parts
            raise ValueError("it has fewer than 11 digits; if a spreadsheet dropped zeros, format the column as text")
        if text.isdigit():
            text = (text.lstrip("0") if isinstance(field, Count) else text).zfill(field.width)
    if len(text) > field.width:
        raise ValueError(f"it has {len(text)} characters, but the field holds {field.width}")
    if not text.isascii() and max(text) > "\xff":
        raise ValueError("it holds a character that neither ASCII nor Latin-1 has")
    return text.ljust(field.width)


def _signed(field: Signed, number: Decimal) -> str:
    try:
        text = field.format(number)
    except ValueError:
        raise ValueError(f"it has more than the field's {field.places} decimal places") from None
    if len(text) > field.width:
        raise ValueError(f"it has more than the field's {field.width - 1 - field.places} digits before the point")
    return text


def _number(text: str, mark: str | None) -> Decimal:
    found = _AMOUNT.fullmatch(text.replace(" ", ""))
    signs = found["before"] + found["inner"] + found["after"] if found else "?"
    if not found or signs not in ("", "+", "-", "()"):
        raise ValueError("it is no number")
    digits, power = found["digits"], found["power"] or ""
    readings = {}
    for point, group in (".,", ",."):
        if re.fullmatch(f"(?=.*[0-9])([0-9]*|[1-9][0-9]{{0,2}}([{group}'][0-9]{{3}})+)([{point}][0-9]*)?", digits):
            readings[point] = Decimal(re.sub(f"[{group}']", "", digits).replace(point, ".") + power)
    if not readings:
        raise ValueError("it is no number")
    if len(set(readings.values())) > 1 and not mark:
        raise ValueError("its point or comma may mark decimals or thousands; write money with two decimals")
    number = readings.get(mark or "", next(iter(readings.values())))
    return number.copy_negate() if signs in ("-", "()") else number


def _date(text: str, order: DateOrder | None) -> date:
    text = _MIDNIGHT.sub("", text)
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text) or re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
        triples = [found.groups()]
    elif found := re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", text):
        first, separator, second, year = found.groups()
        orders = [order] if order else ["dmy"] if separator == "." else ["mdy", "dmy"]
        triples = [(year, first, second) if one == "mdy" else (year, second, first) for one in orders]
    elif found := re.fullmatch(r"(?:(\d\d?)[- ])?([A-Za-z]{3})[a-z]*(?(1)[- ]| (\d\d?),? )(\d{4})", text):
        month = _MONTHS.index(found[2].lower()) + 1 if found[2].lower() in _MONTHS else 0
        triples = [(found[4], str(month), found[1] or found[3])]
    else:
        raise ValueError("it is no date with a four-digit year; write it as YYYY-MM-DD")
    days = set()
    for triple in triples:
        with suppress(ValueError):
            days.add(date(*map(int, triple)))
    if not days:
        raise ValueError("there is no such date")
    if len(days) > 1:
        raise ValueError("its day and month could be either way round; give --date-order mdy or dmy")
    return days.pop()
