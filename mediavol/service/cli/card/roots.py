"""``mediavol card roots``."""

from collections.abc import Callable

import click

from mediavol.media.findings import Report
from mediavol.service.cli.common import PATH, json_option
from mediavol.service.cli.terminal import emit, emit_json, emit_text, say, tell
from mediavol.service.plaintext import aligned, counted


@click.group(invoke_without_command=True)
@json_option
@click.pass_context
def roots(context: click.Context, as_json: bool) -> None:
    """List, add or download cross certificates.

    They let cards of different years work together. Without a command it lists them.
    They are kept in $XDG_DATA_HOME/mediavol/roots.

    \b
    Examples:
      mediavol card roots update
      mediavol card roots --json
    """
    if context.invoked_subcommand:
        return
    from mediavol.card.roots.store import card_roots

    found = card_roots()
    if as_json:
        emit_json({"certificates": found})
    elif found:
        rows = ((each["signer"], each["root"], each["not_before"], each["not_after"]) for each in found)
        emit_text(aligned(("From root", "To root", "Starts", "Ends"), rows))
    else:
        say("There are no cross certificates. 'mediavol card roots update' downloads gematik's.")


@roots.command()
@click.argument("paths", metavar="PATH...", type=PATH, nargs=-1, required=True)
def add(paths: tuple[str, ...]) -> None:
    """Keep the cross certificates of .cvc files, of gematik's trust list (TSL), or of folders with either.

    \b
    Examples:
      mediavol card roots add ECC-RSA_TSL.xml
      mediavol card roots add testcards
    """
    from mediavol.card.roots.store import add_card_roots

    _counting(lambda: add_card_roots(*paths))


@roots.command()
@click.option("--test", is_flag=True, help="The list for gematik's test cards.")
@click.option("--url", metavar="URL", help="A list at another address.")
def update(test: bool, url: str | None) -> None:
    """Download gematik's trust list (TSL), and keep its cross certificates.

    Nothing else in mediavol downloads anything. Certificates that are here already stay.

    \b
    Examples:
      mediavol card roots update
      mediavol card roots update --test
    """
    from mediavol.card.roots.store import update_card_roots

    _counting(lambda: update_card_roots(test=test, url=url))


def _counting(change: Callable[[], Report]) -> None:
    from mediavol.card.roots.store import folder, stored

    before = len(stored())
    tell(change())
    now = len(stored())
    emit(f"{counted(now - before, 'cross certificate')} added; {folder()} holds {now}")
