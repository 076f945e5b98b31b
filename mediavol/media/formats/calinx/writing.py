"""Writes a CALINX file from the CSV or JSON that ``show`` prints."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain, islice
from typing import IO, Any, BinaryIO

from mediavol.media.errors import InvalidInputError, refuse
from mediavol.media.findings import Report
from mediavol.media.formats import spreadsheet
from mediavol.media.formats.calinx import importing
from mediavol.media.formats.calinx.checking import check
from mediavol.media.formats.calinx.layout import FIELD, FIELDS, MONEY
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.calinx.values import DateOrder, columns, decimal_mark_of
from mediavol.media.host.files import StrPath, new_file
from mediavol.media.text.textinput import read_lines

Rows = Iterable[tuple[int, Mapping[str, Any]]]

# The specification's headings end in "#" where ours end in "number".
_NAMES = {field.name.replace("_", ""): field.name for field in FIELDS}
_NAMES |= {"versionrelease": "version_release_number", "prescription": "prescription_number"}

_IDENTIFIERS = [FIELD[number] for number in (2, 9, 10, 12, 18, 23, 33, 36, 37, 44, 47, 51, 54, 57)]
_LIKE_A_NUMBER = re.compile(r"([0-9]+[.,]0|[0-9]{1,3}([,. ][0-9]{3})+) *")


def write_calinx(
    source: IO[bytes],
    destination: StrPath,
    *,
    input_encoding: str | None = None,
    date_order: DateOrder | None = None,
    force: bool = False,
) -> Report:
    """Write a file that passes `check`, or raise and write nothing. The report holds the warnings.

    `source` is a seekable binary file with the CSV or JSON of ``show``.
    """
    report = Report()
    lines = read_lines(source, input_encoding, report)
    head = list(islice(lines, 50))
    rest = chain(head, lines)
    mark: str | None
    if "".join(head).lstrip().startswith(("{", "[")):
        unit, mark, rows = "record", ".", _json_rows(rest, report)
    else:
        sheet = _sheet(rest, report)
        unit, mark, rows = "line", "." if sheet.separator == "," else None, iter(sheet)
    with new_file(destination, force=force) as file:
        check(_written(_records(rows, mark, date_order, unit, report), file), report, unit)
        refuse(report)
        if not file.tell():
            raise InvalidInputError("there are no records in the input")
    return report


@lru_cache(1024)
def _name(heading: str) -> str | None:
    return _NAMES.get(spreadsheet.heading_key(heading).replace("_", ""))


def _sheet(lines: Iterable[str], report: Report) -> spreadsheet.Sheet:
    sheet = spreadsheet.read(lines, _name, report, "calinx.unknown-column", "USD")
    if lacking := [field.name for field in FIELDS if field.status == "R" and field.name not in sheet.columns]:
        raise InvalidInputError(f"required columns are missing: {', '.join(lacking)}")
    return sheet


def _json_rows(lines: Iterable[str], report: Report) -> Iterator[tuple[int, Mapping[str, Any]]]:
    for number, record in enumerate(importing.records(lines, report), 1):
        if not isinstance(record, dict):
            raise InvalidInputError("it is no JSON object", where=f"record {number}")
        row = {}
        for key, value in record.items():
            if (name := _name(key)) in row:
                raise InvalidInputError(f"two keys stand for '{name}'", where=f"record {number}")
            if name:
                row[name] = value
            elif key != "meanings":
                report.warning("calinx.unknown-column", f"the key {key[:40]!r} is no field, and was left out")
        yield number, row


def _records(
    rows: Rows, usual_mark: str | None, order: DateOrder | None, unit: str, report: Report
) -> Iterator[tuple[int, str]]:
    """A row with a value that does not fit is reported and left out."""
    remembered = lru_cache(1 << 14)(columns)
    for number, row in rows:
        mark, parts = decimal_mark_of(row.get(field.name) for field in MONEY) or usual_mark, []
        for field in FIELDS:
            value = row.get(field.name)
            try:
                short = value is None or (isinstance(value, str) and len(value) < 100)
                parts.append((remembered if short else columns)(field, value, mark, order))
            except ValueError as error:
                report.error("calinx.value", str(error), f"{unit} {number}, {field}")
        if len(parts) == len(FIELDS):
            for field in _IDENTIFIERS:
                if _LIKE_A_NUMBER.fullmatch(parts[field.number - 1]):
                    message = "a spreadsheet seems to have formatted it as a number; it was written as it is"
                    report.warning("calinx.identifier", message, f"{unit} {number}, {field}")
            yield number, "".join(parts)


def _written(records: Iterator[tuple[int, str]], file: BinaryIO) -> Iterator[Block]:
    while some := list(islice(records, 2048)):
        data = "".join([f"{record}\r\n" for _, record in some]).encode("latin-1")
        file.write(data)
        yield Block(data, [number for number, _ in some], {})
