"""DTAUS behind the format interface."""

from collections.abc import Iterator
from typing import Any

from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import detection
from mediavol.media.formats.format import DataFile, Format, FormatOptions, Table


class Dtaus(Format):
    name = "dtaus"

    def recognises(self, file: DataFile) -> bool:
        return detection.detect(file.head) is not None

    def lookalike(self, file: DataFile) -> str | None:
        return detection.lookalike(file.head)

    def check(self, file: DataFile, report: Report, options: FormatOptions) -> None:
        from mediavol.media.formats.dtaus import banks, checking

        checking.check(file, report, banks.directory(options.bank_codes))

    def document(self, file: DataFile, options: FormatOptions) -> dict[str, Any]:
        from mediavol.media.formats.dtaus import reading, showing

        return showing.document(reading.Reader(file))

    def table(self, file: DataFile, options: FormatOptions) -> Table:
        from mediavol.media.formats.dtaus import reading, showing

        return showing.table(reading.Reader(file))

    def summary(self, file: DataFile, options: FormatOptions) -> Iterator[str | Table]:
        from mediavol.media.formats.dtaus import reading, showing

        return showing.summary(reading.Reader(file))
