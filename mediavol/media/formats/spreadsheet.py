"""CSV for spreadsheets, in which no text becomes a formula."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice

from mediavol.media.formats.format import Cell, Table


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str
    start: str


DIALECTS = {  # without the byte-order mark, Excel takes UTF-8 for the system's code page
    "en": Dialect(",", ".", "\ufeff"),
    "de": Dialect(";", ",", "\ufeff"),
    "plain": Dialect(",", ".", ""),
}

# Text that a spreadsheet would run, or trim and then run.
# Text that merely looks guarded is guarded too, so reading undoes it exactly.
_FORMULA = re.compile(r"'*[-=+@＝＋－＠\s]")


def write(table: Table, dialect: Dialect) -> Iterator[str]:
    """The table as CSV, in pieces. Text that would be a formula gets a leading apostrophe."""

    def guard(cell: Cell) -> Cell:
        if type(cell) is str:
            return f"'{cell}" if _FORMULA.match(cell) else cell
        return f"{cell:f}".replace(".", dialect.decimal) if type(cell) is Decimal else cell

    yield dialect.start
    rows = chain([table.columns], table.rows)
    while batch := list(islice(rows, 500)):
        text = io.StringIO()
        csv.writer(text, delimiter=dialect.separator).writerows(map(guard, row) for row in batch)
        yield text.getvalue()


def unguard(cell: str) -> str:
    """The text of a cell without what keeps a spreadsheet from changing it."""
    if cell[:1] == "'" and _FORMULA.match(cell, 1):
        return cell[1:]
    if cell[:2] == '="' and cell[-1] == '"':  # how people keep leading zeros in Excel
        return cell[2:-1]
    return cell
