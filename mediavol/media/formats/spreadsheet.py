"""CSV for spreadsheets, and CSV as people save it from them."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice

from mediavol.media.errors import InvalidInputError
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
_SEPARATORS = ",;\t|"
_HEAD_LINES = 50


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


def heading_key(heading: str) -> str:
    """A column heading as it is compared: lower case, with one underscore between words."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


def read(lines: Iterable[str], column: Callable[[str], str | None]) -> "Sheet":
    """Find the separator and the header row, below any title. `column` maps a `heading_key` to a name."""
    rest = iter(lines)
    head = list(islice(rest, _HEAD_LINES))
    best = (0, 0, ",")
    for index, line in enumerate(head):
        for separator in _SEPARATORS:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            known = len({column(heading_key(cell)) for cell in cells} - {None})
            if known > best[0]:
                best = (known, index, separator)
    known, index, separator = best
    if not known:
        raise InvalidInputError("there is no header row with a column that is known")
    return Sheet(chain(head[index:], rest), index, separator, column)


class Sheet:
    """The rows of a CSV file. `columns` are the known ones; `ignored` are the headings of the others."""

    def __init__(self, lines: Iterable[str], skipped: int, separator: str, column: Callable[[str], str | None]) -> None:
        self.separator = separator
        self._rows = _rows(lines, skipped, separator)
        line, self._headings = next(self._rows)
        self._names = [column(heading_key(heading)) for heading in self._headings]
        self.columns = [name for name in self._names if name]
        self.ignored = [
            text for text, name in zip(self._headings, self._names, strict=True) if text.strip() and not name
        ]
        for name in self.columns:
            if self.columns.count(name) > 1:
                raise InvalidInputError(f"two columns stand for '{name}'", where=f"line {line}", hint="Remove one.")

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line number and cells, untrimmed. Blank rows and repeats of the header are passed over."""
        width = max(index for index, heading in enumerate(self._headings, 1) if heading.strip())
        for line, cells in self._rows:
            if not "".join(cells).strip() or cells == self._headings:
                continue
            if "".join(cells[width:]).strip():
                raise InvalidInputError(
                    f"the row has more cells than the header's {width}",
                    where=f"line {line}",
                    hint=f"Put quotes around a value that holds {self.separator!r}.",
                )
            row = dict.fromkeys(self.columns, "")
            row.update((name, _unguard(cell)) for name, cell in zip(self._names, cells, strict=False) if name)
            yield line, row


def _rows(lines: Iterable[str], skipped: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    ended = False

    def feed() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            if ended:  # only an open quote makes the reader look past a row's last line
                raise csv.Error("a quote is never closed")
            yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InvalidInputError(f"this is not valid CSV: {error}", where=f"line {line}") from None


def _unguard(cell: str) -> str:
    if cell[:1] == "'" and _FORMULA.match(cell, 1):
        return cell[1:]
    if cell[:2] == '="' and cell[-1] == '"':  # how people keep leading zeros in Excel
        return cell[2:-1]
    return cell
