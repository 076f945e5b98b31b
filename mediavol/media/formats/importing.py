"""The one way in for the records that users bring: a sheet as people save it, or the JSON of ``show``."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import chain, islice, zip_longest
from typing import IO, NamedTuple

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.jsonscanner import Scanner
from mediavol.media.formats.spreadsheet import unguard
from mediavol.media.text.textinput import read_lines

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t|"
_HEAD_LINES = 50
_NUMBER = re.compile(r"(?i)[-+(']?(?:[A-Z]{2,3}|[$£€])? ?[0-9][0-9 .,'’/-]*(?:E\+?[0-9]+)? ?(?:[A-Z]{2,4}|[$£€])?\)?")
_DATE = re.compile(
    r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}|(?:[0-9]{1,2}[-./]|[A-Za-z]{3} )?(?:19|20)[0-9]{2}(?:-[01][0-9])?"
)
_ACCOUNT_OR_AMOUNT = re.compile(r"(?:[0-9] ?){6}|[0-9][.,](?:[0-9]{2}(?![0-9])|-)")
# Codes that are also common words or abbreviations, such as ALL or TRY, are left out.
_CURRENCIES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "DM": "DEM", "SFR": "CHF"} | {
    code: code
    for code in re.findall(
        r"\w+",
        "EUR USD GBP CHF JPY CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK ISK PLN CZK HUF BGN HRK RUB UAH ZAR BRL MXN "
        "AED ILS THB DEM ATS FRF ITL NLG BEF",
    )
}

Json = Callable[[str], Scanner]
"""Gives a scanner at the start of the text, whose errors have this hint. It ends the use of any earlier one."""
Warn = Callable[[str, str | None], None]
"""Takes a message and its place."""


class Columns(NamedTuple):
    """What a format takes. `named` gives the column for a `heading_key`; what is left out is reported under `rule`."""

    named: Callable[[str], str | None]
    rule: str = "input.ignored"
    currency: str = "EUR"
    hint: str | None = None


def open_records(file: IO[bytes], encoding: str | None, columns: Columns, report: Report) -> "Sheet | Json":
    """The sheet or the JSON in a seekable file."""
    file.seek(0)
    if file.read(4) in _WORKBOOKS:
        raise InvalidInputError("it is a workbook", hint="Save the sheet as CSV.")
    start = next((line for line in read_lines(file, encoding, report) if line.strip()), "").replace(" ", "").strip()
    if start.startswith("{") or start[:2] in ("[", "[{", "[]", "[["):
        return lambda hint: Scanner(read_lines(file, encoding), hint)
    return read_sheet(read_lines(file, encoding), columns, report)


def heading_key(heading: str) -> str:
    """A column heading as it is compared: lower case, with one underscore between words."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


def read_sheet(lines: Iterable[str], columns: Columns, report: Report) -> "Sheet":
    """Find the separator and the header row, below any title. All else on the sheet is named in `report`;
    a record outside the table is refused, and so is any sign of another currency.
    """
    column, rule, currency, hint = columns
    rest = iter(lines)
    head = list(islice(rest, _HEAD_LINES))
    best = (0, 0, ",")
    for index, line in enumerate(head):
        for separator in _SEPARATORS:
            known = len({column(heading_key(cell)) for cell in _cells(line, separator)} - {None})
            if known > best[0]:
                best = (known, index, separator)
    known, index, separator = best
    if not known:
        raise InvalidInputError("there is no header row with a column that is known", hint=hint)
    warn = partial(report.warning, rule)
    _account_for_titles(head[:index], separator, currency, warn)
    return Sheet(chain(head[index:], rest), index, separator, column, currency, warn)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _account_for_titles(lines: list[str], separator: str, currency: str, warn: Warn) -> None:
    rows = {number: line for number, line in enumerate(lines, 1) if line.strip(f'{_SEPARATORS}" \r\n')}
    rows = {number: line for number, line in rows.items() if not re.fullmatch(r'"?sep=."?\s*', line)}  # Excel's hint
    records = [number for number, line in rows.items() if any(_like_record(_cells(line, one)) for one in _SEPARATORS)]
    if records:
        raise InvalidInputError(
            f"data stands above the header row, which is line {len(lines) + 1}",
            where=_numbered(records),
            hint="Put the one header row above all rows, and save each list in a file of its own.",
        )
    for number, line in rows.items():
        _refuse_currency(re.findall(r"[A-Z]+|[$£€]", line), currency, f"line {number}")
    if rows:
        warn("the text above the header row was taken for a title, and left out", _numbered(list(rows)))


def _numbered(lines: list[int]) -> str:
    *others, last = map(str, lines)
    return f"lines {', '.join(others)} and {last}" if others else f"line {last}"


def _like_record(cells: Iterable[str]) -> bool:
    """Whether these cells could be a payment or a claim, even one with gaps. Dates and years prove nothing."""
    filled = [text for cell in cells if (text := unguard(cell).strip())]
    numbers = [text for text in filled if _NUMBER.fullmatch(text) and not _DATE.fullmatch(text)]
    telling = any(_ACCOUNT_OR_AMOUNT.search(text) for text in numbers)
    return (len(filled) >= 2 and telling) or (len(filled) >= 3 and len(numbers) >= 2)


def _refuse_currency(words: Iterable[str], currency: str, where: str) -> None:
    for word in words:
        if _CURRENCIES.get(word, currency) != currency:
            raise InvalidInputError(
                f"it says {word}, but the amounts would be written as {currency}",
                where=where,
                hint=f"Convert them to {currency}; or, if it does not mean their currency, take it out.",
            )


class Sheet:
    """The rows of a CSV file. `columns` are the known ones."""

    def __init__(
        self,
        lines: Iterable[str],
        skipped: int,
        separator: str,
        column: Callable[[str], str | None],
        currency: str,
        warn: Warn,
    ) -> None:
        self.separator = separator
        self._rows = _rows(lines, skipped, separator)
        self._column, self._currency, self._warn = (
            lru_cache(1024)(lambda text: column(heading_key(text))),
            currency,
            warn,
        )
        line, self._headings = next(self._rows)
        self._names = list(map(self._column, self._headings))
        self._cells: list[str] = []
        self.columns = [name for name in self._names if name]
        for name in self.columns:
            if self.columns.count(name) > 1:
                raise InvalidInputError(f"two columns stand for '{name}'", where=f"line {line}", hint="Remove one.")
        self._width = max(index for index, heading in enumerate(self._headings, 1) if heading.strip())
        self._unused = [index for index, name in enumerate(self._names[: self._width]) if not name]
        self._unheaded = [index for index in self._unused if not self._headings[index].strip()]
        if unknown := [repr(self._headings[index]) for index in self._unused if index not in self._unheaded]:
            warn(f"these columns are not known, and were left out: {', '.join(unknown)}", None)

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line number and cells, untrimmed. Blank rows and repeats of the header are passed over."""
        for line, cells in self._rows:
            if not "".join(cells).strip() or self._is_header(cells, line):
                continue
            if "".join(cells[self._width :]).strip():
                raise InvalidInputError(
                    f"the row has more cells than the header's {self._width}",
                    where=f"line {line}",
                    hint=f"Put quotes around a value that holds {self.separator!r}, and give each column a heading.",
                )
            self._cells = cells = cells + [""] * (self._width - len(cells))
            if self._unused:
                self._account_for_unused(cells, line)
            yield line, {name: unguard(cell) for name, cell in zip(self._names, cells, strict=False) if name}

    def beside(self, name: str) -> tuple[str | None, str]:
        """The column to the right of this one, and its cell in the present row."""
        index = self._names.index(name) + 1
        return (self._names[index], self._cells[index]) if index < self._width else (None, "")

    def _is_header(self, cells: list[str], line: int) -> bool:
        """Under a second header in another order, the rows would be misread."""
        if any(map(str.isdigit, cells)):
            return False
        names = list(map(self._column, cells))
        if len(set(names) - {None}) < min(3, len(self.columns)):
            return False
        if [cell.strip() for cell in cells] != [heading.strip() for heading in self._headings]:
            if any(a != b for a, b in zip_longest(names, self._names)):
                hint = "Save each list in a file of its own."
                raise InvalidInputError("a second header row has other columns", where=f"line {line}", hint=hint)
            self._warn("a second header row was passed over", f"line {line}")
        return True

    def _account_for_unused(self, cells: list[str], line: int) -> None:
        _refuse_currency((cells[index].strip().upper() for index in self._unused), self._currency, f"line {line}")
        if _like_record(cells[index] for index in self._unheaded):
            hint = "Give each column a heading, and save each list in a file of its own."
            raise InvalidInputError("columns without a heading seem to hold a list", where=f"line {line}", hint=hint)
        for index in (index for index in self._unheaded if cells[index].strip()):
            self._warn(f"column {index + 1} holds data but has no heading, and was left out", None)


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
