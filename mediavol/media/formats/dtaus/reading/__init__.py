"""From records to payments. Nothing is judged here: a field is delivered as far as it can be read."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby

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
from mediavol.media.formats.dtaus.reading.records import Batch, Records
from mediavol.media.formats.format import DataFile

_BLANKS = " \0"
_CARRIED = {type: [name for name in CARRIED if name[0] == type] for type in "AC"}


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
        for _, group in groupby(self._numbered(), key=lambda pair: pair[0]):
            yield self._logical_file(batch for _, batch in group)

    def _numbered(self) -> Iterator[tuple[int, Batch]]:
        """The A and C records, each with a number that changes with the logical file."""
        count = 0
        for batch in self._records.batches():
            count += batch.type != "C"
            if self._seen is None:
                self._seen = next(iter(codes.codes_in(b"".join(batch.records))), None)
            if batch.type != "E":
                yield count, batch

    def _logical_file(self, batches: Iterator[Batch]) -> LogicalFile:
        first = next(batches)
        header = read_header(self.layout, first.records[0]) if first.type == "A" else Header()
        payments = (
            read_payment(self.layout, record, header, place)
            for batch in chain([first], batches)
            if batch.type == "C"
            for place, record in zip(batch.numbers, batch.records, strict=True)
        )
        if header.currency is None and (payment := next(payments, None)):
            return LogicalFile(replace(header, currency=payment.currency), chain([payment], payments), first.place(0))
        return LogicalFile(header, payments, first.place(0))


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
