"""Tapes with IBM standard labels, or with those of ISO 1001 in ASCII or EBCDIC."""

import re
from dataclasses import replace
from itertools import islice
from typing import Literal, Self

from mediavol.media.findings import Finding
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.tape.blocks import Fault, Item
from mediavol.media.tape.containers.frames import Frame
from mediavol.media.tape.containers.reel import Reel, TapeFile
from mediavol.media.tape.labels import layout
from mediavol.media.tape.labels.scheme import TM, LabelledScheme, encode_label, is_ebcdic, label_codepage
from mediavol.media.tape.labels.sections import FileLabel, Group
from mediavol.media.tape.records import recfm
from mediavol.media.tape.records.recfm import RecordFormat

ROLES: dict[str, Literal["header", "eof", "eov"]] = {"HDR": "header", "EOF": "eof", "EOV": "eov"}

_LABEL = re.compile("(VOL|UVL|HDR|EOF|EOV)[0-9]|(UHL|UTL).", re.DOTALL)
_KEPT_USER_LABELS = 64
_MOST_UNREADABLE = 4
_UNREADABLE = Fault("tape.label", "a label is unreadable")


def label_code(block: bytes, codepage: str | None) -> str | None:
    """The code page of a block that begins a labelled volume."""
    for usual in ("cp037", "latin-1"):
        if block[:4].decode(usual) in ("VOL1", "HDR1", "HDR2", "EOF1"):
            return label_codepage(usual, codepage)
    return None


class IbmIso(LabelledScheme):
    def __init__(self, codepage: str, volume_id: str | None, owner: str | None, *, ibm: bool) -> None:
        super().__init__(codepage, volume_id, owner)
        self.labels = "ibm" if ibm else "ansi"
        self._ibm = ibm

    @classmethod
    def recognise(cls, reel: Reel, first: TapeFile, codepage: str | None) -> Self | None:
        """Looks past a first block that is damaged."""
        for number, (_, block, sound) in enumerate(islice(reel.labels(first.start, first.end), 3)):
            if len(block) >= layout.SIZE and (name := label_code(block, codepage)):
                text = block[: layout.SIZE].decode(name, "replace")
                if text.startswith("VOL1") and (len(block) == layout.SIZE or _header_follows(reel, first)):
                    return cls.of_volume_label(text, name)
                if len(block) == layout.SIZE and (number or reel.tape_files[0].faults or _is_first_label(text)):
                    return cls(name, None, None, ibm=is_ebcdic(name))
            if sound and len(block) != layout.SIZE:
                break
        return None

    @classmethod
    def of_volume_label(cls, text: str, codepage: str) -> Self:
        fields = layout.VOL1.parse(text)
        ibm = is_ebcdic(codepage) and fields["version"] not in tuple("1234")
        return cls(codepage, fields["volume_id"].strip("\0 "), fields["owner"].strip("\0 ") or None, ibm=ibm)

    def _read_group(self, reel: Reel, tape_file: TapeFile) -> Group | None:
        group, known, damaged = Group("unreadable", FileLabel(""), tape_file.start), False, False
        others: list[Frame] = []  # since the last label: ruined labels, or data that no tape mark set off
        for frame, block, sound in reel.labels(tape_file.start, tape_file.end):
            text = block[: layout.SIZE].decode(self.codepage, "replace")
            if group.role in ("eof", "eov") and text.startswith("HDR1"):
                group.rest = frame.position
                break
            damaged |= not sound
            if _LABEL.match(text) and len(text) == layout.SIZE:
                self._take(group, text, frame, reel)
                group.findings += _unreadable(reel, others + [frame] * (not sound))
                known, others = True, []
                continue
            others.append(frame)
            if (sound and len(block) != layout.SIZE) or len(others) > _MOST_UNREADABLE:
                group.rest, others = others[0].position, []
                break
        group.findings += _unreadable(reel, others)
        if group.role == "unreadable" and known and group.start == tape_file.end and not group.findings:
            group.role = "vacant"  # volume labels and nothing else
        if group.rest is not None and group.role in ("unreadable", "vacant"):
            return None
        return group if known or damaged else None

    def _take(self, group: Group, text: str, frame: Frame, reel: Reel) -> None:
        kind, number = text[:3], text[3]
        if kind in ("VOL", "UVL"):
            group.start = frame.end
        elif kind in ("UHL", "UTL"):
            group.user_labels += [text.rstrip()] * (len(group.user_labels) < _KEPT_USER_LABELS)
        elif number == "1" and group.role == "unreadable":
            self._take_first(group, text, frame, reel)
        elif number == "2":
            form, readable = layout.parse_second(text, self._ibm, group.label.system)
            group.label = replace(group.label, form=form)
            if not readable:
                message = f"the record format {text[4:15]!r} in {text[:4]} cannot be read"
                group.findings.append(reel.warning("tape.label", message, frame.position))
        elif number == "4" and not self._ibm and (rest := layout.parse_fourth(text, group.label)):
            group.label = replace(group.label, name_rest=rest)
            group.name_rests.append(frame.position)

    def _take_first(self, group: Group, text: str, frame: Frame, reel: Reel, offset: int = 0) -> None:
        if text.startswith("HDR1") and not text[4:54].strip("0 "):
            group.role = "vacant"
            return
        group.role, (group.label, unreadable) = ROLES[text[:3]], layout.parse_first(text, self._ibm)
        group.names[frame.position] = offset + layout.NAME_OFFSET
        for field in unreadable:
            message = f"the {field.name.replace('_', ' ')} {text[field.span]!r} in {text[:4]} cannot be read"
            group.findings.append(reel.warning("tape.label", message, frame.position))

    def _volume_label(self) -> str:
        if self._ibm:
            return layout.IBM_VOL1.format(label="VOL1", volume_id=self.volume_id, security="0", owner=self.owner)
        return layout.VOL1.format(label="VOL1", volume_id=self.volume_id, owner=self.owner, version="3")

    def volume_labels(self) -> list[Item]:
        return [encode_label(self._volume_label(), self.codepage)]

    def vacant(self) -> list[Item]:
        return [layout.VACANT_HDR1.encode(self.codepage), TM]

    def header(self, label: FileLabel) -> list[Item]:
        return [*self._pair("HDR", replace(label, blocks=0)), TM]

    def trailer(self, label: FileLabel, continued: bool) -> list[Item]:
        return [TM, *self._pair("EOV" if continued else "EOF", label), TM, TM]

    def _pair(self, kind: str, label: FileLabel) -> list[bytes]:
        first = layout.format_first(kind, label, self._ibm)
        second = layout.format_second(kind, label, label.form or RecordFormat(), self._ibm)
        return [encode_label(first, self.codepage), encode_label(second, self.codepage)]

    def record_format(self, options: PutOptions, payload: Payload) -> RecordFormat:
        variable = "VB" if self._ibm else "D"
        default = "FB" if options.lrecl else variable if payload.bounded else "U"
        return replace(recfm.choose(options, default), padded=not self._ibm)


def _header_follows(reel: Reel, tape_file: TapeFile) -> bool:
    """ISO allows longer label blocks, but a block of data may begin with the same letters."""
    return any(label_code(block, None) for _, block, _ in islice(reel.labels(tape_file.start, tape_file.end), 1, 12))


def _unreadable(reel: Reel, frames: list[Frame]) -> list[Finding]:
    return [reel.error(frame.fault or _UNREADABLE, frame.position) for frame in frames]


def _is_first_label(text: str) -> bool:
    """Without VOL1, a header must look right throughout: a card image may begin with the same letters."""
    return text.startswith("HDR1") and text[27:35].isdigit() and not layout.HDR1.unreadable(text)
