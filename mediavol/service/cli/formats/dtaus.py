"""``mediavol dtaus``: writing, returning and documenting German payment files."""

import re
from typing import Any

import click

from mediavol.service.cli.common import (
    PATH,
    Opener,
    codepage_option,
    container_option,
    deep_option,
    force_option,
    input_encoding_option,
    next_option,
    opener_options,
    rsh_option,
    size,
)
from mediavol.service.cli.formats.sepa import sepa
from mediavol.service.cli.formats.sheets import column_option, sheet_option
from mediavol.service.cli.terminal import DATA_ERRORS, emit, finish, progress, say, tell_briefly

_MEDIA = "tape, ibm3740, cassette, streamer, 360k, 1200k, 720k, 1440k, the one-sided 180k and 360k-ss, or file"

_source_options = opener_options(deep_option, next_option, codepage_option, rsh_option)
_volume_id_option = click.option(
    "--volume-id", metavar="ID", help="The volume's number (default: 000001; cassette 0001)."
)
_code_option = click.option(
    "--code", type=click.IntRange(0, 1), metavar="0|1", help="Where text is ASCII: DTAUS0 (default) or DTAUS1."
)
_logical_file_option = click.option(
    "--logical-file", type=click.IntRange(min=1), metavar="N", help="Take only this logical file of SOURCE."
)


@click.group()
def dtaus() -> None:
    """Write, return and document DTAUS files, or make them SEPA.

    'mediavol check' and 'mediavol show' read them, on any carrier.

    \b
    Examples:
      mediavol dtaus write payroll.aws payroll.img --medium 1440k
      mediavol dtaus sepa payroll.img payroll.xml --execution-date 2027-01-29
      mediavol dtaus slip payroll.img --pdf slip.pdf
      mediavol dtaus return debits.aws DTAUS0.TXT --payment 3 --reason closed --fee 3,00
      mediavol dtaus check-digit 100845456115
    """


dtaus.add_command(sepa)


@dtaus.command()
@click.argument("source", type=PATH)
@click.argument("destination", metavar="DEST", type=PATH)
@click.option("--medium", required=True, metavar="M", help=f"{_MEDIA}.")
@_volume_id_option
@_code_option
@container_option
@click.option("--labels", type=click.Choice(["compact", "basic"]), help="A cassette's level (default: compact).")
@click.option("--kind", metavar="K", help="GK for credits, LK for debits; a bank's files are GB and LB.")
@click.option("--sender-name", metavar="NAME", help="Who orders the payments.")
@click.option("--sender-bank-code", metavar="BLZ", help="The sender's bank, which receives the file.")
@click.option("--sender-account", metavar="NUMBER", help="The sender's account, or its IBAN.")
@click.option("--date", metavar="DATE", help="The creation date, YYYY-MM-DD or DD.MM.YYYY (default: today).")
@click.option("--execution-date", metavar="DATE", help="When to execute them: up to 15 days after --date.")
@click.option("--reference", metavar="NUMBER", help="The sender's own number for the file.")
@click.option("--text-key", metavar="KEY", help="Such as 53 for wages, or 54101 (default: 51 or 05).")
@click.option("--decimal", type=click.Choice([",", "."]), help="The decimal mark, if amounts like 1.234 leave doubt.")
@input_encoding_option
@sheet_option
@column_option
@_logical_file_option
@click.option("--bank-codes", type=PATH, metavar="FILE", help="The Bundesbank's file; a code not in it is an error.")
@click.option("--volumes", type=int, default=1, metavar="N", help="Allow so many diskettes: DEST, DEST-2, ...")
@click.option("--capacity", type=size, metavar="SIZE", help="Go on to a new reel after this many bytes, such as 40M.")
@force_option
@next_option
@codepage_option
@rsh_option
def write(source: str, destination: str, medium: str, **options: Any) -> None:
    """Put payments on a new carrier, or into a loose file.

    SOURCE is any carrier or loose DTAUS file, the JSON or CSV of 'mediavol show', or a CSV file or
    workbook with the columns Name, IBAN (or BLZ and Konto), Betrag and Verwendungszweck. An option replaces
    what SOURCE says. DEST's extension picks the container. Nothing is written that would fail 'mediavol check'.

    \b
    Examples:
      mediavol dtaus write DTAUS0.TXT payroll.aws --medium tape --volume-id PAY001
      mediavol dtaus write wages.xlsx wages.img --medium 1440k --kind GK --text-key 53 \\
          --sender-name "Muster GmbH" --sender-bank-code 37040044 --sender-account 532013000
    """
    from mediavol.service.payments.writing import write_dtaus

    with progress("Writing") as advance:
        report = write_dtaus(source, destination, medium, progress=advance, **options)
    tell_briefly(report.findings)


def _numbers(text: str) -> list[range]:
    """An option's type: ``3``, ``3,7`` or ``3-7``."""
    ranges = [re.fullmatch(r"\s*([0-9]{1,7})(?:-([0-9]{1,7}))?\s*", part) for part in text.split(",")]
    spans = [range(int(match[1]), int(match[2] or match[1]) + 1) for match in ranges if match]
    if len(spans) < len(ranges) or not all(spans):
        raise click.BadParameter(f"{text!r} is not a number such as 3, a list such as 3,7, or a range such as 3-7")
    return spans


@dtaus.command("return")
@click.argument("source", type=PATH)
@click.argument("destination", metavar="DEST", type=PATH)
@click.option(
    "--payment", type=_numbers, multiple=True, required=True, metavar="N", help="Its number in 'show'; or 3,7 or 3-7."
)
@click.option("--reason", required=True, metavar="R", help="The reason's key or name, as listed above.")
@click.option("--fee", metavar="AMOUNT", help="The fee for each returned debit, which is added to its amount.")
@click.option("--date", "day", metavar="DATE", help="The day of the return (default: today).")
@click.option(
    "--presented", metavar="DATE", help="When the debit was presented or charged (default: as its file says)."
)
@click.option("--sender-name", metavar="NAME", help="The returning bank (default: from the bank directory).")
@_logical_file_option
@click.option("--medium", default="file", metavar="M", help=f"{_MEDIA} (default).")
@_volume_id_option
@_code_option
@container_option
@force_option
@_source_options
def return_(
    source: str,
    destination: str,
    payment: tuple[list[range], ...],
    medium: str,
    volume_id: str | None,
    code: int | None,
    container: str | None,
    logical_file: int | None,
    force: bool,
    opener: Opener,
    **options: Any,
) -> None:
    """Write the returns of chosen debits or transfers.

    \b
    Reasons for a debit:
      0 none, 1 closed, 2 wrong-account, savings-account or name-mismatch,
      3 no-authority, 4 recall, 5 objection, 6 chargeback, 7 no-gse-paper,
      8 no-ise-declaration
    Reasons for a transfer:
      1 closed, 2 wrong-account, 3 contract-fulfilled, contract-interrupted or
      not-permitted, 4 recall, 5 name-mismatch, 6 abroad

    \b
    Examples:
      mediavol dtaus return debits.aws DTAUS0.TXT --payment 3,7 --reason objection --fee 3,00
      mediavol dtaus return wages.img back.aws --medium tape --payment 2 --reason closed
    """
    from mediavol.media.formats.dtaus.returns import Return
    from mediavol.service.payments.writing import Target, write_returns

    target = Target(
        destination, medium, [source, *map(str, opener.options.next)], volume_id, code, container, force=force
    )
    numbers, how = [span for spans in payment for span in spans], Return.as_typed(**options)
    with opener(source) as volume:
        report = write_returns(volume, target, numbers, how, logical_file)
    tell_briefly(report.findings)


@dtaus.command()
@click.argument("source", type=PATH)
@click.option("--pdf", type=PATH, metavar="FILE", help="Write a PDF file instead of printing text.")
@click.option("--density", type=click.Choice([6250, 1600]), default=6250, help="A tape's bpi (default: 6250).")
@click.option("--place", help="Where the note is signed; today's date is added.")
@click.option("--recipient", metavar="NAME", help="The receiving bank (default: from the bank directory).")
@force_option
@_source_options
def slip(source: str, pdf: str | None, force: bool, opener: Opener, **particulars: Any) -> None:
    """Print the accompanying note (Begleitzettel) and the sticker.

    There is one for each logical file. SOURCE is checked too: findings go to standard error, and an
    error makes the exit status 1.

    \b
    Examples:
      mediavol dtaus slip payroll.aws --density 1600
      mediavol dtaus slip payroll.img --pdf slip.pdf --place Musterstadt
    """
    from mediavol.media.formats.dtaus import slip as notes
    from mediavol.media.host.files import new_file, refuse_same

    if pdf:
        refuse_same([source, *map(str, opener.options.next)], pdf)
    with opener(source) as volume:
        slips, report = notes.of_volume(volume, notes.Particulars(**particulars))
    if pdf and slips:
        from mediavol.media.formats.dtaus.slip_pdf import as_pdf

        with new_file(pdf, force=force) as file:
            file.write(as_pdf(slips))
    else:
        for line in notes.as_text(slips):
            emit(line)
    finish(report)


@dtaus.command("check-digit")
@click.argument("number")
def check_digit(number: str) -> None:
    """Complete or verify a reference number for the text key 67.

    Up to 12 digits are filled with zeros and printed with their check digit (ISO 7064, MOD 11,10).
    Of 13 digits the last is verified, and a wrong one makes the exit status 1.

    \b
    Examples:
      mediavol dtaus check-digit 100845456115
      mediavol dtaus check-digit 1008454561158
    """
    from mediavol.media.formats.dtaus.checkdigit import complete

    right, given = complete(number), "".join(number.split())
    if len(given) == len(right) and given != right:
        say(f"mediavol: the check digit of {right[:-1]} is {right[-1]}, not {given[-1]}")
        raise click.exceptions.Exit(DATA_ERRORS)
    emit(right)
