"""What each carrier's annex (Anhang) prescribes, its text keys (Textschlüssel) among that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Severity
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
ONE_SIDED_FORMATS = ("180k", "360k-ss")
LOOSE_MEDIUM = "file"
TARGETS = {
    "tape": TAPE,
    "ibm3740": IBM3740,
    "cassette": CASSETTE,
    "streamer": STREAMER,
    **dict.fromkeys(DISKETTE_FORMATS + ONE_SIDED_FORMATS, DISKETTE),
    LOOSE_MEDIUM: LOOSE,
}
"""By the values of ``--medium``."""


def of_volume(medium: str) -> Annex:
    return DISKETTE if medium == "fat12" else TARGETS.get(medium, LOOSE)


def target(medium: str) -> Annex:
    if medium not in TARGETS:
        raise InvalidInputError(f"DTAUS has no carrier {medium!r}", hint=f"Choose from {', '.join(TARGETS)}.")
    return TARGETS[medium]


RETURNED_DEBIT, RETURNED_TRANSFER = 9, 59
SAVINGS = 54
"""Vermögenswirksame Leistung. Its supplement ends in the last digit of the year it counts for (Anhang 1.2, note 6)."""

_ORDINARY = (0, 888)  # 888 marks a non-resident
_SUPPLEMENTS = {
    4: _ORDINARY,
    5: (*_ORDINARY, 5, 6, 8, 10, 11, 15, 19, 21),
    51: (*_ORDINARY, 505, 506, 510, 511, 521),
    53: _ORDINARY,
    56: (0,),
    67: _ORDINARY,
    68: _ORDINARY,
    69: _ORDINARY,
}
_RETURN_SUPPLEMENTS = {
    RETURNED_DEBIT: [10 * key + reason for key in (4, 5) for reason in range(9)],
    RETURNED_TRANSFER: [10 * key + reason for key in CREDIT_KEYS - {RETURNED_TRANSFER} for reason in range(1, 7)],
}

Objection = tuple[Severity, str, str, str]
"""Severity, rule, message and field."""


def objection(annex: Annex, kind: str, key: int, supplement: int | None, year: int | None) -> Objection | None:
    """What speaks against this key in a logical file of this kind and year. Either may be unknown."""
    credit, by_customer = key in annex.credit_keys, kind.endswith("K")
    if not credit and key not in DEBIT_KEYS:
        return "error", "text-key", f"the text key {key:02d} is not permitted on {annex.carrier}", "C7a"
    if kind and credit != kind.startswith("G"):
        wrong, right = ("credit", "debits") if credit else ("debit", "credits")
        return "error", "mixed-kinds", f"the text key {key:02d} is a {wrong}, in a file of {right} ({kind})", "C7a"
    if by_customer and key in _RETURN_SUPPLEMENTS:
        return "error", "text-key", f"the text key {key:02d} is only for files that a bank delivers", "C7a"
    known = (_SUPPLEMENTS if by_customer else _RETURN_SUPPLEMENTS).get(key)
    if known and supplement is not None and supplement not in known:
        return "warning", "text-key-supplement", f"{supplement:03d} is no known supplement of the key {key:02d}", "C7b"
    # Around New Year a payment may count for the year before or after.
    if key == SAVINGS and year and supplement is not None and (supplement - year) % 10 not in (9, 0, 1):
        message = f"with the key 54, {supplement:03d} must end in the last digit of the year that the payment is for"
        return "warning", "text-key-supplement", f"{message}, but the file is of {year}", "C7b"
    if by_customer and key in annex.bank_keys:
        return "warning", "bank-text-key", f"some banks take the text key {key} only from other banks", "C7a"
    return None
