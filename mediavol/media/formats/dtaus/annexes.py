"""What each carrier's annex (Anhang) prescribes, for checking and writing alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.dtaus import layout
from mediavol.media.formats.dtaus.layout import Layout
from mediavol.media.formats.dtaus.reading.variable import LARGEST_BLOCK

DEBIT_KEYS = frozenset({4, 5, 9})
CREDIT_KEYS = frozenset({51, 52, 53, 54, 56, 59, 65, 67, 68, 69})
MOST_REELS = 5


@dataclass(frozen=True)
class Annex:
    carrier: str
    """Its name in a sentence."""
    layout: Layout
    names: str
    """A pattern for the file's name."""
    logical_files: int | None = 1
    sorted: bool = False
    credit_keys: frozenset[int] = CREDIT_KEYS
    bank_keys: frozenset[int] = frozenset()
    """Text keys that the annex leaves to banks, although Anhang 1.2 offers them to customers."""
    customers_only: bool = False
    """A3 may only be GK or LK."""
    block: int = 0
    """The file is filled with blanks to a multiple of this."""
    sets: bool = False
    """The file may go on over several volumes."""
    volume_id: str = "000001"
    put: Mapping[str, Any] = field(default_factory=dict)
    """How a volume is to store the file."""

    def file_name(self, code: str) -> str:
        return "DTAUS" if self.layout.ebcdic else code


_67_TO_69 = frozenset({67, 68, 69})

TAPE = Annex(
    "a 9-track tape",
    layout.TAPE,
    r"DTAUS(\..{0,11})?",
    logical_files=None,
    sorted=True,
    sets=True,
    credit_keys=CREDIT_KEYS - {52},
    bank_keys=_67_TO_69,
    put={"rdw": True, "recfm": "VB", "lrecl": layout.TAPE.length("C", layout.MOST_PARTS), "blksize": LARGEST_BLOCK},
)
IBM3740 = Annex(
    "an 8-inch diskette", layout.DISK_EBCDIC, "DTAUS", sorted=True, sets=True, put={"recfm": "F", "lrecl": 128}
)
DISKETTE = Annex("a DOS diskette", layout.DISK, r"DTAUS[01](\.TXT)?", bank_keys=_67_TO_69)
CASSETTE = Annex(
    "a cassette",
    layout.CASSETTE,
    "DTAUS",
    logical_files=2,
    sets=True,
    customers_only=True,
    volume_id="0001",
    put={"recfm": "F", "lrecl": 256, "blksize": 256},
)
STREAMER = Annex(
    "a streamer cassette",
    layout.DISK,
    "DTAUS[01]",
    customers_only=True,
    block=512,
    put={"recfm": "F", "lrecl": 512, "blksize": 512},
)
LOOSE = replace(DISKETTE, carrier="a loose file", names=".*", logical_files=None)

DISKETTE_FORMATS = ("360k", "1200k", "720k", "1440k")
LOOSE_MEDIUM = "file"
TARGETS = {
    "tape": TAPE,
    "ibm3740": IBM3740,
    "cassette": CASSETTE,
    "streamer": STREAMER,
    **dict.fromkeys(DISKETTE_FORMATS, DISKETTE),
    LOOSE_MEDIUM: LOOSE,
}
"""By the values of ``--medium``."""


def of_volume(medium: str) -> Annex:
    return DISKETTE if medium == "fat12" else TARGETS.get(medium, LOOSE)


def target(medium: str) -> Annex:
    if medium not in TARGETS:
        raise InvalidInputError(f"DTAUS has no carrier {medium!r}", hint=f"Choose from {', '.join(TARGETS)}.")
    return TARGETS[medium]
