"""Record formats: what a label says about a file's blocks, and what `put` makes of its options."""

import re
from dataclasses import dataclass

from mediavol.media.errors import InvalidInputError
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.media.tape.blocks import MAX_BLOCK, block_too_long

USUAL_BLOCK = 32760
ANY_LENGTH = 99999
"""IBM's LRECL=X: spanned records of any length."""

_NAME = re.compile("(FB?S?|VB?S?|U|DB?|S)([AM]?)")
_LONGEST_RECORD = {"V": 0xFFFF, "D": 9999}


@dataclass(frozen=True)
class RecordFormat:
    """`letter` is F, V, U, D or S. For V and D, `lrecl` includes the record's own length field.

    `prefix` bytes of each block are no data. With `padded`, circumflexes may fill up a block (ISO 1001).
    With `ragged`, any block may end in a short record.
    """

    letter: str = "U"
    lrecl: int = 0
    blksize: int = 0
    blocked: bool = False
    spanned: bool = False
    control: str | None = None
    prefix: int = 0
    padded: bool = False
    ragged: bool = False

    @property
    def name(self) -> str:
        if self.letter not in "FV":
            return self.letter
        return self.letter + "B" * self.blocked + "S" * (self.spanned and self.letter == "V")

    @property
    def longest_record(self) -> int | None:
        """The most data that the label allows in one record."""
        if self.letter in "FU" or not self.lrecl or (self.spanned and self.lrecl > USUAL_BLOCK and self.lrecl in _ANY):
            return None
        return self.lrecl if self.letter == "S" else self.lrecl - 4

    @property
    def plain(self) -> bool:
        """The payload is just the blocks, joined."""
        return self.letter in "FU" and not self.prefix and not (self.padded and self.letter == "F")


_ANY = (32768, ANY_LENGTH)  # how LRECL=X is kept in a data set's control block, and in its label


def _parse(name: str) -> re.Match[str]:
    if match := _NAME.fullmatch(name.upper()):
        return match
    raise InvalidInputError(
        f"there is no record format {name!r}", hint="Choose from F, FB, V, VB, VS, VBS, U, D and S."
    )


def stated(options: OpenOptions) -> RecordFormat | None:
    """The format that the user gives to files whose medium tells none."""
    if not (options.recfm or options.lrecl):
        return None
    name, control = _parse(options.recfm or "FB").groups()
    letter, lrecl = name[0], options.lrecl or 0
    if letter == "F" and name != "F" and not lrecl:
        raise InvalidInputError(f"--recfm {name} needs the records' length", hint="Give --lrecl too, such as 80.")
    if lrecl > MAX_BLOCK and letter == "F":
        raise block_too_long()
    if lrecl and letter == "U":
        raise InvalidInputError("records of the format U have no common length", hint="Leave out --lrecl or --recfm.")
    return RecordFormat(letter, lrecl, 0, "B" in name, "S" in name and letter != "F", control or None)


def choose(options: PutOptions, default: str) -> RecordFormat:
    """The format that the options ask for, with the usual lengths for those left out."""
    match = _parse(options.recfm or default)
    name, letter, lrecl, blksize = match[1], match[1][0], options.lrecl or 0, options.blksize or 0
    if min(lrecl, blksize) < 0:
        raise InvalidInputError("--lrecl and --blksize cannot be negative")
    if max(blksize, lrecl if letter in "FU" else 0) > MAX_BLOCK:
        raise block_too_long()
    blocked, spanned = "B" in name or letter in "DS", "S" in name and letter != "F"
    if letter == "F":
        lrecl, blksize = _fixed(lrecl, blksize, blocked)
        blocked |= blksize > lrecl
    elif letter == "U":
        lrecl, blksize = 0, blksize or lrecl or USUAL_BLOCK
    elif spanned:
        lrecl, blksize = lrecl or (ANY_LENGTH if letter == "V" else 0), blksize or USUAL_BLOCK
        _need(blksize >= 9 and (letter == "S" or lrecl > 4), "spanned records need --blksize 9 and --lrecl 5 at least")
    else:
        lrecl, blksize = _variable(letter, lrecl, blksize, blocked)
    return RecordFormat(letter, lrecl, blksize, blocked, spanned, match[2] or None)


def _fixed(lrecl: int, blksize: int, blocked: bool) -> tuple[int, int]:
    lrecl = lrecl or (80 if blocked else blksize or 80)
    blksize = blksize or (max(1, USUAL_BLOCK // lrecl) * lrecl if blocked else lrecl)
    _need(blksize % lrecl == 0, f"the block length {blksize} is no multiple of the record length {lrecl}")
    return lrecl, blksize


def _variable(letter: str, lrecl: int, blksize: int, blocked: bool) -> tuple[int, int]:
    word, longest = 4 if letter == "V" else 0, _LONGEST_RECORD[letter]
    blksize = blksize or max(lrecl + word, USUAL_BLOCK if blocked or not lrecl else 0)
    lrecl = lrecl or min(blksize - word, longest, USUAL_BLOCK - 4)
    _need(4 < lrecl <= longest, f"the record length of format {letter} is 5 to {longest}, with its 4-byte length field")
    _need(lrecl + word <= blksize, f"records of {lrecl} bytes need a block length of {lrecl + word} at least")
    return lrecl, blksize


def _need(condition: bool, message: str) -> None:
    if not condition:
        raise InvalidInputError(message, hint="Choose another --recfm, --lrecl or --blksize.")
