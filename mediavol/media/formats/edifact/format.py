"""EDIFACT behind the format interface."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mediavol.media.findings import Report
from mediavol.media.formats.format import DataFile, Format, FormatOptions, Table
from mediavol.media.text.textinput import marked_encoding

if TYPE_CHECKING:
    from mediavol.media.formats.edifact.reading import Scanner

# A header with its separator; or what follows a tag that is damaged. Prose such as "UNABLE" is neither.
_START = r"UNA[^A-Za-z0-9\s]{2}|UNA.{0,8}UNB|UN[BGH][+\x1d]|.{0,13}[^A-Za-z0-9\s]UNO[A-Z][^A-Za-z0-9\s][1-4]\W"


class Edifact(Format):
    name = "edifact"

    def recognises(self, file: DataFile) -> bool:
        if wide := marked_encoding(file.head):
            texts = [file.head.decode(wide, "replace")]
        else:
            texts = [file.head.removeprefix(b"\xef\xbb\xbf").decode("latin-1"), file.head.decode("cp037")]
        starts = (text.lstrip(" \t\r\n\x85\0")[:80] for text in texts)
        return any(re.match(_START, form, re.S) for start in starts for form in (start, re.sub("[\r\n]", "", start)))

    def check(self, file: DataFile, report: Report, options: FormatOptions) -> None:
        from mediavol.media.formats.edifact.checking import check

        check(scan(file, options.encoding, report), report, options.profile)

    def document(self, file: DataFile, options: FormatOptions) -> dict[str, Any]:
        from mediavol.media.formats.edifact.showing import interchanges

        return {"interchanges": interchanges(scan(file, options.encoding), options.passwords)}

    def table(self, file: DataFile, options: FormatOptions) -> Table:
        from mediavol.media.formats.edifact.showing import table

        return table(scan(file, options.encoding), options.passwords)

    def summary(self, file: DataFile, options: FormatOptions) -> Iterator[str | Table]:
        from mediavol.media.formats.edifact.showing import listing

        return listing(scan(file, options.encoding), options.passwords)


def scan(file: DataFile, encoding: str | None, report: Report | None = None) -> "Scanner":
    from mediavol.media.formats.edifact.reading import Scanner
    from mediavol.media.formats.edifact.reading.transport import open_transport

    return Scanner(open_transport(file, encoding), report or Report(), encoding)
