"""Reads the records of a JSON document one by one, so that a large one needs little memory."""

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from mediavol.media.errors import InvalidInputError

_AHEAD = 1 << 16  # far more than a record takes
_SPACE = re.compile(r"\s*")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("an object has the same key twice")
    return members


_DECODER = json.JSONDecoder(parse_float=Decimal, parse_int=Decimal, object_pairs_hook=_unique)


def records(lines: Iterable[str]) -> Iterator[Any]:
    """From the document that ``show --as json`` prints, or from its list alone."""
    text = _Text(lines)
    if text.takes("["):
        yield from text.items()
    else:
        text.expect("{")
        for _ in text.members("}"):
            key = text.value()
            text.expect(":")
            if key == "records":
                text.expect("[")
                yield from text.items()
            elif text.value() != "calinx" and key == "format":
                raise InvalidInputError("this JSON is not of the format calinx")
    text.expect("")


class _Text:
    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self._text = ""
        self._at = 0
        self._line = 1

    def _look(self) -> str:
        """The next character that is not white space; empty at the end."""
        while True:
            if len(self._text) - self._at < _AHEAD:
                self._fetch()
            start = self._at
            self._at = found.end() if (found := _SPACE.match(self._text, start)) else start
            if self._at == start:
                return self._text[start : start + 1]

    def _fetch(self) -> None:
        fetched, size = [], 0
        while size < 4 * _AHEAD and (line := next(self._lines, None)) is not None:
            fetched.append(line)
            size += len(line)
        if fetched:
            self._line += self._text.count("\n", 0, self._at)
            self._text, self._at = "".join([self._text[self._at :], *fetched]), 0

    def takes(self, char: str) -> bool:
        found = self._look() == char
        self._at += len(char) * found
        return found

    def expect(self, char: str) -> None:
        if not self.takes(char):
            raise self._invalid(f"{repr(char) if char else 'the end'} was expected", self._at)

    def value(self) -> Any:
        self._look()
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            raise self._invalid(error.msg.lower().removesuffix(" at"), error.pos) from None
        except ValueError as error:
            raise self._invalid(str(error), self._at) from None
        except (RecursionError, ArithmeticError):
            raise self._invalid("a value is too deep or too large", self._at) from None
        return value

    def members(self, closing: str) -> Iterator[None]:
        """Stops before each member of a list or object that has been opened."""
        while not self.takes(closing):
            yield
            if self._look() != closing:
                self.expect(",")

    def items(self) -> Iterator[Any]:
        return (self.value() for _ in self.members("]"))

    def _invalid(self, reason: str, at: int) -> InvalidInputError:
        line = self._line + self._text.count("\n", 0, at)
        return InvalidInputError(f"this is not valid JSON: {reason}", where=f"line {line}")
