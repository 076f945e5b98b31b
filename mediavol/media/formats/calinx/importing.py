"""Claims from a sheet, or from the JSON of ``show``."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import IO, Any, NamedTuple

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report, Severity
from mediavol.media.formats.calinx import values
from mediavol.media.formats.calinx.fields import ClaimField, Signed, Text
from mediavol.media.formats.calinx.layout import AMOUNTS, CLAIM, FIELD, FIELDS, MONEY, PLAN
from mediavol.media.formats.calinx.values import DateOrder
from mediavol.media.formats.importing import Choice, Columns, Sheet, heading_key, open_records
from mediavol.media.formats.importing.cells import parse_each
from mediavol.media.formats.importing.totals import Totals
from mediavol.media.formats.jsonscanner import Scanner

_HINT = "JSON must be as 'mediavol show --as json' prints it, or its list of records alone."
_SHEET_HINT = "Name any other heading with --column, such as --column ndc='Drug code'."
_BATCH = 1024

# The specification's headings end in "#" where ours end in "number".
_NAMES = {field.name.replace("_", ""): field.name for field in FIELDS}
_NAMES |= {"versionrelease": "version_release_number", "prescription": "prescription_number"}

_IDENTIFIERS = {FIELD[number] for number in (2, 9, 10, 12, 18, 23, 33, 36, 37, 44, 47, 51, 54, 57)}
_SHORT_PLAN = re.compile("[0-9]{1,3} +")
_AMOUNTS = {field.name: field for field in AMOUNTS}
_KEYS = (FIELD[20].name, CLAIM.name, FIELD[10].name)


class Claims(NamedTuple):
    """Some claims: the numbers of their places in the input, and the 612 characters of each."""

    numbers: Sequence[int]
    records: list[str]


def claims(
    file: IO[bytes], encoding: str | None, order: DateOrder | None, report: Report, choice: Choice
) -> tuple[str, Iterator[Claims]]:
    """What the input's numbers count: lines, rows or records; and the claims."""
    found = open_records(file, encoding, Columns(_name, "calinx.unknown-column", "USD", _SHEET_HINT), report, choice)
    if not isinstance(found, Sheet):
        return "record", _of_json(_json_rows(found(_HINT), report), _Maker(".", order, "record", report))
    if lacking := [field.name for field in FIELDS if field.status == "R" and field.name not in found.columns]:
        raise InvalidInputError(f"required columns are missing: {', '.join(lacking)}", hint=_SHEET_HINT)
    mark = "." if found.separator == "," else None
    return found.unit, _of_sheet(found, _Maker(mark, order, found.unit, report), report)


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


def _of_json(rows: Iterator[tuple[int, Mapping[str, Any]]], maker: "_Maker") -> Iterator[Claims]:
    while some := list(islice(rows, _BATCH)):
        numbers, objects = zip(*some, strict=True)
        yield maker.claims(numbers, {field.name: [one.get(field.name) for one in objects] for field in FIELDS})


def _of_sheet(sheet: Sheet, maker: "_Maker", report: Report) -> Iterator[Claims]:
    def stated(name: str, cell: str) -> Decimal:
        return values.number(cell, values.decimal_mark_of([cell]) or maker.mark)

    totals = Totals(list(_AMOUNTS), _KEYS, stated, report, passed="input.totals", wrong="calinx.value")
    for numbers, cells, _ in sheet.batches(totals):
        made = maker.claims(numbers, cells)
        totals.add(len(made.records), {name: _sum(field, made.records) for name, field in _AMOUNTS.items()})
        if len(made.records) < len(numbers):
            totals.give_up()
        yield made


def _sum(field: Signed, records: Iterable[str]) -> Decimal:
    start, sign = field.first - 1, field.last - 1
    units = sum([int(record[sign] + record[start:sign]) for record in records if record[start] != " "])
    return Decimal(units).scaleb(-field.places)


class _Maker:
    """Makes records a field at a time. `mark` is the decimal mark where a row's money does not show it."""

    def __init__(self, mark: str | None, order: DateOrder | None, unit: str, report: Report) -> None:
        self.mark, self._order, self._unit, self._report = mark, order, unit, report
        self._notes: list[tuple[int, Severity, str, ClaimField, str]] = []
        self._marks: list[str | None] = []
        self._told_of_plan = False

    def claims(self, numbers: Sequence[int], cells: Mapping[str, Sequence[Any]]) -> Claims:
        """A row with a value that does not fit is reported and left out."""
        money = zip(*(cells[field.name] for field in MONEY), strict=True)
        self._notes, self._marks = [], [values.decimal_mark_of(row) or self.mark for row in money]
        table = [
            self._field(field, cells[field.name]) if field.name in cells else [field.blank] * len(numbers)
            for field in FIELDS
        ]
        records = list(map("".join, zip(*table, strict=True)))
        for index, severity, rule, field, message in sorted(self._notes, key=lambda note: note[0]):
            note = self._report.error if severity == "error" else self._report.warning
            note(rule, message, f"{self._unit} {numbers[index]}, {field}")
        if failed := {note[0] for note in self._notes if note[1] == "error"}:
            kept = [index for index in range(len(numbers)) if index not in failed]
            return Claims([numbers[index] for index in kept], [records[index] for index in kept])
        return Claims(numbers, records)

    def _field(self, field: ClaimField, cells: Sequence[Any]) -> list[str]:
        texts, reasons = self._converted(field, self._plain_signs(field, cells) if isinstance(field, Text) else cells)
        self._notes += [(index, "error", "calinx.value", field, reason) for index, reason in reasons.items()]
        if field in _IDENTIFIERS and (odd := set(filter(values.LIKE_A_NUMBER.fullmatch, set(texts)))):
            message = "a spreadsheet seems to have formatted it as a number; it was written as it is"
            indexes = (index for index, text in enumerate(texts) if text in odd)
            self._notes += [(index, "warning", "calinx.identifier", field, message) for index in indexes]
        if field is PLAN and not self._told_of_plan and (short := next(filter(_SHORT_PLAN.fullmatch, texts), None)):
            self._told_of_plan, plan = True, short.strip()
            message = (  # endnote 2
                f"{plan} may have lost its zeros, as plan ids in California have 4 digits; it was written as it is, "
                f"and a ledger takes {plan} and {plan.zfill(4)} for two plans"
            )
            self._notes.append((texts.index(short), "warning", "calinx.identifier", field, message))
        return texts

    def _converted(self, field: ClaimField, cells: Sequence[Any]) -> tuple[list[str], dict[int, str]]:
        if isinstance(field, Signed) and len(marks := set(self._marks)) > 1:
            convert = {mark: values.converter(field, mark, None) for mark in marks}
            pairs = [[convert[mark], cell] for mark, cell in zip(self._marks, cells, strict=True)]
            return parse_each(lambda pair: pair[0](pair[1]), pairs, field.blank)
        return parse_each(values.converter(field, self._marks[0], self._order), cells, field.blank)

    def _plain_signs(self, field: ClaimField, cells: Sequence[Any]) -> Sequence[Any]:
        try:
            text = "".join(cells)
        except TypeError:  # JSON has other values too
            text = "".join([cell for cell in cells if isinstance(cell, str)])
        if text.isascii() or not values.TYPOGRAPHIC.search(text):
            return cells
        cells, message = list(cells), "a typographic apostrophe, quotation mark or dash was written as a plain one"
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and values.TYPOGRAPHIC.search(cell):
                cells[index] = cell.translate(values.PLAIN_SIGNS)
                self._notes.append((index, "warning", "calinx.changed", field, message))
        return cells
