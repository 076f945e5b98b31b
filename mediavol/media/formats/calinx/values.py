"""Turns values as JSON, people and spreadsheets write them into a record's columns. Nothing is cut or rounded."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Literal

from mediavol.media.formats.calinx.fields import ClaimField, Code, Count, Date, Digits, Filler, Signed, Text
from mediavol.media.formats.calinx.layout import FIELD
from mediavol.media.formats.importing.cells import Day, Number

DateOrder = Literal["mdy", "dmy"]

PLAIN_SIGNS = str.maketrans(dict.fromkeys("‘’‚‛ʼʻ′", "'") | dict.fromkeys("“”„″", '"') | dict.fromkeys("‐‑‒–—−", "-"))
TYPOGRAPHIC = re.compile(f"[{''.join(map(chr, PLAIN_SIGNS))}]")
LIKE_A_NUMBER = re.compile(r"([0-9]+[.,]0|[0-9]{1,3}([,. ][0-9]{3})+) *")

_NDC = FIELD[20]
_NDC_PARTS = re.compile("([0-9]{4,5})[- ]([0-9]{3,4})[- ]([0-9]{1,2})")
_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_CENTS = re.compile(r"([.,])\d\d?\D*$")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}")
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)?Z?$")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_AMOUNT = re.compile(
    r"(?P<before>[-+(]?)\$?(?P<inner>-?)(?P<digits>[0-9.,']+)(?P<power>[Ee][-+]?[0-9]{1,2})?(?P<after>[-)]?)"
)


def converter(field: ClaimField, decimal_mark: str | None, date_order: DateOrder | None) -> Callable[[object], str]:
    """`columns` for one field, but quick for a value that needs only to be filled."""
    width, plainly = field.width, partial(columns, field, decimal_mark=decimal_mark, date_order=date_order)

    def text(value: object) -> str:
        if type(value) is str and len(value) <= width and value.isascii() and "E+" not in value:
            return value.strip().ljust(width)
        return plainly(value)

    def day(value: object) -> str:
        if isinstance(value, str) and _ISO_DATE.fullmatch(value):
            try:
                date.fromisoformat(value)
            except ValueError:
                return plainly(value)
            return value.replace("-", "")
        return plainly(value)

    def digits(value: object) -> str:
        if isinstance(value, str) and len(value) == width and value.isascii() and value.isdigit():
            return value
        return plainly(value)

    if isinstance(field, Signed):
        return _amount_converter(field, decimal_mark, plainly)
    kinds = ((Text, text), (Date, day), (Digits | Code, digits))
    return next((convert for kind, convert in kinds if isinstance(field, kind)), plainly)


def _amount_converter(field: Signed, mark: str | None, plainly: Callable[[object], str]) -> Callable[[object], str]:
    width, places = field.width - 1, field.places
    most = places if mark else min(places, 2)  # three decimals could be a group of thousands
    plain = re.compile(f"(-?)([0-9]{{1,{width - places}}})(?:[{mark or '.,'}]([0-9]{{0,{most}}}))?").fullmatch

    def amount(value: object) -> str:
        if isinstance(value, str) and (found := plain(value)):
            return (found[2] + (found[3] or "").ljust(places, "0")).zfill(width) + (found[1] or " ")
        return plainly(value)

    return amount


def columns(field: ClaimField, value: object, decimal_mark: str | None, date_order: DateOrder | None) -> str:
    """Raises ValueError with a reason that does not repeat the value."""
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal | None):
        raise ValueError("it has to be a string, a number or null")
    if isinstance(value, Decimal) and abs(value.adjusted()) > 99:
        raise ValueError("it does not fit")
    if isinstance(value, Day):
        if not isinstance(field, Date):
            raise ValueError("a spreadsheet has turned it into a date; format the column as text")
        text = value[:10]
    elif isinstance(value, Number):
        text, decimal_mark = str(value), "."
    elif isinstance(value, str):
        text = value if value.isascii() else unicodedata.normalize("NFC", value).replace("\xa0", " ")
    else:
        text, decimal_mark = "" if value is None else f"{Decimal(value):f}", "."
    text = text.rstrip() if isinstance(field, Filler) else text.strip()
    if not text:
        return field.blank
    if isinstance(field, Digits | Code) and not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if isinstance(field, Signed):
        return _signed(field, number(text, decimal_mark))
    if isinstance(field, Date):
        return field.format(_date(text, date_order))
    return _text(field, text)


def decimal_mark_of(amounts: Iterable[object]) -> str | None:
    """The mark that sums of money show, since their cents cannot be a group of three."""
    marks = {found[1] for text in amounts if type(text) is str and (found := _CENTS.search(text))}
    return marks.pop() if len(marks) == 1 else None


def _text(field: ClaimField, text: str) -> str:
    if "E+" in text and _EXPONENT.fullmatch(text):
        raise ValueError("a spreadsheet has turned it into a rounded number; format the column as text")
    if isinstance(field, Code | Digits):
        text = re.sub(r"(?<=[0-9])\.0$", "", text).upper()
        if field is _NDC and (parts := _NDC_PARTS.fullmatch(text.translate(PLAIN_SIGNS))) and len(text) >= 12:
            text = parts[1].zfill(5) + parts[2].zfill(4) + parts[3].zfill(2)  # 4-4-2, 5-3-2 and 5-4-1 lack one zero
        if field is _NDC and len(text) < field.width:  # the missing zero could belong to any of its three parts
            raise ValueError("it has fewer than 11 digits; if a spreadsheet dropped zeros, format the column as text")
        if text.isdigit():
            text = (text.lstrip("0") if isinstance(field, Count) else text).zfill(field.width)
    if len(text) > field.width and LIKE_A_NUMBER.fullmatch(text):
        raise ValueError("a spreadsheet has formatted it as a number, and so it is too long; format the column as text")
    if len(text) > field.width:
        raise ValueError(f"it has {len(text)} characters, but the field holds {field.width}")
    if not text.isascii() and max(text) > "\xff":
        raise ValueError("it holds a character that neither ASCII nor Latin-1 has")
    return text.ljust(field.width)


def _signed(field: Signed, amount: Decimal) -> str:
    try:
        text = field.format(amount)
    except ValueError:
        raise ValueError(f"it has more than the field's {field.places} decimal places") from None
    if len(text) > field.width:
        raise ValueError(f"it has more than the field's {field.width - 1 - field.places} digits before the point")
    return text


def number(text: str, mark: str | None) -> Decimal:
    found = _AMOUNT.fullmatch(re.sub(r"\s|^(?:USD|US(?=\$))|(?:USD|\$)$", "", text))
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
    amount = readings.get(mark or "", next(iter(readings.values())))
    return amount.copy_negate() if signs in ("-", "()") else amount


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
    elif re.fullmatch(r"\d{4,5}", text):
        raise ValueError("it seems to be a spreadsheet's count of days; format it as a date, or write YYYY-MM-DD")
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
