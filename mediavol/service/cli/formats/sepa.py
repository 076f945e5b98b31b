"""``mediavol dtaus sepa``: turning DTAUS payments into a SEPA order."""

from typing import Any

import click

from mediavol.service.cli.common import (
    PATH,
    codepage_option,
    dialect_option,
    input_encoding_option,
    next_option,
    rsh_option,
)
from mediavol.service.cli.formats.sheets import column_option, sheet_option
from mediavol.service.cli.terminal import emit, progress, say


@click.command()
@click.argument("source", type=PATH)
@click.argument("destination", metavar="DEST", type=PATH)
@click.option("--execution-date", metavar="DATE", help="YYYY-MM-DD or DD.MM.YYYY (default: SOURCE's, unless past).")
@click.option("--ibans", type=PATH, multiple=True, metavar="TABLE", help="Bank code, account and IBAN; repeat it.")
@click.option("--creditor-id", metavar="ID", help="For debits: the creditor identifier (Gläubiger-ID).")
@click.option("--mandates", type=PATH, multiple=True, metavar="TABLE", help="For debits: their mandates; repeat it.")
@click.option("--sequence", metavar="S", help="FRST, RCUR, OOFF or FNAL, for the mandates that have none.")
@click.option("--scheme", metavar="CORE|B2B", help="Take only the debits of this scheme, where SOURCE has both.")
@click.option("--cut-purpose", is_flag=True, help="Cut a purpose at 140 characters instead of refusing it.")
@click.option(
    "--missing", type=PATH, metavar="FILE", help="If IBANs or mandates are missing, write a table to fill in."
)
@dialect_option
@sheet_option
@column_option
@input_encoding_option
@click.option("--logical-file", type=click.IntRange(min=1), metavar="N", help="Take only this logical file of SOURCE.")
@click.option("--force", is_flag=True, help="Overwrite DEST.")
@next_option
@codepage_option
@rsh_option
def sepa(source: str, destination: str, **options: Any) -> None:
    """Turn payments into a SEPA order.

    SOURCE is any carrier or loose DTAUS file that passes 'mediavol check'. Credits become pain.001.001.09,
    debits pain.008.001.08. An IBAN comes from a TABLE, else from kontocheck (the extra 'sepa'). A TABLE is a
    CSV file or a workbook; one of mandates also has the columns mandate_id, signed and sequence.

    \b
    Examples:
      mediavol dtaus sepa DTAUS0.TXT wages.xml --execution-date 2027-01-29 --ibans staff.xlsx
      mediavol dtaus sepa fees.img fees.xml --creditor-id DE98ZZZ09999999999 --missing members.csv
      mediavol dtaus sepa fees.img fees.xml --creditor-id DE98ZZZ09999999999 --mandates members.csv
    """
    from mediavol.media.formats.dtaus.model import money
    from mediavol.service.payments.sepa import write_sepa

    with progress("Converting") as advance:
        report = write_sepa(source, destination, progress=advance, warn=lambda one: say(str(one)), **options)
    for title, (count, cents), more in (
        ("Read:    ", report.read, "DTAUS"),
        ("Left out:", report.left_out, "the other scheme"),
        ("Written: ", report.written, f"{report.format}, message id {report.message_id}"),
    ):
        if count:
            emit(f"{title} {count} payment{'s' * (count > 1)}, {money(cents)} EUR ({more})")
