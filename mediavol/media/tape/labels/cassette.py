"""ECMA cassettes with the labels of DIN 66229 (ECMA-41), at the compact and the basic level (DTA Anhang 5.1).

The layout of the 32-character label is unconfirmed. So any such label that holds a name is read.
"""

import re
from dataclasses import replace
from datetime import timedelta
from typing import Literal

from mediavol.media.errors import InvalidInputError
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.tape.blocks import Item
from mediavol.media.tape.containers.frames import Frame
from mediavol.media.tape.containers.reel import Reel, TapeFile
from mediavol.media.tape.labels.scheme import TM, LabelledScheme, encode_label, label_codepage
from mediavol.media.tape.labels.sections import FileLabel, Group, Section
from mediavol.media.tape.records.recfm import RecordFormat
from mediavol.media.text.layout import JulianDate, Layout, Number, Text

BLOCK_SIZE = 256
STREAMER_BLOCK_SIZE = 512

LABEL = Layout(
    Text("identifier", 1, 1),
    Text("volume_id", 2, 5),
    Text("file_name", 6, 13),
    Number("section_number", 14, 15),
    JulianDate("creation_date", 16, 20),
    Number("retention_days", 21, 23),
    Number("block_count", 24, 27),
    Text("version", 28, 28),
    size=32,
)

_Role = Literal["header", "eof", "eov"]
_HEADER, _END_OF_TRACK, _END_OF_VOLUME, _END_OF_FILE = "1379"
_ROLES: dict[str, _Role] = {_HEADER: "header", _END_OF_TRACK: "eov", _END_OF_VOLUME: "eov", _END_OF_FILE: "eof"}
_OTHER_ROLES: dict[str, _Role] = {"EOF": "eof", "EOV": "eov", _END_OF_FILE: "eof"}
_OTHER_LAYOUT = re.compile(r"(?:HDR|EOF|EOV|[HE](?=[0-9 ]))?[^A-Z]*+([A-Z][A-Z0-9.-]*)")


def fixed_format(options: PutOptions, payload: Payload, medium: str, size: int) -> RecordFormat:
    """The format on a medium whose blocks have one size, and whose labels do not tell the record length."""
    lrecl = options.lrecl or size
    if (options.recfm or "F").upper() not in ("F", "FB", "U") or options.blksize not in (None, size):
        raise InvalidInputError(f"a {medium} has fixed blocks of {size} bytes", hint="Leave out --recfm and --blksize.")
    if lrecl < 0 or size % lrecl or (payload.blank and lrecl != size):
        raise InvalidInputError(
            f"a {medium} does not note the record length, so each block of {size} bytes is read as one record",
            hint="Leave out --lrecl.",
        )
    return RecordFormat("F", lrecl, size, ragged=True)


def _text(block: bytes, codepage: str) -> str | None:
    """The label, if the block is 32 printable characters, alone or filled up with blanks."""
    if len(block) not in (LABEL.size, BLOCK_SIZE, STREAMER_BLOCK_SIZE):
        return None
    text = block.decode(codepage, "replace")
    return text[: LABEL.size] if text.isprintable() and not text[LABEL.size :].strip(" ") else None


def _is_ours(text: str) -> bool:
    return text[0] in _ROLES and text[13:15].isdigit() and text[23:27].isdigit() and not LABEL.unreadable(text)


def _parse(text: str, frame: Frame) -> Group | None:
    if not _is_ours(text):
        if not (match := _OTHER_LAYOUT.match(text)):
            return None
        role = _OTHER_ROLES.get(text[:3]) or _OTHER_ROLES.get(text[0], "header")
        return Group(role, FileLabel(match[1]), frame.position)
    fields = LABEL.parse(text)
    created, days = fields["creation_date"], fields["retention_days"]
    label = FileLabel(
        fields["file_name"],
        section=fields["section_number"],
        created=created,
        expires=created + timedelta(days) if created and days else None,
        blocks=fields["block_count"],
    )
    if text[0] == _HEADER and not (label.name or label.section):
        return Group("vacant", label, frame.position)
    return Group(_ROLES[text[0]], label, frame.position, names={frame.position: LABEL["file_name"].first - 1})


def recognise(reel: Reel, first: TapeFile, codepage: str | None) -> "Compact | None":
    block = next(reel.labels(first.start, first.end))[1]
    for name in (label_codepage("cp273", codepage), label_codepage("ascii", codepage)):
        if not (text := _text(block, name)):
            continue
        ours, after = _is_ours(text), reel.tape_files.index(first) + 1
        volume_id = LABEL.parse(text)["volume_id"] if ours else None
        alone = first.blocks == 1 and (
            len(block) != BLOCK_SIZE or not all(one.empty for one in reel.tape_files[after:])
        )
        scheme = Compact(name, volume_id, len(block)) if alone else Basic(name, volume_id, len(block))
        if not alone and len(block) == LABEL.size:
            return None
        if ours and text[0] == _HEADER:
            return scheme
        found = scheme._section(reel, after - 1)
        if found and ((found[0].trailer and not found[0].damage) or text.startswith("HDR")):
            return scheme
    return None


class Compact(LabelledScheme):
    """Labels are blocks of their own between tape marks. A streamer may have them too, in its longer blocks."""

    medium = "cassette"
    labels = "compact"
    name_width = LABEL["file_name"].width
    volume_id_width = LABEL["volume_id"].width
    count_modulus = 10**4

    def __init__(self, codepage: str, volume_id: str | None, label_size: int) -> None:
        super().__init__(codepage, volume_id)
        self._label_size = label_size
        self._block_size = max(label_size, BLOCK_SIZE)
        if label_size == STREAMER_BLOCK_SIZE:
            self.medium = "streamer"

    def _label_at(self, reel: Reel, position: int, end: int) -> tuple[Group | None, Frame]:
        frame, block, sound = next(reel.labels(position, end))
        text = _text(block, self.codepage)
        group = _parse(text, frame) if text else None
        if group and frame.fault and not sound:
            group.findings.append(reel.error(frame.fault, frame.position))
        return group, frame

    def _read_group(self, reel: Reel, tape_file: TapeFile) -> Group | None:
        group = self._label_at(reel, tape_file.start, tape_file.end)[0] if tape_file.blocks == 1 else None
        if group is None and tape_file.faults and tape_file.blocks <= 1:
            return Group("unreadable", FileLabel(""), tape_file.start, findings=reel.errors(tape_file))
        return group

    def _group(self, reel: Reel, index: int) -> Group | None:
        """In a layout that we do not know, only its place and its name show a label to be a trailer."""
        group = super()._group(reel, index)
        if group and group.role == "header" and not group.names and index >= 2:
            header = self._groups.get(reel.tape_files[index - 2].end)
            if header and header.role == "header" and header.label == group.label:
                group.role = "eof"
        return group

    def _presumed_format(self, reel: Reel, data: TapeFile) -> RecordFormat:
        return RecordFormat("F", self._block_size, self._block_size, ragged=True)

    def _label(self, identifier: str, label: FileLabel) -> bytes:
        days = (label.expires - label.created).days if label.expires and label.created else 0
        text = LABEL.format(
            identifier=identifier,
            volume_id=self.volume_id,
            file_name=label.name,
            section_number=label.section or 0,
            creation_date=label.created,
            retention_days=max(days, 0),
            block_count=(label.blocks or 0) % self.count_modulus,
            version="1",
        )
        return encode_label(text.ljust(self._label_size), self.codepage)

    def vacant(self) -> list[Item]:
        return [self._label(_HEADER, FileLabel("")), TM, TM]

    def header(self, label: FileLabel) -> list[Item]:
        return [self._label(_HEADER, replace(label, blocks=0)), TM]

    def trailer(self, label: FileLabel, continued: bool) -> list[Item]:
        return [TM, self._label(_END_OF_VOLUME if continued else _END_OF_FILE, label), TM, TM]

    def record_format(self, options: PutOptions, payload: Payload) -> RecordFormat:
        return fixed_format(options, payload, self.medium, self._block_size)


class Basic(Compact):
    """Only tape marks separate the files. Each file's first and last data block imitate the compact labels."""

    labels = "basic"
    multi_volume = False

    def _vacancy(self, reel: Reel, tape_file: TapeFile) -> int | None:
        group = self._label_at(reel, tape_file.start, tape_file.end)[0] if tape_file.blocks == 1 else None
        return group.start if group and group.role == "vacant" else None

    def _section(self, reel: Reel, index: int) -> tuple[Section, int] | None:
        tape_file = reel.tape_files[index]
        header, first = self._label_at(reel, tape_file.start, tape_file.end)
        if header is None or header.role != "header":
            return None
        trailer = self._label_at(reel, tape_file.last, tape_file.end)[0] if tape_file.blocks > 1 else None
        if trailer and trailer.role == "header" and (trailer.names or trailer.label != header.label):
            trailer = None
        if trailer and trailer.role == "vacant":
            trailer = None
        data = reel.within(tape_file, first.end, trailer.start if trailer else tape_file.end)
        return self._assemble(reel, header, data, trailer, tape_file.closer.end), 1

    def _counts(self, count: int, blocks: int) -> bool:
        """The two labels are data blocks here, so a writer may count them."""
        return super()._counts(count, blocks) or super()._counts(count, blocks + 2)

    def header(self, label: FileLabel) -> list[Item]:
        return super().header(label)[:-1]

    def trailer(self, label: FileLabel, continued: bool) -> list[Item]:
        return super().trailer(label, continued)[1:]
