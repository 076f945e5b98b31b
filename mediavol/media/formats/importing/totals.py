"""A sheet's totals rows, which are compared with the records and are none themselves."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from mediavol.media.findings import Report
from mediavol.media.formats.importing.cells import Number

_WORDS = (
    *("summe", "summen", "gesamtsumme", "endsumme", "zwischensumme", "kontrollsumme", "kontrollsummen"),
    *("gesamt", "insgesamt", "gesamtbetrag", "ergebnis", "gesamtergebnis", "übertrag"),
    *("total", "totals", "subtotal", "grand total", "sum", "σ", "∑"),
)
LABELS = frozenset(
    form + colon
    for word in _WORDS
    for form in (word, word.upper(), word.title(), word.capitalize())
    for colon in ("", ":")
)
"""Cells that say nothing but that their row is a total."""
_LABEL = re.compile(rf"(?i)(?<!\w)(?:{'|'.join(_WORDS)})(?!\w)")


def is_labelled(cells: Iterable[str]) -> bool:
    """Whether a cell speaks of a total."""
    return any(map(_LABEL.search, cells))


class Total(NamedTuple):
    """A row that seems to be a total. `keyed` tells that it has an account or a claim number too."""

    place: str
    amounts: Mapping[str, str]
    keyed: bool = False


class _Sums:
    def __init__(self) -> None:
        self.count = 0
        self.amounts: dict[str, Decimal] = {}


class Totals:
    """The sums of the records so far, which the format adds up.

    `amounts` are the columns that a total may state, and `keys` those that identify a record by digits. `parse`
    takes a column and a cell. A total that agrees is a warning of the rule `passed`, any other an error of `wrong`.
    """

    def __init__(
        self,
        amounts: Sequence[str],
        keys: Sequence[str],
        parse: Callable[[str, str], Decimal],
        report: Report,
        *,
        passed: str,
        wrong: str,
    ) -> None:
        self.amounts, self.keys = amounts, keys
        self._parse, self._report, self._passed, self._wrong = parse, report, passed, wrong
        self._all, self._group = _Sums(), _Sums()
        self._leading: list[Total] = []
        self._known = True

    def add(self, count: int, amounts: Mapping[str, Decimal]) -> None:
        for sums in (self._all, self._group):
            sums.count += count
            sums.amounts.update({name: sums.amounts.get(name, 0) + value for name, value in amounts.items()})

    def give_up(self) -> None:
        """A record could not be read, so the sums say nothing."""
        self._known = False

    def takes(self, total: Total) -> bool:
        """Compare it with all records above, or with those since the last total. False if it is a record itself."""
        if not (self._all.count or total.keyed):
            self._leading.append(total)
            return True
        agreeing = next((sums for sums in (self._all, self._group) if sums.count and self._agrees(total, sums)), None)
        if total.keyed and not agreeing:
            message = "it is named like a totals row, but is not the sum of the rows above, and was taken as a record"
            self._report.warning(self._passed, message, total.place)
            return False
        if total.keyed and agreeing and agreeing.count == 1:
            message = "it may be a totals row or a record; delete it, or give the record a fuller name"
            self._report.error(self._wrong, message, total.place)
        else:
            self._judge(total, agreeing, "above")
        self._group = _Sums()
        return True

    def end(self) -> None:
        """Judge the totals that stand above all records."""
        for total in self._leading:
            self._judge(total, self._all if self._agrees(total, self._all) else None, "below")

    def _judge(self, total: Total, agreeing: _Sums | None, side: str) -> None:
        if agreeing:
            rows = f"{agreeing.count} row{'s' * (agreeing.count != 1)}"
            self._report.warning(
                self._passed, f"this totals row agrees with the {rows} {side}, and was passed over", total.place
            )
        elif self._known:
            name = next(name for name in total.amounts if not self._equals(name, total, self._all))
            found = f"{self._all.amounts.get(name, Decimal(0)):f}"
            if self._group.count not in (0, self._all.count):
                found += f" ({self._group.amounts.get(name, Decimal(0)):f} since the last total)"
            message = (
                f"this seems to be a totals row; it says {total.amounts[name][:40]!r}, but the rows {side} give {found}"
            )
            self._report.error(self._wrong, message, f"{total.place}, {name}")

    def _agrees(self, total: Total, sums: _Sums) -> bool:
        return all(self._equals(name, total, sums) for name in total.amounts)

    def _equals(self, name: str, total: Total, sums: _Sums) -> bool:
        cell, found = total.amounts[name], sums.amounts.get(name, Decimal(0))
        if isinstance(cell, Number):  # a long sum of floats is off in its last digits
            return abs(Decimal(cell) - found) < Decimal("0.0005")
        try:
            return self._parse(name, cell) == found
        except ValueError:
            return False
