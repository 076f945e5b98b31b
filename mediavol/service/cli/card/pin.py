"""``mediavol card pin``. A PIN comes from a prompt or a variable, never from an argument."""

import os
from functools import cache

import click

from mediavol.media.errors import InvalidInputError
from mediavol.service.cards.driver import connect
from mediavol.service.cli import terminal
from mediavol.service.cli.card.common import applications, applications_argument, open_card, open_egk
from mediavol.service.cli.common import PATH, Opener, opener_options, trace_option


@click.group()
def pin() -> None:
    """Change a card's PIN, or switch an eGK's optional ones on and off.

    \b
    Examples:
      mediavol card pin change smcb.xml
      mediavol card pin enable pcsc: NFD
    """


@pin.command()
@click.argument("source", type=PATH)
@opener_options(trace_option)
def change(source: str, opener: Opener) -> None:
    """Change the PIN of an eGK, HBA or SMC-B, or replace its transport PIN.

    The old PIN comes from a prompt, or from MEDIAVOL_PIN (eGK) or MEDIAVOL_AUTH_PIN (HBA, SMC-B).
    The new one, of 6 to 8 digits, comes from a prompt or from MEDIAVOL_NEW_PIN.

    \b
    Examples:
      mediavol card pin change pcsc:
      MEDIAVOL_AUTH_PIN=123456 MEDIAVOL_NEW_PIN=654321 mediavol card pin change hba.xml
    """
    from mediavol.card.egk.pins import PinKeeper

    # Of several cards none is picked: a guess could spend the wrong one's try.
    with open_card(connect(source, "any", writable=True), opener) as card:
        keeper = PinKeeper(card, opener.options)
        keeper.change(cache(_new_pin))
    terminal.emit(f"{keeper.main.name} of the {card.title} {card.iccsn} is changed")


def _new_pin() -> str:
    if new := os.environ.get("MEDIAVOL_NEW_PIN"):
        return new
    new = terminal.prompt_secret("New PIN")
    if not new:
        raise InvalidInputError("there is no new PIN", hint="Set MEDIAVOL_NEW_PIN, or type it at a terminal.")
    if terminal.prompt_secret("New PIN again") != new:
        raise InvalidInputError("the two new PINs differ", hint="Nothing was sent to the card.")
    return new


@pin.command()
@click.argument("source", type=PATH)
@applications_argument
@opener_options(trace_option)
def enable(source: str, name: str | None, opener: Opener) -> None:
    """Demand the insured person's PIN for writing, and for an ordinary read, of the NFD, the DPE or both.

    \b
    Example:
      mediavol card pin enable pcsc: NFD
    """
    _switch(source, name, opener, on=True)


@pin.command()
@click.argument("source", type=PATH)
@applications_argument
@opener_options(trace_option)
def disable(source: str, name: str | None, opener: Opener) -> None:
    """Let a doctor read and write the NFD, the DPE or both without the insured person's PIN.

    \b
    Example:
      mediavol card pin disable pcsc: NFD
    """
    _switch(source, name, opener, on=False)


def _switch(source: str, name: str | None, opener: Opener, *, on: bool) -> None:
    chosen = applications(name)
    with open_egk(source, opener, writable=True) as egk:
        for application in chosen:
            changed = egk.switch_pin(application, on)
            terminal.emit(
                f"{application.password} is {'now' if changed else 'already'} {'enabled' if on else 'disabled'}"
            )
