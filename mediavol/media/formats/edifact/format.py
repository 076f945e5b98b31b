"""EDIFACT behind the format interface."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mediavol.media.findings import Report
from mediavol.media.formats.edifact import detection
from mediavol.media.formats.format import DataFile, Format, FormatOptions, Table
from mediavol.media.text.textinput import marked_encoding

if TYPE_CHECKING:
    from mediavol.media.formats.edifact.reading import Scanner


class Edifact(Format):
    name = "edifact"

    def recognises(self, file: DataFile) -> bool:
        if wide := marked_encoding(file.head):
            texts = [file.head.decode(wide, "replace")]
        else:
            texts = [file.head.removeprefix(b"\xef\xbb\xbf").decode("latin-1"), file.head.decode("cp037")]
        return any(map(detection.starts, texts))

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
