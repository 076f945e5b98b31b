"""``mediavol check`` and ``mediavol show``."""

from contextlib import ExitStack

import click

from mediavol.media.errors import UnknownMediumError
from mediavol.media.findings import Report
from mediavol.media.formats.format import FormatOptions
from mediavol.service import decoding
from mediavol.service.cli.common import PATH, Opener, dialect_option, encoding_option, json_option, source_options
from mediavol.service.cli.terminal import DATA_ERRORS, emit_json, emit_text, finish, json_on_damage, progress, tell
from mediavol.service.plaintext import report_lines, summary_lines


@click.command()
@click.argument("source", type=PATH)
@json_option
@click.option("--bank-codes", type=PATH, metavar="FILE", help="The Bundesbank's file; a code not in it is an error.")
@click.option("--profile", type=click.Choice(["eancom"]), help="Apply a guide's own restrictions as well.")
@encoding_option
@source_options
def check(
    source: str, as_json: bool, bank_codes: str | None, profile: str | None, encoding: str | None, opener: Opener
) -> None:
    """Check a medium, and every file whose format is known.

    \b
    Examples:
      mediavol check payroll.aws
      mediavol check DTAUS0.TXT --bank-codes blz.txt --json
      mediavol check orders.edi --profile eancom
    """
    options = FormatOptions(bank_codes=bank_codes, profile=profile, encoding=encoding)
    try:
        with (
            json_on_damage(as_json, formats={}),
            progress("Checking") as advance,
            opener(source, progress=advance) as volume,
        ):
            report, formats = decoding.check_volume(volume, options, advance)
    except UnknownMediumError as error:
        if as_json:
            report = Report()
            report.about(error.where).error("file.unknown", error.message)
            emit_json({**report.to_json(), "formats": {}})
        raise
    if as_json:
        emit_json({**report.to_json(), "formats": formats})
    else:
        emit_text(report_lines(report, formats))
    if not report.ok:
        raise click.exceptions.Exit(DATA_ERRORS)


@click.command()
@click.argument("source", type=PATH)
@click.argument("name", required=False)
@click.option("--as", "form", type=click.Choice(["table", "json", "csv"]), default="table", help="Default: table.")
@dialect_option
@click.option("--passwords", is_flag=True, help="Show passwords instead of masking them.")
@encoding_option
@source_options
def show(
    source: str, name: str | None, form: str, dialect: str, passwords: bool, encoding: str | None, opener: Opener
) -> None:
    """Decode a file's records.

    NAME can be left out if just one file has a known format. The file is checked too: findings go
    to standard error, and an error makes the exit status 1.

    \b
    Examples:
      mediavol show payroll.aws
      mediavol show disk.img DTAUS1 --as csv --dialect de > payments.csv
      mediavol show egk.xml NFD.xml --auth hba.xml
    """
    options, report = FormatOptions(passwords=passwords, encoding=encoding), Report()
    with ExitStack() as stack:
        advance = stack.enter_context(progress("Decoding", beside_output=True))
        with json_on_damage(form == "json", format=None):
            volume = stack.enter_context(opener(source, progress=advance))
            file, format = decoding.choose(volume, name)
        file.progress = advance
        decoding.check_file(file, format, report.about(file.entry.name), options)
        if form == "json":
            emit_json(decoding.document(file, format, options))
        elif form == "csv":
            from mediavol.media.formats import spreadsheet

            emit_text(spreadsheet.write(format.table(file, options), spreadsheet.DIALECTS[dialect]))
        else:
            emit_text(summary_lines(format.summary(file, options)))
    name = file.entry.name
    tell(finding for finding in volume.notices if finding.file != name and finding.concerns(name))
    for finding in volume.notices:
        if finding.file == name:
            report.add(finding)
    finish(report)
