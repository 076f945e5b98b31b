"""``mediavol card apdu``."""

from typing import TYPE_CHECKING

import click

from mediavol.media.errors import AccessDeniedError
from mediavol.service.cli import terminal
from mediavol.service.cli.card.common import connect_any
from mediavol.service.cli.common import PATH, Opener, opener_options, trace_option

if TYPE_CHECKING:
    from mediavol.card.connection import CardConnection


@click.command()
@click.argument("source", type=PATH)
@click.argument("commands", metavar="HEX...", nargs=-1, required=True)
@click.option("--rw", is_flag=True, help="Save the changes to a card image. A real card always keeps them.")
@opener_options(trace_option)
def apdu(source: str, commands: tuple[str, ...], rw: bool, opener: Opener) -> None:
    """Send APDUs to any card, and print its answers.

    Each HEX is one APDU. They are sent as they are. At a terminal, and only there, it asks before one
    that may spend the last try of a PIN or PUK. The exit status does not depend on the status words.

    \b
    Examples:
      mediavol card apdu pcsc: 00A4040C 00B0820000
      mediavol card apdu egk.xml "00 A4 04 0C 06 D27600000102" 00B0810000
    """
    from mediavol.card.channel import Channel
    from mediavol.card.trace import describe_command, describe_status, traced

    apdus = [_apdu_from(text, number) for number, text in enumerate(commands, 1)]
    with connect_any(source, writable=rw) as connection, connection.transaction():
        channel = Channel(traced(connection, opener.options.trace))
        for each in apdus:
            if terminal.interactive():
                _guard_last_try(channel.connection, each)
            terminal.emit(f"> {describe_command(each)}")
            response = channel.send_raw(each)
            terminal.emit(" ".join(filter(None, ("<", response.data.hex().upper(), describe_status(response.status)))))


def _guard_last_try(connection: "CardConnection", apdu: bytes) -> None:
    from mediavol.card.egk.pins import last_try_at_stake

    if (danger := last_try_at_stake(connection, apdu)) and not terminal.confirm(f"{danger}. Send the APDU?"):
        raise AccessDeniedError("this APDU and those after it were not sent", hint="No try is lost.")


def _apdu_from(text: str, number: int) -> bytes:
    """The complaint does not quote the text, which may hold a PIN."""
    try:
        data = bytes.fromhex(text.replace(":", " "))
    except ValueError:
        data = b""
    if len(data) < 4:
        raise click.UsageError(f"APDU {number} must be four or more bytes in hex; quote one that has blanks in it")
    return data
