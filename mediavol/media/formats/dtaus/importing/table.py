"""Some rows of named cells, read a column at a time."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from mediavol.media.findings import Report, Severity
from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.dtaus.layout import CARRIED, LINE
from mediavol.media.formats.dtaus.model import Internal
from mediavol.media.formats.dtaus.showing import LINE_BREAK
from mediavol.media.formats.importing.cells import Number, parse_each

T = TypeVar("T")
Lines = tuple[tuple[str, ...], str]
"""Text in the permitted characters, spread over lines; and the signs for which a blank stands."""

_MOST_LINES = 14
_LINE_BREAK = re.compile(f"\r\n|[\r\n{LINE_BREAK}]")
# Text that needs only to be put in capitals; those of ß would be SS.
_READY = f"(?! )[{re.escape(codes.PLAIN + codes.PLAIN.lower())}ÄÖÜäöü]{{0,{LINE}}}+(?<! )"
_READY_NAME = re.compile(_READY)
_READY_PURPOSE = re.compile(f"{_READY}(?:{re.escape(LINE_BREAK)}{_READY}){{0,{_MOST_LINES - 1}}}")
_NO_LINES: Lines = (("",), "")


class _Note(NamedTuple):
    row: int | None
    severity: Severity
    name: str
    message: str


class Table:
    """A cell is None where the row lacks it. `place` names a row by its number.

    Each reading method gives a value for every row, and notes the cells that cannot be taken; `failed` then has the
    indexes of their rows.
    """

    def __init__(self, numbers: Sequence[int], cells: Mapping[str, Sequence[Any]], place: Callable[[int], str]) -> None:
        self.numbers, self._cells, self._place = numbers, dict(cells), place
        self._absent = [None] * len(numbers)
        self._notes: list[_Note] = []
        self.failed: set[int] = set()

    def replace(self, cells: Mapping[str, Any]) -> None:
        """Give these cells to every row."""
        self._cells.update({name: [cell] * len(self.numbers) for name, cell in cells.items()})

    def refuse(self, index: int, name: str, message: str) -> None:
        self.failed.add(index)
        self._notes.append(_Note(index, "error", name, message))

    def warn(self, index: int | None, name: str, message: str) -> None:
        self._notes.append(_Note(index, "warning", name, message))

    def tell(self, report: Report) -> None:
        """Report the notes, row by row."""
        for row, severity, name, message in sorted(self._notes, key=lambda note: note.row or 0):
            where = None if row is None else f"{self._place(self.numbers[row])}, {name}"
            if severity == "error":
                report.error("dtaus.input", message, where)
            else:
                report.warning("dtaus.changed", message, where)

    def lacking(self, *names: str) -> list[int]:
        """The indexes of the rows that have none of these."""
        rows = zip(*map(self._column, names), strict=True)
        return [index for index, row in enumerate(rows) if all(cell in (None, "") for cell in row)]

    def get(self, name: str, parse: Callable[[str], T], default: T) -> list[T]:
        def value(cell: object) -> T:
            if cell is None or cell == "":
                return default
            return parse(cell if isinstance(cell, str) else _as_text(cell))

        if name not in self._cells:
            return [default] * len(self.numbers)
        cells = self._cells[name]
        plain = type(cells[0]) is str and all(cells) and set(map(type, cells)) == {str}
        return self._parsed(name, parse if plain else value, cells, default)

    def names(self, name: str, default: str | None = None) -> tuple[list[str], list[str | None]]:
        """The names, and their extension parts."""
        cells, extensions = self._column(name), self._column(f"{name}_extension")
        if None in cells:
            for index in () if default is not None else (index for index, cell in enumerate(cells) if cell is None):
                self.refuse(index, name, "the value is missing")
            cells = [(default or "") if cell is None else cell for cell in cells]
        if extensions.count(None) < len(extensions):
            cells = [
                cell if rest is None else _Parts((cell, rest)) for cell, rest in zip(cells, extensions, strict=True)
            ]
        lines = self._lines(name, _name, cells)
        return [one[0] for one in lines], [one[1] if len(one) > 1 else None for one in lines]

    def purposes(self) -> list[tuple[str, ...]]:
        return [() if lines == ("",) else lines for lines in self._lines("purpose", _purpose, self._column("purpose"))]

    def accounts(self, prefix: str, bank_code: str = "", account: str = "") -> tuple[Sequence[str], Sequence[str]]:
        """The bank codes and the accounts of the party whose columns start with `prefix`, or else the given ones."""
        names = code_name, name, iban_name = [prefix + one for one in ("bank_code", "account", "iban")]
        codes = self.get(code_name, _bank_code, "")
        pairs = self.get(name, values.account, ("", ""))
        ibans = self.get(iban_name, values.iban, ("", ""))
        of_ibans, accounts = map(list, zip(*pairs, strict=True))
        if iban_name in self._cells or any(of_ibans):
            for index, (code, (in_account, own), (in_iban, other)) in enumerate(zip(codes, pairs, ibans, strict=True)):
                codes[index], accounts[index] = found = in_iban or in_account or code, other or own
                if code not in ("", found[0]) or in_account not in ("", found[0]) or own not in ("", found[1]):
                    message = "the IBAN is for the bank code {} and the account {}, but the row names others"
                    self.refuse(index, iban_name if other else name, message.format(*found) + "; empty the wrong cells")
        for index, country in enumerate(self.get(f"{prefix}bic", lambda text: values.bic_country(text) or "", "DE")):
            if country != "DE":
                self.warn(index, f"{prefix}bic", "this is no German BIC; the payment goes by the bank code")
        return self._filled(codes, bank_code, names[0]), self._filled(accounts, account, names[1])

    def _filled(self, found: list[str], default: str, name: str) -> list[str]:
        if "" not in found:
            return found
        named = {(note.row, note.name) for note in self._notes if note.severity == "error"}
        causes = [name, *(re.sub("bank_code$|account$", other, name) for other in ("account", "iban"))]
        for index, value in enumerate(() if default else found):
            if not value and not any((index, cause) in named for cause in causes):
                self.refuse(index, name, "the value is missing")
        return [value or default for value in found]

    def internals(self, type: str) -> list[Internal]:
        names = [name for name in CARRIED if name[0] == type]

        def internal(found: object) -> Internal:
            if not found:
                return ()
            if not (isinstance(found, dict) and all(key in names and isinstance(found[key], str) for key in found)):
                raise ValueError(f"may only hold text for the fields {', '.join(names)}")
            return tuple((name, found[name]) for name in names if name in found)

        cells = self._column("internal")
        return self._parsed("internal", internal, cells, ()) if any(cells) else [()] * len(cells)

    def _column(self, name: str) -> Sequence[Any]:
        return self._cells.get(name, self._absent)

    def _parsed(self, name: str, parse: Callable[[Any], T], cells: Sequence[Any], default: T) -> list[T]:
        found, reasons = parse_each(parse, cells, default)
        for index, reason in reasons.items():
            self.refuse(index, name, f"{_shown(cells[index])} {reason}")
        return found

    def _lines(self, name: str, parse: Callable[[Any], Lines], cells: Sequence[Any]) -> Sequence[tuple[str, ...]]:
        lines, lost = zip(*self._parsed(name, parse, cells, _NO_LINES), strict=True)
        for index, signs in enumerate(lost if any(lost) else ()):
            if signs:
                self.warn(index, name, f"DTAUS has no {signs!r}, so blanks stand for them: {' '.join(lines[index])!r}")
        return lines


class _Parts(list[Any]):
    """A name and its extension."""


def _bank_code(text: str) -> str:
    """A BIC, which stands here where the account is an IBAN, counts as none."""
    return "" if not text.isdigit() and values.bic_country(text) == "DE" else values.bank_code(text)


def _name(cell: object) -> Lines:
    if isinstance(cell, str) and _READY_NAME.fullmatch(cell):
        return (cell.upper(),), ""
    return _spread(cell if isinstance(cell, _Parts) else [cell], 2)


def _purpose(cell: object) -> Lines:
    if isinstance(cell, str):
        if _READY_PURPOSE.fullmatch(cell):
            return tuple(cell.upper().split(LINE_BREAK)), ""
        return _spread(list(map(str.strip, _LINE_BREAK.split(cell))), _MOST_LINES)
    return _spread(cell if isinstance(cell, list) else [] if cell is None else [cell], _MOST_LINES)


def _spread(cells: list[Any], most: int) -> Lines:
    if len(cells) == 1:
        text, lost = values.permitted(_as_text(cells[0]))
        return (text.rstrip(" "),) if len(text) <= LINE else tuple(values.spread([text], most)), lost
    pairs = [values.permitted(_as_text(cell)) for cell in cells]
    return tuple(values.spread([text for text, _ in pairs], most)), "".join([signs for _, signs in pairs])


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool) or not isinstance(cell, int | Decimal | date):
        raise ValueError("is neither text nor a number")
    return str(cell) if isinstance(cell, date) else Number(cell)


def _shown(cell: object) -> str:
    text = " ".join(map(str, cell)) if isinstance(cell, list) else str(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
