"""Which card is this? The MF's AID tells; the ATR does not, since the kinds share them."""

from typing import Literal

from mediavol.card.apdu import Command, Response, Status
from mediavol.card.connection import CardConnection

CardKind = Literal["egk", "hba", "smcb", "other"]

_MF_AIDS: dict[CardKind, bytes] = {
    "egk": bytes.fromhex("D2760001448000"),
    "hba": bytes.fromhex("D27600014601"),
    "smcb": bytes.fromhex("D27600014606"),
}
_SELECTED = (Status.OK, Status.DEACTIVATED, Status.TERMINATED)
_MORE_DATA = 0x61


def card_kind(connection: CardConnection) -> CardKind:
    """Leaves a health card with its MF selected, and any other card as it was."""
    with connection.transaction():
        for kind, aid in _MF_AIDS.items():
            status = Response.parse(connection.transmit(bytes(Command(0x00, 0xA4, 0x04, 0x0C, aid)))).status
            if status in _SELECTED or status >> 8 == _MORE_DATA:
                return kind
    return "other"
