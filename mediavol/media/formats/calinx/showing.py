"""Records as ``show`` and ``calinx export`` print them."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

from mediavol.media.formats.calinx.fields import ClaimField, Code
from mediavol.media.formats.calinx.layout import ACTION, FIELD, FIELDS, MONEY, REVERSED, STATUS
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.columns import Pace
from mediavol.media.formats.encoded import Encoded
from mediavol.media.formats.format import Cell, Dialect, Table, Undecoded
from mediavol.media.formats.spreadsheet import line_maker

NAMES = tuple(field.name for field in FIELDS)

_BRIEF = {
    "Claim": 44,
    "Status": 45,
    "Rx": 33,
    "Filled": 19,
    "Patient": 13,
    "Drug": 21,
    "Quantity": 29,
    "Days": 30,
    "Co-pay": 40,
    "Net": 41,
}


def value(field: ClaimField, text: str) -> Cell:
    """None for blanks, and for what cannot be read: `check` tells them apart."""
    try:
        cell: Cell = field.parse(text)
    except ValueError:
        return None
    return cell


def _json_value(field: ClaimField, text: str) -> Cell:
    cell = value(field, text)
    return f"{cell:f}" if isinstance(cell, Decimal) else cell.isoformat() if isinstance(cell, date) else cell


def _json(record: str) -> dict[str, Any]:
    values = {field.name: _json_value(field, record[field.span]) for field in FIELDS}
    codes = ((field, record[field.span]) for field in FIELDS if isinstance(field, Code))
    return {**values, "meanings": {one.name: one.meanings[code] for one, code in codes if code in one.meanings}}


def _row(record: str) -> list[Cell]:
    return [value(field, record[field.span]) for field in FIELDS]


def document(blocks: Iterable[Block]) -> dict[str, Any]:
    pace = Pace()
    some = ([_encoded(one)] if pace.by_columns(len(one.lines)) else map(_json, one.records()) for one in blocks)
    return {"records": chain.from_iterable(some)}


def _encoded(block: Block) -> Encoded:
    from mediavol.media.formats.calinx.bulk import Fields
    from mediavol.media.formats.columns.rendering import json_lines

    fields = Fields(block)
    return Encoded(json_lines(fields.members(), fields.odd, lambda index: _json(block.record(index))))


def table(blocks: Iterable[Block]) -> Table:
    return Table.of(NAMES, (Undecoded(len(one.lines), partial(_rows, one), partial(_csv, one)) for one in blocks))


def _rows(block: Block, start: int, stop: int) -> Iterator[list[Cell]]:
    return (_row(block.record(index)) for index in range(start, stop))


def _csv(block: Block, dialect: Dialect) -> list[str]:
    from mediavol.media.formats.calinx.bulk import Fields
    from mediavol.media.formats.columns.rendering import csv_lines

    fields, line = Fields(block), line_maker(dialect)
    return csv_lines(list(fields.values.values()), dialect, fields.odd, lambda index: line(_row(block.record(index))))


def summary(blocks: Iterable[Block]) -> Iterator[str | Table]:
    """The header, the main fields of each record, and totals."""
    rest = chain.from_iterable(block.records() for block in blocks)
    if (first := next(rest, None)) is None:
        return
    name, plan, batch, day, _, submission, _, _, recipient = (value(one, first[one.span]) for one in FIELDS[:9])
    yield f"Plan {name} ({plan}), batch {batch}, run on {day}" + (f", for {recipient}" if recipient else "")
    yield f"Submission {submission}: {_brief(ACTION, first)}"
    yield ""
    count = reversals = 0
    totals = dict.fromkeys(MONEY, Decimal("0.00"))

    def rows() -> Iterator[list[Cell]]:
        nonlocal count, reversals
        for record in chain([first], rest):
            count, reversals = count + 1, reversals + (record[STATUS.span] == REVERSED)
            for field in MONEY:
                totals[field] += amount if isinstance(amount := value(field, record[field.span]), Decimal) else 0
            yield [_brief(FIELD[number], record) for number in _BRIEF.values()]

    yield Table(tuple(_BRIEF), rows())
    yield ""
    yield f"Records: {count}, of which reversals: {reversals}"
    yield "Totals: " + ", ".join(f"{field.title.lower()} {total}" for field, total in totals.items())


def _brief(field: ClaimField, record: str) -> Cell:
    text = record[field.span]
    return field.meanings.get(text, text) if isinstance(field, Code) else value(field, text)
