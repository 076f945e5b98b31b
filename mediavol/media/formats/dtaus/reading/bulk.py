"""A batch of records as columns, with its numbers read as the layout stores them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mediavol.media.formats.columns import cutting
from mediavol.media.formats.columns.cutting import Columns, Flags, Numbers
from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.layout import MOST_PARTS, Field, Layout

_POSITIVE = np.array([f"{half:x}" in "cfae" for half in range(16)])
_LETTERS = 0xC3
"""In UTF-8 the letters of Latin-1 start with this byte."""
_NARROW = np.frombuffer(b"".join(codes.narrow(bytes([_LETTERS, byte])) for byte in range(0x80, 0xC0)), np.uint8)


class Stored:
    """Records end to end."""

    def __init__(self, layout: Layout, records: Sequence[bytes]) -> None:
        self.layout, self.data = layout, b"".join(records)
        self.sizes = np.fromiter(map(len, records), np.int64, len(records))
        self.starts = np.cumsum(self.sizes) - self.sizes

    def indexes(self, type: str) -> Numbers:
        """Those of the records of this type."""
        at = self.layout.shape(type).fields["type"].start
        return np.flatnonzero(np.frombuffer(self.data, np.uint8)[self.starts + at] == self.layout.encode(type)[0])


class Number:
    """A numeric field of each record. `digits` has their values, as many as the field may have."""

    def __init__(self, field: Field, columns: Columns, zero: int) -> None:
        values = cutting.half_bytes(columns) if field.packed else columns - zero
        self.sign = values[-1] if field.signed else None
        values = values[:-1] if field.signed else values
        self.digits = values[-field.digits :]
        self.highest = values.max(0)
        self.overflows = values[: -field.digits].any(0)
        self.readable: Flags = (self.highest < 10) & ~self.overflows
        if self.sign is not None:
            self.readable &= _POSITIVE[self.sign]

    @cached_property
    def values(self) -> Numbers:
        """0 where it is not readable."""
        values: Numbers = cutting.number(self.digits) * self.readable
        return values


class Cut:
    """The records at `indexes`, which are all of this type. `columns` has what each such record has."""

    def __init__(self, stored: Stored, type: str, indexes: Numbers) -> None:
        self.layout = layout = stored.layout
        self.indexes, self.fields = indexes, layout.shape(type).fields
        self._data, self._starts, self.sizes = stored.data, stored.starts[indexes], stored.sizes[indexes]
        self.columns = cutting.cut(self._data, self._starts, layout.shape(type).size)
        self._numbers: dict[str, Number] = {}

    def __getitem__(self, name: str) -> Columns:
        return self.columns[self.fields[name].span]

    def number(self, name: str) -> Number:
        if name not in self._numbers:
            self._numbers[name] = Number(self.fields[name], self[name], self.layout.encode("0")[0])
        return self._numbers[name]

    def parts(self) -> tuple[Numbers, Flags]:
        """How many extension parts each C record has, and whether C18 tells that. Where it does not, none."""
        counted = self.number("parts")
        sizes = np.array([self.layout.shape("C", count).size for count in range(MOST_PARTS + 1)])
        told = counted.readable & (counted.values <= MOST_PARTS)
        told &= sizes.take(counted.values, mode="clip") <= self.sizes
        return counted.values * told, told

    def further(self, span: slice, chosen: Numbers) -> Columns:
        """Bytes that only the chosen records need have."""
        if span.stop <= len(self.columns):
            return self.columns[span].take(chosen, axis=1)
        return cutting.cut(self._data, self._starts[chosen] + span.start, span.stop - span.start)


def narrowed(layout: Layout, text: Columns) -> tuple[Columns, Flags]:
    """A text field with both bytes of each letter in UTF-8 as its one byte, and the places of the second ones."""
    second = np.zeros(text.shape, np.bool_)
    if layout.ebcdic or not (text == _LETTERS).any():
        return text, second
    second[1:] = (text[:-1] == _LETTERS) & (text[1:] >> 6 == 2)
    text, letters = text.copy(), _NARROW[text[second] & 0x3F]
    text[second] = text[:-1][second[1:]] = letters
    return text, second


def with_other_utf8(stored: Stored) -> Flags:
    """The records that may hold UTF-8, as `codes.UTF8` knows it, which is not `narrowed`."""
    found = np.zeros(len(stored.starts), np.bool_)
    if not (stored.layout.ebcdic or stored.data.isascii()):
        data = np.frombuffer(stored.data, np.uint8)
        places = np.flatnonzero(data[:-1] >= 0xC2)
        leads = data[places]
        places = places[(data[places + 1] >> 6 == 2) & (leads != _LETTERS) & ((leads <= 0xDF) | (leads == 0xE2))]
        found[np.searchsorted(stored.starts, places, side="right") - 1] = True
    return found
