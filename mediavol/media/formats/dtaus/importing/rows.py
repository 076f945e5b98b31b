"""Makes headers and payments of named values: a row of a spreadsheet, or an object of our JSON."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import showing
from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.dtaus.layout import CARRIED
from mediavol.media.formats.dtaus.model import EURO, MARK, Header, Internal, LogicalFile, Payment

T = TypeVar("T")
Cells = Mapping[str, Any]
Day = date | str

_MOST_LINES = 14
_SENDER = {"sender_name": "header_name", "sender_bank_code": "header_bank_code", "sender_account": "header_account"}
_RENAMED = {"date": "created", "reference": "header_reference"}
_LINE_BREAK = re.compile(f"\r\n|[\r\n{showing.LINE_BREAK}]")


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
        cells: dict[str, str | None] = {_RENAMED.get(name, name): text for name, text in given.items()}
        cells.update({column: given[name] for name, column in _SENDER.items() if name in given})
        for name, dependent in (("sender_name", "sender_name_extension"), ("text_key", "text_key_supplement")):
            if name in given:
                cells[dependent] = None
        return cells


def _ten_digits(text: str) -> str:
    return values.digits(text, 10)


_OPTIONS: dict[str, Callable[[str], object]] = {
    "kind": values.kind,
    "sender_name": lambda text: values.spread([values.permitted(text)[0]], 2),
    "sender_bank_code": values.bank_code,
    "sender_account": _ten_digits,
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


class _Row:
    """Reads cells, and reports each that cannot be taken. `failed` tells whether there was one."""

    def __init__(self, cells: Cells, place: str, report: Report) -> None:
        self.cells, self._place, self._report = cells, place, report
        self.failed = False

    def refuse(self, name: str, message: str) -> None:
        self.failed = True
        self._report.error("dtaus.input", message, f"{self._place}, {name}")

    def warn(self, name: str, message: str) -> None:
        self._report.warning("dtaus.changed", message, f"{self._place}, {name}")

    def get(self, name: str, parse: Callable[[str], T], default: T, *, needed: bool = False) -> T:
        cell = self.cells.get(name)
        if cell is None or cell == "":
            if needed:
                self.refuse(name, "the value is missing")
            return default
        try:
            return parse(_as_text(cell))
        except ValueError as error:
            self.refuse(name, f"{_shown(cell)} {error}")
            return default

    def lines(self, name: str, cells: list[Any], most: int) -> list[str]:
        """Text in the permitted characters, spread over lines."""
        try:
            pairs = [values.permitted(_as_text(cell)) for cell in cells]
            lines = values.spread([text for text, _ in pairs], most)
        except ValueError as error:
            self.refuse(name, f"{_shown(' '.join(map(str, cells)))} {error}")
            return [""]
        if lost := "".join(signs for _, signs in pairs):
            self.warn(name, f"DTAUS has no {lost!r}, so blanks stand for them: {' '.join(lines)!r}")
        return lines

    def name(self, name: str) -> tuple[str, str | None]:
        """A name and its extension part."""
        if self.cells.get(name) is None:
            self.refuse(name, "the value is missing")
            return "", None
        cells = [self.cells[name], self.cells.get(f"{name}_extension")]
        first, *rest = self.lines(name, [cell for cell in cells if cell is not None], 2)
        return first, rest[0] if rest else None

    def internal(self, type: str) -> Internal:
        found = self.cells.get("internal") or {}
        names = [name for name in CARRIED if name[0] == type]
        if not (isinstance(found, dict) and all(key in names and isinstance(found[key], str) for key in found)):
            self.refuse("internal", f"it may only hold text for the fields {', '.join(names)}")
            return ()
        return tuple((name, found[name]) for name in names if name in found)


def _as_text(cell: object) -> str:
    if isinstance(cell, bool) or not isinstance(cell, str | int | Decimal | date):
        raise ValueError("is neither text nor a number")
    return str(cell)


def _shown(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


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
        row = _Row({**senders, **cells, **self._given}, place, self.report)
        lacking = [_flag(name) for name, column in {"kind": "kind", **_SENDER}.items() if not row.cells.get(column)]
        if lacking:
            raise InvalidInputError(
                "the source does not say who sends it, or whether it holds credits or debits",
                where=place,
                hint=f"Give {', '.join(lacking)}.",
            )
        name, rest = row.name("header_name")
        header = Header(
            kind=row.get("kind", values.kind, ""),
            name=name,
            bank_code=row.get("header_bank_code", values.bank_code, ""),
            account=row.get("header_account", _ten_digits, ""),
            created=row.get("created", values.calendar_day, date.today()),
            execution_date=row.get("execution_date", values.calendar_day, None),
            reference=row.get("header_reference", _ten_digits, "" if "header_reference" in row.cells else "0" * 10),
            sending_bank_code=row.get("header_sending_bank_code", values.bank_code, "0" * 8),
            currency=row.get("currency", values.currency, EURO),
            internal=row.internal("A"),
        )
        if rest:
            self.report.warning("dtaus.changed", f"the A record has room only for {name!r} of the sender's name")
        return None if row.failed else header

    def payments(self, rows: Iterable[tuple[int, Cells]], header: Header, unit: str) -> Iterator[Payment]:
        """The payments of the rows that can be taken."""
        defaults = {"sender_name": header.name, "sender_bank_code": header.bank_code, "sender_account": header.account}
        for number, cells in rows:
            row = _Row({**defaults, **cells, **self._given}, f"{unit} {number}", self.report)
            payment = self._payment(row, header, number)
            if not row.failed:
                yield payment

    def _payment(self, row: _Row, header: Header, number: int) -> Payment:
        name, name_extension = row.name("name")
        sender_name, sender_name_extension = row.name("sender_name")
        key, supplement = row.get("text_key", values.text_key, ("51" if header.kind[0] == "G" else "05", ""))
        currency = row.get("currency", values.currency, header.currency)
        cents, pfennigs = self._money(row, "amount", needed=True), self._money(row, "dm_amount")
        return Payment(
            name=name,
            bank_code=row.get("bank_code", values.bank_code, "", needed=True),
            account=row.get("account", _ten_digits, "", needed=True),
            cents=0 if currency == MARK and cents == pfennigs else cents,
            purpose=_purpose(row),
            text_key=key,
            text_key_supplement=supplement
            or row.get("text_key_supplement", lambda text: values.digits(text, 3), "000"),
            sender_name=sender_name,
            sender_bank_code=row.get("sender_bank_code", values.bank_code, "", needed=True),
            sender_account=row.get("sender_account", _ten_digits, "", needed=True),
            name_extension=name_extension,
            sender_name_extension=sender_name_extension,
            customer_number=row.get("customer_number", lambda text: values.digits(text, 12), "0" * 12),
            first_bank_code=row.get("first_bank_code", lambda text: values.digits(text, 8), "0" * 8),
            pfennigs=pfennigs,
            currency=currency,
            internal=row.internal("C"),
            number=number,
        )

    def _money(self, row: _Row, name: str, *, needed: bool = False) -> int:
        if f"{name}_cents" in row.cells:
            if name in row.cells:
                row.refuse(name, f"only one of {name} and {name}_cents may be given")
            return row.get(f"{name}_cents", _cents, 0, needed=needed)
        mark = self.decimal if isinstance(row.cells.get(name), str) else "."
        return row.get(name, lambda text: values.amount(text, mark), 0, needed=needed)

    def from_json(self, file: Cells, payments: Iterable[tuple[int, Cells]], place: str) -> Iterator[LogicalFile]:
        """A logical file from the values of its JSON object; nothing if they cannot be taken."""
        file = _present(file)
        cells = {column: file[key] for column, key in showing.HEADER_COLUMNS.items() if key in file}
        shared = {name: file[name] for name in (*_SENDER, "currency", "text_key") if name in file}
        if header := self.header({**shared, **cells, "internal": file.get("internal")}, place):
            rows = ((number, {**shared, **_present(payment)}) for number, payment in payments)
            yield LogicalFile(header, self.payments(rows, header, f"{place}, payment"), place, f"{place}, payment")

    def changed(self, files: Iterable[LogicalFile]) -> Iterator[LogicalFile]:
        """Another carrier's logical files, with the settings in place of their own values."""
        if not self._given:
            yield from files
            return
        for index, file in enumerate(files, 1):
            payments = enumerate(map(showing.payment_json, file.payments), 1)
            yield from self.from_json(showing.header_json(file.header), payments, f"logical file {index}")


def _present(cells: Cells) -> dict[str, Any]:
    return {name: cell for name, cell in cells.items() if cell is not None}


def _cents(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,11}(?:\.0)?", text):
        raise ValueError("is not a whole number of cents with at most 11 digits")
    return int(text.removesuffix(".0"))


def _purpose(row: _Row) -> tuple[str, ...]:
    cell = row.cells.get("purpose", [])
    cells = [line.strip() for line in _LINE_BREAK.split(cell)] if isinstance(cell, str) else cell
    lines = row.lines("purpose", cells if isinstance(cells, list) else [cells], _MOST_LINES)
    return () if lines == [""] else tuple(lines)
