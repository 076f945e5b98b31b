"""JSON read a record at a time, so that a large document needs little memory."""

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from mediavol.media.errors import InvalidInputError

_SPACE = re.compile(r"[ \t\r\n]*")
_AHEAD = 1 << 16


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object has a key twice")
    return found


class Scanner:
    """Walks objects and lists, and leaves each value in them to the json module. No number becomes a float."""

    def __init__(self, lines: Iterable[str], hint: str) -> None:
        self._lines = iter(lines)
        self._hint = hint
        self._text, self._at, self._line = "", 0, 1
        self._decode = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=_unique).raw_decode

    def _more(self) -> bool:
        """Doubles what is at hand. It ends with a whole line, so no number or string is cut."""
        self._line += self._text.count("\n", 0, self._at)
        pieces, size = [self._text[self._at :]], 0
        while size < max(_AHEAD, len(pieces[0])) and (line := next(self._lines, None)) is not None:
            pieces.append(line)
            size += len(line)
        self._text, self._at = "".join(pieces), 0
        return size > 0

    def peek(self) -> str:
        """The next character that is no space; empty at the end."""
        while True:
            self._at = match.end() if (match := _SPACE.match(self._text, self._at)) else self._at
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, self._at = self._decode(self._text, self._at)
            except json.JSONDecodeError as error:
                lead = error.pos - self._at
                if self._text[error.pos :].strip() or not self._more():
                    self._at += lead
                    raise self.error(error.msg.lower()) from None
            except (ValueError, ArithmeticError, RecursionError) as error:
                raise self.error(
                    str(error)[:80] if isinstance(error, ValueError) else "a value is too deep or too large"
                ) from None
            else:
                return value

    def members(self) -> Iterator[str]:
        """An object's keys. The caller reads each one's value."""
        seen = set()
        for _ in self._sequence("{", "}"):
            if self.peek() != '"':
                raise self.error("a key in double quotes should come next")
            key = self.value()
            if key in seen:
                raise self.error(f"the key {key!r} comes twice")
            seen.add(key)
            self._expect(":")
            yield key

    def pass_over(self, key: str) -> Any:
        """The value of a key that is not read. One that holds objects may hold records, and is refused."""
        value = self.value()
        if any(isinstance(item, dict) for item in (value if isinstance(value, list) else ())):
            raise InvalidInputError(f"the key {key[:40]!r} is not known, but seems to hold records", hint=self._hint)
        return value

    def items(self) -> Iterator[int]:
        """The numbers of a list's items. The caller reads each."""
        return self._sequence("[", "]")

    def end(self) -> None:
        if self.peek():
            raise self.error("more text follows the document")

    def _sequence(self, opening: str, closing: str) -> Iterator[int]:
        self._expect(opening)
        number = 0
        while self.peek() != closing:
            if number:
                self._expect(",")
            number += 1
            yield number
        self._at += 1

    def _expect(self, char: str) -> None:
        if (found := self.peek()) != char:
            raise self.error(f"{char!r} should come next, not {repr(found) if found else 'the end'}")
        self._at += 1

    def error(self, message: str) -> InvalidInputError:
        line = self._line + self._text.count("\n", 0, self._at)
        return InvalidInputError(f"this is not valid JSON: {message}", where=f"line {line}", hint=self._hint)
