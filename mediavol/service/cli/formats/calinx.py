"""``mediavol calinx``: writing files of pharmacy claims, and keeping a ledger of them."""

from collections.abc import Iterator
from typing import IO, Any

import click

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.format import DataFile, Table
from mediavol.media.host.files import refuse_same
from mediavol.media.volume import Volume, access
from mediavol.service import decoding
from mediavol.service.cli.common import (
    PATH,
    Opener,
    dialect_option,
    encoding_option,
    force_option,
    input_encoding_option,
    source_options,
)
from mediavol.service.cli.formats.sheets import column_option, sheet_option
from mediavol.service.cli.terminal import emit, emit_json, emit_text, finish, progress, tell
from mediavol.service.plaintext import aligned


@click.group()
def calinx() -> None:
    """Write CALINX Rx files, and keep a ledger of their claims.

    'mediavol check' and 'mediavol show' read them.

    \b
    Examples:
      mediavol calinx write claims.csv claims.txt
      mediavol calinx apply ledger.db claims.txt
      mediavol calinx summary ledger.db
    """


@calinx.command()
@click.argument("source", type=PATH)
@click.argument("destination", metavar="DEST", type=PATH)
@click.option("--name", help="The file on SOURCE, if it holds several.")
@click.option("--date-order", type=click.Choice(["mdy", "dmy"]), help="How to read a date such as 11/01/2011.")
@input_encoding_option
@sheet_option
@column_option
@force_option
@source_options
def write(source: str, destination: str, name: str | None, opener: Opener, **options: Any) -> None:
    """Write a CALINX file from CSV, a workbook or JSON.

    SOURCE has the columns or keys that 'mediavol show' prints. If a value does not fit, or the
    result would fail 'mediavol check', nothing is written.

    \b
    Examples:
      mediavol calinx write claims.json claims.txt
      mediavol calinx write claims.xlsx claims.txt --sheet June --column ndc="Drug code"
      mediavol calinx write saved-by-excel.csv claims.txt --date-order mdy
    """
    from mediavol.media.formats.calinx import writing

    refuse_same([source], destination)
    with opener(source) as volume:
        names = [name] if name else [entry.name for entry in volume.entries(measure=False)]
        if len(names) != 1:
            raise InvalidInputError("the volume does not hold just one file", where=source, hint="Give --name.")
        with _text_file(volume, names[0]) as file:
            tell(writing.write_calinx(file, destination, **options))
        tell(finding for finding in volume.notices if finding.rule != "file.unknown")


def _text_file(volume: Volume, name: str) -> IO[bytes]:
    """Where the medium keeps records, each is a line."""
    from tempfile import TemporaryFile

    from mediavol.service.extraction import Form, render

    if not volume.entry(name, measure=False).recfm:
        return volume.open(name)
    file = TemporaryFile()  # noqa: SIM115
    file.writelines(render(volume, name, Form(text=True, trim=True)))
    return file


@calinx.command()
@click.argument("ledger", type=PATH)
@click.argument("sources", metavar="FILE...", type=PATH, nargs=-1, required=True)
@click.option("--name", help="Only this file of a volume (default: all its CALINX files, in their order).")
@encoding_option
@source_options
def apply(ledger: str, sources: tuple[str, ...], name: str | None, encoding: str | None, opener: Opener) -> None:
    """Apply files to a ledger, which is made if need be.

    Each is applied whole or not at all, and only once. The first that is refused ends the command.

    \b
    Examples:
      mediavol calinx apply ledger.db november.txt november-correction.txt
      mediavol calinx apply ledger.db claims.aws
    """
    from mediavol.media.formats.calinx import ledger as ledgers

    for source in sources:
        with opener(source) as volume:
            for file in _claim_files(volume, name):
                report = Report()
                with progress("Applying", unit="records") as advance:
                    done = ledgers.apply(ledger, file, encoding=encoding, report=report, progress=advance)
                tell(report)
                counts = f"{done.added} added, {done.replaced} replaced, {done.deleted} deleted"
                batch = f"plan {done.plan}, batch {done.batch}, submission {done.submission:02d}"
                emit(f"{file.entry.name}: {batch}: {'already applied' if done.repeated else counts}")
            finish(volume.notices)  # files may be missing from a damaged volume


def _claim_files(volume: Volume, name: str | None) -> list[DataFile]:
    names = (
        [name]
        if name
        else []
        if access(volume).medium.private
        else [entry.name for entry in volume.entries(measure=False)]
    )
    files = [DataFile(volume, one) for one in names]
    claims = [file for file in files if (format := decoding.identify(file)) and format.name == "calinx"]
    if not claims:
        where = files[0].entry.name if len(files) == 1 else None
        raise InvalidInputError("there are no CALINX records in it", where=where)
    return claims


@calinx.command()
@click.argument("ledger", type=PATH)
@click.option("--as", "form", type=click.Choice(["csv", "json"]), default="csv", help="Default: csv.")
@dialect_option
def export(ledger: str, form: str, dialect: str) -> None:
    """Print a ledger's current records, as 'mediavol show' would.

    \b
    Examples:
      mediavol calinx export ledger.db --as csv > current.csv
      mediavol calinx export ledger.db --as json
    """
    from mediavol.media.formats.calinx import ledger as ledgers
    from mediavol.media.formats.calinx import showing

    with ledgers.records(ledger) as records:
        if form == "json":
            emit_json({"format": "calinx", **showing.document(records)})
        else:
            emit_text(_csv(showing.table(records), dialect))


@calinx.command()
@click.argument("ledger", type=PATH)
@click.option("--as", "form", type=click.Choice(["table", "json", "csv"]), default="table", help="Default: table.")
@dialect_option
def summary(ledger: str, form: str, dialect: str) -> None:
    """Print a ledger's net totals by plan and batch.

    \b
    Examples:
      mediavol calinx summary ledger.db
      mediavol calinx summary ledger.db --as json
    """
    from mediavol.media.formats.calinx import ledger as ledgers

    table = ledgers.totals(ledger)
    if form == "json":
        emit_json({"batches": [dict(zip(table.columns, row, strict=True)) for row in table.rows]})
    elif form == "csv":
        emit_text(_csv(table, dialect))
    else:
        emit_text(aligned(("Plan", "Batch", "Records", "Paid", "Reversed", "Co-pay", "Net", "Ingredient"), table.rows))


def _csv(table: Table, dialect: str) -> Iterator[str]:
    from mediavol.media.formats import spreadsheet

    return spreadsheet.write(table, spreadsheet.DIALECTS[dialect])
