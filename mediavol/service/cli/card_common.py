"""What the ``card`` commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

import click

from mediavol.service.cards import connect, partner
from mediavol.service.cli.common import Opener

if TYPE_CHECKING:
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


@contextmanager
def open_card(source: str, opener: Opener, role: Literal["egk", "any"], *, writable: bool = False) -> Iterator["Card"]:
    from mediavol.card.egk.cos import Card

    with connect(source, role, writable=writable) as connection:
        yield Card(connection, opener.options.trace)


@contextmanager
def open_egk(source: str, opener: Opener, *, writable: bool = False) -> Iterator["Egk"]:
    from mediavol.card.egk.session import Egk

    with (
        open_card(source, opener, "egk", writable=writable) as card,
        Egk(card, partner(opener.options), opener.options) as egk,
    ):
        yield egk
