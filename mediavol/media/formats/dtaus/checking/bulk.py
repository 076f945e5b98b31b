"""Checks thousands of C records at once. It only tells sound records from the others, which rules.py explains."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mediavol.media.chunk import keep_buffers
from mediavol.media.formats.dtaus import annexes, checkdigit, codes
from mediavol.media.formats.dtaus.checking.rules import (
    BANK_CODES,
    CUSTOMER_NUMBERS,
    MOST_OF_A_TYPE,
    SUMMED,
    Progress,
    Rules,
)
from mediavol.media.formats.dtaus.layout import MOST_PARTS, PART, PART_FIELDS, Field, Kind, Layout
from mediavol.media.formats.dtaus.reading.records import Batch

Bytes = NDArray[np.uint8]
Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Each is a bit that a byte has if it is NOT of that class.
_DIGIT, _TEXT, _FILL, _BLANK, _PACKED, _SIGNED, _CURRENCY, _LETTER = (1 << bit for bit in range(8))

_NUMBERS = (
    *("bank_code", "account", "customer_number", "C6b", "text_key", "text_key_supplement", "dm_amount"),
    *("first_bank_code", "sender_bank_code", "sender_account", "amount", "parts"),
)


class Bulk:
    def __init__(self, rules: Rules) -> None:
        keep_buffers()
        self._rules, self._layout = rules, rules.layout
        self._fields = rules.layout.shape("C").fields
        self._sizes = np.array([rules.layout.shape("C", parts).size for parts in range(MOST_PARTS + 1)])
        self._banks = np.array([0, *sorted(rules.banks.names)])

    def check(self, batch: Batch, file: Progress) -> None:
        """Has the effect of `Rules.payment` on each record."""
        data = b"".join(batch.records)
        sizes = np.fromiter(map(len, batch.records), np.int64, len(batch.records))
        starts = np.cumsum(sizes) - sizes
        constant = _rows(data, starts, int(self._sizes[0]))
        values = {name: _number(constant, self._fields[name]) for name in _NUMBERS}
        parts = np.minimum(values["parts"], MOST_PARTS)
        readable = (values["parts"] == parts) & (self._sizes[parts] == sizes)
        readable &= self._well_formed(data, starts, np.where(readable, parts, -1), file)
        for name in _NUMBERS if self._layout.packed else ():
            readable &= values[name] < 10 ** self._fields[name].digits
        sound = readable & self._plausible(constant, values, file)
        if self._rules.annex.sorted:
            keys = values["bank_code"] * 10**10 + values["account"]
            sound &= np.concatenate(([False], readable[:-1] & (keys[:-1] <= keys[1:])))
        self._settle(batch, file, values, sound)

    def _settle(self, batch: Batch, file: Progress, values: dict[str, Numbers], sound: Flags) -> None:
        """Add up the sound records, and explain the others in their order."""
        file.sums["count"] += int(sound.sum())
        for name in SUMMED:
            file.sums[name] += int(values[name][sound].sum())
        banks, accounts = values["bank_code"], values["account"]
        listed = self._banks[np.searchsorted(self._banks, banks, side="right") - 1] == banks
        for index in np.flatnonzero(~(sound & listed)).tolist():
            if sound[index]:
                self._rules.unlisted(int(banks[index]), batch.place(index))
                continue
            if index and sound[index - 1]:
                file.previous = int(banks[index - 1]), int(accounts[index - 1])
            self._rules.payment(batch.records[index], batch.place(index))
        if sound[-1]:
            file.previous = int(banks[-1]), int(accounts[-1])

    def _well_formed(self, data: bytes, starts: Numbers, parts: Numbers, file: Progress) -> Flags:
        """Whether each byte is of its field's class, and the extension parts are in order."""
        forms = self._rules.forms
        classes = data.translate(_classes(self._layout, forms.code, frozenset(forms.habits), file.marks))
        good = np.zeros(len(starts), np.bool_)
        for count in np.flatnonzero(np.bincount(parts[parts >= 0])).tolist():
            chosen = np.flatnonzero(parts == count)
            demands = _demands(self._layout, count, file.by_customer)
            rows = _rows(classes, starts[chosen], len(demands))
            rows &= demands
            good[chosen] = rows.max(axis=1) == 0 if rows.any() else True
            if count:
                good[chosen] &= self._parts_in_order(data, starts[chosen], count)
        return good

    def _parts_in_order(self, data: bytes, starts: Numbers, count: int) -> Flags:
        fields = self._layout.shape("C", count).fields
        places = np.array([fields[name].start for name, _ in PART_FIELDS[:count]])[:, None] + starts
        raw = np.frombuffer(data, np.uint8)
        types = (raw[places] & 15) * 10 + (raw[places + 1] & 15)
        good: Flags = (types[0] >= 1) & (types[-1] <= len(MOST_OF_A_TYPE)) & (types[:-1] <= types[1:]).all(axis=0)
        for type, most in MOST_OF_A_TYPE.items():
            if count > most:
                good &= (types == int(type)).sum(axis=0) <= most
        return good

    def _plausible(self, constant: Bytes, values: dict[str, Numbers], file: Progress) -> Flags:
        good: Flags = (values["account"] != 0) & (values["sender_account"] != 0)
        good &= values["customer_number"] < CUSTOMER_NUMBERS.stop
        for name in ("bank_code", "sender_bank_code"):
            good &= (values[name] >= BANK_CODES.start) & (values[name] < BANK_CODES.stop)
        good &= values["amount"] + (values["dm_amount"] if file.marks else 0) != 0
        if file.by_customer:
            good &= values["C6b"] + (0 if file.marks else values["dm_amount"]) == 0
        if not self._layout.packed:
            stated = _number(constant, self._fields["length"])
            good &= stated == self._layout.length("C") + values["parts"] * PART
        keys = values["text_key"] * 1000 + values["text_key_supplement"]
        for key in np.unique(keys[good]).tolist():
            if annexes.objection(self._rules.annex, file.kind, *divmod(key, 1000), file.year):
                good &= keys != key
        if (chosen := np.flatnonzero(values["text_key"] == checkdigit.KEY)).size:
            start = self._fields["purpose"].start
            good[chosen] &= _checked(constant[chosen, start : start + checkdigit.DIGITS + 1], self._layout)
        return good


def _rows(data: bytes, starts: Numbers, width: int) -> Bytes:
    return sliding_window_view(np.frombuffer(data, np.uint8), width)[starts]


def _number(rows: Bytes, field: Field) -> Numbers:
    """Right for the rows whose field is well formed. The low half of a digit is its value in ASCII and EBCDIC."""
    part = rows[:, field.span]
    if not field.packed:
        return (part & 15) @ 10 ** np.arange(field.width - 1, -1, -1)
    powers = 100 ** np.arange(field.width - 1, -1, -1)
    pairs = (part >> 4) * 10 + (part & 15)
    if field.signed:
        pairs[:, -1] = (part[:, -1] >> 4) * 10
    values: Numbers = pairs @ powers
    return values // 10 if field.signed else values


def _checked(references: Bytes, layout: Layout) -> Flags:
    """ISO 7064, MOD 11,10, as Anhang 9 works it."""
    digits = references.astype(np.int64) - layout.encode("0")[0]
    carried = np.full(len(digits), 10)
    for column in digits.T[:-1]:
        carried = ((carried + column - 1) % 10 + 1) * 2 % 11
    good: Flags = ((digits >= 0) & (digits <= 9)).all(axis=1) & ((carried + digits[:, -1]) % 10 == 1)
    return good


@cache
def _classes(layout: Layout, code: str | None, habits: frozenset[str], marks: bool) -> bytes:
    """Each byte's bits. A habit that has been told is no longer a reason to look at a record."""
    text, signs = codes.repertoire(code), "cf" if "sign-f" in habits else "c"
    members = {
        _DIGIT: layout.encode("0123456789"),
        _TEXT: text,
        _LETTER: text.replace(layout.encode(" "), b""),
        _FILL: layout.encode(" \x000" if "fill" in habits else " "),
        _BLANK: layout.encode(" "),
        _PACKED: bytes.fromhex("".join(f"{pair:02d}" for pair in range(100))),
        _SIGNED: bytes.fromhex("".join(f"{digit}{sign}" for digit in range(10) for sign in signs)),
        _CURRENCY: layout.encode(" " if marks else "1"),
    }
    return bytes(sum(bit for bit, allowed in members.items() if byte not in allowed) for byte in range(256))


@cache
def _demands(layout: Layout, parts: int, by_customer: bool) -> Bytes:
    """The class that each byte of a C record must be of."""
    shape = layout.shape("C", parts)
    by_kind = {Kind.TEXT: _TEXT, Kind.FILL: _FILL, Kind.RESERVE: _FILL, Kind.INTERNAL: _BLANK if by_customer else _TEXT}
    by_name = {"type": 0, "currency": _CURRENCY}
    demands = np.zeros(shape.size, np.uint8)
    for name, field in shape.fields.items():
        demands[field.span] = _PACKED if field.packed else by_name.get(name, by_kind.get(field.kind, _DIGIT))
        if field.signed:
            demands[field.span.stop - 1] = _SIGNED
    for name in ("name", "sender_name"):
        demands[shape.fields[name].start] = _LETTER
    return demands
