"""Makes headers and payments of named values: the rows of a spreadsheet, or the objects of our JSON."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import showing
from mediavol.media.formats.dtaus.annexes import SAVINGS
from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.dtaus.importing.table import Table
from mediavol.media.formats.dtaus.model import EURO, MARK, Header, LogicalFile, Payment

T = TypeVar("T")
Cells = Mapping[str, Any]
Day = date | str

PAYMENT_KEYS = frozenset({*showing.PAYMENT_COLUMNS, "amount_cents", "dm_amount_cents", "internal"})
"""Those of a payment in JSON."""

_BATCH = 2048
_SENDER = {"sender_name": "header_name", "sender_bank_code": "header_bank_code", "sender_account": "header_account"}
_RENAMED = {"date": "created", "reference": "header_reference"}
_DEPENDENT = {
    "sender_name": "sender_name_extension",
    "text_key": "text_key_supplement",
    "sender_account": "sender_iban",
}


@dataclass(frozen=True)
class Settings:
    """What the user says of all payments. Each value replaces the source's own."""

    kind: str | None = None
    sender_name: str | None = None
    sender_bank_code: str | None = None
    sender_account: str | None = None
    date: Day | None = None
    execution_date: Day | None = None
    reference: str | None = None
    text_key: str | None = None

    def cells(self) -> dict[str, str | None]:
        """The values by column. One that is not valid is refused here, not once for each row."""
        given = {name: str(value) for name, value in vars(self).items() if value is not None}
        for name, text in given.items():
            option(name, text, _OPTIONS[name])
        code = values.account(given.get("sender_account", "0"))[0]
        if code and values.bank_code(given.setdefault("sender_bank_code", code)) != code:
            raise InvalidInputError(f"the IBAN of --sender-account is at the bank {code}", where="--sender-bank-code")
        cells: dict[str, str | None] = {_RENAMED.get(name, name): text for name, text in given.items()}
        cells.update({column: given[name] for name, column in _SENDER.items() if name in given})
        return cells | {dependent: None for name, dependent in _DEPENDENT.items() if name in given}


def _ten_digits(text: str) -> str:
    return values.digits(text, 10)


_OPTIONS: dict[str, Callable[[str], object]] = {
    "kind": values.kind,
    "sender_name": lambda text: values.spread([values.permitted(text)[0]], 2),
    "sender_bank_code": values.bank_code,
    "sender_account": values.account,
    "date": values.calendar_day,
    "execution_date": values.calendar_day,
    "reference": _ten_digits,
    "text_key": values.text_key,
}


def option(name: str, text: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise InvalidInputError(f"{text!r} {error}", where=_flag(name)) from None


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Importer:
    """`decimal` is the decimal mark of amounts, if the user has named it."""

    def __init__(self, settings: Settings, decimal: str | None, report: Report) -> None:
        if decimal not in (None, ".", ","):
            raise InvalidInputError(f"the decimal mark is '.' or ',', not {decimal!r}", where="--decimal")
        self.report = report
        self.decimal = decimal
        self._given = settings.cells()

    def header(self, cells: Cells, place: str) -> Header | None:
        """The A record for these values, or None if it cannot be made. A payment's sender stands in for its own."""
        senders = {column: cells[name] for name, column in _SENDER.items() if name in cells}
        if "sender_iban" in cells and not {"sender_account", "header_account"} & {*cells, *self._given}:
            senders["header_account"] = cells["sender_iban"]
        row = {**senders, **cells, **self._given}
        lacking = [_flag(name) for name, column in {"kind": "kind", **_SENDER}.items() if not row.get(column)]
        if "--sender-bank-code" in lacking and str(row.get("header_account", ""))[:2].isalpha():
            lacking.remove("--sender-bank-code")
        if lacking:
            raise InvalidInputError(
                "the source does not say who sends it, or whether it holds credits or debits",
                where=place,
                hint=f"Give {', '.join(lacking)}.",
            )
        table = Table([0], {name: [cell] for name, cell in row.items()}, lambda _: place)
        (name,), (rest,) = table.names("header_name")
        (bank_code,), (account,) = table.accounts("header_")
        header = Header(
            kind=table.get("kind", values.kind, "")[0],
            name=name,
            bank_code=bank_code,
            account=account,
            created=table.get("created", values.calendar_day, date.today())[0],
            execution_date=table.get("execution_date", values.calendar_day, None)[0],
            reference=table.get("header_reference", _ten_digits, "" if "header_reference" in row else "0" * 10)[0],
            sending_bank_code=table.get("header_sending_bank_code", values.bank_code, "0" * 8)[0],
            currency=table.get("currency", values.currency, EURO)[0],
            internal=table.internals("A")[0],
        )
        table.tell(self.report)
        if rest:
            self.report.warning("dtaus.changed", f"the A record has room only for {name!r} of the sender's name")
        return None if table.failed else header

    def payments(self, table: Table, header: Header) -> list[Payment]:
        """The payments of the rows that can be taken. The table keeps the faults of the others."""
        table.replace(self._given)
        names, name_extensions = table.names("name")
        senders, sender_extensions = table.names("sender_name", header.name)
        keys, supplements = _text_keys(table, header)
        currencies = table.get("currency", values.currency, header.currency)
        cents, pfennigs = self._money(table, "amount", needed=True), self._money(table, "dm_amount")
        if MARK in currencies:
            rows = zip(currencies, cents, pfennigs, strict=True)
            cents = [0 if currency == MARK and amount == marks else amount for currency, amount, marks in rows]
        payments = map(
            Payment,
            *(names, *table.accounts(""), cents, table.purposes(), keys, supplements),
            *(
                senders,
                *table.accounts("sender_", header.bank_code, header.account),
                name_extensions,
                sender_extensions,
            ),
            table.get("customer_number", partial(values.digits, width=12), "0" * 12),
            table.get("first_bank_code", partial(values.digits, width=8), "0" * 8),
            *(pfennigs, currencies, table.internals("C"), table.numbers),
        )
        return [one for index, one in enumerate(payments) if index not in table.failed]

    def _money(self, table: Table, name: str, *, needed: bool = False) -> list[int]:
        amounts = table.get(name, partial(values.amount, decimal=self.decimal), None)
        in_cents = table.get(f"{name}_cents", _cents, None)
        if in_cents.count(None) < len(in_cents):
            for index, cents in enumerate(in_cents):
                if cents is not None and amounts[index] is not None:
                    table.refuse(index, name, f"only one of {name} and {name}_cents may be given")
                elif cents is not None:
                    amounts[index] = cents
        for index in table.lacking(name, f"{name}_cents") if needed and None in amounts else ():
            table.refuse(index, name, "the value is missing")
        return [amount or 0 for amount in amounts]

    def from_json(self, file: Cells, payments: Iterable[tuple[int, Cells]], place: str) -> Iterator[LogicalFile]:
        """A logical file from the values of its JSON object; nothing if they cannot be taken."""
        file = {name: cell for name, cell in file.items() if cell is not None}
        cells = {column: file[key] for column, key in showing.HEADER_COLUMNS.items() if key in file}
        shared = {name: file[name] for name in (*_SENDER, "currency", "text_key") if name in file}
        if header := self.header({**shared, **cells, "internal": file.get("internal")}, place):
            unit = f"{place}, payment"
            yield LogicalFile(header, self._of_objects(iter(payments), shared, header, unit), place, unit)

    def _of_objects(
        self, objects: Iterator[tuple[int, Cells]], shared: Cells, header: Header, unit: str
    ) -> Iterator[Payment]:
        while some := list(islice(objects, _BATCH)):
            numbers, rows = zip(*some, strict=True)
            cells = {name: [row.get(name) for row in rows] for name in PAYMENT_KEYS}
            for name, value in shared.items():
                cells[name] = [value if cell is None else cell for cell in cells[name]]
            table = Table(numbers, cells, lambda number: f"{unit} {number}")
            payments = self.payments(table, header)
            table.tell(self.report)
            yield from payments

    def changed(self, files: Iterable[LogicalFile]) -> Iterator[LogicalFile]:
        """Another carrier's logical files, with the settings in place of their own values."""
        if not self._given:
            yield from files
            return
        for index, file in enumerate(files, 1):
            payments = enumerate(map(showing.payment_json, file.payments), 1)
            yield from self.from_json(showing.header_json(file.header), payments, f"logical file {index}")


def _cents(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,11}(?:\.0)?", text):
        raise ValueError("is not a whole number of cents with at most 11 digits")
    return int(text.removesuffix(".0"))


def _text_keys(table: Table, header: Header) -> tuple[Sequence[str], Sequence[str]]:
    """The keys and their supplements."""
    keys, joined = zip(
        *table.get("text_key", values.text_key, ("51" if header.kind[0] == "G" else "05", "")), strict=True
    )
    apart = table.get("text_key_supplement", partial(values.digits, width=3), "")
    year, savings = (header.execution_date or header.created or date.today()).year, str(SAVINGS)
    usual = {savings: f"00{year % 10}"}  # Anhang 1.2, note 6
    rows = list(zip(keys, joined, apart, strict=True))
    if (savings, "", "") in rows:
        message = f"the text key 54 was written as 54{usual[savings]}, for {year}; for another year, give all 5 digits"
        table.warn(None, "text_key", message)
    return keys, [first or second or usual.get(key, "000") for key, first, second in rows]
