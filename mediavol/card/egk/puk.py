"""Unblocking a PIN with its PUK (gemSpec_COS 14.6.5).

A PUK has ten uses, and a right one costs a use too. The card tells how many are left only after a wrong PUK,
so that number is noted for the next run, in a file that is named by a digest of the card's certificate.
"""

import hashlib
import json
from contextlib import suppress

from mediavol.card.apdu import Status
from mediavol.card.connection import PadEntry
from mediavol.card.egk import objects
from mediavol.card.egk.cos import Card
from mediavol.card.egk.pins import (
    REGULAR,
    RESET_RETRY_COUNTER,
    AuthenticationError,
    NewPin,
    has_form,
    main_password,
    pin_block,
    pin_state,
    present,
)
from mediavol.card.trace import describe_status
from mediavol.card.userdata import data_folder, keep
from mediavol.media.errors import MediaError
from mediavol.media.options import OpenOptions, PinRequest

_DIGITS = range(8, 9)
_NOTE_VERSION = 1
_NEW_CARD = "Only the card's issuer can help, with a new card."


def unblock(card: Card, options: OpenOptions, new: NewPin | None) -> bool:
    """Give the PIN its tries back, and perhaps a `new` value. False, with no PUK sent, if there was nothing to do."""
    return card.exclusively(lambda: _unblock(card, options, new))


def _unblock(card: Card, options: OpenOptions, new: NewPin | None) -> bool:
    card.select()
    state = pin_state(card, objects.MAIN_PIN).state
    if state == "unknown":
        raise AuthenticationError("the card does not tell the state of its PIN, so no PUK was sent")
    if state != "blocked" and not new:
        return False
    name, uses = f"the PUK of the {card.title}", _UsesLeft(card)
    question = f"The PUK has one use left. After it, {main_password(card).name} can never be unblocked. Send the PUK?"
    if uses.number == 1 and options.confirm(question) is not True:
        raise AuthenticationError(f"{name} has one use left, which was not used", hint="Confirm it at a terminal.")
    pad = not (new and new.known) and card.connection.has_pad(new=bool(new))
    puk = options.ask_pin(PinRequest(card.holder, card.iccsn, "PUK", uses.number, pad))
    if not (puk or pad):
        raise AuthenticationError(f"it takes {name}", hint="Set MEDIAVOL_PUK, or type it at a terminal.")
    if puk and not has_form(puk, _DIGITS):
        raise AuthenticationError(f"{name} must have 8 digits", hint="Nothing was sent, so no use is lost.")
    header = bytes((0x00, RESET_RETRY_COUNTER, 0x00 if new else 0x01, objects.MAIN_PIN))
    blocks = pin_block(puk) + (new.block() if new else b"") if puk else None
    _heed(present(card, PadEntry(header, REGULAR if new else _DIGITS, new=bool(new)), blocks, name), name, uses)
    return True


class _UsesLeft:
    """`number` is 0 where it is unknown, or where the card will refuse by itself."""

    def __init__(self, card: Card) -> None:
        certificate = card.read_optional(objects.ROLE_CERTIFICATE)
        self._path = data_folder() / "puk" / f"{hashlib.sha256(card.serial + certificate).hexdigest()[:32]}.json"
        self.number = 0
        with suppress(OSError, ValueError, LookupError, TypeError):
            self.number = int(json.loads(self._path.read_bytes())["uses_left"])

    def note(self, number: int) -> None:
        with suppress(MediaError):  # what the card has answered matters more
            keep(self._path, json.dumps({"mediavol_puk": _NOTE_VERSION, "uses_left": number}).encode())


def _heed(status: int, name: str, uses: _UsesLeft) -> None:
    if status == Status.OK:
        if uses.number:
            uses.note(uses.number - 1)
    elif status & 0xFFF0 == Status.COUNTER:
        uses.note(left := status & 0x0F)
        hint = "Compare it with the issuer's letter before you try again." if left else _NEW_CARD
        raise AuthenticationError(f"wrong PUK; uses left: {left}", hint=hint)
    elif status == Status.BLOCKED:
        raise AuthenticationError(f"{name} is used up", hint=_NEW_CARD)
    else:
        raise AuthenticationError(f"the card refused {name}: status {describe_status(status)}")
