"""IBANs, creditor identifiers and the parts of a mandate, as people type them. A ValueError says what is wrong."""

import re
import unicodedata

SCHEMES = ("CORE", "B2B")
SEQUENCES = ("FRST", "RCUR", "OOFF", "FNAL")

_SEQUENCE_WORDS = {
    "FRST": "first erste erstmalig erstlastschrift",
    "RCUR": "recurring recurrent folge wiederkehrend folgelastschrift",
    "OOFF": "oneoff einmal einmalig einmallastschrift",
    "FNAL": "final letzte letztmalig letztelastschrift",
}
_SCHEME_WORDS = {"CORE": "basis basislastschrift", "B2B": "firmen firmenlastschrift"}
_ONLY_A_NUMBER = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]+|[0-9]+[.,]0+", re.IGNORECASE)


def standard_iban(account: str) -> str:
    """By the standard rule, which does not hold at every bank. `account` is the 18 digits of bank code and number."""
    return f"DE{98 - int(account + '131400') % 97:02d}{account}"


def _compact(text: str) -> str:
    return re.sub(r"[\s\u200b-]", "", unicodedata.normalize("NFKC", text)).upper()


def like_iban(text: str) -> bool:
    return re.match("(IBAN:?)?[A-Z]{2}[0-9]{2}", _compact(text)) is not None


def iban(text: str) -> str:
    number = re.sub("^IBAN:?", "", _compact(text))
    if re.fullmatch("DE[0-9]{20}", number):
        if number != standard_iban(number[4:]):
            raise ValueError("has wrong check digits")
        return number
    from stdnum.iban import is_valid

    if not re.fullmatch("[A-Z]{2}[0-9]{2}[A-Z0-9]{1,30}", number) or not is_valid(number, check_country=False):
        raise ValueError("is no IBAN: its length, its form or its check digits are wrong")
    return number


def creditor_id(text: str) -> str:
    from stdnum.eu.at_02 import is_valid

    number = _compact(text)
    if not re.fullmatch("DE[0-9]{2}[A-Z0-9]{3}[0-9]{11}|(?!DE)[A-Z]{2}[0-9]{2}[A-Z0-9]{4,31}", number):
        raise ValueError("is no creditor identifier, such as DE98ZZZ09999999999")
    if not is_valid(number):
        raise ValueError("has wrong check digits")
    return number


def mandate_id(text: str) -> str:
    if _ONLY_A_NUMBER.fullmatch(text):
        raise ValueError("seems to be a number that a spreadsheet has changed; format the cell as text")
    if not re.fullmatch("[A-Za-z0-9 +?/:().,'-]{1,35}", text):
        raise ValueError("is no mandate reference: up to 35 of the letters A to Z, digits, blanks and +?/-:().,'")
    return text


def sequence(text: str) -> str:
    return _code(text, _SEQUENCE_WORDS)


def scheme(text: str) -> str:
    return _code(text, _SCHEME_WORDS)


def _code(text: str, words: dict[str, str]) -> str:
    word = _compact(text).removeprefix("SEPA")
    for code, others in words.items():
        if word == code or word.lower() in others.split():
            return code
    raise ValueError(f"is none of {', '.join(words)}")
