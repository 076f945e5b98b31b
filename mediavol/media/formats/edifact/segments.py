"""Service characters and segments (ISO 9735-1).

Between reading and writing, text is *marked*: each separator is replaced by a lone surrogate, which no
character set yields, and release characters are gone. So `str.split` takes it apart, whatever its UNA said.
"""

import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

from mediavol.media.errors import LimitError

END, ELEMENT, COMPONENT, REPEAT, _HELD = map(chr, range(0xD800, 0xD805))
MARKS = END + ELEMENT + COMPONENT + REPEAT
STRAY = "\ud805"
"""Stands where a release character had nothing to release."""

LONGEST_SEGMENT = 1 << 20
TAG = "[A-Z0-9]{3}"
_TAG = re.compile(f"{TAG}(?![^{ELEMENT}{COMPONENT}])")


def segment_limit(where: str) -> LimitError:
    return LimitError("the segment is longer than the limit of 1 MiB", where=where)


@dataclass(frozen=True)
class Separators:
    """The service characters in the order of UNA. `release` and `repetition` may be empty."""

    component: str = ":"
    element: str = "+"
    decimal: str = "."
    release: str = "?"
    repetition: str = "*"
    terminator: str = "'"

    @classmethod
    def from_advice(cls, advice: str, version: int) -> "Separators":
        """From the six characters after UNA, of which the fifth is only reserved before syntax 4."""
        if len(advice) != 6:
            raise ValueError("there must be six service characters")
        component, element, decimal, release, repetition, terminator = list(advice)
        repetition = repetition.strip(" ") if version >= 4 else ""
        separators = cls(component, element, decimal, release.strip(" "), repetition, terminator)
        if len(set(separators.special)) != len(separators.special):
            raise ValueError("one character has two tasks")
        if any(char.isascii() and char.isalnum() for char in separators.special):
            raise ValueError("a letter or digit cannot be a service character")
        return separators

    @property
    def advice(self) -> str:
        return "".join(char or " " for char in astuple(self))

    @cached_property
    def special(self) -> str:
        """The characters that data can hold only when they are released."""
        return self.terminator + self.element + self.component + self.repetition + self.release

    @cached_property
    def _marks(self) -> list[tuple[str, str]]:
        characters = self.terminator, self.element, self.component, self.repetition
        return [(char, mark) for char, mark in zip(characters, MARKS, strict=True) if char]

    def mark(self, text: str) -> str:
        release = self.release
        released = bool(release) and release in text
        if released:
            text = text.replace(release * 2, _HELD)
        for char, mark in self._marks:
            text = text.replace(char, mark)
            if released:
                text = text.replace(release + mark, char)
        if released:  # an asterisk is often released in case the reader takes it for a separator
            text = text.replace(release + "*", "*").replace(release, STRAY).replace(_HELD, release)
        return text

    def unmark(self, text: str) -> str:
        """Marked text as it is sent. Raises ValueError if that takes a service character which is not there."""
        if REPEAT in text and not self.repetition:
            raise ValueError("an element is repeated, which takes syntax 4 and a repetition separator")
        for char in reversed(self.special):
            if char in text and not self.release:
                raise ValueError(f"the data holds {char!r}, and there is no release character")
            text = text.replace(char, self.release + char)
        for char, mark in self._marks:
            text = text.replace(mark, char)
        return text


LEVEL_A = ":+.?*'"
LEVEL_B = "\x1f\x1d.  \x1c"


@dataclass(frozen=True)
class Syntax:
    """How an interchange is written. `advised` says whether it has a UNA."""

    identifier: str
    version: int
    separators: Separators
    advised: bool


class Segment(NamedTuple):
    """Marked text without its terminator. Segments are numbered through the file from 1, leaving out UNA."""

    text: str
    number: int
    syntax: Syntax

    @property
    def tag(self) -> str:
        """Empty if the segment does not start with one."""
        return self.text[:3] if _TAG.match(self.text) else ""

    @property
    def where(self) -> str:
        return f"segment {self.number} ({self.tag})" if self.tag else f"segment {self.number}"

    def occurrences(self, position: int) -> list[list[str]]:
        """The components of each occurrence of the element at this position, counted from 1."""
        element = "".join(self.text.split(ELEMENT, position + 1)[position : position + 1])
        return [occurrence.split(COMPONENT) for occurrence in element.split(REPEAT)]

    def value(self, position: int, component: int = 1) -> str:
        elements = self.text.split(ELEMENT, position + 1)
        parts = elements[position].partition(REPEAT)[0].split(COMPONENT) if position < len(elements) else ()
        return parts[component - 1] if component <= len(parts) else ""

    def integer(self, position: int, component: int = 1) -> int | None:
        """A value that is a number of things; None if it is not."""
        digits = self.value(position, component)
        return int(digits) if digits.isascii() and digits.isdigit() and len(digits) <= 18 else None


def closes(trailer: Segment | None, tag: str, count: int | None, header: Segment) -> bool:
    """Whether a message or an object has the trailer that proves it whole."""
    return trailer is not None and (trailer.tag, trailer.integer(1), trailer.value(2)) == (tag, count, header.value(1))


def composite(*components: str) -> str:
    return COMPONENT.join(components).rstrip(COMPONENT)


def compose(tag: str, *elements: str | Sequence[str]) -> str:
    """A marked segment with its terminator. An element is a value or its components; empty ends are cut."""
    parts = (element if isinstance(element, str) else composite(*element) for element in elements)
    return ELEMENT.join([tag, *parts]).rstrip(ELEMENT) + END
