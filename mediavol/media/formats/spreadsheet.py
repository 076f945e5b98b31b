"""CSV for spreadsheets, in which no text becomes a formula."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import chain, islice
from types import SimpleNamespace

from mediavol.media.formats.columns import Pace
from mediavol.media.formats.format import Cell, Table
from mediavol.media.formats.format import Dialect as Dialect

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
    yield dialect.start
    for lines in _some_lines(table, dialect):
        yield "\r\n".join([*lines, ""])


def _some_lines(table: Table, dialect: Dialect) -> Iterator[Iterable[str]]:
    line, pace = line_maker(dialect), Pace()
    if table.batches is None:
        rows = chain([table.columns], table.rows)
        while some := list(islice(rows, 500)):
            yield map(line, some)
        return
    yield [line(table.columns)]
    for batch in table.batches:
        yield batch.csv(dialect) if pace.by_columns(batch.count) else map(line, batch.rows(0, batch.count))


def line_maker(dialect: Dialect) -> Callable[[Iterable[Cell]], str]:
    """A function that gives a row's line, without its end."""

    def guard(cell: Cell) -> Cell:
        if type(cell) is str:
            return f"'{cell}" if _FORMULA.match(cell) else cell
        return f"{cell:f}".replace(".", dialect.decimal) if type(cell) is Decimal else cell

    # `writerow` returns what `write` does.
    writer = csv.writer(SimpleNamespace(write=lambda line: line[:-2]), delimiter=dialect.separator)
    return lambda row: writer.writerow(map(guard, row))


def unguard(cell: str) -> str:
    """The text of a cell without what keeps a spreadsheet from changing it."""
    if cell[:1] == "'" and _FORMULA.match(cell, 1):
        return cell[1:]
    if cell[:2] == '="' and cell[-1] == '"':  # how people keep leading zeros in Excel
        return cell[2:-1]
    return cell
