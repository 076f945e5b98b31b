"""The records of a sheet. All else on it is named in a warning, or is the reason for a refusal."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.importing.cells import (
    Row,
    Unusable,
    column_letters,
    currency_words,
    has_account_or_amount,
    like_record,
    means,
    numbered,
    numbers_among,
    other_currency,
    refuse_currency,
)
from mediavol.media.formats.importing.headings import Columns, Headings, heading_key
from mediavol.media.formats.importing.totals import LABELS, Total, Totals, is_labelled
from mediavol.media.formats.spreadsheet import unguard

BATCH_CELLS = 1 << 14
_DIGIT = re.compile(r"\d")
_SCALE = re.compile(
    r"(?i)\b(?:(?:euro)?cents?|ct|t(?:sd|ausend|housands?)?\.? ?(?:eur|usd|€)|tsd|tausend|thousands?|mio)(?!\w)"
)


class Batch(NamedTuple):
    """Records by column, untrimmed. `cells` has the known columns by name, and `table` all by position."""

    numbers: list[int]
    cells: dict[str, Sequence[str]]
    table: list[tuple[str, ...]]


def no_header(columns: Columns) -> InvalidInputError:
    return InvalidInputError("there is no header row with a column that is known", hint=columns.hint)


class Sheet:
    """The rows of a CSV file, or of a workbook's sheet, which has no `separator`. `rows` start with the header.

    `columns` are the known ones, `names` has the name or None for each position, and `headings` the text by name.
    A place is named by `unit` and a number.
    """

    def __init__(
        self, above: list[Row], rows: Iterator[Row], headings: Headings, report: Report, separator: str | None = None
    ) -> None:
        self.separator, self.unit = separator, "line" if separator else "row"
        self._rows, self._known, self._report = rows, headings, report
        self._currency = headings.columns.currency
        self._line, self._header = next(rows)
        self._stated = self._account_for_titles(above)
        headings.refuse_lacking(self._header, self._place(self._line))
        while separator and not self._header[-1].strip():  # text beyond the header may be a cell that has slipped
            self._header.pop()
        self.names = headings.names(self._header)
        self.columns = [name for name in self.names if name]
        self.headings = {name: text.strip() for name, text in zip(self.names, self._header, strict=True) if name}
        self._unused = [index for index, name in enumerate(self.names) if not name]
        self._unheaded = [index for index in self._unused if not self._header[index].strip()]
        self._account_for_header()
        self._apart = False
        """The last row was a blank one, a total or a remark."""

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line number and cells, untrimmed. Blank rows and repeats of the header are passed over."""
        for numbers, cells, _ in self.batches():
            for number, *row in zip(numbers, *cells.values(), strict=True):
                yield number, dict(zip(cells, row, strict=True))

    def batches(self, totals: Totals | None = None) -> Iterator[Batch]:
        """The records. With `totals`, to which each batch must be added before the next is asked for, totals rows
        and remarks are told from them.
        """
        self._hand_over_stated(totals)
        width, numbers, rows = len(self.names), list[int](), list[list[str]]()
        key = next((self.names.index(name) for name in (totals.keys if totals else ()) if name in self.names), None)
        for number, cells in self._rows:
            if len(cells) != width:
                cells = self._fitted(cells, number)
            if key is None or not cells[key][-1:].isdigit() or not LABELS.isdisjoint(cells):
                if self._passed_over(cells, number, totals):
                    continue
                if totals and (total := self._as_total(cells, number, totals)):
                    if rows:
                        yield self._batch(numbers, rows)
                        numbers, rows = [], []
                    if totals.takes(total):
                        self._apart = True
                        continue
            self._apart = False
            numbers.append(number)
            rows.append(cells)
            if len(rows) * width >= BATCH_CELLS:
                yield self._batch(numbers, rows)
                numbers, rows = [], []
        if rows:
            yield self._batch(numbers, rows)
        if totals:
            totals.end()

    def warn(self, message: str, number: int | None = None) -> None:
        """Tell of something that was left out."""
        self._report.warning(self._known.columns.rule, message, None if number is None else self._place(number))

    def _place(self, number: int) -> str:
        return f"{self.unit} {number}"

    def _account_for_titles(self, above: list[Row]) -> list[Row]:
        """Gives the rows that state a total."""
        data = [row for row in above if like_record(row[1])]
        stated = [row for row in data if is_labelled(row[1]) and len(numbers_among(row[1])) == 1]
        if len(stated) < len(data):
            raise self._data_above([row for row in data if row not in stated])
        for number, cells in above:
            refuse_currency(currency_words(" ".join(cells)), self._currency, self._place(number))
        if titles := [row[0] for row in above if row not in stated]:
            message = "the text above the header row was taken for a title, and left out"
            self._report.warning(self._known.columns.rule, message, numbered(self.unit, titles))
        return stated

    def _data_above(self, rows: list[Row]) -> InvalidInputError:
        return InvalidInputError(
            f"data stands above the header row, which is {self._place(self._line)}",
            where=numbered(self.unit, [number for number, _ in rows]),
            hint="Put the one header row above all rows, and save each list in a file of its own.",
        )

    def _hand_over_stated(self, totals: Totals | None) -> None:
        amounts = [name for name in self.columns if totals and name in totals.amounts]
        for number, cells in self._stated:
            if not totals or len(amounts) != 1:
                raise self._data_above(self._stated)
            totals.takes(Total(self._place(number), {amounts[0]: numbers_among(cells)[0]}))

    def _account_for_header(self) -> None:
        where = self._place(self._line)
        for name, heading in self.headings.items():
            if self.columns.count(name) > 1:
                both = [repr(text.strip()) for one, text in zip(self.names, self._header, strict=True) if one == name]
                hint = f"Remove one, or choose with --column {name}=HEADING."
                raise InvalidInputError(f"two columns stand for '{name}': {', '.join(both)}", where=where, hint=hint)
            if not self._known.columns.named(heading_key(heading)):
                refuse_currency(currency_words(heading), self._currency, where)
        if unknown := [repr(self._header[index]) for index in self._unused if self._header[index].strip()]:
            self.warn(f"these columns are not known, and were left out: {', '.join(unknown)}")

    def _fitted(self, cells: list[str], number: int) -> list[str]:
        width = len(self.names)
        if "".join(cells[width:]).strip():
            self._is_header(cells, number)
            raise InvalidInputError(
                f"the row has more cells than the header's {width}",
                where=self._place(number),
                hint=f"Put quotes around a value that holds {self.separator!r}, and give each column a heading.",
            )
        return cells[:width] + [""] * (width - len(cells))

    def _passed_over(self, cells: list[str], number: int, totals: Totals | None) -> bool:
        """Whether the row is blank, a repeat of the header, or a remark."""
        if not "".join(cells).strip():
            self._apart = True
            return True
        if self._is_header(cells, number):
            return True
        if not self.separator:
            for index, cell in enumerate(cells):
                self._refuse_unusable(cell, index, number)
        if not (totals and self._is_remark(cells, number, totals)):
            return False
        refuse_currency(currency_words(" ".join(cells)), self._currency, self._place(number))
        if scale := _SCALE.search(" ".join(cells)):
            message = f"it says {scale[0]}, but the amounts would be written as {self._currency}"
            raise InvalidInputError(message, where=self._place(number), hint="Convert them, or take that out.")
        self.warn("this row holds no record, and was left out", number)
        self._apart = self._apart or number > self._line + 1
        return True

    def _is_header(self, cells: list[str], number: int) -> bool:
        """Under a second header in another order, the rows would be misread."""
        if any(map(str.isdigit, cells)) or self._known.known(cells) < min(3, len(self.columns)):
            return False
        if [cell.strip() for cell in cells] != [heading.strip() for heading in self._header]:
            if any(a != b for a, b in zip_longest(self._known.names(cells), self.names)):
                hint = "Save each list in a file of its own."
                raise InvalidInputError("a second header row has other columns", where=self._place(number), hint=hint)
            self.warn("a second header row was passed over", number)
        return True

    def _is_remark(self, cells: list[str], number: int, totals: Totals) -> bool:
        """Units below the header, a rule, or text that stands apart. Amid records it may be an unfinished one."""
        filled = [(name, cell) for name, cell in zip(self.names, cells, strict=True) if cell.strip()]
        if any(_DIGIT.search(cell) for name, cell in filled if name in totals.amounts or name in totals.keys):
            return False
        if like_record(cells) or any(has_account_or_amount(cell) for _, cell in filled):
            return False
        units = number == self._line + 1 and all(
            name in (None, *totals.amounts, *totals.keys) or re.fullmatch(r"[(\[].*[)\]]|\W*", cell)
            for name, cell in filled
        )
        return units or (self._apart and len(filled) <= 2) or not any(map(str.isalnum, "".join(cells)))

    def _as_total(self, cells: list[str], number: int, totals: Totals) -> Total | None:
        """A total has amounts, and a label or nothing else. Only a bare label outweighs an account or the like."""
        filled = {name: cell for name, cell in zip(self.names, cells, strict=True) if name and cell.strip()}
        amounts = {name: cell for name, cell in filled.items() if name in totals.amounts and _DIGIT.search(cell)}
        if keyed := any(_DIGIT.search(filled[name]) for name in totals.keys if name in filled):
            texts = (cell.strip() for cell in cells if cell.strip() and not numbers_among([cell]))
            seems = all(text in LABELS or means(text, self._currency) for text in texts)
            seems = seems and not LABELS.isdisjoint(map(str.strip, cells))
        else:
            others = [cell for name, cell in filled.items() if name not in amounts]
            seems = is_labelled(cells) or all(means(cell.strip(), self._currency) for cell in others)
        if not (amounts and seems):
            return None
        refuse_currency(currency_words(" ".join(cells)), self._currency, self._place(number))
        return Total(self._place(number), {name: unguard(cell) for name, cell in amounts.items()}, keyed)

    def _batch(self, numbers: list[int], rows: list[list[str]]) -> Batch:
        table = list(zip(*rows, strict=True))
        self._account_for_unused(numbers, table)
        cells: dict[str, Sequence[str]] = {}
        for index, (name, column) in enumerate(zip(self.names, table, strict=True)):
            if not self.separator and Unusable in map(type, column):
                for number, cell in zip(numbers, column, strict=True):
                    self._refuse_unusable(cell, index, number)
            if name:
                text = "".join(column)
                cells[name] = list(map(unguard, column)) if "'" in text or '="' in text else column
        return Batch(numbers, cells, table)

    def _refuse_unusable(self, cell: str, index: int, number: int) -> None:
        if isinstance(cell, Unusable) and self.names[index]:
            raise InvalidInputError(cell.reason, where=f"cell {column_letters(index)}{number}", hint=cell.hint)

    def _account_for_unused(self, numbers: list[int], table: list[tuple[str, ...]]) -> None:
        for index in self._unused:
            words = [cell.strip().upper() for cell in table[index]]
            if word := other_currency(set(words), self._currency):
                refuse_currency([word], self._currency, self._place(numbers[words.index(word)]))
        filled = [index for index in self._unheaded if "".join(table[index]).strip()]
        for number, *cells in zip(numbers, *(table[index] for index in filled), strict=True) if filled[1:] else ():
            if like_record(cells):
                hint = "Give each column a heading, and save each list in a file of its own."
                where = self._place(number)
                raise InvalidInputError("columns without a heading seem to hold a list", where=where, hint=hint)
        for index in filled:
            column = index + 1 if self.separator else column_letters(index)
            self.warn(f"column {column} holds data but has no heading, and was left out")
