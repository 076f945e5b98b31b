"""What calamine does not tell of a sheet: errors, formulas without a value, hidden rows, and how numbers are shown.

It gives the first two as empty cells.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import IO, NamedTuple
from xml.parsers import expat

from mediavol.media.formats.importing.cells import Unusable, currency_words

NO_VALUE = Unusable.because(
    "=", "it is a formula without a stored value", "Open the workbook in a spreadsheet, recalculate it, and save it."
)
ERROR = Unusable.because("#", "it holds an error, such as #DIV/0! or #N/A, instead of a value", "Mend its formula.")


class Shown(NamedTuple):
    """What a number's format adds to its meaning. `mask` is such as ``00000-0000-00``."""

    mask: str = ""
    percent: bool = False
    currency: str = ""


PERCENT = Shown(percent=True)
BUILT_IN_FORMATS: dict[int, Shown | None] = {9: PERCENT, 10: PERCENT}
"""By Excel's number. Its built-in currency formats show the currency of the machine, and so say nothing."""


class Survey:
    """Rows and columns count from 0."""

    def __init__(self) -> None:
        self.cells: defaultdict[int, dict[int, str | Shown]] = defaultdict(dict)
        """By row and column: the cell that stands in for calamine's, or how its number is shown."""
        self.hidden: set[int] = set()
        self.merged: defaultdict[int, dict[int, int]] = defaultdict(dict)
        """By the row and column of a merged cell: its last row."""


def shown_by(code: str) -> Shown | None:
    """For one of Excel's format codes. ``[$€-407]`` is a currency with its locale, and ``[$-407]`` a locale alone."""
    positive = re.sub(r"[_*].", "", code.split(";")[0])
    named = re.search(r"\[\$([^\]-]+)", positive)
    plain = re.sub(r'\[[^\]]*\]|["\\]', "", positive).strip()
    if currency := (named[1].strip() if named else "".join(currency_words(plain)[:1])):
        return Shown(currency=currency)
    if plain.endswith("%") and not positive.endswith(('"', "\\%")):
        return PERCENT
    return Shown(mask=plain) if re.fullmatch("0[0 -]*0", plain) else None


def parse_xml(
    file: IO[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Call these for each element. Names are as the file has them, with their prefixes."""

    def refuse(*_: object) -> None:
        raise ValueError("its XML declares entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.EntityDeclHandler = refuse
    while data := file.read(1 << 20):
        parser.Parse(data)
    parser.Parse(b"", True)
