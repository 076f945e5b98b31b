"""Applies every rule of `rules` to thousands of records at once, only to find those that need a closer look."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mediavol.media.chunk import keep_buffers
from mediavol.media.formats.calinx.fields import ClaimField, Code, Date, Digits, Signed, Text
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

Bytes = NDArray[np.uint8]
Flags = Any
"""A boolean for each record; NumPy's operators lose that type."""

_BLANK, _MINUS, _ZERO = b" -0"
_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0])


def _rows(block: Block) -> Bytes:
    return np.frombuffer(block.data, np.uint8).reshape(len(block.lines), -1)[:, :SIZE]


def suspects(block: Block, first: str) -> list[int]:
    """The indexes of the records for which `rules.faults` may find something."""
    keep_buffers()
    columns = np.ascontiguousarray(_rows(block).T)  # a column in one piece makes each comparison a tight loop
    sound = np.ones(len(block.lines), np.bool_)
    for flags in _tests(columns, np.array([min(ord(char), 0xFF) for char in first], np.uint8)):
        sound &= flags
    indexes: list[int] = np.flatnonzero(~sound).tolist()
    return indexes


def extracts(block: Block, spans: Sequence[slice]) -> list[bytes]:
    """For each record, those columns and then its line number in eight bytes."""
    rows, lines = _rows(block), np.asarray(block.lines, ">u8").view(np.uint8).reshape(-1, 8)
    joined = np.concatenate([*(rows[:, span] for span in spans), lines], axis=1)
    entries: list[bytes] = joined.view(f"V{joined.shape[1]}").ravel().tolist()
    return entries


def _tests(columns: Bytes, first: Bytes) -> Iterator[Flags]:
    yield (columns.min(0) >= _BLANK) & (columns.max(0) < 0x7F)
    blank = {field: columns[field.span].max(0) == _BLANK for field in FIELDS}
    for field in FIELDS:
        valid = _valid(field, columns[field.span])
        yield valid & ~blank[field] if field.status == "R" else valid | blank[field]
    yield blank[RESERVED]
    for field in HEADER:
        yield (columns[field.span] == first[field.span, None]).all(0)

    def holds(field: ClaimField, *codes: str) -> Flags:
        return _among(columns[field.span], codes)

    for condition in CONDITIONS:
        due = holds(condition.on, *condition.codes) if condition.codes else ~blank[condition.on]
        yield due != blank[condition.field]
    yield holds(SUBMISSION, "00") == holds(ACTION, ORIGINAL)
    paid, reversal = holds(STATUS, PAID), holds(STATUS, REVERSED)
    yield ~(reversal & holds(INDICATOR, OVERWRITE, DELETE))
    for amount in AMOUNTS:
        text = columns[amount.span]
        yield (text[:-1].max(0) == _ZERO) | np.where(text[-1] == _MINUS, reversal, paid)


def _valid(field: ClaimField, text: Bytes) -> Flags:
    if isinstance(field, Code):
        return _among(text, field.meanings)
    if isinstance(field, Signed):
        return _digits(text[:-1]) & ((text[-1] == _BLANK) | (text[-1] == _MINUS))
    if isinstance(field, Date):
        return _digits(text) & _real_date(text)
    if isinstance(field, Digits):
        return _digits(text)
    return (text[0] != _BLANK) | (not isinstance(field, Text))


def _among(text: Bytes, codes: Iterable[str]) -> Flags:
    table = np.zeros(1 << 8 * len(text), np.bool_)
    table[[int.from_bytes(code.encode()) for code in codes]] = True
    return table.take(text[0] if len(text) == 1 else text[0].astype(np.uint16) << 8 | text[1])


def _digits(text: Bytes) -> Flags:
    return (text - _ZERO).max(0) < 10


def _real_date(text: Bytes) -> Flags:
    century, year, month, day = (text[::2].astype(np.int16) - _ZERO) * 10 + text[1::2] - _ZERO
    leap = np.where(year == 0, century, year) & 3 == 0
    days = _MONTH_DAYS.take(month, mode="clip") + (leap & (month == 2))
    return (century + year > 0) & (day > 0) & (day <= days)
