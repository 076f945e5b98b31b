"""``mediavol emulate cards``."""

import click

from mediavol.service.cli import terminal
from mediavol.service.cli.common import PATH, force_option


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@force_option
def cards(folder: str, force: bool) -> None:
    """Write a matching set of test health cards into DIR.

    The set has eGKs of invented people, the professionals' cards that unlock them, and the documents on the eGKs.
    Every PIN is 123456. Each set has a test PKI of its own, so cards of two sets do not accept each other.

    \b
    Examples:
      mediavol emulate cards testcards
      mediavol ls testcards/egk_g21.xml
      mediavol show testcards/egk_g21.xml NFD.xml --auth testcards/hba_doctor.xml
    """
    from mediavol.emulators.card.cardset import DESCRIPTIONS, write_card_set
    from mediavol.emulators.card.issuing.blueprint import CAN, PIN, PUK

    paths = write_card_set(folder, force=force)
    width = max(len(str(path)) for path in paths.values())
    for stem, path in paths.items():
        terminal.emit(f"{path!s:{width}}  {DESCRIPTIONS[stem]}")
    terminal.say(f"Every PIN is {PIN}, and every PUK {PUK}. The CAN of the G2.1 eGKs is {CAN}.")
