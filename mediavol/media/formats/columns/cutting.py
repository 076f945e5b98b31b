"""Records as NumPy arrays.

An array of `Columns` has a row for each position of a field, and in it that byte of every record. So each test of a
position is one tight loop, and ``columns[field.span]`` is a field.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mediavol.media.chunk import keep_buffers

Columns = NDArray[np.uint8]
Numbers = NDArray[np.int64]
Flags = Any
"""A boolean for each record; NumPy's operators lose that type."""

BLANK, MINUS, ZERO = b" -0"

_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0])
_CACHE = 1 << 15
"""Rows are turned into columns in lots of this many bytes, which the processor's nearest cache holds."""


def cut(data: bytes, starts: Numbers, width: int) -> Columns:
    """The `width` bytes from each of these offsets."""
    keep_buffers()
    at_each_offset = np.ndarray(max(0, len(data) - width + 1), f"V{width}", data, strides=(1,))
    columns, step = np.empty((width, len(starts)), np.uint8), _CACHE // width
    for first in range(0, len(starts), step):
        rows = at_each_offset[starts[first : first + step]]
        columns[:, first : first + step] = rows.view(np.uint8).reshape(-1, width).T
    return columns


def translated(columns: Columns, table: bytes) -> Columns:
    return np.frombuffer(columns.tobytes().translate(table), np.uint8).reshape(columns.shape)


def half_bytes(columns: Columns) -> Columns:
    return np.stack([columns >> 4, columns & 15], axis=1).reshape(2 * len(columns), columns.shape[1])


def number(digits: Columns) -> Numbers:
    """The value of up to 18 digits, each from 0 to 9."""
    values = np.zeros(digits.shape[1], np.int64)
    odd = len(digits) % 2
    for pair in (*digits[:odd], *(digits[odd::2] * 10 + digits[odd + 1 :: 2])):
        values *= 100
        values += pair
    return values


def all_digits(text: Columns) -> Flags:
    return (text - ZERO).max(0) < 10


def real_date(text: Columns) -> Flags:
    """Whether the digits CCYYMMDD are a day of the calendar."""
    century, year, month, day = (text[::2].astype(np.int16) - ZERO) * 10 + text[1::2] - ZERO
    leap = np.where(year == 0, century, year) & 3 == 0
    days = _MONTH_DAYS.take(month, mode="clip") + (leap & (month == 2))
    return (century + year > 0) & (day > 0) & (day <= days)


def place_among(text: Columns, codes: Iterable[str]) -> Columns:
    """Which of these codes of one or two characters each record has, counted from 1; 0 for none."""
    table = np.zeros(1 << 8 * len(text), np.uint8)
    for place, code in enumerate(codes, 1):
        table[int.from_bytes(code.encode())] = place
    places: Columns = table.take(text[0] if len(text) == 1 else text[0].astype(np.uint16) << 8 | text[1])
    return places


def up_to_last(marked: Flags) -> Flags:
    """For each record, the positions up to its last marked one."""
    positions = np.arange(1, len(marked) + 1, dtype=np.uint8)[:, None]
    return positions <= (marked * positions).max(0, initial=0)


def signatures(traits: Sequence[Flags], unknown: Flags) -> list[bytes]:
    """Each record's traits as its signature for `Screen`, which is empty where they are `unknown`.

    A trait is a flag or a byte for each record, or several rows of those. Traits at the end that are 0 may be left out.
    """
    rows = np.vstack([~unknown, *traits], dtype=np.uint8, casting="unsafe") * ~unknown
    joined: list[bytes] = np.ascontiguousarray(rows.T).view(f"S{len(rows)}").ravel().tolist()
    return joined
