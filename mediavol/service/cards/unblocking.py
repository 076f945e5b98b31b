"""Unblocking a card's PIN, for programs."""

import os
from collections.abc import Callable

from mediavol.card.egk.cos import Card
from mediavol.card.egk.pins import NewPin
from mediavol.card.egk.puk import unblock
from mediavol.media.host.files import StrPath
from mediavol.media.options import OpenOptions, PinRequest
from mediavol.service.cards.driver import connect
from mediavol.service.pins import Pins


def unblock_pin(
    source: StrPath,
    *,
    puk: str | None = None,
    new_pin: str | None = None,
    can: str | None = None,
    short_apdus: bool = False,
    trace: Callable[[str], None] | None = None,
) -> bool:
    """Give the PIN of an eGK, HBA or SMC-B its tries back, or set a new one. Either costs one of the PUK's uses.

    Without `puk`, it comes from MEDIAVOL_PUK or the reader's PIN pad. A use that is known to be the last is never made.
    The result is False, and nothing is sent, if the PIN is not blocked and there is no `new_pin`.
    """
    given, pins = {"PUK": puk, "CAN": can}, Pins()

    def ask(request: PinRequest) -> str | None:
        return given.get(request.name) or pins(request)

    options = OpenOptions(ask_pin=ask, short_apdus=short_apdus, trace=trace)
    with connect(os.fspath(source), "any", writable=True) as connection:
        return unblock(Card(connection, options), options, None if new_pin is None else NewPin(new_pin, str))
