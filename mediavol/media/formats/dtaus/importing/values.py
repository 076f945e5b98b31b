"""Amounts, numbers, dates and text as people type them. A ValueError says why a value cannot be taken."""

import re
import textwrap
import unicodedata
from contextlib import suppress
from datetime import date

from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.layout import LINE
from mediavol.media.formats.dtaus.model import EURO, FIRST_YEAR, KINDS, MARK, day

_MOST_CENTS = 10**11 - 1
_SCIENTIFIC = re.compile(r"[0-9][0-9.,]*E[-+]?[0-9]+", re.IGNORECASE)
_SPELLINGS = {
    "Æ": "AE",
    "Œ": "OE",
    "Ø": "O",
    "Ł": "L",
    "Đ": "D",
    "Ð": "D",
    "Þ": "TH",
    "Ħ": "H",
    "ẞ": "ß",
    "€": "EUR",
    **dict.fromkeys("‐‑‒–—−", "-"),
    "⁄": "/",
}
_KINDS = {"credit": "GK", "credits": "GK", "gutschrift": "GK", "debit": "LK", "debits": "LK", "lastschrift": "LK"}
_CURRENCIES = {"EUR": EURO, "EURO": EURO, "€": EURO, "DEM": MARK, "DM": MARK}


def amount(text: str, decimal: str | None = None) -> int:
    """In cents. `decimal` is the decimal mark, where the user has named it."""
    bare = re.sub(r"(?i)^(?:EURO?|€)|(?:EURO?|€)$", "", unicodedata.normalize("NFKC", text).strip()).strip()
    bare = re.sub(r"([.,])[-–—]{1,2}$", r"\g<1>00", bare).removeprefix("+")
    if re.match(r"[-−–(]|.*-$", bare):
        raise ValueError("is negative; credits and debits are both positive, each in a file of its own --kind")
    if _SCIENTIFIC.fullmatch(bare):
        bare, decimal = _written_out(bare), "."
    if not re.fullmatch(r"[0-9.,'’ ]{1,40}", bare) or not re.search("[0-9]", bare):
        raise ValueError("is not an amount in euro")
    mark = decimal or _decimal_mark(bare)
    whole, _, fraction = bare.partition(mark)
    grouped = re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}([.,'’ ])[0-9]{3}(?:\1[0-9]{3})*", whole)
    if not grouped or not re.fullmatch("[0-9]*", fraction):
        raise ValueError(f"is not an amount{f' with the decimal mark {decimal!r}' if decimal else ''}")
    if fraction[2:].strip("0"):
        raise ValueError("has more than two decimals; round it")
    cents = int(re.sub("[^0-9]", "", whole) + fraction[:2].ljust(2, "0"))
    if cents > _MOST_CENTS:
        raise ValueError("is more than the most, 999999999.99")
    return cents


def _written_out(text: str) -> str:
    """A spreadsheet rounds to the digits that it shows, so scientific notation is safe only if it shows the cents."""
    match = re.fullmatch(r"([0-9])[.,]([0-9]+)E\+?([0-9]{1,2})", text, re.IGNORECASE)
    if not match or len(match[2]) < (shift := int(match[3])) + 2:
        raise ValueError("is in scientific notation, so digits may be lost; format the cell as a number")
    return f"{match[1]}{match[2][:shift]}.{match[2][shift:]}"


def _decimal_mark(text: str) -> str:
    if re.fullmatch("[1-9][0-9]{0,2}[.,][0-9]{3}", text):
        raise ValueError(
            f"is ambiguous: {text[-4]!r} may mark thousands or decimals; write two decimals, or give --decimal"
        )
    marks = re.findall("[.,]", text) or ["."]
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def digits(text: str, width: int) -> str:
    """Filled with zeros, which a spreadsheet may have dropped. It may also have grouped them, or added ``.0``."""
    if text.isascii() and text.isdigit() and len(text) <= width:
        return text.zfill(width)
    bare = unicodedata.normalize("NFKC", text).strip().removeprefix("'")
    if _SCIENTIFIC.fullmatch(bare):
        raise ValueError("is in scientific notation, so digits may be lost; format the cell as text")
    if re.fullmatch(r"[0-9]{1,3}(?:[.,][0-9]{3})+", bare):
        bare = re.sub("[.,]", "", bare)
    bare = re.sub(r"(?<=[0-9])[- ](?=[0-9])|(?<=[0-9])[.,]0$", "", bare)
    if not re.fullmatch("[0-9]+", bare):
        raise ValueError("is an IBAN, not a number" if re.match(r"[A-Za-z]{2}[0-9]{2}", bare) else "is not a number")
    if len(bare.lstrip("0")) > width:
        raise ValueError(f"has more than {width} digits")
    return bare.lstrip("0").zfill(width)


def bank_code(text: str) -> str:
    code = digits(text, 8)
    if code.startswith("0") and int(code):
        raise ValueError("is no bank code, which has 8 digits and does not start with 0")
    return code


def text_key(text: str) -> tuple[str, str]:
    """The key, and its supplement if that is written with it: ``5``, ``05``, ``05000`` or ``5000``."""
    key = digits(text, 5)
    if int(key) < 100:
        return key[3:], ""
    return key[:2], key[2:]


def kind(text: str) -> str:
    word = text.strip()
    if word.upper() not in KINDS and word.lower() not in _KINDS:
        raise ValueError("is none of GK (credits), LK (debits), GB and LB")
    return _KINDS.get(word.lower(), word.upper())


def currency(text: str) -> str:
    if text.strip().upper() not in _CURRENCIES:
        raise ValueError("is not EUR")
    return _CURRENCIES[text.strip().upper()]


def calendar_day(text: str) -> date:
    days = _possible_days(re.sub(r"[T ]00:00(?::00)?$", "", text.strip()))
    if len(days) != 1:
        raise ValueError(f"is {'ambiguous' if days else 'not a date'}; write YYYY-MM-DD or DD.MM.YYYY")
    found = days.pop()
    if not FIRST_YEAR <= found.year < FIRST_YEAR + 100:
        raise ValueError(f"is not within the years {FIRST_YEAR} to {FIRST_YEAR + 99}, which DTAUS can tell apart")
    return found


def _possible_days(text: str) -> set[date]:
    if match := re.fullmatch(r"([0-9]{4})([-/.])([0-9]{1,2})\2([0-9]{1,2})", text):
        with suppress(ValueError):
            return {date(int(match[1]), int(match[3]), int(match[4]))}
    if match := re.fullmatch(r"([0-9]{1,2})([./]) ?([0-9]{1,2})\2 ?([0-9]{2}|[0-9]{4})", text):
        first, second = match[1].zfill(2), match[3].zfill(2)
        orders = [first + second] if match[2] == "." else [first + second, second + first]
        return {found for order in orders if (found := day(order + match[4]))}
    return set()


def permitted(text: str) -> tuple[str, str]:
    """The text in capitals and without accents, and the signs for which a blank had to stand in."""
    if codes.PERMITTED.issuperset(text):
        return text, ""
    result, lost = [], []
    for char in unicodedata.normalize("NFC", text):
        spelling = _spelling(char)
        if spelling is None:
            if char.isalnum() or char == "\ufffd":
                raise ValueError(f"holds {char!r}, for which DTAUS has no character")
            lost.append(char)
        result.append(" " if spelling is None else spelling)
    joined = "".join(result)
    return " ".join(joined.split()) if lost else joined, "".join(dict.fromkeys(lost))


def _spelling(char: str) -> str | None:
    upper = char if char == "ß" else char.upper()
    if upper in codes.PERMITTED:
        return upper
    if char.isspace():
        return " "
    parts = [
        _SPELLINGS.get(part, part)
        for part in unicodedata.normalize("NFKD", upper).upper()
        if unicodedata.category(part) not in ("Mn", "Cf")  # accents, and what has no width
    ]
    spelling = "".join(parts)
    return spelling if codes.PERMITTED.issuperset(spelling) else None


def spread(lines: list[str], most: int) -> list[str]:
    """Lines of 27 characters, broken between words if there is room for that."""
    lines = [line.rstrip(" ") for line in lines]
    if len(lines) <= most and all(len(line) <= LINE for line in lines):
        return lines
    joined = " ".join(" ".join(lines).split())
    if len(joined) > most * LINE:
        raise ValueError(f"has {len(joined)} characters, but there is room for {most * LINE}; shorten it")
    by_line = [part for line in lines for part in textwrap.wrap(line, LINE) or [""]]
    by_count = [joined[start : start + LINE].rstrip(" ") for start in range(0, len(joined), LINE)]
    return next(way for way in (by_line, textwrap.wrap(joined, LINE), by_count) if len(way) <= most) or [""]
