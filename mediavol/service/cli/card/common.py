"""What the ``card`` commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from mediavol.media.errors import InvalidInputError
from mediavol.service.cards.driver import connect, partner
from mediavol.service.cli.common import Opener

if TYPE_CHECKING:
    from mediavol.card.connection import CardConnection
    from mediavol.card.egk.cos import Card
    from mediavol.card.egk.objects import Application
    from mediavol.card.egk.session import Egk

applications_argument = click.argument("name", metavar="[NFD|DPE]", required=False)


def applications(name: str | None) -> list["Application"]:
    """The one that is named, also by its file or its PIN; or both."""
    from mediavol.card.egk.objects import APPLICATIONS

    chosen = [
        each
        for each in APPLICATIONS
        if name is None or name.upper() in (each.name, each.document.upper(), each.folder, each.password)
    ]
    if not chosen:
        raise click.UsageError("name NFD or DPE, or leave it out for both")  # not quoted: it may be a PIN
    return chosen


def connect_any(source: str, *, writable: bool = False) -> "CardConnection":
    """Whichever card is there; of several, the eGK."""
    try:
        return connect(source, "any", writable=writable)
    except InvalidInputError:
        return connect(source, "egk", writable=writable)


@contextmanager
def open_card(connection: "CardConnection", opener: Opener) -> Iterator["Card"]:
    from mediavol.card.egk.cos import Card

    with connection:
        yield Card(connection, opener.options)


@contextmanager
def open_egk(source: str, opener: Opener, *, writable: bool = False) -> Iterator["Egk"]:
    from mediavol.card.egk.session import Egk

    with (
        open_card(connect(source, "egk", writable=writable), opener) as card,
        Egk(card, partner(opener.options), opener.options) as egk,
    ):
        yield egk
