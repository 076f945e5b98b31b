"""Payments as they are, whatever their layout. Identifiers are digit strings as wide as their field on disk."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

KINDS = {"GK": "credits", "LK": "debits", "GB": "credits from a bank", "LB": "debits from a bank"}
EURO, MARK = "EUR", "DEM"
LAST_DAY_OF_THE_MARK = date(2001, 12, 31)
FIRST_YEAR = 1980
"""A7 has two digits for the year, so it spans the hundred years from this one."""

Internal = tuple[tuple[str, str], ...]
"""What stands in fields without a public meaning, by field: ``(("C8", "X"),)``."""


@dataclass(frozen=True)
class Header:
    """The A record (Datenträger-Vorsatz). `bank_code` is that of the bank which receives the file."""

    kind: str = ""
    name: str = ""
    bank_code: str = ""
    account: str = ""
    created: date | None = None
    execution_date: date | None = None
    reference: str = ""
    sending_bank_code: str = ""
    currency: str | None = None
    internal: Internal = ()


@dataclass(frozen=True, slots=True)
class Payment:
    """The C record (Zahlungsaustauschsatz). `name` is the payee of a credit and the payer of a debit.

    `cents` is C12, or None if that cannot be read; `pfennigs` is C9. `purpose` starts with C16.
    A name's extension is None where the record has no such part. `number` is its place in the source.
    """

    name: str
    bank_code: str
    account: str
    cents: int | None
    purpose: tuple[str, ...]
    text_key: str
    text_key_supplement: str
    sender_name: str
    sender_bank_code: str
    sender_account: str
    name_extension: str | None = None
    sender_name_extension: str | None = None
    customer_number: str = "0" * 12
    first_bank_code: str = "0" * 8
    pfennigs: int = 0
    currency: str | None = EURO
    internal: Internal = ()
    number: int = field(default=0, compare=False)

    @property
    def amount(self) -> int | None:
        """In hundredths of `currency`. Some DM files have it in C9, others in C12."""
        return self.pfennigs if self.currency == MARK and self.cents == 0 else self.cents


@dataclass(frozen=True)
class LogicalFile:
    """`payments` can be read once, and only before the next logical file is.

    A finding names the header by `place`, and a payment by `unit` and its number.
    """

    header: Header
    payments: Iterator[Payment]
    place: str
    unit: str = "record"


@dataclass
class Totals:
    """The control sums of the payments so far. What cannot be read adds nothing."""

    count: int = 0
    amounts: int = 0
    accounts: int = 0
    bank_codes: int = 0

    def counting(self, payments: Iterator[Payment]) -> Iterator[Payment]:
        for payment in payments:
            self.count += 1
            self.amounts += payment.amount or 0
            self.accounts += number(payment.account) or 0
            self.bank_codes += number(payment.bank_code) or 0
            yield payment


def number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() else None


def day(text: str) -> date | None:
    """``DDMMYY`` or ``DDMMYYYY``."""
    if len(text) not in (6, 8) or number(text) is None:
        return None
    year = int(text[4:]) if len(text) == 8 else FIRST_YEAR + (int(text[4:]) - FIRST_YEAR) % 100
    try:
        return date(year, int(text[2:4]), int(text[:2]))
    except ValueError:
        return None


def money(hundredths: int) -> Decimal:
    return Decimal(hundredths).scaleb(-2)
