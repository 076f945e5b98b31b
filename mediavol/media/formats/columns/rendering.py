"""Lines of CSV and JSON from columns, exactly as `spreadsheet` and `jsonstream` would write them one at a time.

Every line is laid out at full width in Latin-1, with NUL wherever a record has nothing; dropping the NULs leaves
the text. A record with a character that needs escaping is odd, and is left to the plain path.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mediavol.media.formats.columns.cutting import BLANK, MINUS, ZERO, Columns, Flags, up_to_last
from mediavol.media.formats.format import Dialect

FILL, ODD = 0x1F, 0x7F
"""What `latin_1` makes of a character that may fill a field like a blank, and of one that needs escaping."""

_FORMULA_STARTS = b"-=+@ "

Piece = bytes | Columns
"""A part of each line: the same in all, or each record's own."""


def latin_1(characters: str, fill: str = "") -> bytes:
    """The table that prepares records for this module, given the character of each byte."""
    plain = {char for char in characters if char.isprintable() and char <= "\xff" and char not in '"\\'}
    return bytes(FILL if char in fill else ord(char) if char in plain else ODD for char in characters)


@dataclass(frozen=True)
class Value:
    """A field of each record. One that is not `present` is null, and has no characters."""

    characters: Columns
    present: Flags

    def csv(self, dialect: Dialect) -> list[Piece]:
        return [self.characters]

    def json(self) -> list[Piece]:
        """Nothing where it is not present."""
        quote = _where(self.present, '"')
        return [quote, self.characters, quote]

    def odd(self, csv: bool) -> Flags:
        return False


class Digits(Value):
    """An identifier or a date: a string with nothing to guard, quote or escape."""


class Integer(Value):
    def json(self) -> list[Piece]:
        return [self.characters]


class Amount(Value):
    """A decimal number, which JSON has as a string."""

    def csv(self, dialect: Dialect) -> list[Piece]:
        return [np.where(self.characters == ord("."), np.uint8(ord(dialect.decimal)), self.characters)]


class Text(Value):
    def csv(self, dialect: Dialect) -> list[Piece]:
        if not len(text := self.characters):
            return []
        quote = _where((text == ord(dialect.separator)).any(0), '"')
        formula = (text[0] == np.frombuffer(_FORMULA_STARTS, np.uint8)[:, None]).any(0)
        return [quote, _where(formula, "'"), text, quote]

    def odd(self, csv: bool) -> Flags:
        text = self.characters
        odd = ((text == ODD) | (text == FILL)).any(0)
        return odd | (text[:1] == ord("'")).any(0) if csv else odd


@dataclass(frozen=True)
class Nested:
    """A JSON list of those of its items that are present; or an object, if they have `keys`."""

    items: Sequence[Value]
    keys: Sequence[str] | None = None

    def json(self) -> list[Piece]:
        pieces: list[Piece] = [b"[" if self.keys is None else b"{"]
        earlier = np.zeros(1, np.bool_)
        for index, item in enumerate(self.items):
            key = "" if self.keys is None else f"{json.dumps(self.keys[index])}: "
            pieces += [_where(item.present & earlier, ", "), _where(item.present, key), *item.json()]
            earlier = earlier | item.present
        return [*pieces, b"]" if self.keys is None else b"}"]

    def odd(self, csv: bool) -> Flags:
        return _any_odd(self.items, csv)


def text(characters: Columns, present: Flags = None) -> Text:
    """Without the blanks and fill at its end. Unless `present` is given, a blank field is null."""
    content = characters > BLANK if present is None else (characters > BLANK) & present
    used = np.flatnonzero(content.any(1))
    width = used[-1] + 1 if len(used) else 0
    kept = up_to_last(content[:width])
    return Text(characters[:width] * kept, kept.any(0) if present is None else present)


def joined(texts: Sequence[Text], separator: str) -> Text:
    """The first, and those of the others that are present, as one text."""
    mark = np.frombuffer(separator.encode(), np.uint8)[:, None]
    rest = (part for one in texts[1:] for part in (mark * one.present, one.characters))
    return Text(np.vstack([texts[0].characters, *rest]), texts[0].present)


def digits(values: Columns, present: Flags) -> Digits:
    return Digits((values + ZERO) * present, present)


def day(values: Columns, present: Flags) -> Digits:
    """The digits CCYYMMDD as an ISO date."""
    return Digits(np.insert(values + ZERO, [4, 6], MINUS, axis=0) * present, present)


def number(values: Columns, present: Flags, *, places: int = 0, negative: Flags = None) -> Integer | Amount:
    """Digits, of which the last `places` follow the point."""
    point = len(values) - places
    kept = up_to_last(values[::-1] != 0)[::-1]
    kept[point - 1 :] = True
    characters = (values + ZERO) * kept
    if places:
        characters = np.insert(characters, point, ord("."), axis=0)
    if negative is not None:
        characters = np.vstack([negative * np.uint8(MINUS), characters])
    characters *= present
    return (Amount if places else Integer)(characters[characters.any(1)], present)


def chosen(places: Columns, words: Sequence[str]) -> Digits:
    """The word at each place, counted from 1; null for 0. No word may need quoting in CSV, if it is to go there."""
    used = np.bincount(places, minlength=len(words) + 1)[1:]
    table = np.array([b"", *(word.encode() * bool(count) for word, count in zip(words, used, strict=True))])
    return Digits(table[places].view(np.uint8).reshape(len(places), -1).T, places > 0)


def csv_lines(values: Sequence[Value], dialect: Dialect, odd: Flags, plain: Callable[[int], str]) -> list[str]:
    """A line for each record, without its end. `plain` makes that of an odd record, given its index."""
    pieces = [piece for value in values for piece in (dialect.separator.encode(), *value.csv(dialect))]
    lines = _lines(pieces[1:], len(odd))
    for index in np.flatnonzero(odd | _any_odd(values, csv=True)).tolist():
        lines[index] = plain(index)
    return lines


def json_lines(values: Mapping[str, Value | Nested], odd: Flags, plain: Callable[[int], Any]) -> list[str]:
    """An object for each record. `plain` gives that of an odd record, as plain JSON values."""
    lines = _lines(list(_object(values)), len(odd))
    for index in np.flatnonzero(odd | _any_odd(list(values.values()), csv=False)).tolist():
        lines[index] = json.dumps(plain(index), ensure_ascii=False)
    return lines


def _object(values: Mapping[str, Value | Nested]) -> Iterator[Piece]:
    for index, (key, value) in enumerate(values.items()):
        yield f"{', ' if index else '{'}{json.dumps(key)}: ".encode()
        yield from value.json()
        if isinstance(value, Value):
            yield _where(~value.present, "null")
    yield b"}"


def _any_odd(values: Sequence[Value | Nested], csv: bool) -> Flags:
    odd = False
    for value in values:
        odd = odd | value.odd(csv)
    return odd


def _where(flags: Flags, literal: str) -> Piece:
    if not flags.any():
        return b""
    return literal.encode() if flags.all() else np.frombuffer(literal.encode(), np.uint8)[:, None] * flags


def _lines(pieces: list[Piece], count: int) -> list[str]:
    pattern = b"".join(piece if isinstance(piece, bytes) else bytes(len(piece)) for piece in pieces) + b"\n"
    data = bytearray(pattern) * count
    rows, at = np.frombuffer(data, np.uint8).reshape(count, -1), 0
    for piece in pieces:
        if not isinstance(piece, bytes):
            rows[:, at : at + len(piece)] = piece.T
        at += len(piece)
    return data.translate(None, b"\0").decode("latin-1").split("\n")[:count]
