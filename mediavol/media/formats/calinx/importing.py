"""Claims from a sheet, or from the JSON of ``show``."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import IO, Any

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.calinx.layout import FIELD, FIELDS, MONEY
from mediavol.media.formats.calinx.values import DateOrder, columns, decimal_mark_of
from mediavol.media.formats.importing import Columns, Sheet, heading_key, open_records
from mediavol.media.formats.jsonscanner import Scanner

_HINT = "JSON must be as 'mediavol show --as json' prints it, or its list of records alone."


Rows = Iterable[tuple[int, Mapping[str, Any]]]

# The specification's headings end in "#" where ours end in "number".
_NAMES = {field.name.replace("_", ""): field.name for field in FIELDS}
_NAMES |= {"versionrelease": "version_release_number", "prescription": "prescription_number"}

_IDENTIFIERS = [FIELD[number] for number in (2, 9, 10, 12, 18, 23, 33, 36, 37, 44, 47, 51, 54, 57)]
_LIKE_A_NUMBER = re.compile(r"([0-9]+[.,]0|[0-9]{1,3}([,. ][0-9]{3})+) *")


def claims(
    file: IO[bytes], encoding: str | None, order: DateOrder | None, report: Report
) -> tuple[str, Iterator[tuple[int, str]]]:
    """What the input's numbers count, lines or records; and each claim's number and 612 characters."""
    found = open_records(file, encoding, Columns(_name, "calinx.unknown-column", "USD"), report)
    if not isinstance(found, Sheet):
        return "record", _claims(_json_rows(found(_HINT), report), ".", order, "record", report)
    if lacking := [field.name for field in FIELDS if field.status == "R" and field.name not in found.columns]:
        raise InvalidInputError(f"required columns are missing: {', '.join(lacking)}")
    return "line", _claims(found, "." if found.separator == "," else None, order, "line", report)


def json_records(scanner: Scanner, report: Report) -> Iterator[Any]:
    if scanner.peek() == "[":
        yield from (scanner.value() for _ in scanner.items())
    else:
        for key in scanner.members():
            if key == "records":
                yield from (scanner.value() for _ in scanner.items())
            elif key == "format":
                if scanner.value() != "calinx":
                    raise InvalidInputError("this JSON is not of the format calinx", hint=_HINT)
            elif scanner.pass_over(key) is not None:
                report.warning("calinx.unknown-column", f"the key {key[:40]!r} is no field, and was left out")
    scanner.end()


@lru_cache(1024)
def _name(heading: str) -> str | None:
    return _NAMES.get(heading_key(heading).replace("_", ""))


def _json_rows(scanner: Scanner, report: Report) -> Iterator[tuple[int, Mapping[str, Any]]]:
    for number, record in enumerate(json_records(scanner, report), 1):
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


def _claims(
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
