"""CSV, with any of the usual separators."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.importing.cells import Row, like_record
from mediavol.media.formats.importing.headings import HEAD_ROWS, Choice, Columns, Headings
from mediavol.media.formats.importing.sheet import Sheet, no_header

_SEPARATORS = ",;\t|"


def read_sheet(lines: Iterable[str], columns: Columns, report: Report, choice: Choice | None = None) -> Sheet:
    """Find the separator and the header row, below any title."""
    headings, rest = Headings(columns, choice), iter(lines)
    head = list(islice(rest, HEAD_ROWS))
    best = (0, 0, ",")
    for index, line in enumerate(head):
        for separator in _SEPARATORS:
            if (known := headings.known(_cells(line, separator))) > best[0]:
                best = (known, index, separator)
    known, index, separator = best
    if not known and re.match(r"\s*<[?!a-zA-Z]", "".join(head)):  # some programs export that under the name .xls
        raise InvalidInputError("it is HTML or XML", hint="Open it in a spreadsheet, and save it as xlsx or CSV.")
    if not known:
        raise no_header(columns)
    above = [
        (number, _title_cells(line, separator))
        for number, line in enumerate(head[:index], 1)
        if line.strip(f'{_SEPARATORS}" \r\n') and not re.fullmatch(r'"?sep=."?\s*', line)  # Excel's hint
    ]
    return Sheet(above, _rows(chain(head[index:], rest), index, separator), headings, report, separator)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _title_cells(line: str, separator: str) -> list[str]:
    """A list above the header may have another separator."""
    ways = [_cells(line, one) for one in separator + _SEPARATORS]
    return next(filter(like_record, ways), ways[0])


def _rows(lines: Iterable[str], skipped: int, separator: str) -> Iterator[Row]:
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
