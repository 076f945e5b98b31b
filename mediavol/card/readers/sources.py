"""The source strings that name a reader: ``pcsc:``, ``pcsc:NAME``, ``ccid:PATH[#2]`` and ``mkt:PATH[#2]``."""

import re
from dataclasses import dataclass

from mediavol.card.connection import CardConnection
from mediavol.card.identify import CardKind
from mediavol.card.readers.roles import Role
from mediavol.media.errors import InvalidInputError

_SERIAL = re.compile(r"(?P<protocol>ccid|mkt):(?P<path>[^#\0][^\0]*?)(?:#(?P<slot>[0-9]{1,9}))?")


@dataclass(frozen=True)
class ReaderState:
    source: str
    name: str
    card: CardKind | None
    """None if the reader is empty; ``other`` also for a card that cannot be asked."""
    atr: bytes


def connect_reader(source: str, role: Role) -> CardConnection:
    """The card of that role. NoMediumError says that there is none yet, and is cheap enough to poll on."""
    if source.startswith("pcsc:"):
        from mediavol.card.readers.pcsc_search import find_card

        return find_card(source.removeprefix("pcsc:"), role)
    named = _SERIAL.fullmatch(source)
    slot = int(named["slot"] or 1) if named else 0
    if not named or slot not in (1, 2):
        raise InvalidInputError(
            "it names no serial port and slot",
            where=source,
            hint="Write ccid:/dev/ttyUSB0 or mkt:/dev/ttyUSB0, with #2 for the second slot.",
        )
    from mediavol.card.readers.ccid import CcidReader
    from mediavol.card.readers.mkt import MktTerminal
    from mediavol.card.readers.serial_card import connect_slot

    return connect_slot(CcidReader if named["protocol"] == "ccid" else MktTerminal, named["path"], slot, role)


def list_readers() -> list[ReaderState]:
    """The PC/SC readers. Serial ports are not searched, since that would send bytes to unknown devices."""
    from mediavol.card.readers.pcsc_search import survey

    return [ReaderState(f"pcsc:{seen.reader.name}", seen.reader.name, seen.kind, seen.reader.atr) for seen in survey()]
