"""A reader's slot, and the card in it."""

from threading import Lock
from typing import Protocol

from mediavol.card.connection import CardResetError, ExtendedLengthError
from mediavol.media.errors import NoMediumError

_WRONG_LENGTH = b"\x67\x00"


class Card(Protocol):
    @property
    def atr(self) -> bytes: ...

    def transmit(self, apdu: bytes) -> bytes: ...

    def present(self) -> bool: ...

    def reset(self) -> object: ...


class CardSlot:
    """Cards may be put in and taken out from any thread. A card that has just been put in has no power."""

    def __init__(self, card: Card | None = None) -> None:
        self._card = card
        self._powered: Card | None = None
        self._working = Lock()
        self._reset_due = False

    def insert(self, card: Card) -> None:
        self._powered, self._card = None, card

    def remove(self) -> None:
        self._powered = self._card = None

    @property
    def occupied(self) -> bool:
        card = self._card
        return card is not None and card.present()

    @property
    def powered(self) -> bool:
        return self._powered is self._card and self.occupied

    def power_on(self) -> bytes | None:
        """Reset the card. Its ATR, or None if there is none."""
        card = self._card
        if card is None or not card.present():
            return None
        self._reset_due = True
        if self._working.acquire(blocking=False):  # a reader resets a busy card without waiting for it
            try:
                self._catch_up(card)
            finally:
                self._working.release()
        self._powered = card
        return card.atr

    def power_off(self) -> None:
        self._powered = None

    def transmit(self, apdu: bytes) -> bytes | None:
        """The card's answer, or None if it has left before giving one."""
        card = self._powered
        if card is None:
            return None
        with self._working:
            try:
                self._catch_up(card)
                answer = _answer(card, apdu)
            except NoMediumError:
                return None
        return answer if self._powered is card else None

    def _catch_up(self, card: Card) -> None:
        if self._reset_due:
            self._reset_due = False
            card.reset()

    def settle(self, timeout: float) -> None:
        """Wait for the card to finish what it is doing, which may be saving itself."""
        if self._working.acquire(timeout=timeout):
            self._working.release()


def _answer(card: Card, apdu: bytes) -> bytes:
    """No wire carries these two errors. A host learns of them from the status words."""
    try:
        return card.transmit(apdu)
    except CardResetError:
        return _answer(card, apdu)
    except ExtendedLengthError:
        return _WRONG_LENGTH
