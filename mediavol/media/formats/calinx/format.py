"""CALINX Rx behind the format interface."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mediavol.media.findings import Report
from mediavol.media.formats.format import DataFile, Format, FormatOptions, Table
from mediavol.media.text.textinput import marked_encoding

if TYPE_CHECKING:
    from mediavol.media.formats.calinx.reading import Block

# Any one run of fields is enough, so that a fault elsewhere in it does not hide the format.
_DAY = "(?:19|20)[0-9]{2}[01][0-9][0-3][0-9]"
_LANDMARKS = (
    f"^.{{20}}[0-9]{{5}}{_DAY}[23]0[0-9]{{2}}0[0235](?:0[012]|  |$)",  # fields 3 to 8
    f"^.{{89}}[^0-9].{{26}}{_DAY}[012][0-9].{{15}}{_DAY}[0-9]{{11}}",  # fields 15 to 20
    "[0-9]{10}[ -][0-9]{3}[ -]0[01].{33}(?:[0-9]{7}[ -]){3}",  # fields 29 to 42, in whatever column
)
_DIGITS_AS_ZEROS = bytes.maketrans(b"0123456789" + bytes(range(0xF0, 0xFA)), b"0" * 20)  # in ASCII and EBCDIC


class Calinx(Format):
    name = "calinx"

    def recognises(self, file: DataFile) -> bool:
        head, wide = file.head.removeprefix(b"\xef\xbb\xbf"), marked_encoding(file.head)
        texts = (head.decode(page, "replace") for page in ([wide] if wide else ["latin-1", "cp037"]))
        if not (wide or b"0" * 8 in head.translate(_DIGITS_AS_ZEROS)):  # each landmark has so many digits in a row
            return False
        return any(re.search("|".join(_LANDMARKS), text.replace("\r", "\n"), re.M) for text in texts)

    def check(self, file: DataFile, report: Report, options: FormatOptions) -> None:
        from mediavol.media.formats.calinx.checking import check
        from mediavol.media.formats.calinx.reading import read

        check(read(file, options.encoding, report), report)

    def document(self, file: DataFile, options: FormatOptions) -> dict[str, Any]:
        from mediavol.media.formats.calinx import showing

        return showing.document(_blocks(file, options))

    def table(self, file: DataFile, options: FormatOptions) -> Table:
        from mediavol.media.formats.calinx import showing

        return showing.table(_blocks(file, options))

    def summary(self, file: DataFile, options: FormatOptions) -> Iterator[str | Table]:
        from mediavol.media.formats.calinx import showing

        return showing.summary(_blocks(file, options))


def _blocks(file: DataFile, options: FormatOptions) -> Iterator["Block"]:
    from mediavol.media.formats.calinx.reading import read

    return read(file, options.encoding)
