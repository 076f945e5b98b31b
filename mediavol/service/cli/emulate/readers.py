"""``mediavol emulate card`` and ``mediavol emulate reader``."""

import re
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click

from mediavol.service.cli import terminal
from mediavol.service.cli.common import PATH, Command
from mediavol.service.cli.emulate.running import ready, until_a_signal

if TYPE_CHECKING:
    from mediavol.emulators.card.connection import EmulatedCard

_NUMBER = click.IntRange(min=1)
_PCSCD_POLL = 2.0  # seconds within which pcscd takes up a new card

_CARD_OPTIONS = (
    click.option("--rw", is_flag=True, help="Save changes to the image. Otherwise they last until the emulator ends."),
    click.option("--contactless", is_flag=True, help="Follow the image's contactless rules, which demand its CAN."),
    click.option("--pull-at", type=_NUMBER, metavar="N", help="Fault: the card is pulled before APDU N."),
    click.option("--tear-at-write", type=_NUMBER, metavar="N", help="Fault: it is pulled in the middle of write N."),
    click.option("--memory-failure-at-write", type=_NUMBER, metavar="N", help="Fault: write N fails with 6581."),
    click.option("--short-only", is_flag=True, help="Fault: APDUs of extended length get 6700."),
    click.option("--delay", type=float, default=0.0, metavar="SECONDS", help="Fault: each APDU takes this long."),
)


def _card_options(command: Command) -> Command:
    for option in reversed(_CARD_OPTIONS):
        command = option(command)
    return command


def _open(image: str, rw: bool, contactless: bool = False, **faults: Any) -> "EmulatedCard":
    from mediavol.emulators.card.connection import open_image
    from mediavol.emulators.card.faults import CardFaults

    return open_image(image, writable=rw, faults=CardFaults(**faults), contactless=contactless)


def _address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"\[?([^\s\[\]]+?)\]?:([0-9]{1,5})", text)
    if not match or not 0 < int(match[2]) < 65536:
        raise click.BadParameter(f"{text!r} is not an address such as 127.0.0.1:35963")
    return match[1], int(match[2])


@click.command()
@click.argument("image", type=PATH)
@click.option("--vpcd", "address", type=_address, required=True, metavar="HOST:PORT", help="A slot of vpcd.")
@_card_options
def card(image: str, address: tuple[str, int], rw: bool, **faults: Any) -> None:
    """Put a card into a running pcscd.

    It needs the virtual reader vpcd. The card stays until a signal, or until a fault pulls it.

    \b
    Examples:
      mediavol emulate card testcards/egk_g21.xml --vpcd 127.0.0.1:35963
      mediavol emulate card testcards/hba_doctor.xml --vpcd 127.0.0.1:35964
      mediavol emulate card egk.xml --vpcd 127.0.0.1:35963 --rw --tear-at-write 3
    """
    from mediavol.emulators.readers.vpcd import VpcdCard

    with until_a_signal(), _open(image, rw, **faults) as emulated, VpcdCard(emulated, *address) as server:
        if not server.accepted(_PCSCD_POLL):
            terminal.say(f"Waiting for vpcd to take the card. Is another one in the slot at {server.where}?")
            server.accepted()
        ready(f"{image} is in the vpcd slot at {server.where}")
        server.wait()
        terminal.say(f"{image} has been pulled, as asked")


@click.command()
@click.argument("image", type=PATH)
@click.argument("second", metavar="[IMAGE]", type=PATH, required=False)
@click.option("--protocol", type=click.Choice(["ccid", "mkt"]), required=True, help="A CCID reader or MKT terminal.")
@click.option("--link", type=PATH, required=True, metavar="PATH", help="The link to make to the pseudo-terminal.")
@click.option("--force", is_flag=True, help="Replace an old link at PATH.")
@click.option("--pin-pad", multiple=True, metavar="KEYS", help="Have a PIN pad, where this is typed (ccid, one image).")
@click.option("--second-address", type=click.IntRange(2, 3), metavar="N", help="Of slot 2 (mkt): 3, or 2 as an ORGA.")
@_card_options
@click.option("--corrupt-block", type=_NUMBER, multiple=True, metavar="N", help="Fault: T=1 block N is damaged.")
@click.option("--lose-block", type=_NUMBER, multiple=True, metavar="N", help="Fault: T=1 block N is lost.")
@click.option("--wtx", type=_NUMBER, metavar="N", help="Fault: ask for more time N times before each answer.")
def reader(
    image: str,
    second: str | None,
    protocol: str,
    link: str,
    force: bool,
    pin_pad: tuple[str, ...],
    second_address: int | None,
    rw: bool,
    corrupt_block: tuple[int, ...],
    lose_block: tuple[int, ...],
    wtx: int | None,
    **faults: Any,
) -> None:
    """Serve a serial card reader on a pseudo-terminal.

    Two images are slots 1 and 2. It runs until a signal. --contactless and the faults of a card are
    for the first; the options for blocks may be repeated. So may --pin-pad: its KEYS, which are digits, cancel
    or timeout, are typed in turn.

    \b
    Examples:
      mediavol emulate reader egk.xml --protocol ccid --link ttyCard
      mediavol emulate reader egk.xml hba.xml --protocol mkt --link ttyCard --rw
      mediavol cat mkt:ttyCard NFD.xml --auth mkt:ttyCard#2
    """
    from mediavol.emulators.readers.faults import LineFaults
    from mediavol.emulators.readers.serial_reader import EmulatedReader

    line = LineFaults(corrupt_block, lose_block, wtx or 0)
    with until_a_signal(), ExitStack() as stack:
        cards = [stack.enter_context(_open(image, rw, **faults))]
        if second:
            cards.append(stack.enter_context(_open(second, rw)))
        server = EmulatedReader(
            cards, protocol, link, faults=line, force=force, pin_pad=pin_pad, second_address=second_address
        )
        stack.enter_context(server)
        ready(f"{server.source} holds {image}" + (f"; {server.source}#2 holds {second}" if second else ""))
        server.wait()
