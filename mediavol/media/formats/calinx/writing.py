"""Writes a CALINX file from a sheet, or from the JSON that ``show`` prints."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import IO, BinaryIO

from mediavol.media.errors import DeviceError, InvalidInputError, refuse
from mediavol.media.findings import Report
from mediavol.media.formats.calinx import importing
from mediavol.media.formats.calinx.checking import check
from mediavol.media.formats.calinx.importing import Claims
from mediavol.media.formats.calinx.layout import CLAIM, DELETE, FIELD, INDICATOR, OVERWRITE
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.calinx.values import DateOrder
from mediavol.media.formats.importing import Choice
from mediavol.media.host.files import StrPath, new_file

_PATIENT, _BORN = FIELD[10], FIELD[15]


def write_calinx(
    source: IO[bytes],
    destination: StrPath,
    *,
    input_encoding: str | None = None,
    date_order: DateOrder | None = None,
    sheet: str | int | None = None,
    column: Mapping[str, str] | Iterable[str] = (),
    force: bool = False,
) -> Report:
    """Write a file that passes `check`, or raise and write nothing. The report holds the warnings.

    `source` is a seekable binary file: CSV, a workbook, or the JSON of ``show``. `column` has headings by field.
    """
    report = Report()
    unit, claims = importing.claims(source, input_encoding, date_order, report, Choice.of(sheet, column))
    with new_file(destination, force=force) as file:
        check(_written(_comparing_patients(claims, unit, report), file), report, unit)
        refuse(report)
        if not file.tell():
            raise InvalidInputError("there are no records in the input")
    return report


def _written(claims: Iterator[Claims], file: BinaryIO) -> Iterator[Block]:
    for numbers, records in claims:
        if records:
            data = "\r\n".join([*records, ""]).encode("latin-1")
            file.write(data)
            yield Block(data, numbers, {})


def _comparing_patients(claims: Iterator[Claims], unit: str, report: Report) -> Iterator[Claims]:
    """Pass the claims on, and then warn of two patients under one claim number, as a copied row leaves them.

    A record that overwrites or deletes another may be there to correct the patient.
    """
    claim, patient, born, indicator = CLAIM.span, _PATIENT.span, _BORN.span, INDICATOR.span
    try:
        with closing(sqlite3.connect("")) as database:  # a temporary file, so that memory stays flat
            database.execute("CREATE TABLE claims (claim, patient, number)")
            for some in claims:
                rows = [
                    (record[claim], record[patient] + record[born], number)
                    for number, record in zip(*some, strict=True)
                    if record[indicator] not in (OVERWRITE, DELETE)
                ]
                database.executemany("INSERT INTO claims VALUES (?, ?, ?)", rows)
                yield some
            database.execute("CREATE INDEX by_claim ON claims (claim, number, patient)")
            for number, first in database.execute(
                """
                SELECT claims.number, first.number
                FROM (SELECT claim, patient, min(number) AS number FROM claims GROUP BY claim HAVING count(*) > 1) first
                JOIN claims ON claims.claim = first.claim AND claims.patient != first.patient
                WHERE trim(claims.claim) != '' ORDER BY 1
                """
            ):
                message = f"{unit} {first} has the same claim number, which should be unique, but another patient"
                report.warning("calinx.claim-number", message, f"{unit} {number}, {CLAIM}")
    except sqlite3.OperationalError as error:
        raise DeviceError(str(error), where="a temporary file") from error
