"""The A, C and E records, field by field, in the layouts of Anhang 1.1 (tape), 2.1, 4.1, 6.1 (disk) and 5.1.

A tape record is held without its length field, as a volume delivers it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from operator import itemgetter

from mediavol.media.formats.dtaus import codes

LINE = 27
"""The width of a name, of a line of the purpose, and of an extension part's text."""
PART = 29
MOST_PARTS = 15
SECTION = 128


class Kind(Enum):
    TEXT = auto()
    MARK = auto()
    """A constant or flag with a rule of its own."""
    DIGITS = auto()
    """Never packed."""
    NUMBER = auto()
    """Packed on tape, with a sign."""
    UNSIGNED = auto()
    """Packed on tape, without a sign."""
    INTERNAL = auto()
    """For the banks' own use (bankinternes Feld)."""
    RESERVE = auto()
    FILL = auto()
    """Fills a section, and must hold no data."""


_Row = tuple[str, str, Kind, int, int]
_REST = -1  # what the other fields leave of the record

# Field, name, kind, bytes on disk and cassette, bytes on tape
_A: tuple[_Row, ...] = (
    ("A1", "length", Kind.DIGITS, 4, 0),
    ("A2", "type", Kind.MARK, 1, 1),
    ("A3", "kind", Kind.MARK, 2, 2),
    ("A4", "bank_code", Kind.NUMBER, 8, 5),
    ("A5", "sending_bank_code", Kind.NUMBER, 8, 5),
    ("A6", "name", Kind.TEXT, LINE, LINE),
    ("A7", "created", Kind.NUMBER, 6, 4),
    ("A8", "A8", Kind.INTERNAL, 4, 4),
    ("A9", "account", Kind.NUMBER, 10, 6),
    ("A10", "reference", Kind.MARK, 10, 10),
    ("A11a", "A11a", Kind.RESERVE, 15, 15),
    ("A11b", "execution_date", Kind.MARK, 8, 8),
    ("A11c", "A11c", Kind.RESERVE, _REST, _REST),
    ("A12", "currency", Kind.MARK, 1, 1),
)
_C: tuple[_Row, ...] = (
    ("C1", "length", Kind.DIGITS, 4, 0),
    ("C2", "type", Kind.MARK, 1, 1),
    ("C3", "first_bank_code", Kind.NUMBER, 8, 5),
    ("C4", "bank_code", Kind.NUMBER, 8, 5),
    ("C5", "account", Kind.NUMBER, 10, 6),
    ("C6", "customer_number", Kind.UNSIGNED, 12, 6),
    ("C6b", "C6b", Kind.NUMBER, 1, 7),  # on disk, the 13th byte of C6
    ("C7a", "text_key", Kind.UNSIGNED, 2, 1),
    ("C7b", "text_key_supplement", Kind.NUMBER, 3, 2),
    ("C8", "C8", Kind.INTERNAL, 1, 1),
    ("C9", "dm_amount", Kind.NUMBER, 11, 6),
    ("C10", "sender_bank_code", Kind.NUMBER, 8, 5),
    ("C11", "sender_account", Kind.NUMBER, 10, 6),
    ("C12", "amount", Kind.NUMBER, 11, 6),
    ("C13", "C13", Kind.INTERNAL, 3, 3),
    ("C14", "name", Kind.TEXT, LINE, LINE),
    ("C14b", "C14b", Kind.FILL, 8, 0),
    ("C15", "sender_name", Kind.TEXT, LINE, LINE),
    ("C16", "purpose", Kind.TEXT, LINE, LINE),
    ("C17a", "currency", Kind.MARK, 1, 1),
    ("C17b", "C17b", Kind.RESERVE, 2, 2),
    ("C18", "parts", Kind.NUMBER, 2, 2),
)
_E: tuple[_Row, ...] = (
    ("E1", "length", Kind.DIGITS, 4, 0),
    ("E2", "type", Kind.MARK, 1, 1),
    ("E3", "E3", Kind.RESERVE, 5, 5),
    ("E4", "count", Kind.NUMBER, 7, 4),
    ("E5", "sum_dm_amounts", Kind.NUMBER, 13, 7),
    ("E6", "sum_accounts", Kind.NUMBER, 17, 9),
    ("E7", "sum_bank_codes", Kind.NUMBER, 17, 9),
    ("E8", "sum_amounts", Kind.NUMBER, 13, 7),
    ("E9", "E9", Kind.RESERVE, _REST, _REST),
)

PART_FIELDS = tuple(
    (f"C{number}", f"C{number + 1}") for number in (19, 21, 24, 26, 28, 30, 33, 35, 37, 39, 42, 44, 46, 48, 51)
)
"""The two fields of each extension part (Erweiterungsteil): its type and its text."""
_SECTION_ENDS = {2: ("C23", 11), 6: ("C32", 12), 10: ("C41", 12), 14: ("C50", 12), 15: ("C53", 99)}

CARRIED = ("A8", "A11a", "A11c", "C6b", "C8", "C13", "C17b")
"""The fields without a public meaning. Whatever a bank has put there is passed on."""


@dataclass(frozen=True)
class Field:
    """`digits` is the most that a number may have: a packed field can have room for one more."""

    id: str
    name: str
    kind: Kind
    start: int
    width: int
    digits: int
    packed: bool

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.width)

    @property
    def signed(self) -> bool:
        return self.packed and self.kind is Kind.NUMBER

    @property
    def numeric(self) -> bool:
        return self.kind in (Kind.DIGITS, Kind.NUMBER, Kind.UNSIGNED)


class Shape:
    """The fields of one record: an A, an E, or a C with a given number of extension parts."""

    def __init__(self, layout: "Layout", fields: list[Field]) -> None:
        self.fields: dict[str, Field] = {field.name: field for field in fields}
        self.size = size = sum(field.width for field in fields)
        self._layout = layout
        self._plan = [(field.name, field, field.numeric) for field in fields]
        self._texts = [field for field in fields if field.kind is Kind.TEXT]
        # A packed field is cut from the record's hexadecimal form, which follows its text.
        spans = (
            slice(size + 2 * field.start, size + 2 * field.span.stop) if field.packed else field.span
            for field in fields
        )
        self._cut = itemgetter(*spans)

    def split(self, record: bytes) -> dict[str, str]:
        """Each field's characters; for a packed field its half-bytes, with the sign."""
        layout, record = self._layout, record[: self.size]
        text = codes.decode(record, layout.ebcdic)
        values = dict(zip(self.fields, self._cut(text + record.hex() if layout.packed else text), strict=True))
        if not layout.ebcdic and codes.has_utf8(record):
            values.update((field.name, codes.decode_utf8(record[field.span])) for field in self._texts)
        return values

    def join(self, values: Mapping[str, str], codec: str) -> bytes:
        """The record; a field without a value is blank or zero. ValueError names a field that overflows."""
        pieces = []
        for name, field, numeric in self._plan:
            value = values.get(name, "")
            if len(value) > field.digits:
                raise ValueError(f"{value!r} does not fit field {field.id}")
            if field.packed:
                pieces.append(codes.decode(bytes.fromhex((value + "c" * field.signed).zfill(2 * field.width)), True))
            else:
                pieces.append(value.zfill(field.width) if numeric else value.ljust(field.width))
        return "".join(pieces).encode(codec)  # EBCDIC has a character for each byte, so packed fields come through


@dataclass(frozen=True)
class Layout:
    """`unit` is the size of an A or E record. On disk and cassette a C record is filled to a multiple of it."""

    name: str
    ebcdic: bool
    unit: int
    packed: bool = False

    def __str__(self) -> str:
        return f"{self.name} layout in {'EBCDIC' if self.ebcdic else 'ASCII'}"

    def encode(self, text: str) -> bytes:
        return text.encode(codes.CODECS[codes.EBCDIC] if self.ebcdic else "ascii")

    def shape(self, type: str, parts: int = 0) -> Shape:
        return _shape(self, type, parts)

    def length(self, type: str, parts: int = 0) -> int:
        """What the length field should say."""
        if self.packed:
            return 150 + PART * parts
        return 187 + PART * parts if type == "C" else self.unit

    def type_of(self, record: bytes) -> str:
        at = 0 if self.packed else 4
        return codes.decode(record[at : at + 1], self.ebcdic)

    def types_of(self, records: Iterable[bytes]) -> str:
        return codes.decode(bytes(map(itemgetter(0 if self.packed else 4), records)), self.ebcdic)

    def counted_parts(self, record: bytes) -> int | None:
        """What C18 says, if it is a number from 0 to 15."""
        span, numbers = _part_counts(self)
        return numbers.get(record[span])

    def parts_in(self, record: bytes) -> int:
        """How many extension parts to read: as C18 says, or else as many as the record's length shows."""
        parts = self.counted_parts(record)
        if parts is not None and self.shape("C", parts).size <= len(record):
            return parts
        fitting = [count for count in range(MOST_PARTS + 1) if self.shape("C", count).size <= len(record)]
        stated = [count for count in fitting if record.startswith(self.encode(f"{self.length('C', count):04d}"))]
        return fitting[-1] if self.packed else max(stated, default=0)


TAPE = Layout("tape", ebcdic=True, unit=146, packed=True)
DISK = Layout("disk", ebcdic=False, unit=SECTION)
DISK_EBCDIC = Layout("disk", ebcdic=True, unit=SECTION)
CASSETTE = Layout("cassette", ebcdic=True, unit=2 * SECTION)
CASSETTE_ASCII = Layout("cassette", ebcdic=False, unit=2 * SECTION)


@cache
def _part_counts(layout: Layout) -> tuple[slice, dict[bytes, int]]:
    counts = range(MOST_PARTS + 1)
    if layout.packed:
        numbers = {bytes.fromhex(f"{count:03d}{sign}"): count for count in counts for sign in "cfae"}
    else:
        numbers = {layout.encode(f"{count:02d}"): count for count in counts}
    return layout.shape("C").fields["parts"].span, numbers


@cache
def _shape(layout: Layout, type: str, parts: int) -> Shape:
    rows = [*_C, *_part_rows(parts)] if type == "C" else _A if type == "A" else _E
    widths = [row[4] if layout.packed else row[3] for row in rows]
    rest = layout.unit - sum(width for width in widths if width != _REST)
    fields: list[Field] = []
    start = 0
    for (id, name, kind, on_disk, _), width in zip(rows, widths, strict=True):
        if type == "C" and kind is Kind.FILL and start % layout.unit == 0 and not layout.packed:
            break  # the record ends with the section of its last part
        if width := rest if width == _REST else width:
            packed = layout.packed and kind in (Kind.NUMBER, Kind.UNSIGNED)
            digits = width if not packed else 2 * width - 1 if name in CARRIED else on_disk
            fields.append(Field(id, name, kind, start, width, digits, packed))
            start += width
    return Shape(layout, fields)


def _part_rows(parts: int) -> Iterator[_Row]:
    for index, (type, text) in enumerate(PART_FIELDS):
        if index < parts:
            yield type, type, Kind.MARK, 2, 2
            yield text, text, Kind.TEXT, LINE, LINE
        else:
            yield type, type, Kind.FILL, PART, 0
        if end := _SECTION_ENDS.get(index + 1):
            yield end[0], end[0], Kind.FILL, end[1], 0
