"""Amounts, numbers, dates and text as people type them. A ValueError says why a value cannot be taken."""

import re
import textwrap
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache

from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.layout import LINE
from mediavol.media.formats.dtaus.model import EURO, FIRST_YEAR, KINDS, MARK, day
from mediavol.media.formats.importing.cells import Day, Number

_MOST_CENTS = 10**11 - 1
_SCIENTIFIC = re.compile(r"[0-9][0-9.,]*E[-+]?[0-9]+", re.IGNORECASE)
_PLAIN_AMOUNT = re.compile(r"([0-9]{1,9})([.,])([0-9]{2})|([0-9]{1,3})\.([0-9]{3}),([0-9]{2})(?: ?€)?")
_IBAN = re.compile(r"(?i)(?:IBAN:?\s*)?([A-Z]{2}\s*[0-9]{2}[0-9A-Z\s.-]{8,60})")
_BIC = re.compile(r"(?i)[A-Z]{4} ?([A-Z]{2}) ?[0-9A-Z]{2}(?: ?[0-9A-Z]{3})?")
_FOREIGN = re.compile(f"[^{re.escape(codes.PLAIN + codes.UMLAUTS)}]")
_WORDS_OF_A_LINE = re.compile(f"[^ ].{{0,{LINE - 1}}}(?<! )(?= |$)")
_BREAKS_WITHIN_WORDS = re.compile(f"^ |[A-ZÄÖÜß]-[A-ZÄÖÜß]|--|(?<![^ ])[^ ]{{{LINE + 1}}}")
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
_MONTH_NAMES = ("jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez")
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_KINDS = {"credit": "GK", "credits": "GK", "gutschrift": "GK", "debit": "LK", "debits": "LK", "lastschrift": "LK"}
_CURRENCIES = {"EUR": EURO, "EURO": EURO, "€": EURO, "DEM": MARK, "DM": MARK}


def amount(text: str, decimal: str | None = None) -> int:
    """In cents. `decimal` is the decimal mark, where the user has named it."""
    if (plain := _PLAIN_AMOUNT.fullmatch(text)) and decimal in (None, plain[2] or ","):
        return int(plain[1] + plain[3] if plain[1] else plain[4] + plain[5] + plain[6])
    if isinstance(text, Number):
        decimal = "."
    bare = re.sub(r"(?i)^(?:EURO?|€)|(?:EURO?|€)$", "", unicodedata.normalize("NFKC", text).strip()).strip()
    bare = re.sub(r"([.,])[-–—]{1,2}$", r"\g<1>00", bare).removeprefix("+")
    if isinstance(text, Day):
        raise ValueError("is a date; format the cell as a number, and enter the amount again")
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
    if isinstance(text, Day | Number) and not text.removesuffix(".0").isdigit():
        raise ValueError("is a date; format the cell as text" if isinstance(text, Day) else "is not a whole number")
    bare = unicodedata.normalize("NFKC", text).strip().removeprefix("'")
    if (whole := re.fullmatch(r"(?i)([1-9])[.,]([0-9]+)E\+?([0-9]{1,2})", bare)) and len(whole[2]) == int(whole[3]):
        bare = whole[1] + whole[2]  # scientific notation that shows every digit
    if _SCIENTIFIC.fullmatch(bare):
        raise ValueError("is in scientific notation, so digits may be lost; format the cell as text")
    if grouped := re.fullmatch(r"([0-9]{1,3}([.,])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]00?)?", bare):
        bare = grouped[1].replace(grouped[2], "")
    bare = re.sub(r"(?<=[0-9])[- ](?=[0-9])|(?<=[0-9])[.,]00?$", "", bare)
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


def iban(text: str) -> tuple[str, str]:
    """The bank code and the account in a German IBAN."""
    if not (match := _IBAN.fullmatch(unicodedata.normalize("NFKC", text).strip())):
        raise ValueError("is no IBAN")
    bare = re.sub(r"[\s.-]", "", match[1]).upper()
    if not bare.startswith("DE"):
        raise ValueError("is no German IBAN, and DTAUS reaches only German accounts")
    if len(bare) != 22 or not bare[2:].isdigit():
        raise ValueError("is no German IBAN, which has 20 digits after DE")
    if 98 - int(f"{bare[4:]}131400") % 97 != int(bare[2:4]):  # ISO 13616, where D is 13 and E is 14
        raise ValueError("has wrong check digits, so it holds a typing error")
    return bare[4:12], bare[12:]


def account(text: str) -> tuple[str, str]:
    """The bank code, which is empty unless this is an IBAN, and the account."""
    if text.isdigit() and text.isascii() and len(text) <= 10:
        return "", text.zfill(10)
    return iban(text) if text.lstrip()[:2].isalpha() and len(text) > 12 else ("", digits(text, 10))


def bic_country(text: str) -> str | None:
    """The country of a BIC; None for other text."""
    return match[1].upper() if (match := _BIC.fullmatch(text)) else None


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
    days = _possible_days(text[:10] if isinstance(text, Day) else re.sub(r"[T ]00:00(?::00)?$", "", text.strip()))
    if re.fullmatch(r"[2-6][0-9]{4}", text.strip()):
        raise ValueError("seems to be a spreadsheet's count of days; format the cell as a date")
    if len(days) != 1:
        raise ValueError(f"is {'ambiguous' if days else 'not a date'}; write YYYY-MM-DD or DD.MM.YYYY")
    found = days.pop()
    if not FIRST_YEAR <= found.year < FIRST_YEAR + 100:
        raise ValueError(f"is not within the years {FIRST_YEAR} to {FIRST_YEAR + 99}, which DTAUS can tell apart")
    return found


def _possible_days(text: str) -> set[date]:
    if (match := re.fullmatch(r"([0-9]{1,2})[-. ]+([^\W\d]{3})[^\W\d]*[-. ]+([0-9]{4})", text)) and (
        month := _MONTHS.get(match[2].lower())
    ):
        text = f"{match[1]}.{month}.{match[3]}"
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
    if not _FOREIGN.search(upper := text.upper()) and "ß" not in text:  # whose capital would be SS
        return upper, ""
    lost: dict[str, None] = {}

    def respelt(match: re.Match[str]) -> str:
        if (spelling := _spelling(char := match[0])) is not None:
            return spelling
        if char.isalnum() or char == "\ufffd":
            raise ValueError(f"holds {char!r}, for which DTAUS has no character")
        lost[char] = None
        return " "

    composed = upper if text.isascii() else unicodedata.normalize("NFC", text).encode(errors="replace").upper().decode()
    result = _FOREIGN.sub(respelt, composed)
    return " ".join(result.split()) if lost else result, "".join(lost)


@lru_cache(1024)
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
    if len(lines) <= most and max(map(len, lines), default=0) <= LINE:
        return lines
    joined = " ".join(" ".join(lines).split())
    if len(joined) > most * LINE:
        raise ValueError(f"has {len(joined)} characters, but there is room for {most * LINE}; shorten it")
    if len(way := [part for line in lines for part in wrap(line) or [""]]) > most and len(way := wrap(joined)) > most:
        return [joined[start : start + LINE].rstrip(" ") for start in range(0, len(joined), LINE)]
    return way or [""]


def wrap(text: str) -> list[str]:
    """What textwrap gives for permitted text. It is slow, and needed only where a word may be broken."""
    return textwrap.wrap(text, LINE) if _BREAKS_WITHIN_WORDS.search(text) else _WORDS_OF_A_LINE.findall(text)
