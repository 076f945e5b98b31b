"""The labels of the index track, as IBM's Diskette General Information Manual (GA21-9182) lays them out."""

from datetime import date
from typing import Literal, NamedTuple

from mediavol.media.disk.sectors import Address
from mediavol.media.disk.standards import IBM3740
from mediavol.media.errors import InvalidInputError
from mediavol.media.options import CreateOptions
from mediavol.media.text import codepages
from mediavol.media.text.layout import Field, Layout, Number, Text, full_year

ERMAP_SECTOR, VOL1_SECTOR = 5, 7
LABEL_SECTORS = range(8, 27)
LABEL_SIZE = 128
FIRST, LAST, UNUSED = Address(1, 0, 1), Address(73, 0, 26), Address(74, 0, 1)
"""The data of basic exchange lies from FIRST to LAST."""


class Place(Field):
    """``CCHSS``: cylinder, head and sector."""

    def parse(self, text: str) -> Address | None:
        if not text.strip(" "):
            return None
        if not (text.isascii() and text.isdigit()):
            raise ValueError("not an address")
        return Address(int(text[:2]), int(text[2]), int(text[3:]))

    def format(self, value: Address) -> str:
        return f"{value.cylinder:02d}{value.head}{value.sector:02d}"


class Date(Field):
    """``YYMMDD``. 999999 is never."""

    def parse(self, text: str) -> date | None:
        if text == "999999":
            return date.max
        if not text.strip(" 0"):
            return None
        if not (text.isascii() and text.isdigit()):
            raise ValueError("not a date")
        return date(full_year(int(text[:2])), int(text[2:4]), int(text[4:]))

    def format(self, value: date) -> str:
        if value.year == date.max.year:
            return "999999"
        if full_year(value.year % 100) != value.year:
            raise ValueError("out of range")
        return f"{value:%y%m%d}"


ERMAP = Layout(
    Text("identifier", 1, 5),
    Text("directory_type", 24, 24),
    Field("directory", 25, 72),
)

VOL1 = Layout(
    Text("identifier", 1, 4),
    Text("volume_id", 5, 10),
    Text("access", 11, 11),
    Text("owner", 38, 51),
    Text("sides", 72, 72),
    Text("sector_size", 76, 76),
    Text("version", 80, 80),
)

HDR1 = Layout(
    Text("identifier", 1, 4),
    Text("name", 6, 22),
    Number("block_length", 23, 27),
    Text("blocking", 28, 28),
    Place("boe", 29, 33),  # beginning of extent
    Place("eoe", 35, 39),  # end of extent: the last sector that is reserved
    Text("bypass", 41, 41),
    Text("protect", 43, 43),
    Text("exchange_type", 44, 44),
    Text("multivolume", 45, 45),
    Number("volume_number", 46, 47),
    Date("created", 48, 53),
    Number("record_length", 54, 57),
    Number("unused_bytes", 58, 62),
    Date("expires", 67, 72),
    Place("eod", 75, 79),  # end of data: the first sector that is not used
)

Family = Literal["ebcdic", "ascii"]
_FAMILIES: dict[str, Family] = {"ibm": "ebcdic", "ebcdic": "ebcdic", "ansi": "ascii", "iso": "ascii", "ascii": "ascii"}


class Code(NamedTuple):
    """The code of a label. One index track may have labels in both families."""

    family: Family
    codepage: str

    @classmethod
    def of(cls, family: Family, named: str | None) -> "Code":
        """The code page that the user named applies to the labels of its own family."""
        if named and _family(named := codepages.lookup(named)) == family:
            return cls(family, named)
        return cls(family, "cp037" if family == "ebcdic" else "ascii")

    def decode(self, data: bytes) -> str:
        return data[:80].decode("latin-1" if self.codepage == "ascii" else self.codepage, "replace")

    def encode(self, label: str, rest: bytes = bytes(48)) -> bytes:
        data = codepages.encode(label, self.codepage, "the label")
        if len(data) != 80:
            raise InvalidInputError(f"a label has one byte for each character, which {self.codepage} does not keep to")
        return data + rest


def _family(codepage: str) -> Family:
    for family, blank in (("ebcdic", b"\x40"), ("ascii", b"\x20")):
        if " ".encode(codepage) == blank:
            return _FAMILIES[family]
    raise InvalidInputError(f"labels cannot be in {codepage}", hint="Try cp037, cp273, cp500 or ascii.")


def code_of(data: bytes | None, identifier: str, named: str | None) -> Code | None:
    """The code in which the data begins with that identifier, if it does."""
    codes = (Code.of(family, named) for family in ("ebcdic", "ascii"))
    return next((code for code in codes if data and data.startswith(identifier.encode(code.codepage))), None)


def deleted_label(sector: int) -> str:
    """As the factory writes it."""
    return HDR1.format(identifier="DDR1", name=f"DATA{sector:02d}", block_length=80, boe=UNUSED, eoe=LAST, eod=UNUSED)


def printable(text: str, what: str) -> str:
    if not text.isprintable() or text != text.strip():
        raise InvalidInputError(f"the {what} {text!r} has a control character, or a blank at its start or end")
    return text


def blank_ibm3740(options: CreateOptions) -> bytes:
    """An initialised diskette. The factory's empty data set DATA is left out, since it reserves all the room."""
    family = _family(codepages.lookup(options.codepage)) if options.codepage else "ebcdic"
    if options.labels:
        if options.labels.lower() not in _FAMILIES:
            raise InvalidInputError(f"a 3740 diskette has no {options.labels!r} labels", hint="Choose ibm or ansi.")
        if options.codepage and family != _FAMILIES[options.labels.lower()]:
            raise InvalidInputError(f"{options.labels} labels cannot be in the code page {options.codepage}")
        family = _FAMILIES[options.labels.lower()]
    volume_id, owner = printable(options.volume_id or "IBMIRD", "volume id"), printable(options.owner or "", "owner")
    labels = {
        ERMAP_SECTOR: ERMAP.format(identifier="ERMAP"),
        VOL1_SECTOR: VOL1.format(identifier="VOL1", volume_id=volume_id, owner=owner, version="W"),
        **{sector: deleted_label(sector) for sector in LABEL_SECTORS},
    }
    code = Code.of(family, options.codepage)
    track = b"".join(code.encode(labels.get(sector, " " * 80)) for sector in range(1, IBM3740.sectors + 1))
    return track.ljust(IBM3740.size, b"\xe5")
