"""Payments as JSON, as rows of a spreadsheet, and as a table to read."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import groupby, starmap
from typing import TYPE_CHECKING, Any

from mediavol.media.formats.columns import Pace
from mediavol.media.formats.dtaus.model import KINDS, Header, Payment, Totals, money
from mediavol.media.formats.dtaus.reading import Heading, Payments, Reader, Share
from mediavol.media.formats.format import Cell, Dialect, Table, Undecoded
from mediavol.media.formats.spreadsheet import line_maker

if TYPE_CHECKING:
    from mediavol.media.formats.dtaus.showing.bulk import Json

LINE_BREAK = "|"
"""Divides the lines of a purpose within a cell. It is not in the character set."""

PAYMENT_COLUMNS = (
    *("name", "bank_code", "account", "amount", "currency", "purpose", "name_extension"),
    *("text_key", "text_key_supplement"),
    *("sender_name", "sender_name_extension", "sender_bank_code", "sender_account"),
    *("customer_number", "first_bank_code", "dm_amount"),
)
HEADER_COLUMNS = {
    "kind": "kind",
    "created": "created",
    "execution_date": "execution_date",
    "header_reference": "reference",
    "header_name": "name",
    "header_bank_code": "bank_code",
    "header_account": "account",
    "header_sending_bank_code": "sending_bank_code",
}
"""Each with its attribute of the header, which is also its key in JSON."""


def document(reader: Reader) -> dict[str, Any]:
    pace = Pace()

    @lru_cache(1)
    def encoded(batch: Payments) -> "Json | None":
        if not pace.by_columns(len(batch.records)):
            return None
        from mediavol.media.formats.dtaus.showing.bulk import Json

        return Json(batch, payment_json)

    def payments(shares: Iterator[tuple[Payments, Share]], totals: Totals) -> Iterator[Any]:
        for batch, share in shares:
            if json := encoded(batch):
                yield json.take(share, totals)
            else:
                yield from map(payment_json, totals.counting(batch.payments(share)))

    def logical_file(header: Header, _place: str, shares: Iterator[tuple[Payments, Share]]) -> dict[str, Any]:
        totals = Totals()
        return {
            **header_json(header),
            "payments": payments(shares, totals),
            "count": lambda: totals.count,
            "sum_cents": lambda: totals.amounts,
            "sum_accounts": lambda: str(totals.accounts),
            "sum_bank_codes": lambda: str(totals.bank_codes),
        }

    files = starmap(logical_file, reader.undecoded_files())
    return {"layout": reader.layout.name, "logical_files": files, "code": reader.code}


def header_json(header: Header) -> dict[str, Any]:
    values = {key: getattr(header, key) for key in HEADER_COLUMNS.values()}
    return {**values, "currency": header.currency, "internal": dict(header.internal)}


def payment_json(payment: Payment) -> dict[str, Any]:
    return {
        "name": payment.name,
        "name_extension": payment.name_extension,
        "bank_code": payment.bank_code,
        "account": payment.account,
        "amount_cents": payment.amount,
        "currency": payment.currency,
        "purpose": list(payment.purpose),
        "text_key": payment.text_key,
        "text_key_supplement": payment.text_key_supplement,
        "sender_name": payment.sender_name,
        "sender_name_extension": payment.sender_name_extension,
        "sender_bank_code": payment.sender_bank_code,
        "sender_account": payment.sender_account,
        "customer_number": payment.customer_number,
        "first_bank_code": payment.first_bank_code,
        "dm_amount_cents": payment.pfennigs,
        "internal": dict(payment.internal),
    }


def table(reader: Reader) -> Table:
    batches = (Undecoded(len(one.records), partial(_rows, one), partial(_csv, one)) for one in reader.batches())
    return Table.of((*PAYMENT_COLUMNS, "logical_file", *HEADER_COLUMNS), batches)


def _rows(batch: Payments, start: int, stop: int) -> Iterator[tuple[Cell, ...]]:
    for file, indexes in groupby(range(start, stop), key=batch.file_of):
        shared = _shared(file)
        yield from (_row(batch.payment(index)) + shared for index in indexes)


def _csv(batch: Payments, dialect: Dialect) -> list[str]:
    from mediavol.media.formats.columns.rendering import csv_lines
    from mediavol.media.formats.dtaus.showing.bulk import Fields

    fields, line = Fields(batch), line_maker(dialect)
    values = [fields.cell(name, LINE_BREAK) for name in PAYMENT_COLUMNS]
    lines = csv_lines(values, dialect, fields.odd, lambda index: line(_row(batch.payment(index))))
    for file, start, stop in batch.shares:
        shared = dialect.separator + line(_shared(file))
        lines[start:stop] = [own + shared for own in lines[start:stop]]
    return lines


def _shared(file: Heading) -> tuple[Cell, ...]:
    return file.number, *(getattr(file.header, key) for key in HEADER_COLUMNS.values())


def _row(payment: Payment) -> tuple[Cell, ...]:
    return (
        payment.name,
        payment.bank_code,
        payment.account,
        _amount(payment),
        payment.currency,
        LINE_BREAK.join(payment.purpose),
        payment.name_extension,
        payment.text_key,
        payment.text_key_supplement,
        payment.sender_name,
        payment.sender_name_extension,
        payment.sender_bank_code,
        payment.sender_account,
        payment.customer_number,
        payment.first_bank_code,
        money(payment.pfennigs) if payment.pfennigs else None,
    )


def _amount(payment: Payment) -> Cell:
    amount = payment.amount
    return None if amount is None else money(amount)


def summary(reader: Reader) -> Iterator[str | Table]:
    columns = ("No.", "Name", "Bank code", "Account", "Amount", "Key", "Purpose")
    for index, file in enumerate(reader.logical_files(), 1):
        header, totals = file.header, Totals()
        if index > 1:
            yield ""
        yield f"Logical file {index}: {header.kind} ({KINDS.get(header.kind, 'of unknown kind')}), {header.name}"
        due = f", to be executed {header.execution_date}" if header.execution_date else ""
        yield f"Bank code {header.bank_code}, account {header.account}, created {header.created or '?'}{due}"
        yield ""
        rows = _summary_rows(totals.counting(file.payments))
        yield Table(columns, rows)
        for _ in rows:  # the sums must not depend on whether the table was read
            pass
        yield ""
        total = f"{totals.count} payment{'s' * (totals.count != 1)}, {money(totals.amounts)} {header.currency or '?'}"
        yield f"{total}; sum of accounts {totals.accounts}, of bank codes {totals.bank_codes}"


def _summary_rows(payments: Iterator[Payment]) -> Iterator[tuple[Cell, ...]]:
    """A row for each payment, and one for each further line of its name or purpose."""
    for index, payment in enumerate(payments, 1):
        first, *lines = payment.purpose or ("",)
        key = payment.text_key + payment.text_key_supplement
        yield index, payment.name, payment.bank_code, payment.account, _amount(payment), key, first
        name = payment.name_extension
        for line in lines or ([""] if name else []):
            yield None, name, None, None, None, None, line
            name = None
