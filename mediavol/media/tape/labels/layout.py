"""The 80-character labels of IBM and of ISO 1001 (ANSI X3.27, DIN 66029: Kennsätze). Positions count from 1."""

from datetime import date
from functools import lru_cache

from mediavol.media.tape.labels.sections import NEVER, FileLabel
from mediavol.media.tape.records.recfm import ANY_LENGTH, USUAL_BLOCK, RecordFormat
from mediavol.media.text.layout import Field, JulianDate, Layout, Number, Text

SIZE = 80
SYSTEM = "MEDIAVOL"


class Expiry(JulianDate):
    """The last days of 1999 mean "never". A day that no year has, as in 98000, is a tape management system's code."""

    def parse(self, text: str) -> date | None:
        if text in (" 99365", " 99366") or text[1:] in ("99366", "99999"):
            return NEVER
        if text[1:].isascii() and text[1:].isdigit() and not 0 < int(text[3:]) <= 366:
            return None if text[3:] == "000" or text[1:3] in ("88", "90", "98", "99") else super().parse(text)
        return super().parse(text)

    def format(self, value: date) -> str:
        return " 99365" if value == NEVER else super().format(value)


class Sequence(Number):
    """Above 9999, IBM writes a question mark and three binary bytes."""

    def parse(self, text: str) -> int | None:
        return int.from_bytes(text[1:].encode("cp037", "replace")) if text[0] == "?" else super().parse(text)


VOL1 = Layout(
    Text("label", 1, 4),
    Text("volume_id", 5, 10),
    Text("implementation", 25, 37),
    Text("owner", 38, 51),
    Text("version", 80, 80),
)
IBM_VOL1 = Layout(Text("label", 1, 4), Text("volume_id", 5, 10), Text("security", 11, 11), Text("owner", 42, 51))

HDR1 = Layout(  # and EOF1, EOV1
    Text("label", 1, 4),
    Text("file_name", 5, 21),
    Text("file_set", 22, 27),
    Number("section_number", 28, 31),
    Sequence("sequence_number", 32, 35),
    Text("generation", 36, 41),
    JulianDate("creation_date", 42, 47),
    Expiry("expiry_date", 48, 53),
    Text("security", 54, 54),
    Number("block_count", 55, 60),
    Text("system", 61, 73),
    Text("millions", 77, 80),  # of blocks; IBM only
)

HDR2 = Layout(  # and EOF2, EOV2. ISO leaves 16-50 to the writing system
    Text("label", 1, 4),
    Text("record_format", 5, 5),
    Number("block_length", 6, 10),
    Number("record_length", 11, 15),
    Text("volume_switch", 17, 17),
    Text("job", 18, 34),
    Text("control", 37, 37),
    Text("attribute", 39, 39),
    Text("prefix", 51, 52),  # ISO only
    Text("large_block_length", 71, 80),  # IBM only
)

NAME_OFFSET = HDR1["file_name"].first - 1
VACANT_HDR1 = "HDR1".ljust(SIZE, "0")


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.strip().isdigit() else 0


def parse_first(text: str, ibm: bool) -> tuple[FileLabel, list[Field]]:
    """The label, and the fields that cannot be read."""
    fields = HDR1.parse(text)
    doubtful = any(value is None and text[HDR1[name].span].strip(" ").strip("0") for name, value in fields.items())
    count = fields["block_count"]
    label = FileLabel(
        name=fields["file_name"].rstrip("\0 "),
        set_id=fields["file_set"],
        section=fields["section_number"],
        sequence=fields["sequence_number"],
        created=fields["creation_date"],
        expires=fields["expiry_date"],
        system=fields["system"].strip("\0 ") or None,
        blocks=None if count is None else count + 10**6 * _number(fields["millions"]) * ibm,
    )
    return label, HDR1.unreadable(text) if doubtful else []


@lru_cache(64)  # a tape's files have few formats
def parse_second(text: str, ibm: bool, system: str | None) -> tuple[RecordFormat | None, bool]:
    """The record format, and whether all of it could be read."""
    fields = HDR2.parse(text)
    letter = fields["record_format"]
    if letter not in tuple("FVUDS"):
        return None, False
    like_ibm = ibm or (system or "").startswith(("IBM", SYSTEM))
    attribute, control = (fields["attribute"], fields["control"]) if like_ibm else ("", "")
    lrecl, blksize = fields["record_length"] or 0, fields["block_length"] or 0
    form = RecordFormat(
        letter,
        lrecl,
        blksize or _number(fields["large_block_length"]) * ibm,
        blocked=attribute in ("B", "R") or (letter == "V" and not like_ibm),
        spanned=letter == "S" or (letter == "V" and attribute in ("S", "R")),
        control=control if control in ("A", "M") else None,
        prefix=0 if ibm else _number(fields["prefix"]),
        padded=not ibm,
    )
    return form, not HDR2.unreadable(text)


def parse_fourth(text: str, first: FileLabel) -> str:
    """The rest of a long name. VMS has it from position 6, and its length in 68-69; others have it from 5."""
    full = len(first.name) == HDR1["file_name"].width
    if not (full and ((first.system or "").startswith("DEC") or text[67:69].isdigit())):
        return ""
    length = _number(text[67:69])
    return text[5 if length or text[4] <= " " else 4 : 67][: length or None].rstrip("\0 ")


def format_first(kind: str, label: FileLabel, ibm: bool) -> str:
    millions, count = divmod(label.blocks or 0, 10**6)
    text = HDR1.format(
        label=f"{kind}1",
        file_name=label.name,
        file_set=label.set_id,
        section_number=label.section,
        sequence_number=label.sequence,
        generation=None if ibm else "000100",
        creation_date=label.created,
        security="0" if ibm else None,
        block_count=count,
        system=label.system or SYSTEM,
        millions=f"{millions:04d}" if ibm and millions else None,
        expiry_date=label.expires,
    )
    return text if label.expires else text[:47] + " 00000" + text[53:]


def format_second(kind: str, label: FileLabel, form: RecordFormat, ibm: bool) -> str:
    large = ibm and form.blksize > USUAL_BLOCK
    unlimited = form.spanned and form.lrecl > ANY_LENGTH
    return HDR2.format(
        label=f"{kind}2",
        record_format=form.letter,
        block_length=0 if large else form.blksize,
        record_length=ANY_LENGTH * (form.letter == "V") if unlimited else form.lrecl,
        volume_switch="1" if (label.section or 1) > 1 else "0",
        job=f"{SYSTEM}/PUT",
        control=form.control,
        attribute=" BSR"[form.blocked + 2 * form.spanned],
        prefix=None if ibm else "04" if form.letter == "V" else "00",
        large_block_length=f"{form.blksize:010d}" if large else None,
    )
