"""Which column of a sheet stands for which field."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from mediavol.media.errors import InvalidInputError

HEAD_ROWS = 50
"""The header is looked for in so many rows."""


class Columns(NamedTuple):
    """What a format takes. `named` gives the column for a `heading_key`; what is left out is reported under `rule`.

    `fallback` does the same for vaguer headings. Such a one counts only if no other stands for its column.
    """

    named: Callable[[str], str | None]
    rule: str = "input.ignored"
    currency: str = "EUR"
    hint: str | None = None
    fallback: Callable[[str], str | None] = lambda _: None


class Choice(NamedTuple):
    """What the user has said with ``--sheet`` and ``--column``. `headings` are pairs of field and heading."""

    sheet: str | None = None
    headings: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, sheet: str | int | None, column: Mapping[str, str] | Iterable[str]) -> "Choice":
        """`column` has headings by field, or texts of the form FIELD=HEADING."""
        if isinstance(column, Mapping):
            column = [f"{field}={heading}" for field, heading in column.items()]
        pairs = []
        for text in [column] if isinstance(column, str) else column:
            field, _, heading = text.partition("=")
            if not (field.strip() and heading.strip()):
                raise InvalidInputError(f"{text!r} is not of the form FIELD=HEADING", where="--column")
            pairs.append((field, heading))
        return cls(None if sheet is None else str(sheet), tuple(pairs))

    def refuse(self, source: str) -> None:
        """Raise if anything was chosen, for a source that has nothing to choose."""
        if self.sheet is not None or self.headings:
            raise InvalidInputError(f"it is {source}, so {'--column' if self.headings else '--sheet'} does not apply")


def heading_key(heading: str) -> str:
    """A column heading as it is compared: lower case, with one underscore between words."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


class Headings:
    """A format's headings, with those that the user has named."""

    def __init__(self, columns: Columns, choice: Choice | None) -> None:
        self.columns = columns
        self._chosen: dict[str, tuple[str, str]] = {}
        self._ranked = lru_cache(1024)(self._rank)
        for field, heading in choice.headings if choice else ():
            if not (name := columns.named(heading_key(field)) or columns.fallback(heading_key(field))):
                hint = "Give FIELD=HEADING, where FIELD is a column that 'mediavol show --as csv' prints."
                raise InvalidInputError(f"there is no field {field!r}", where="--column", hint=hint)
            if _key(heading) in self._chosen or name in dict(self._chosen.values()):
                raise InvalidInputError(f"{field!r} or {heading!r} is named twice", where="--column")
            self._chosen[_key(heading)] = name, heading

    def known(self, cells: Iterable[str]) -> int:
        """For how many fields these cells could be headings."""
        return len({name for _, name in map(self._ranked, cells)} - {None})

    def names(self, cells: Sequence[str]) -> list[str | None]:
        """The field of each heading. The user's goes before the format's, and that before a fallback."""
        ranked = list(map(self._ranked, cells))
        best = {name: rank for rank, name in sorted(ranked, key=lambda pair: -pair[0])}
        return [
            name if rank == best[name] and (rank < 2 or ranked.count((rank, name)) == 1) else None
            for rank, name in ranked
        ]

    def refuse_lacking(self, cells: Sequence[str], where: str) -> None:
        """Raise if a heading that the user has named is not among these."""
        keys = set(map(_key, cells))
        for key, (_, heading) in self._chosen.items():
            if key not in keys:
                hint = f"The headings are {', '.join(repr(cell.strip()) for cell in cells if cell.strip())}."
                raise InvalidInputError(f"there is no column {heading!r}, which --column names", where=where, hint=hint)

    def _rank(self, heading: str) -> tuple[int, str | None]:
        key = _key(heading)
        if key in self._chosen:
            return 0, self._chosen[key][0]
        return (1, name) if (name := self.columns.named(key)) else (2, self.columns.fallback(key))


def _key(heading: str) -> str:
    return heading_key(heading) or heading.strip()
