"""From payments to records. Each record is checked as it is made, under the name of its place in the source."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from operator import itemgetter

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import codes
from mediavol.media.formats.dtaus.annexes import Annex
from mediavol.media.formats.dtaus.banks import Directory
from mediavol.media.formats.dtaus.checking import Checker
from mediavol.media.formats.dtaus.layout import PART_FIELDS, Layout, Shape
from mediavol.media.formats.dtaus.model import EURO, MARK, Header, Internal, LogicalFile, Payment, number
from mediavol.media.formats.dtaus.reading.records import BATCH, Batch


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
        first, *lines = payment.purpose or ("",)
        parts = [
            ("01", payment.name_extension),
            *(("02", line) for line in lines),
            ("03", payment.sender_name_extension),
        ]
        texts = [(type, text) for type, text in parts if text is not None]
        return self._record(
            "C",
            len(texts),
            payment.internal,
            first_bank_code=payment.first_bank_code,
            bank_code=payment.bank_code,
            account=payment.account,
            customer_number=payment.customer_number,
            text_key=payment.text_key,
            text_key_supplement=payment.text_key_supplement,
            dm_amount=str(payment.pfennigs),
            sender_bank_code=payment.sender_bank_code,
            sender_account=payment.sender_account,
            amount=str(payment.cents or 0),
            name=payment.name,
            sender_name=payment.sender_name,
            purpose=first,
            currency="1" if payment.currency == EURO else "",
            parts=str(len(texts)),
            **dict(zip(chain(*PART_FIELDS), chain(*texts), strict=False)),
        )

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
            for record in self._logical_file(file):
                size += len(record)
                yield (len(record) + 4 << 16).to_bytes(4) + record if annex.layout.packed else record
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
            records = iter(
                sorted(records, key=itemgetter(slice(fields["bank_code"].start, fields["account"].span.stop)))
            )
        yield from records
        sums, rules.open = rules.open.sums if rules.open else {}, None
        if trailer := self._made(lambda: self._encoder.trailer(sums, file.header.currency), "the control sums"):
            yield trailer

    def _payments(self, file: LogicalFile) -> Iterator[bytes]:
        while payments := list(islice(file.payments, BATCH)):
            made = [
                (payment.number, record)
                for payment in payments
                if (record := self._made(partial(self._encoder.payment, payment), f"{file.unit} {payment.number}"))
            ]
            if made:
                records = [record for _, record in made]
                self._checker.feed(Batch("C", records, [number for number, _ in made], file.unit))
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
