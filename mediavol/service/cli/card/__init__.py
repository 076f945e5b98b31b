"""``mediavol card``: readers, a card's state and log, and hiding."""

import click

from mediavol.service.cards.driver import partner
from mediavol.service.cli.card.apdu import apdu
from mediavol.service.cli.card.common import applications, applications_argument, connect_any, open_card, open_egk
from mediavol.service.cli.card.pin import pin
from mediavol.service.cli.card.roots import roots
from mediavol.service.cli.common import (
    PATH,
    Opener,
    auth_option,
    json_option,
    opener_options,
    short_apdus_option,
    trace_option,
)
from mediavol.service.cli.terminal import DATA_ERRORS, emit, emit_json, emit_text, say
from mediavol.service.plaintext import aligned

_KINDS = {"egk": "eGK", "hba": "HBA", "smcb": "SMC-B", "other": "other", None: "none"}
_card_options = opener_options(auth_option, short_apdus_option, trace_option)


@click.group()
def card() -> None:
    """Health cards: readers, state, access log, hiding, PINs, cross certificates.

    The documents are files of a volume: use ls, cat, show, check, put and rm for them.

    \b
    Examples:
      mediavol card readers
      mediavol card status pcsc: --auth pcsc:
      mediavol card log egk.xml
    """


card.add_command(apdu)
card.add_command(pin)
card.add_command(roots)


@card.command()
@json_option
def readers(as_json: bool) -> None:
    """List the PC/SC readers and the cards in them.

    \b
    Example:
      mediavol card readers --json
    """
    from mediavol.card.readers.sources import list_readers

    found = [
        {"source": each.source, "name": each.name, "card": each.card, "atr": each.atr.hex().upper() or None}
        for each in list_readers()
    ]
    if as_json:
        emit_json({"readers": found})
    elif found:
        emit_text(aligned(("Source", "Card", "ATR"), ((r["source"], _KINDS[r["card"]], r["atr"]) for r in found)))
    else:
        say("PC/SC knows no reader. A serial one is not listed: name it as ccid:/dev/ttyUSB0 or mkt:/dev/ttyUSB0.")


@card.command()
@click.argument("source", type=PATH)
@json_option
@_card_options
def status(source: str, as_json: bool, opener: Opener) -> None:
    """Show a card's generation, serial number, PIN states and status files.

    Without --auth no PIN is sent, and an eGK's two status files stay locked.

    \b
    Examples:
      mediavol card status pcsc:
      mediavol card status egk.xml --auth hba.xml --json
    """
    from mediavol.card.egk.status import card_status

    with open_card(connect_any(source), opener) as opened:
        state = card_status(opened, partner(opener.options), opener.options)
    if as_json:
        emit_json(state)
        return
    rows = [
        ("card", _words(_KINDS[state["kind"]], state["generation"], by=" ")),
        ("serial number", state["serial"]),
        ("object system", state["object_system"]),
        ("ATR", state["atr"]),
    ]
    for each in state["pins"]:
        rows.append((each["name"], _words(each["state"], each["tries_left"] and f"tries left: {each['tries_left']}")))
    for each in state["applications"]:
        version = each["structure_version"] and f"structure version {each['structure_version']}"
        rows.append((f"{each['name']} status", _words(each["state"], each["time"], version)))
    emit_text(aligned(("", ""), rows))


def _words(*parts: str | None, by: str = ", ") -> str:
    return by.join(filter(None, parts))


@card.command()
@click.argument("source", type=PATH)
@json_option
@_card_options
def log(source: str, as_json: bool, opener: Opener) -> None:
    """Show who has accessed an eGK, the newest first.

    It takes the insured person's PIN (MEDIAVOL_PIN or a prompt), and no second card.

    \b
    Example:
      mediavol card log pcsc: --json
    """
    with open_egk(source, opener) as egk:
        records = [record.to_json() for record in egk.read_log()]
    if as_json:
        emit_json({"records": records})
    else:
        rows = (
            (
                each["time"][:19].replace("T", " "),
                each["data"] or f"type {each['data_type']}",
                _words(each["access"] or f"type {each['access_type']}", "DAMAGED" if each["damaged"] else None),
                each["card"],
                each["name"],
            )
            for each in records
        )
        emit_text(aligned(("Time (UTC)", "Data", "Access", "Card", "Name"), rows))
    if any(each["damaged"] for each in records):
        raise click.exceptions.Exit(DATA_ERRORS)


@card.command()
@click.argument("source", type=PATH)
@applications_argument
@_card_options
def hide(source: str, name: str | None, opener: Opener) -> None:
    """Hide the NFD, the DPE or both, even from an emergency read.

    Only the insured person can: with --auth and their terminal's card, or with their PIN alone
    (but for the NFD of a G2 card).

    \b
    Examples:
      mediavol card hide pcsc: DPE
      mediavol card hide egk.xml NFD --auth terminal.xml
    """
    _set_hidden(source, name, opener, hidden=True)


@card.command()
@click.argument("source", type=PATH)
@applications_argument
@_card_options
def unhide(source: str, name: str | None, opener: Opener) -> None:
    """Make the NFD, the DPE or both readable again.

    \b
    Example:
      mediavol card unhide pcsc: DPE
    """
    _set_hidden(source, name, opener, hidden=False)


def _set_hidden(source: str, name: str | None, opener: Opener, *, hidden: bool) -> None:
    chosen = applications(name)
    with open_egk(source, opener, writable=True) as egk:
        for application in chosen:
            changed = egk.set_hidden(application, hidden)
            emit(f"{application.name} is {'now' if changed else 'already'} {'hidden' if hidden else 'visible'}")
