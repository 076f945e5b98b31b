"""From payments to records. Each record is checked as it is made, under the name of its place in the source."""

import heapq
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, repeat
from operator import attrgetter, itemgetter
from tempfile import TemporaryFile

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.annexes import Annex
from mediavol.media.formats.dtaus.banks import Directory
from mediavol.media.formats.dtaus.checking import Checker
from mediavol.media.formats.dtaus.layout import PART_FIELDS, Field, Layout, Shape
from mediavol.media.formats.dtaus.model import EURO, MARK, Header, Internal, LogicalFile, Payment, number
from mediavol.media.formats.dtaus.reading.records import BATCH, Batch

SORTED_IN_MEMORY = 50_000
_AS_THEY_ARE = (
    *("first_bank_code", "bank_code", "account", "customer_number", "text_key", "text_key_supplement"),
    *("sender_bank_code", "sender_account", "name", "sender_name"),
)
"""The fields of a C record that a payment holds under their names."""


class Encoder:
    """Makes records without judging them. ValueError names a value that does not fit its field."""

    def __init__(self, layout: Layout, code: str) -> None:
        self._layout = layout
        self._codec = codes.CODECS[codes.EBCDIC if layout.ebcdic else code]
        self.lost: list[tuple[str, str]] = []
        """The internal fields that the layout could not hold, with their content."""

    def header(self, header: Header) -> bytes:
        return self._record(
            "A",
            0,
            header.internal,
            kind=header.kind,
            bank_code=header.bank_code,
            sending_bank_code=header.sending_bank_code,
            name=header.name,
            created=f"{header.created:%d%m%y}" if header.created else "",
            account=header.account,
            reference=header.reference and header.reference.zfill(10),
            execution_date=f"{header.execution_date:%d%m%Y}" if header.execution_date else "",
            currency="1" if header.currency == EURO else "",
        )

    def payment(self, payment: Payment) -> bytes:
        parts = _parts(payment)
        values = {name: column[0] for name, column in _values([payment], [parts]).items()}
        return self._record("C", len(parts), payment.internal, **values)

    def payments(self, payments: Sequence[Payment]) -> list[bytes | None]:
        """What `payment` gives for each, but made a field at a time. None leaves a payment to that method."""
        records: list[bytes | None] = [None] * len(payments)
        parts, alike = list(map(_parts, payments)), defaultdict[int, list[int]](list)
        for index, payment in enumerate(payments):
            if not payment.internal:
                alike[len(parts[index])].append(index)
        for count, indexes in alike.items():
            values = _values([payments[index] for index in indexes], [parts[index] for index in indexes])
            values["type"] = ["C"] * len(indexes)
            values["length"] = [str(self._layout.length("C", count))] * len(indexes)
            with suppress(ValueError):
                for index, record in zip(indexes, self._joined(self._layout.shape("C", count), values), strict=True):
                    records[index] = record
        return records

    def _joined(self, shape: Shape, values: Mapping[str, list[str]]) -> list[bytes]:
        count = len(values["type"])
        columns = [_filled(field, values.get(name, [""]), count) for name, field in shape.fields.items()]
        data = "".join(map("".join, zip(*columns, strict=True))).encode(self._codec)
        return [data[start : start + shape.size] for start in range(0, len(data), shape.size)]

    def trailer(self, sums: dict[str, int], currency: str | None) -> bytes:
        return self._record(
            "E",
            0,
            (),
            count=str(sums["count"]),
            sum_dm_amounts=str(sums["dm_amount"] if currency == MARK else 0),
            sum_accounts=str(sums["account"]),
            sum_bank_codes=str(sums["bank_code"]),
            sum_amounts=str(sums["amount"]),
        )

    def _record(self, type: str, parts: int, internal: Internal, /, **values: str) -> bytes:
        shape = self._layout.shape(type, parts)
        for name, content in internal:
            if self._holds(shape, name, content):
                values[name] = content
            else:
                self.lost.append((name, content))
        return shape.join({**values, "type": type, "length": str(self._layout.length(type, parts))}, self._codec)

    def _holds(self, shape: Shape, name: str, content: str) -> bool:
        """Only tape takes binary data."""
        field = shape.fields[name]
        if field.numeric:
            return len(content) <= field.digits and number(content) is not None
        return len(content) <= field.digits and (self._layout.packed or codes.PERMITTED.issuperset(content))


def _parts(payment: Payment) -> list[tuple[str, str]]:
    """The type and the text of each extension part."""
    parts = [("02", line) for line in payment.purpose[1:]] if len(payment.purpose) > 1 else []
    if payment.name_extension is not None:
        parts.insert(0, ("01", payment.name_extension))
    if payment.sender_name_extension is not None:
        parts.append(("03", payment.sender_name_extension))
    return parts


def _values(payments: list[Payment], parts: list[list[tuple[str, str]]]) -> dict[str, list[str]]:
    """By field, for payments with equally many parts."""
    values = {name: list(map(attrgetter(name), payments)) for name in _AS_THEY_ARE}
    values["dm_amount"] = [str(one.pfennigs) for one in payments]
    values["amount"] = [str(one.cents or 0) for one in payments]
    values["purpose"] = [one.purpose[0] if one.purpose else "" for one in payments]
    values["currency"] = ["1" if one.currency == EURO else "" for one in payments]
    values["parts"] = [str(len(parts[0]))] * len(payments)
    for (type, text), pairs in zip(PART_FIELDS, zip(*parts, strict=True), strict=False):
        values[type], values[text] = map(list, zip(*pairs, strict=True))
    return values


def _filled(field: Field, values: list[str], count: int) -> list[str]:
    """The field's characters in each of `count` records, as `Shape.join` makes them."""
    if values.count(values[0]) == len(values):
        values = values[:1]
    if max(map(len, values)) > field.digits:
        raise ValueError
    if field.packed:
        sign, width = "c" * field.signed, field.width
        digits = sign.join(map(str.zfill, values, repeat(2 * width - len(sign)))) + sign
        text = codes.decode(bytes.fromhex(digits), True)
        filled = [text[start : start + width] for start in range(0, len(text), width)]
    else:
        filled = list(map(str.zfill if field.numeric else str.ljust, values, repeat(field.width)))
    return filled * count if len(filled) == 1 else filled


def _sorted(records: Iterator[bytes], key: Callable[[bytes], bytes]) -> Iterator[bytes]:
    """Equal ones keep their order. Many are sorted in runs, which are merged from a temporary file."""
    run = sorted(islice(records, SORTED_IN_MEMORY), key=key)
    if len(run) < SORTED_IN_MEMORY:
        yield from run
        return
    with TemporaryFile() as file:

        def stored(offsets: list[int]) -> Iterator[bytes]:
            for offset in offsets:
                file.seek(offset)
                yield from pickle.load(file)

        runs: list[list[int]] = []
        while run:
            runs.append([])
            for start in range(0, len(run), 256):
                runs[-1].append(file.tell())
                pickle.dump(run[start : start + 256], file)
            run = sorted(islice(records, SORTED_IN_MEMORY), key=key)
        yield from heapq.merge(*map(stored, runs), key=key)


class Writer:
    """Gives a carrier's file piece by piece; tape records come behind their length fields.

    Faults go to `report`, and the pieces are worthless unless it is `ok` in the end.
    """

    def __init__(self, annex: Annex, code: str, banks: Directory, report: Report, named: str | None = None) -> None:
        self._annex, self._report = annex, report
        self._encoder = Encoder(annex.layout, code)
        self._checker = Checker(annex.layout, replace(annex, sorted=False), banks, report, named)

    def pieces(self, files: Iterable[LogicalFile]) -> Iterator[bytes]:
        annex, size, count = self._annex, 0, 0
        for count, file in enumerate(files, 1):
            if annex.logical_files and count > annex.logical_files:
                raise InvalidInputError(
                    f"{annex.carrier} takes {annex.logical_files} logical file{'s' * (annex.logical_files > 1)}, "
                    f"but another starts at {file.place}",
                    hint="Choose one with --logical-file, or write a tape or a loose file.",
                )
            records = self._logical_file(file)
            while some := list(islice(records, BATCH)):
                size += sum(map(len, some))
                yield b"".join(
                    [(len(one) + 4 << 16).to_bytes(4) + one for one in some] if annex.layout.packed else some
                )
        if not count and self._report.ok:
            raise InvalidInputError("the source holds no payments")
        if annex.block:
            yield annex.layout.encode(" ") * (-size % annex.block)

    def _logical_file(self, file: LogicalFile) -> Iterator[bytes]:
        rules = self._checker.rules
        if not (header := self._made(lambda: self._encoder.header(file.header), file.place)):
            return
        rules.header(header, file.place)
        yield header
        records = self._payments(file)
        if self._annex.sorted:
            fields = self._annex.layout.shape("C").fields
            records = _sorted(records, itemgetter(slice(fields["bank_code"].start, fields["account"].span.stop)))
        yield from records
        sums, rules.open = rules.open.sums if rules.open else {}, None
        if trailer := self._made(lambda: self._encoder.trailer(sums, file.header.currency), "the control sums"):
            yield trailer

    def _payments(self, file: LogicalFile) -> Iterator[bytes]:
        while payments := list(islice(file.payments, BATCH)):
            records, numbers = [], []
            for payment, record in zip(payments, self._encoder.payments(payments), strict=True):
                if made := record or self._made(
                    partial(self._encoder.payment, payment), f"{file.unit} {payment.number}"
                ):
                    records.append(made)
                    numbers.append(payment.number)
            if records:
                self._checker.feed(Batch(records, numbers, file.unit))
                yield from records

    def _made(self, make: Callable[[], bytes], place: str) -> bytes | None:
        try:
            return make()
        except ValueError as error:
            self._report.error("dtaus.input", str(error), place)
            return None
        finally:
            while self._encoder.lost:
                name, content = self._encoder.lost.pop(0)
                message = f"{self._annex.carrier} cannot hold {content!r} in this internal field, so it is left out"
                self._report.warning("dtaus.changed", message, f"{place}, field {name}")
