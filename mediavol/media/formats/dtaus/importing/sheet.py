"""Payments from a spreadsheet: our own export, or a list of names, accounts and amounts."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.dtaus.importing.headings import COLUMNS
from mediavol.media.formats.dtaus.importing.rows import Importer
from mediavol.media.formats.dtaus.importing.table import Table
from mediavol.media.formats.dtaus.model import Header, LogicalFile, Payment, money
from mediavol.media.formats.dtaus.showing import HEADER_COLUMNS, LINE_BREAK
from mediavol.media.formats.importing import Sheet, heading_key
from mediavol.media.formats.importing.cells import is_constant
from mediavol.media.formats.importing.sheet import Batch
from mediavol.media.formats.importing.totals import Totals

_SPLIT_AMOUNT = re.compile("[0-9]+,[0-9]{1,2}")
_OF_THE_FILE = ("logical_file", *HEADER_COLUMNS, "currency")
_SENDER = ("sender_name", "sender_bank_code", "sender_account", "sender_iban")
_AMOUNTS = ("amount", "amount_cents")

Cells = dict[str, Sequence[str | None]]


class _Run(NamedTuple):
    """Rows in a row that belong to one logical file. `numbered` is what their column logical_file says."""

    header: Header
    numbered: str | None
    table: Table
    payments: list[Payment]


def logical_files(sheet: Sheet, importer: Importer) -> Iterator[LogicalFile]:
    """A new logical file starts where the values of the A record change."""
    _check_columns(sheet)
    for index, ((header, numbered), runs) in enumerate(groupby(_runs(sheet, importer), key=lambda run: run[:2])):
        first = next(runs)
        place = f"{sheet.unit} {first.table.numbers[0]}"
        if index and not numbered:
            message = "the sender, kind or date changes, so a new logical file starts"
            importer.report.warning("dtaus.changed", message, place)
        yield LogicalFile(header, _payments(chain([first], runs), importer.report), place, sheet.unit)


def _payments(runs: Iterable[_Run], report: Report) -> Iterator[Payment]:
    """The faults of a logical file that is passed over are not told."""
    for run in runs:
        run.table.tell(report)
        yield from run.payments


def _check_columns(sheet: Sheet) -> None:
    found = {column.removesuffix("_cents") for column in sheet.columns}
    ways = {"name": {"name", "last_name"}, "account": {"account", "iban"}, "amount": {"amount"}}
    if lacking := [name for name, any_of in ways.items() if not any_of & found]:
        raise InvalidInputError(f"there is no column for {', '.join(lacking)}", hint=COLUMNS.hint)


def _runs(sheet: Sheet, importer: Importer) -> Iterator[_Run]:
    def stated(name: str, cell: str) -> Decimal:
        return money(values.amount(cell, importer.decimal) if name == "amount" else int(values.digits(cell, 13)))

    totals = Totals(
        _AMOUNTS, ("account", "iban", "bank_code"), stated, importer.report, passed="input.totals", wrong="dtaus.input"
    )
    headers = _Headers(importer, sheet.unit)
    for batch in sheet.batches(totals):
        _refuse_split_amounts(sheet, batch, importer)
        cells, cents = _cells(sheet, batch), list[int]()
        for header, numbered, span in headers.spans(batch.numbers, cells):
            part = {name: column[span] for name, column in cells.items()}
            table = Table(batch.numbers[span], part, lambda number: f"{sheet.unit} {number}")
            payments = importer.payments(table, header)
            cents += map(attrgetter("amount"), payments)
            yield _Run(header, numbered, table, payments)
        totals.add(len(cents), dict.fromkeys(_AMOUNTS, money(sum(cents))))
        if len(cents) < len(batch.numbers):
            totals.give_up()


def _refuse_split_amounts(sheet: Sheet, batch: Batch, importer: Importer) -> None:
    """An unquoted decimal comma moves the cents into the next column, unnoticed where that is text or is left out."""
    if sheet.separator != "," or importer.decimal or "amount" not in sheet.names[:-1]:
        return
    index = sheet.names.index("amount") + 1
    if re.search("purpose|_name$|^bic$", sheet.names[index] or "purpose"):
        for line, whole, cents in zip(batch.numbers, batch.cells["amount"], batch.table[index], strict=True):
            if len(cents) <= 2 and _SPLIT_AMOUNT.fullmatch(f"{whole},{cents}"):
                message = f"{whole},{cents} may be one amount; put quotes around it, or give --decimal ."
                importer.report.error("dtaus.input", message, f"line {line}, amount")


def _cells(sheet: Sheet, batch: Batch) -> Cells:
    """Trimmed, with None for a blank cell, and with the purpose and the name each in one."""
    cells: Cells = {name: _trimmed(column, typed=not sheet.separator) for name, column in batch.cells.items()}
    purposes = [cells.pop(name) for name in sorted(cells) if name.startswith("purpose")]
    if purposes:
        rows = zip(*purposes, strict=True)
        cells["purpose"] = [LINE_BREAK.join(filter(None, row)) for row in rows] if purposes[1:] else purposes[0]
    if "first_name" in cells or "last_name" in cells:
        cells["name"] = _whole_names(sheet, batch.numbers, cells)
    return cells


def _trimmed(column: Sequence[str], *, typed: bool) -> Sequence[str | None]:
    if typed:  # a number or a date keeps its kind
        return [(cell.strip() or None) if type(cell) is str else cell for cell in column]
    if is_constant(column):
        return [column[0].strip() or None] * len(column)
    texts = list(map(str.strip, column))
    return texts if all(texts) else [text or None for text in texts]


def _whole_names(sheet: Sheet, numbers: list[int], cells: Cells) -> list[str | None]:
    """Beside a first name, "Name" is the last name. Any other column of names, such as the account's holder or a
    firm, goes before them both.
    """
    absent = [None] * len(numbers)
    firsts, lasts, wholes = (cells.get(name, absent) for name in ("first_name", "last_name", "name"))
    if lasts is absent and heading_key(sheet.headings["name"]) == "name":
        lasts, wholes = wholes, absent
    names = []
    for number, first, last, whole in zip(numbers, firsts, lasts, wholes, strict=True):
        if whole and not all(part in whole for part in (first, last) if part):
            sheet.warn(f"the name was taken from {sheet.headings['name']!r}; first and last name were left out", number)
        repeated = first and last and last != first and first in last.replace(",", " ").split()
        names.append(whole or (f"{first} {last}" if first and last and not repeated else last))
    return names


class _Headers:
    """A row that says nothing of its file, such as one added below our export, belongs to the file above it."""

    def __init__(self, importer: Importer, unit: str) -> None:
        self._unit, self._place, self._shared = unit, "", dict[str, str]()
        self._header = lru_cache(16)(lambda cells: importer.header(dict(cells), self._place))

    def spans(self, numbers: list[int], cells: Cells) -> Iterator[tuple[Header, str | None, slice]]:
        """The runs of rows that have one header and one number of their file. Rows with a faulty one are left out."""
        start = 0
        for found, group in groupby(self._of_rows(numbers, cells), key=lambda item: item[:2]):
            span = slice(start, start := start + sum(count for _, _, count in group))
            if found[0]:
                yield found[0], found[1], span

    def _of_rows(self, numbers: list[int], cells: Cells) -> Iterator[tuple[Header | None, str | None, int]]:
        names, start = [name for name in (*_OF_THE_FILE, *_SENDER) if name in cells], 0
        for row, equal in groupby(zip(*map(cells.__getitem__, names), strict=True) if names else [()] * len(numbers)):
            own = {name: cell for name, cell in zip(names, row, strict=True) if cell}
            if "kind" in own or "kind" not in self._shared:
                self._shared = {name: own[name] for name in _OF_THE_FILE if name in own}
            self._place, count, known = f"{self._unit} {numbers[start]}", len(list(equal)), {**self._shared, **own}
            numbered = known.pop("logical_file", None)
            yield self._header(tuple(known.items())), numbered, count
            start += count
