"""From records to payments. Nothing is judged here: a field is delivered as far as it can be read."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple

from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.layout import CARRIED, PART_FIELDS, Layout
from mediavol.media.formats.dtaus.model import (
    EURO,
    LAST_DAY_OF_THE_MARK,
    MARK,
    Header,
    Internal,
    LogicalFile,
    Payment,
    day,
    number,
)
from mediavol.media.formats.dtaus.reading.records import Records
from mediavol.media.formats.format import DataFile

_BLANKS = " \0"
_CARRIED = {type: [name for name in CARRIED if name[0] == type] for type in "AC"}


@dataclass(frozen=True, eq=False)
class Heading:
    """The start of the logical file with this `number`, counted from 1. `record` is its A record, if it has one."""

    layout: Layout
    number: int
    place: str
    record: bytes | None

    @cached_property
    def header(self) -> Header:
        return read_header(self.layout, self.record) if self.record else Header()


class Share(NamedTuple):
    """The records of a batch that belong to one logical file."""

    file: Heading
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Payments:
    """A batch of C records, not yet decoded, with their numbers in the file."""

    layout: Layout
    records: list[bytes]
    numbers: list[int]
    shares: list[Share]

    def payments(self, share: Share) -> Iterator[Payment]:
        for index in range(share.start, share.stop):
            yield read_payment(self.layout, self.records[index], share.file.header, self.numbers[index])

    def payment(self, index: int) -> Payment:
        return read_payment(self.layout, self.records[index], self.file_of(index).header, self.numbers[index])

    def file_of(self, index: int) -> Heading:
        return self.shares[bisect_right(self.shares, index, key=attrgetter("stop"))].file


class Reader:
    def __init__(self, file: DataFile) -> None:
        self._records = Records(file)
        self.layout = self._records.layout
        self._named = codes.named_in(file.entry.label or file.entry.name)
        self._seen = codes.EBCDIC if self.layout.ebcdic else None

    def code(self) -> str:
        """The character code, as the umlauts read so far show it, or else the file's name."""
        return self._seen or self._named or codes.DTAUS0

    def logical_files(self) -> Iterator[LogicalFile]:
        """Payments that lack their A record come under an empty header."""
        for header, place, shares in self.undecoded_files():
            yield LogicalFile(header, (one for batch, share in shares for one in batch.payments(share)), place)

    def undecoded_files(self) -> Iterator[tuple[Header, str, Iterator[tuple[Payments, Share]]]]:
        """Each logical file's header and place, and its shares of the batches."""
        all_shares = ((batch, share) for batch in self.batches() for share in batch.shares)
        for file, group in groupby(all_shares, key=lambda pair: pair[1].file):
            header, shares = file.header, (pair for pair in group if pair[1].stop > pair[1].start)
            if header.currency is None and (first := next(shares, None)):
                currency = next(first[0].payments(first[1])).currency
                yield replace(header, currency=currency), file.place, chain([first], shares)
            else:
                yield header, file.place, shares

    def batches(self) -> Iterator[Payments]:
        file, count = None, 0
        for batch in self._records.batches():
            if self._seen is None:
                self._seen = next(iter(codes.codes_in(b"".join(batch.records))), None)
            payments = Payments(self.layout, [], [], [])
            for run in re.finditer("(A?)(C*)(E?)", self.layout.types_of(batch.records)):
                if run[1] or (run[2] and file is None):
                    record = batch.records[run.start()] if run[1] else None
                    file = Heading(self.layout, count := count + 1, batch.place(run.start()), record)
                if file and (run[1] or run[2]):
                    start, own = len(payments.records), slice(*run.span(2))
                    payments.records.extend(batch.records[own])
                    payments.numbers.extend(batch.numbers[own])
                    payments.shares.append(Share(file, start, len(payments.records)))
                if run[3]:
                    file = None
            yield payments


def read_header(layout: Layout, record: bytes) -> Header:
    values = layout.shape("A").split(record)
    digits = _packed_digits if layout.packed else _digits
    created = day(digits(values["created"], 6))
    marks = values["currency"] in _BLANKS and created is not None and created <= LAST_DAY_OF_THE_MARK
    return Header(
        kind=values["kind"].rstrip(_BLANKS),
        name=values["name"].rstrip(_BLANKS),
        bank_code=digits(values["bank_code"], 8),
        account=digits(values["account"], 10),
        created=created,
        execution_date=day(values["execution_date"]),
        reference=values["reference"].strip(_BLANKS),
        sending_bank_code=digits(values["sending_bank_code"], 8),
        currency=EURO if values["currency"] == "1" else MARK if marks else None,
        internal=_internal(values, "A"),
    )


def read_payment(layout: Layout, record: bytes, header: Header, place: int) -> Payment:
    parts = layout.parts_in(record)
    values = layout.shape("C", parts).split(record)
    digits = _packed_digits if layout.packed else _digits
    purpose, names = [values["purpose"].rstrip(_BLANKS)], dict[str, str]()
    for type, text in PART_FIELDS[:parts]:
        if values[type] in ("01", "03") and values[type] not in names:
            names[values[type]] = values[text].rstrip(_BLANKS)
        else:  # a part of no known type is still worth seeing
            purpose.append(values[text].rstrip(_BLANKS))
    cents, pfennigs = number(digits(values["amount"], 11)), number(digits(values["dm_amount"], 11)) or 0
    marks = values["currency"] in _BLANKS and (header.currency == MARK or (cents == 0 and pfennigs > 0))
    values["C6b"] = digits(values["C6b"], 1).lstrip("0")
    return Payment(
        name=values["name"].rstrip(_BLANKS),
        bank_code=digits(values["bank_code"], 8),
        account=digits(values["account"], 10),
        cents=cents,
        purpose=() if purpose == [""] else tuple(purpose),
        text_key=values["text_key"],
        text_key_supplement=digits(values["text_key_supplement"], 3),
        sender_name=values["sender_name"].rstrip(_BLANKS),
        sender_bank_code=digits(values["sender_bank_code"], 8),
        sender_account=digits(values["sender_account"], 10),
        name_extension=names.get("01"),
        sender_name_extension=names.get("03"),
        customer_number=values["customer_number"],
        first_bank_code=digits(values["first_bank_code"], 8).strip(_BLANKS).zfill(8),
        pfennigs=pfennigs,
        currency=EURO if values["currency"] == "1" else MARK if marks else None,
        internal=_internal(values, "C"),
        number=place,
    )


def _digits(text: str, width: int) -> str:
    return text


def _packed_digits(text: str, width: int) -> str:
    """Without a positive sign the half-bytes stay as they are, so that they are taken for no number."""
    if text[-1] in "cfae" or not text.strip("0"):
        return text[:-1].lstrip("0").zfill(width)
    return f"X'{text.upper()}'"


def _internal(values: dict[str, str], type: str) -> Internal:
    return tuple([(name, values[name].rstrip(" ")) for name in _CARRIED[type] if values[name].strip(_BLANKS)])
