"""Records as ``show`` and ``calinx export`` print them."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import chain, repeat
from operator import call, itemgetter
from typing import Any

from mediavol.media.formats.calinx.fields import ClaimField, Code, Digits
from mediavol.media.formats.calinx.layout import ACTION, FIELD, FIELDS, MONEY, REVERSED, STATUS
from mediavol.media.formats.format import Cell, Table

NAMES = tuple(field.name for field in FIELDS)

_CODED = [field for field in FIELDS if isinstance(field, Code)]
_TYPED = [field for field in FIELDS if isinstance(field, Digits)]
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

_cut = itemgetter(*(field.span for field in FIELDS))
_cut_typed = itemgetter(*(field.span for field in _TYPED))
_cut_codes = itemgetter(*(field.span for field in _CODED))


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


def _rows(records: Iterable[str], convert: Callable[[ClaimField, str], Cell]) -> Iterator[tuple[str, list[Cell]]]:
    """Dates and amounts recur, so each field remembers its last conversions."""
    converters = [lru_cache(4096)(lambda text, field=field: convert(field, text)) for field in _TYPED]
    indexes = [field.number - 1 for field in _TYPED]
    for record in records:
        cut = _cut(record)
        texts = map(str.rstrip, cut) if record.isprintable() else map(str.rstrip, cut, repeat(" "))
        row: list[Cell] = [text or None for text in texts]
        for index, cell in zip(indexes, map(call, converters, _cut_typed(record)), strict=True):
            row[index] = cell
        yield record, row


@lru_cache(4096)
def _meanings(codes: tuple[str, ...]) -> dict[str, str]:
    pairs = zip(_CODED, codes, strict=True)
    return {field.name: field.meanings[code] for field, code in pairs if code in field.meanings}


def document(records: Iterable[str]) -> dict[str, Any]:
    rows = _rows(records, _json_value)
    return {"records": (dict(zip(NAMES, row), meanings=_meanings(_cut_codes(text))) for text, row in rows)}  # noqa: B905


def table(records: Iterable[str]) -> Table:
    return Table(NAMES, map(itemgetter(1), _rows(records, value)))


def summary(records: Iterable[str]) -> Iterator[str | Table]:
    """The header, the main fields of each record, and totals."""
    rest = iter(records)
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
