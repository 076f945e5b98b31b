"""A block of records as columns: their signatures for the check, and their values for CSV and JSON."""

from collections.abc import Iterator, Sequence

import numpy as np

from mediavol.media.formats.calinx.fields import ClaimField, Code, Count, Date, Digits, Signed, Text
from mediavol.media.formats.calinx.layout import (
    ACTION,
    AMOUNTS,
    CONDITIONS,
    DELETE,
    FIELDS,
    HEADER,
    INDICATOR,
    ORIGINAL,
    OVERWRITE,
    PAID,
    RESERVED,
    REVERSED,
    SIZE,
    STATUS,
    SUBMISSION,
)
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.columns import cutting, rendering
from mediavol.media.formats.columns.cutting import BLANK, MINUS, ZERO, Columns, Flags
from mediavol.media.formats.columns.rendering import Nested, Value

_LATIN_1 = rendering.latin_1(bytes(range(256)).decode("latin-1"))
_DELETE, _NO_BREAK_SPACE = 0x7F, 0xA0


def _cut(block: Block, data: bytes) -> tuple[Columns, Flags]:
    """The columns, and the records that they do not hold truly."""
    count = len(block.lines)
    beyond = np.zeros(count, np.bool_)
    beyond[[index for index, text in block.special.items() if max(text) > "\xff"]] = True
    return cutting.cut(data, np.arange(count) * (len(data) // count), SIZE), beyond


def extracts(block: Block, spans: Sequence[slice]) -> list[bytes]:
    """For each record, those columns and then its line number in eight bytes."""
    rows = np.frombuffer(block.data, np.uint8).reshape(len(block.lines), -1)
    lines = np.asarray(block.lines, ">u8").view(np.uint8).reshape(-1, 8)
    joined = np.concatenate([*(rows[:, span] for span in spans), lines], axis=1)
    entries: list[bytes] = joined.view(f"V{joined.shape[1]}").ravel().tolist()
    return entries


def signatures(block: Block, first: str) -> list[bytes]:
    """Records with the same signature have the same `rules.faults`, but for their fields."""
    columns, unknown = _cut(block, block.data)
    unknown |= any(max(first[field.span]) > "\xff" for field in HEADER)
    traits = [*_fields(columns), *_relations(columns, np.frombuffer(first.encode("latin-1", "replace"), np.uint8))]
    if not (columns.min() >= BLANK and columns.max() < _DELETE):
        traits += _characters(columns)
        unknown |= np.any([columns[field.span].max(0) > _DELETE for field in (SUBMISSION, *AMOUNTS)], axis=0)
    return cutting.signatures([np.packbits(np.array(traits), axis=0)], unknown)


def _fields(columns: Columns) -> Iterator[Flags]:
    for field in FIELDS:
        text = columns[field.span]
        blank = _blank(text)
        yield ~(blank | _valid(field, text))
        if field.status == "R" or field is RESERVED:
            yield blank
        if isinstance(field, Date):
            yield ~(blank | cutting.all_digits(text))


def _characters(columns: Columns) -> Iterator[Flags]:
    control = (columns < BLANK) | ((columns >= _DELETE) & (columns < _NO_BREAK_SPACE))
    for field in FIELDS:
        yield from (control[field.span].any(0), columns[field.span].max(0) > _DELETE)


def _relations(columns: Columns, first: Columns) -> Iterator[Flags]:
    def holds(field: ClaimField, *codes: str) -> Flags:
        return cutting.place_among(columns[field.span], codes) > 0

    for field in HEADER:
        yield (columns[field.span] != first[field.span, None]).any(0)
    for condition in CONDITIONS:
        due = holds(condition.on, *condition.codes) if condition.codes else ~_blank(columns[condition.on.span])
        blank = _blank(columns[condition.field.span])
        yield from (due & blank, ~due & ~blank)
    yield holds(SUBMISSION, "00") != holds(ACTION, ORIGINAL)
    paid, reversal = holds(STATUS, PAID), holds(STATUS, REVERSED)
    yield reversal & holds(INDICATOR, OVERWRITE, DELETE)
    for amount in AMOUNTS:
        digits, sign = columns[amount.span][:-1], columns[amount.last - 1]
        signed = cutting.all_digits(digits) & (digits.max(0) > ZERO)
        yield from (signed & reversal & (sign == BLANK), signed & paid & (sign == MINUS))


def _blank(text: Columns) -> Flags:
    return (text == BLANK).all(0)


def _valid(field: ClaimField, text: Columns) -> Flags:
    if isinstance(field, Code):
        return cutting.place_among(text, field.meanings) > 0
    if isinstance(field, Signed):
        return cutting.all_digits(text[:-1]) & ((text[-1] == BLANK) | (text[-1] == MINUS))
    if isinstance(field, Date):
        return cutting.all_digits(text) & cutting.real_date(text)
    if isinstance(field, Digits):
        return cutting.all_digits(text)
    return (text[0] != BLANK) | (not isinstance(field, Text))


class Fields:
    """The records' `values` by key. `odd` marks those that only the plain path can show."""

    def __init__(self, block: Block) -> None:
        self._columns, self.odd = _cut(block, block.data.translate(_LATIN_1))
        self.values = {field.name: self._value(field, self._columns[field.span]) for field in FIELDS}

    def members(self) -> dict[str, Value | Nested]:
        """Those of the JSON object."""
        coded = [field for field in FIELDS if isinstance(field, Code)]
        places = (cutting.place_among(self._columns[field.span], field.meanings) for field in coded)
        words = [rendering.chosen(own, list(field.meanings.values())) for own, field in zip(places, coded, strict=True)]
        return {**self.values, "meanings": Nested(words, [field.name for field in coded])}

    def _value(self, field: ClaimField, text: Columns) -> Value:
        if not isinstance(field, Digits):
            return rendering.text(text)
        valid, digits = _valid(field, text), text - ZERO
        if isinstance(field, Signed):
            negative = text[-1] == MINUS
            if not field.places:  # zero with a minus is no int
                self.odd |= valid & negative & ~digits[:-1].any(0)
            return rendering.number(digits[:-1], valid, places=field.places, negative=negative)
        if isinstance(field, Count):
            return rendering.number(digits, valid)
        return rendering.day(digits, valid) if isinstance(field, Date) else rendering.digits(digits, valid)
