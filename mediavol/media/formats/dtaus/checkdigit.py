"""The check digit of a customer's reference number (Anhang 9: ISO 7064, MOD 11,10)."""

import re

from mediavol.media.errors import InvalidInputError

KEY = 67
"""The text key of the transfers whose purpose starts with such a reference."""
DIGITS = 12


def check_digit(reference: str) -> str:
    from stdnum.iso7064 import mod_11_10

    return str(mod_11_10.calc_check_digit(reference))


def complete(number: str) -> str:
    """The 13 digits for a number of up to 12, which is filled with zeros. Of 13 digits the last is replaced."""
    digits = re.sub(r"\s", "", number)
    if not re.fullmatch("[0-9]{1,13}", digits):
        raise InvalidInputError(f"{number!r} is no reference number", hint="Give up to 12 digits, or 13 to verify.")
    reference = digits[:DIGITS].zfill(DIGITS)
    return reference + check_digit(reference)
