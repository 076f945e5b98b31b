"""``mediavol edifact``: putting messages into an interchange, and taking them out."""

from typing import Any

import click

from mediavol.media.errors import InvalidInputError
from mediavol.service import decoding
from mediavol.service.cli.common import (
    PATH,
    Opener,
    encoding_option,
    force_option,
    input_encoding_option,
    source_options,
)
from mediavol.service.cli.terminal import emit, finish, tell


@click.group()
def edifact() -> None:
    """Wrap and unwrap EDIFACT interchanges.

    'mediavol check' and 'mediavol show' read them.

    \b
    Examples:
      mediavol edifact wrap out.edi order.txt --sender 4012345000009 --recipient 4000004000002
      mediavol edifact unwrap out.edi parts
    """


@edifact.command()
@click.argument("destination", metavar="DEST", type=PATH)
@click.argument("messages", metavar="MESSAGE...", type=PATH, nargs=-1)
@click.option("--sender", required=True, metavar="ID", help="ID or ID:QUALIFIER. A GLN gets the qualifier 14.")
@click.option("--recipient", required=True, metavar="ID", help="As --sender.")
@click.option(
    "--from",
    "others",
    type=(str, PATH),
    multiple=True,
    metavar="ID FILE",
    help="Messages of another sender; repeat it.",
)
@click.option(
    "--attach", "attachments", type=PATH, multiple=True, metavar="FILE", help="Send it as an object; repeat it."
)
@click.option(
    "--filter",
    type=click.Choice(["hex", "edc", "eda", "none"], case_sensitive=False),
    default="hex",
    help="How objects are made printable (default: hex).",
)
@click.option("--reference", metavar="REF", help="The interchange's reference (default: from the clock).")
@click.option(
    "--date",
    "prepared",
    type=click.DateTime(["%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%d"]),
    metavar="DATE",
    help="When it was prepared, as YYYY-MM-DDTHH:MM (default: now).",
)
@click.option("--syntax", metavar="SET:VERSION", help="Default: UNOC:4, or UNOW:4 if the text needs it.")
@click.option("--separators", metavar="CHARS", help="The six characters of UNA (default: :+.?*').")
@click.option("--lines", is_flag=True, help="Put each segment on a line of its own.")
@click.option("--test", is_flag=True, help="Mark the interchange as a test.")
@click.option("--live", is_flag=True, help="Do not mark it as a test, even if a MESSAGE file is one.")
@click.option("--password", metavar="TEXT", help="S005: the recipient's reference or password, or TEXT:QUALIFIER.")
@click.option("--application", metavar="REF", help="0026: the application reference.")
@click.option("--priority", metavar="CODE", help="0029: the processing priority.")
@click.option("--acknowledgement/--no-acknowledgement", default=None, help="0031: ask for an acknowledgement.")
@click.option("--agreement", metavar="ID", help="0032: the interchange agreement.")
@click.option("--profile", type=click.Choice(["eancom"]), help="Write nothing that breaks this guide.")
@input_encoding_option
@force_option
def wrap(
    destination: str, messages: tuple[str, ...], others: tuple[tuple[str, str], ...], filter: str, **options: Any
) -> None:
    """Build an interchange from messages and attachments.

    A MESSAGE file holds one or more messages from UNH to UNT, or a whole interchange. Counts and release
    characters are set right. If senders differ, each gets groups of its own. A whole interchange keeps
    its test indicator, S005, 0026, 0029, 0031 and 0032 unless an option sets them; '' leaves one out.

    \b
    Examples:
      mediavol edifact wrap out.edi order.txt --sender 4012345000009 --recipient 4000004000002
      mediavol edifact wrap out.edi parts/*.edi --sender ME --recipient YOU --attach signer.p7b --filter edc
      mediavol edifact wrap out.edi --sender CENTRE --recipient YOU --from SHOP1 a.txt --from SHOP2 b.txt
    """
    from mediavol.media.formats.edifact import writing

    name = None if filter == "none" else filter.upper()
    tell(writing.wrap_edifact(destination, [*messages, *others], filter=name, **options))


@edifact.command()
@click.argument("source", type=PATH)
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--name", help="The file on SOURCE, if it holds several.")
@encoding_option
@force_option
@source_options
def unwrap(source: str, folder: str, name: str | None, opener: Opener, **options: Any) -> None:
    """Write out each message and each decoded object.

    The names are printed. The file is checked too, and what is not whole becomes NAME.damaged.

    \b
    Examples:
      mediavol edifact unwrap orders.edi parts
      mediavol edifact unwrap orders.aws parts --name EDI.ORDERS
    """
    from mediavol.media.formats.edifact import unwrapping

    with opener(source) as volume:
        file, format = decoding.choose(volume, name)
        if format.name != "edifact":
            raise InvalidInputError(f"its format is {format.name}, not edifact", where=file.entry.name)
        paths, report = unwrapping.unwrap(file, folder, **options)
    for path in paths:
        emit(path)
    finish(report)
