"""Quarter-inch streamers (QIC) as DTA Anhang 6.1 lays them out: the labels of ISO 1001 in blocks of 512 bytes.

The first block holds VOL1 and HDR1, and the block after the data holds EOF1. A drive writes no short
blocks, so we note the blanks that fill up the last one in EOF1's system code: ``MEDIAVOL1 384``.
"""

import re
from dataclasses import replace
from typing import Self

from mediavol.media.errors import UnsupportedError
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.tape.blocks import Item
from mediavol.media.tape.containers.reel import Reel, TapeFile
from mediavol.media.tape.labels import layout
from mediavol.media.tape.labels.cassette import STREAMER_BLOCK_SIZE as BLOCK_SIZE
from mediavol.media.tape.labels.cassette import fixed_format
from mediavol.media.tape.labels.ibm_iso import ROLES, IbmIso, label_code
from mediavol.media.tape.labels.scheme import TM, encode_label
from mediavol.media.tape.labels.sections import Contents, FileLabel, Group
from mediavol.media.tape.records.recfm import RecordFormat

_FILL = re.compile(f"{layout.SYSTEM}([0-9]) ([0-9]{{3}})")
_FILL_VERSION = "1"


class Streamer(IbmIso):
    medium = "streamer"
    multi_volume = False

    @classmethod
    def recognise(cls, reel: Reel, first: TapeFile, codepage: str | None) -> Self | None:
        block = next(reel.labels(first.start, first.end))[1]
        for usual in ("latin-1", "cp037"):
            text = block[:BLOCK_SIZE].decode(usual)
            if len(block) <= BLOCK_SIZE and text.startswith("VOL") and text.startswith("HDR", layout.SIZE):
                name = label_code("VOL1".encode(usual), codepage) or usual
                scheme = cls.of_volume_label(block[: layout.SIZE].decode(name, "replace"), name)
                scheme.labels, scheme._ibm = "ansi", False
                return scheme
        return None

    def contents(self, reel: Reel) -> Contents:
        contents = super().contents(reel)
        for section in contents.sections[1:2]:
            if not section.after_end:
                message = "a streamer for exchange holds one file only"
                section.notes.append(reel.warning("tape.streamer-files", message, section.start))
        return contents

    def _read_group(self, reel: Reel, tape_file: TapeFile) -> Group | None:
        frame, block, _ = next(reel.labels(tape_file.start, tape_file.end))
        text = block[: 2 * layout.SIZE].decode(self.codepage, "replace")
        offset = layout.SIZE if text.startswith("VOL") else 0
        text = text[offset : offset + layout.SIZE]
        group = Group("unreadable", FileLabel(""), tape_file.start, findings=reel.errors(tape_file)[:1])
        if text[:3] not in ROLES or len(text) < layout.SIZE:
            return group if tape_file.faults and tape_file.blocks <= 1 else None
        self._take_first(group, f"{text[:3]}1{text[4:]}", frame, reel, offset)
        if tape_file.blocks > 1:
            group.rest = frame.end
        if fill := _FILL.fullmatch(group.label.system or ""):
            if fill[1] != _FILL_VERSION:
                raise UnsupportedError("a newer mediavol wrote this streamer", where=reel.name, hint="Upgrade it.")
            group.label = replace(group.label, fill=int(fill[2]) % BLOCK_SIZE)
        return None if group.rest is not None and group.role == "vacant" else group

    def _presumed_format(self, reel: Reel, data: TapeFile) -> RecordFormat:
        return RecordFormat("F", BLOCK_SIZE, BLOCK_SIZE, ragged=True)

    def _block(self, text: str) -> bytes:
        return encode_label(text.ljust(BLOCK_SIZE), self.codepage)

    def volume_labels(self) -> list[Item]:
        return []

    def vacant(self) -> list[Item]:
        return [self._block(self._volume_label() + layout.VACANT_HDR1), TM, TM]

    def header(self, label: FileLabel) -> list[Item]:
        return [self._block(self._volume_label() + layout.format_first("HDR", replace(label, blocks=0), False)), TM]

    def trailer(self, label: FileLabel, continued: bool) -> list[Item]:
        system = f"{layout.SYSTEM}{_FILL_VERSION} {label.fill:03d}" if label.fill else None
        return [TM, self._block(layout.format_first("EOF", replace(label, system=system), False)), TM, TM]

    def record_format(self, options: PutOptions, payload: Payload) -> RecordFormat:
        return fixed_format(options, payload, self.medium, BLOCK_SIZE)

    def fill(self, block: bytes) -> bytes:
        return block.ljust(BLOCK_SIZE, " ".encode(self.codepage))
