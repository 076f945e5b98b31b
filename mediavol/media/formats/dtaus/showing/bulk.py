"""A batch of payments as columns of CSV or JSON: what `read_payment` makes of one record, for thousands at once."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from mediavol.media.formats.columns import cutting, rendering
from mediavol.media.formats.columns.cutting import BLANK, ZERO, Columns, Flags
from mediavol.media.formats.columns.rendering import FILL, Nested, Text, Value
from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.layout import CARRIED, LINE, MOST_PARTS, PART, PART_FIELDS, Kind
from mediavol.media.formats.dtaus.model import EURO, MARK, Payment, Totals
from mediavol.media.formats.dtaus.reading import Payments, Share
from mediavol.media.formats.dtaus.reading.bulk import Cut, Stored, narrowed, with_other_utf8
from mediavol.media.formats.encoded import Encoded

_EXTENSIONS = {"name_extension": "01", "sender_name_extension": "03"}


class Fields:
    """The payments' values by name. `odd` marks those that only the plain reader can decode."""

    def __init__(self, batch: Payments) -> None:
        stored, count = Stored(batch.layout, batch.records), len(batch.records)
        self.cut = cut = Cut(stored, "C", np.arange(count))
        self._table, self._all = _latin_1(batch.layout.ebcdic), np.ones(count, np.bool_)
        parts, told = cut.parts()
        self.odd: Flags = ~told | with_other_utf8(stored)
        self._purpose, self._extensions = [rendering.text(self._text(cut["purpose"]), self._all)], dict[str, Value]()
        self._read_parts(parts)
        cents, self._pfennigs, flag = self._digits("amount"), self._digits("dm_amount"), self._characters("currency")[0]
        in_c9, sizes = ~cents.any(0), [share.stop - share.start for share in batch.shares]
        marks = np.repeat([share.file.header.currency == MARK for share in batch.shares], sizes)
        marks = (flag <= BLANK) & (marks | (in_c9 & self._pfennigs.any(0)))
        self._currency = rendering.chosen((flag == ord("1")) + marks * np.uint8(2), (EURO, MARK))
        self.amount = np.where(marks & in_c9, self._pfennigs, cents)

    def cell(self, name: str, line_break: str) -> Value:
        """A column of the CSV."""
        if name == "purpose":
            return rendering.joined(self._purpose, line_break)
        if name == "amount":
            return rendering.number(self.amount, self._all, places=2)
        if name == "dm_amount":
            return rendering.number(self._pfennigs, self._pfennigs.any(0), places=2)
        return self._value(name)

    def member(self, key: str) -> Value | Nested:
        """A member of the JSON object."""
        if key == "purpose":
            first, *others = self._purpose
            present = np.any([first.characters.any(0), *(line.present for line in others)], axis=0)
            return Nested([Text(first.characters, present), *others])
        if key in ("amount_cents", "dm_amount_cents"):
            return rendering.number(self.amount if key == "amount_cents" else self._pfennigs, self._all)
        if key == "internal":
            names = [name for name in CARRIED if name in self.cut.fields]
            return Nested([self._internal(name) for name in names], names)
        return self._value(key)

    def _value(self, name: str) -> Value:
        if name == "currency":
            return self._currency
        if name in _EXTENSIONS:
            return self._extensions[name]
        if self.cut.fields[name].kind is Kind.TEXT:
            return rendering.text(self._text(self.cut[name]), self._all)
        return rendering.digits(self._digits(name), self._all)

    def _characters(self, name: str) -> Columns:
        return cutting.translated(self.cut[name], self._table)

    def _text(self, columns: Columns) -> Columns:
        columns, surplus = narrowed(self.cut.layout, columns)
        characters: Columns = cutting.translated(columns, self._table) * ~surplus
        return characters

    def _digits(self, name: str) -> Columns:
        """A number that a writer may leave empty is zero then."""
        number = self.cut.number(name)
        if number.readable.all():
            return number.digits
        empty = (number.highest == 0) & (number.sign == 0)
        if name in ("first_bank_code", "dm_amount", "C6b") and not self.cut.layout.packed:
            empty = (self._characters(name) <= BLANK).all(0)
        self.odd |= ~(number.readable | empty)
        digits: Columns = number.digits * number.readable
        return digits

    def _internal(self, name: str) -> Value:
        if self.cut.fields[name].numeric:
            digits = self._digits(name)
            return rendering.Digits(rendering.number(digits, present := digits.any(0)).characters, present)
        characters = self._characters(name)
        text = rendering.text(characters)
        self.odd |= text.present & (characters == FILL).any(0)  # there NUL is content
        return text

    def _read_parts(self, parts: cutting.Numbers) -> None:
        """A name's first extension is its own. Any other part is a line of the purpose."""
        count, fields = len(parts), self.cut.layout.shape("C", MOST_PARTS).fields
        texts = {name: np.zeros((LINE, count), np.uint8) for name in _EXTENSIONS}
        found = {name: np.zeros(count, np.bool_) for name in _EXTENSIONS}
        for place, (first, _) in enumerate(PART_FIELDS[: parts.max()]):
            left, start, part = parts > place, fields[first].start, np.zeros((PART, count), np.uint8)
            chosen = np.flatnonzero(left)
            stored = self.cut.further(slice(start, start + PART), chosen)
            part[:2, chosen], part[2:, chosen] = cutting.translated(stored[:2], self._table), self._text(stored[2:])
            for name, type in _EXTENSIONS.items():
                own = (part[0] == ZERO) & (part[1] == ord(type[1])) & ~found[name]
                texts[name] += part[2:] * own
                found[name] |= own
                left &= ~own
            self._purpose.append(rendering.text(part[2:], left))
        self._extensions = {name: rendering.text(texts[name], found[name]) for name in _EXTENSIONS}


class Json:
    """A batch's payments as the JSON that `plain` makes of each, with what they add to their files' totals."""

    def __init__(self, batch: Payments, plain: Callable[[Payment], dict[str, Any]]) -> None:
        fields = Fields(batch)
        values = {key: fields.member(key) for key in plain(batch.payment(0))}
        sums = np.zeros((3, 1 + len(batch.records)), np.int64)
        sums[:, 1:] = (
            cutting.number(fields.amount),
            *(fields.cut.number(one).values for one in ("account", "bank_code")),
        )

        def odd_one(index: int) -> dict[str, Any]:
            totals = Totals()
            (payment,) = totals.counting(iter([batch.payment(index)]))
            sums[:, 1 + index] = totals.amounts, totals.accounts, totals.bank_codes
            return plain(payment)

        self._lines = rendering.json_lines(values, fields.odd, odd_one)
        self._sums = sums.cumsum(axis=1)

    def take(self, share: Share, totals: Totals) -> Encoded:
        amounts, accounts, bank_codes = (self._sums[:, share.stop] - self._sums[:, share.start]).tolist()
        totals.count += share.stop - share.start
        totals.amounts += amounts
        totals.accounts += accounts
        totals.bank_codes += bank_codes
        return Encoded(self._lines[share.start : share.stop])


@cache
def _latin_1(ebcdic: bool) -> bytes:
    return rendering.latin_1(codes.decode(bytes(range(256)), ebcdic), fill="\0")
