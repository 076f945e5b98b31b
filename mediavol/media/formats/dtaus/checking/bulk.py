"""Gives thousands of records their signatures at once, so that `Rules` has to see only a few of them.

A field with few values, such as a text key or a date, goes into the signature as it is. For any other field there
are traits: whatever a rule asks about it. So a new rule about such a field needs its trait here.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from mediavol.media.formats.columns import cutting
from mediavol.media.formats.columns.cutting import Columns, Flags, Numbers
from mediavol.media.formats.dtaus import checkdigit, codes
from mediavol.media.formats.dtaus.checking.rules import (
    CONTROL_SUMS,
    KINDS_KEPT,
    SUMMED,
    Progress,
    Rules,
)
from mediavol.media.formats.dtaus.layout import MOST_PARTS, PART, PART_FIELDS, Field, Kind, Layout
from mediavol.media.formats.dtaus.reading.bulk import Cut, Number, Stored, narrowed, with_other_utf8
from mediavol.media.formats.dtaus.reading.records import Batch

# The classes of a byte. A blank has none.
_NUL, _ZERO, _CONTENT, _FORBIDDEN, _MISPRINT = (1 << bit for bit in range(5))
_UMLAUTS = {code: 1 << bit for bit, code in enumerate((codes.DTAUS0, codes.DTAUS1, codes.FOREIGN), 5)}

_AS_THEY_ARE = ("length", "created", "text_key", "text_key_supplement", "parts")
_LARGEST_SUM = 1 << 62


class Bulk:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._layout = rules, rules.layout
        self._banks = np.array([0, *sorted(rules.banks.names)], np.int32)
        self._classes = _classes(rules.layout)
        self._settings: dict[tuple[str, bool, int | None], int] = {}
        """A number for each kind, currency and year that a logical file has had."""

    def check(self, batch: Batch) -> None:
        """Has the effect of `Rules.record` on each record."""
        rules, stored = self._rules, Stored(self._layout, batch.records)
        cuts = {type: Cut(stored, type, stored.indexes(type)) for type in "ACE"}
        files = _Files(rules, batch, cuts)
        numbers = [self._settings.setdefault((one.kind, one.marks, one.year), len(self._settings)) for one in files.all]
        settings = np.array(numbers)[files.numbers]
        signatures, unknown = np.empty(len(batch.records), object), with_other_utf8(stored)
        for type, cut in cuts.items():
            if len(own := cut.indexes):
                told = cut.parts()[1] if type == "C" else True
                traits = [cut["type"], files.were_open[own], *_halves(settings[own]), *_halves(cut.sizes)]
                traits += self._traits(type, cut, files)
                signatures[own] = np.array(cutting.signatures(traits, unknown[own] | np.logical_not(told)), object)

        def explain(index: int) -> bool:
            code, rules.open = rules.forms.code, files.before(index)
            rules.record(batch.records[index], batch.place(index))
            return rules.forms.code == code  # the first umlaut is told as no later one is

        count, kinds = rules.logical_files, list(rules.kinds)
        rules.screen.check(signatures.tolist(), explain)
        rules.open, rules.logical_files = files.before(len(batch.records)), count + len(files.all) - 1
        rules.kinds = (kinds + [file.kind for file in files.all[1 : KINDS_KEPT + 1]])[:KINDS_KEPT]

    def _traits(self, type: str, cut: Cut, files: "_Files") -> Iterator[Flags]:
        for field in cut.fields.values():
            if field.name == PART_FIELDS[0][0]:
                break
            yield from self._form(cut, field)
        if type == "E":
            yield from files.sum_traits(cut)
            return
        yield _bank_code(cut.number("bank_code"))
        if type == "C":
            yield from self._payment(cut)
            yield files.out_of_order[cut.indexes]
            yield from self._parts(cut)

    def _form(self, cut: Cut, field: Field) -> Iterator[Flags]:
        columns = cut[field.name]
        if field.name == "reference":
            zero = self._layout.encode("0")[0]
            yield np.where(columns - zero < 10, zero, columns)
        elif field.kind is Kind.MARK or field.name in _AS_THEY_ARE:
            yield columns
        elif field.numeric:
            number = cut.number(field.name)
            yield from (number.highest > 0, number.highest > 9, number.overflows)
            yield number.sign if number.sign is not None else self._has_content(columns, number.highest > 9)
        elif field.kind is Kind.TEXT:
            yield self._text(columns)
            if field.name != "purpose":
                blank = columns == self._layout.encode(" ")[0]
                yield from (blank[0], (blank | (columns == 0)).all(0))
        else:
            yield self._unused(columns)

    def _has_content(self, columns: Columns, asked: Flags) -> Flags:
        """Whether there is more than blanks and NUL, where that is asked."""
        return asked & (self._unused(columns) > _NUL) if asked.any() else asked

    def _unused(self, columns: Columns) -> Flags:
        """The classes of a field that should be blank."""
        if (columns == self._layout.encode(" ")[0]).all():
            return np.zeros(columns.shape[1], np.uint8)
        classes: Columns = np.bitwise_or.reduce(cutting.translated(columns, self._classes))
        return classes & (_NUL | _ZERO | _CONTENT)

    def _text(self, columns: Columns) -> Flags:
        """What is wrong with a text. NUL is fill at its end, and forbidden before."""
        columns, in_utf8 = narrowed(self._layout, columns)
        classes = cutting.translated(columns, self._classes)
        found = np.bitwise_or.reduce(classes) & ~(in_utf8.any(0) * np.uint8(_MISPRINT))
        if (found & _NUL).any():
            nuls, inside = classes == _NUL, cutting.up_to_last(classes > _NUL)
            found = found & (0xFF ^ _NUL) | (nuls & ~inside).any(0) | (nuls & inside).any(0) * np.uint8(_FORBIDDEN)
        return found & (0xFF ^ (_ZERO | _CONTENT | _UMLAUTS.get(self._rules.forms.code or "", 0)))

    def _payment(self, cut: Cut) -> Iterator[Flags]:
        banks = cut.number("bank_code").values.astype(np.int32)
        yield self._banks[np.searchsorted(self._banks, banks, side="right") - 1] == banks
        yield from (_bank_code(cut.number("sender_bank_code")), cut.number("customer_number").digits[0] == 0)
        referenced = cut.number("text_key").values == checkdigit.KEY
        reference = cut["purpose"][: checkdigit.DIGITS + 1] - self._layout.encode("0")[0]
        yield referenced & _checked(reference) if referenced.any() else referenced

    def _parts(self, cut: Cut) -> Iterator[Flags]:
        """The extension parts, and the fill where a record has none."""
        layout, parts = self._layout, cut.parts()[0]
        ends = np.array([layout.shape("C", count).size for count in range(MOST_PARTS + 1)])[parts]
        places = {type: place for place, (type, _) in enumerate(PART_FIELDS)}
        for field in layout.shape("C", MOST_PARTS).fields.values():
            if field.start <= cut.fields["parts"].start or field.kind is Kind.TEXT:
                continue
            if field.start >= ends.max():
                return
            used = np.flatnonzero(parts > places.get(field.name, MOST_PARTS))
            unused = np.flatnonzero((parts <= places.get(field.name, MOST_PARTS)) & (ends > field.start))
            span = field.span if field.kind is Kind.FILL else slice(field.start, field.start + PART)
            traits = np.zeros((3, len(parts)), np.uint8)
            if len(used):
                part = cut.further(span, used)
                traits[:2, used] = part[:2]
                traits[2, used] = self._text(part[2:])
            if len(unused):
                traits[2, unused] = self._unused(cut.further(span, unused))
            yield traits


class _Files:
    """The logical files of a batch, and how far each has come at each record.

    `all` starts with the one that was open before the batch, and `numbers` has each record's index into it.
    """

    def __init__(self, rules: Rules, batch: Batch, cuts: dict[str, Cut]) -> None:
        count, headers, payments = len(batch.records), cuts["A"], cuts["C"]
        self._open = np.ones(count + 1, np.bool_)
        self._open[0], self._open[cuts["E"].indexes + 1] = rules.open is not None, False
        self.were_open = self._open[:-1]
        begins = ~self.were_open
        begins[headers.indexes] = True
        self.numbers, self._starts = np.cumsum(begins), np.flatnonzero(np.append(True, begins)) - 1
        self._starts[0] = 0
        self.all = [rules.open or Progress(), *[Progress()] * (len(self._starts) - 1)]
        self._read_headers(rules, batch, headers)
        self._sums = {"count": self._running(payments, np.ones(len(payments.indexes), np.int64))}
        self._sums |= {name: self._running(payments, payments.number(name).values) for name in SUMMED}
        self._unknown = {name: self._running(payments, ~payments.number(name).readable) for name in SUMMED}
        self._previous: tuple[Numbers, Numbers] | None = None
        self.out_of_order = np.zeros(count, np.bool_)
        if rules.annex.sorted:
            self._follow_order(payments)

    def _read_headers(self, rules: Rules, batch: Batch, headers: Cut) -> None:
        opened: dict[bytes, Progress] = {}
        traits = [headers[name] for name in ("kind", "created", "currency")]
        alike = cutting.signatures(traits, np.zeros(len(headers.indexes), np.bool_))
        places = zip(headers.indexes.tolist(), self.numbers[headers.indexes].tolist(), alike, strict=True)
        for index, number, signature in places:
            if signature not in opened:
                opened[signature] = rules.opened_by(batch.records[index])
            self.all[number] = opened[signature]

    def _running(self, payments: Cut, values: Flags) -> Numbers:
        """The sum over the batch before each record, and at its end."""
        sums = np.zeros(len(self._open), np.int64)
        if not values.any():
            return sums
        sums[payments.indexes + 1] = values
        return sums.cumsum()

    def _follow_order(self, payments: Cut) -> None:
        banks, accounts = payments.number("bank_code"), payments.number("account")
        readable = banks.readable & accounts.readable
        own, values = payments.indexes[readable], (banks.values * 10**10 + accounts.values)[readable]
        keys, latest = np.zeros(len(self._open), np.int64), np.full(len(self._open), -1)
        keys[own], latest[own + 1] = values, own
        latest = np.maximum.accumulate(latest)
        self._previous = latest, keys
        bank, account = self.all[0].previous
        first = np.where(self.numbers[own] == 0, bank * 10**10 + account, 0)
        in_file = latest[own] >= self._starts[self.numbers[own]]
        self.out_of_order[own] = values < np.where(in_file, keys[latest[own]], first)

    def before(self, index: int) -> Progress | None:
        """The file that is open when the record with this index comes."""
        if not self._open[index]:
            return None
        number = self.numbers[index - 1] if index else 0
        file, start = self.all[number], self._starts[number]
        sums = Counter({name: file.sums[name] + int(run[index] - run[start]) for name, run in self._sums.items()})
        unknown = file.unknown | {name for name, run in self._unknown.items() if run[index] > run[start]}
        previous = file.previous
        if self._previous and (latest := self._previous[0][index]) >= start:
            previous = divmod(int(self._previous[1][latest]), 10**10)
        return replace(file, sums=sums, unknown=unknown, previous=previous)

    def sum_traits(self, trailers: Cut) -> Iterator[Flags]:
        own, numbers = trailers.indexes, self.numbers[trailers.indexes]
        starts, carried, earlier = self._starts[numbers], numbers == 0, self.all[0]
        for stated, name in [*(row[:2] for row in CONTROL_SUMS), ("sum_dm_amounts", "dm_amount")]:
            sums = self._sums[name][own] - self._sums[name][starts] + carried * min(earlier.sums[name], _LARGEST_SUM)
            yield from (sums == trailers.number(stated).values, sums > 0)
        for name, run in self._unknown.items():
            yield (run[own] > run[starts]) | (carried & (name in earlier.unknown))


def _halves(numbers: Numbers) -> tuple[Numbers, Numbers]:
    return numbers >> 8, numbers & 0xFF


def _bank_code(number: Number) -> Flags:
    return (number.digits[0] == 0) | (number.digits[0] == 9)


def _checked(digits: Columns) -> Flags:
    """ISO 7064, MOD 11,10, as Anhang 9 works it."""
    carried = np.full(digits.shape[1], 10)
    for digit in digits[:-1]:
        carried = ((carried + digit - 1) % 10 + 1) * 2 % 11
    return (digits.max(0) < 10) & ((carried + digits[-1]) % 10 == 1)


@cache
def _classes(layout: Layout) -> bytes:
    def classes(byte: bytes) -> int:
        char = codes.decode(byte, layout.ebcdic)
        found = {" ": 0, "\0": _NUL, "0": _ZERO}.get(char, _CONTENT | _FORBIDDEN * (char not in codes.PERMITTED))
        if layout.ebcdic:
            return found
        return (
            found | sum(_UMLAUTS[code] for code in codes.codes_in(byte)) | _MISPRINT * (byte[0] == codes.MISPRINTED_U)
        )

    return bytes(classes(bytes([byte])) for byte in range(256))
