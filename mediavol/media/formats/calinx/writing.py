"""Writes a CALINX file from the CSV or JSON that ``show`` prints."""

from collections.abc import Iterator
from itertools import islice
from typing import IO, BinaryIO

from mediavol.media.errors import InvalidInputError, refuse
from mediavol.media.findings import Report
from mediavol.media.formats.calinx import importing
from mediavol.media.formats.calinx.checking import check
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.calinx.values import DateOrder
from mediavol.media.host.files import StrPath, new_file


def write_calinx(
    source: IO[bytes],
    destination: StrPath,
    *,
    input_encoding: str | None = None,
    date_order: DateOrder | None = None,
    force: bool = False,
) -> Report:
    """Write a file that passes `check`, or raise and write nothing. The report holds the warnings.

    `source` is a seekable binary file with the CSV or JSON of ``show``.
    """
    report = Report()
    unit, records = importing.claims(source, input_encoding, date_order, report)
    with new_file(destination, force=force) as file:
        check(_written(records, file), report, unit)
        refuse(report)
        if not file.tell():
            raise InvalidInputError("there are no records in the input")
    return report


def _written(records: Iterator[tuple[int, str]], file: BinaryIO) -> Iterator[Block]:
    while some := list(islice(records, 2048)):
        data = "".join([f"{record}\r\n" for _, record in some]).encode("latin-1")
        file.write(data)
        yield Block(data, [number for number, _ in some], {})
