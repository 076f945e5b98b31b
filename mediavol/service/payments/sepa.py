"""Writing a SEPA order from the DTAUS payments of a carrier or a loose file, whole or not at all."""

import datetime
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from itertools import chain
from typing import TypeVar

from mediavol.media.errors import DeviceError, InvalidInputError, refuse
from mediavol.media.findings import Finding, Report
from mediavol.media.formats import spreadsheet
from mediavol.media.formats.dtaus import importing
from mediavol.media.formats.dtaus.importing.values import calendar_day
from mediavol.media.formats.dtaus.reading import Reader
from mediavol.media.formats.dtaus.sepa import identifiers
from mediavol.media.formats.dtaus.sepa.converting import Choices, Converter
from mediavol.media.formats.dtaus.sepa.pain import Total
from mediavol.media.formats.dtaus.sepa.tables import Tables
from mediavol.media.formats.format import Table
from mediavol.media.formats.importing import Choice
from mediavol.media.host.files import StrPath, new_file, refuse_existing, refuse_same
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume
from mediavol.service import decoding, sources

T = TypeVar("T")


class SepaReport(Report):
    """The warnings of a conversion, and its result. Each total is a count of `payments` and their sum in `cents`."""

    format = ""
    """``pain.001.001.09`` or ``pain.008.001.08``."""
    message_id = ""
    read = left_out = written = Total()


def write_sepa(
    source: StrPath,
    destination: StrPath,
    *,
    execution_date: datetime.date | str | None = None,
    ibans: StrPath | Iterable[StrPath] = (),
    mandates: StrPath | Iterable[StrPath] = (),
    creditor_id: str | None = None,
    sequence: str | None = None,
    scheme: str | None = None,
    cut_purpose: bool = False,
    missing: StrPath | None = None,
    dialect: str = "en",
    sheet: str | int | None = None,
    column: Mapping[str, str] | Iterable[str] = (),
    input_encoding: str | None = None,
    logical_file: int | None = None,
    next: Iterable[StrPath] = (),
    codepage: str | None = None,
    rsh: str | None = None,
    force: bool = False,
    progress: Callable[[int], None] = OpenOptions.progress,
    warn: Callable[[Finding], None] | None = None,
) -> SepaReport:
    """Turn the DTAUS credits or debits of a carrier or a loose file into a SEPA order.

    The arguments are the options of ``mediavol dtaus sepa``. What cannot be converted raises InvalidInputError,
    whose attribute ``findings`` lists it. The report has the warnings, the ``format``, the ``message_id``, and the
    pairs of count and cents ``read``, ``left_out`` and ``written``. `warn` gets every warning once the file is
    written, also those past the 1,000 of one rule that a report keeps.
    """
    following, iban_tables, mandate_tables = _paths(next), _paths(ibans), _paths(mandates)
    choices = Choices(
        _option("execution-date", execution_date, calendar_day),
        _option("creditor-id", creditor_id, identifiers.creditor_id),
        bool(mandate_tables),
        _option("sequence", sequence, identifiers.sequence),
        _option("scheme", scheme, identifiers.scheme),
        cut_purpose,
    )
    if dialect not in spreadsheet.DIALECTS:
        raise InvalidInputError(f"the dialect is one of {', '.join(spreadsheet.DIALECTS)}, not {dialect!r}")
    _check_destination(destination, [source, *following, *iban_tables, *mandate_tables], missing, force)
    report = SepaReport()
    with _database() as database:
        tables = Tables(database, Choice.of(sheet, column), report)
        tables.read(iban_tables, mandate_tables, input_encoding)
        refuse(report)
        converter = Converter(database, tables, choices, report)
        with sources.open(source, next=following, codepage=codepage, rsh=rsh) as volume:
            _convert(volume, converter, logical_file, report, progress)
        if not report.ok:
            refuse(report, subject="the conversion", hint=_offer(tables.missing(), missing, dialect))
        _write(converter, destination, force, report)
        if warn:
            for finding in chain(report, converter.warnings()):
                warn(finding)
        for finding in converter.warnings():
            report.add(finding)
    return report


def _paths(given: StrPath | Iterable[StrPath] | None) -> list[str]:
    return [os.fspath(given)] if isinstance(given, str | os.PathLike) else [os.fspath(path) for path in given or ()]


def _option(name: str, value: datetime.date | str | None, parse: Callable[[str], T]) -> T | None:
    text = f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else value
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InvalidInputError(f"{text!r} {error}", where=f"--{name}") from None


def _check_destination(destination: StrPath, read: list[StrPath], missing: StrPath | None, force: bool) -> None:
    if missing and os.path.realpath(missing) == os.path.realpath(destination):
        raise InvalidInputError("--missing names the destination", where=os.fspath(missing))
    refuse_same(read, destination)
    if not force:
        refuse_existing(destination)


@contextmanager
def _database() -> Iterator[sqlite3.Connection]:
    """A database without a name, which moves to a temporary file once it is large."""
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute("PRAGMA journal_mode = OFF")
            yield database
    except sqlite3.OperationalError as error:
        raise DeviceError(f"a temporary file failed: {error}", hint="Set TMPDIR to a folder with room.") from None


def _convert(
    volume: Volume, converter: Converter, wanted: int | None, report: Report, progress: Callable[[int], None]
) -> None:
    files, checked = importing.needed_payment_files(volume), decoding.check(volume)
    hint = "'mediavol dtaus write' moves sound payments off a faulty carrier, and takes a mended 'show --as csv'."
    refuse(checked, subject="the source", hint=hint)
    report.merge(checked)
    if len(files) > 1 and wanted is None:
        names = ", ".join(file.entry.name for file in files)
        report.warning("dtaus.several-files", f"all of {names} were taken; --logical-file chooses one")
    number = 0
    for file in files:
        file.progress = progress
        for logical in Reader(file).logical_files():
            number += 1
            if wanted in (None, number):
                converter.add(logical, number, file.entry.name)
        if damage := file.read_out():
            raise InvalidInputError(f"nothing was written: {damage.message}", where=damage.where)
    if wanted is not None and not 1 <= wanted <= number:
        raise InvalidInputError(f"there is no logical file {wanted}; the source has {number}")
    converter.end()


def _offer(table: Table | None, path: StrPath | None, dialect: str) -> str | None:
    """Write the table of what is missing, if that is asked for. Returns what the user can do next."""
    if table is None:
        return None
    option = "--mandates" if "mandate_id" in table.columns else "--ibans"
    if path is None:
        return f"Give --missing FILE to get a table of the missing rows. Fill it in, and add it with {option}."
    if os.path.lexists(path):  # someone may have begun to fill it in, so not even --force replaces it
        return f"{os.fspath(path)} exists and was left alone. Give --missing another name for the rows still missing."
    with new_file(path) as file:
        file.writelines(piece.encode() for piece in spreadsheet.write(table, spreadsheet.DIALECTS[dialect]))
    return f"The missing rows are in {os.fspath(path)}. Fill them in, and add that table with {option}."


def _write(converter: Converter, destination: StrPath, force: bool, report: SepaReport) -> None:
    batches, message = converter.batches, converter.message
    if not batches.total.payments or not converter.first:
        what = "no debit is of this --scheme" if converter.left_out.payments else "the source holds no payment"
        raise InvalidInputError(f"nothing was written: {what}")
    report.format, report.message_id = message.name, batches.message_id
    report.read, report.left_out = converter.read, converter.left_out
    with new_file(destination, force=force) as file:
        pieces = batches.document(message, converter.first.name.strip(), datetime.datetime.now())
        file.writelines(piece.encode() for piece in pieces)
        file.seek(0)
        report.written = message.total(file)
        if any(a + b != whole for a, b, whole in zip(report.written, report.left_out, report.read, strict=True)):
            raise DeviceError("nothing was written: read back, the count or the sum is not that of the source")
