"""``mediavol emulate``: its commands are in the registry's table."""

import click

from mediavol.service import registry
from mediavol.service.cli.main import LazyGroup


@click.group(cls=LazyGroup, tables={"Commands": registry.EMULATE_COMMANDS})
def emulate() -> None:
    """Emulate cards, readers and drives for other software.

    \b
    Examples:
      mediavol emulate cards testcards
      mediavol emulate card testcards/egk_g21.xml --vpcd 127.0.0.1:35963
      mediavol emulate reader testcards/egk_g21.xml --protocol ccid --link ttyCard
    """
