"""``mediavol card pin``. A PIN comes from a variable, a PIN pad or a prompt, never from an argument."""

import os
from functools import cache
from typing import TYPE_CHECKING

import click

from mediavol.media.errors import InvalidInputError
from mediavol.service.cards.driver import connect
from mediavol.service.cli import terminal
from mediavol.service.cli.card.common import applications, applications_argument, open_card, open_egk
from mediavol.service.cli.common import PATH, Opener, opener_options, short_apdus_option, trace_option

if TYPE_CHECKING:
    from mediavol.card.egk.pins import NewPin

_NEW_PIN = "MEDIAVOL_NEW_PIN"
_reader_options = opener_options(short_apdus_option, trace_option)


@click.group()
def pin() -> None:
    """Change or unblock a PIN, or switch an eGK's optional ones.

    \b
    Examples:
      mediavol card pin change smcb.xml
      mediavol card pin unblock pcsc:
      mediavol card pin enable pcsc: NFD
    """


@pin.command()
@click.argument("source", type=PATH)
@_reader_options
def change(source: str, opener: Opener) -> None:
    """Change the PIN of an eGK, HBA or SMC-B, or replace its transport PIN.

    The old PIN comes from a prompt, or from MEDIAVOL_PIN (eGK) or MEDIAVOL_AUTH_PIN (HBA, SMC-B).
    The new one, of 6 to 8 digits, comes from a prompt or from MEDIAVOL_NEW_PIN.
    If neither is set, a reader with a PIN pad takes the old PIN, and then the new one twice.

    \b
    Examples:
      mediavol card pin change pcsc:
      MEDIAVOL_AUTH_PIN=123456 MEDIAVOL_NEW_PIN=654321 mediavol card pin change hba.xml
    """
    from mediavol.card.egk.pins import PinKeeper

    # Of several cards none is picked: a guess could spend the wrong one's try.
    with open_card(connect(source, "any", writable=True), opener) as card:
        keeper = PinKeeper(card, opener.options)
        keeper.change(_new_pin())
    terminal.emit(f"{keeper.main.name} of the {card.title} {card.iccsn} is changed")


@pin.command()
@click.argument("source", type=PATH)
@click.option("--new-pin", "set_new", is_flag=True, help="Also set a new PIN, as for one that is forgotten.")
@_reader_options
def unblock(source: str, set_new: bool, opener: Opener) -> None:
    """Give a blocked PIN its tries back, with the card's PUK.

    The PUK comes from MEDIAVOL_PUK, the reader's PIN pad or a prompt. It has ten uses, and a right one costs
    one too. With --new-pin, or with MEDIAVOL_NEW_PIN set, the PIN is replaced, whether it is blocked or not.

    \b
    Examples:
      mediavol card pin unblock pcsc:
      MEDIAVOL_PUK=12345678 mediavol card pin unblock egk.xml --new-pin
    """
    from mediavol.card.egk import puk
    from mediavol.card.egk.pins import main_password

    new = _new_pin() if set_new or os.environ.get(_NEW_PIN) else None
    with open_card(connect(source, "any", writable=True), opener) as card:
        done = puk.unblock(card, opener.options, new)
    outcome = "is unblocked and changed" if new else "is unblocked" if done else "is not blocked, so no PUK was sent"
    terminal.emit(f"{main_password(card).name} of the {card.title} {card.iccsn} {outcome}")


def _new_pin() -> "NewPin":
    from mediavol.card.egk.pins import NewPin

    return NewPin(os.environ.get(_NEW_PIN), cache(_prompt_new_pin))


def _prompt_new_pin() -> str:
    new = terminal.prompt_secret("New PIN")
    if not new:
        raise InvalidInputError("there is no new PIN", hint="Set MEDIAVOL_NEW_PIN, or type it at a terminal.")
    if terminal.prompt_secret("New PIN again") != new:
        raise InvalidInputError("the two new PINs differ", hint="Nothing was sent to the card.")
    return new


@pin.command()
@click.argument("source", type=PATH)
@applications_argument
@_reader_options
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
@_reader_options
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
