"""The card seam: one card in a PC/SC reader, a serial reader or the emulator."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Self

from mediavol.card.apdu import ALL_SHORT
from mediavol.media.errors import DeviceError, UnsupportedError


class CardResetError(DeviceError):
    """Someone reset the card, and the APDU was not sent. The connection works on, but the card has
    forgotten its selection, its verified PINs and its authentication.
    """


class ExtendedLengthError(DeviceError):
    """The reader would not carry an APDU of extended length. Short ones still work."""


class SecureMessagingError(DeviceError):
    """An answer under secure messaging is not the card's as the card sent it."""


@dataclass(frozen=True)
class PadEntry:
    """A command whose secrets are typed on the reader's PIN pad: the current one, and perhaps a `new` one."""

    header: bytes
    digits: range
    new: bool = False


class CardConnection(ABC):
    """Bound to the card that was there when it was made. Once that has left, `transmit` raises
    NoMediumError and `present` is False for good, even if a card is put in again.
    """

    container: str
    """``image``, ``pcsc``, ``ccid`` or ``mkt``."""
    name: str
    """The reader or image, for messages."""
    short_room = ALL_SHORT
    """The bytes of data that an answer can have without extended length. A command has no more."""

    @property
    @abstractmethod
    def atr(self) -> bytes: ...

    @abstractmethod
    def transmit(self, apdu: bytes) -> bytes:
        """Send a command APDU; return the response data and the status word."""

    @abstractmethod
    def present(self) -> bool:
        """Whether the card is still there. Sends it nothing."""

    def has_pad(self, *, new: bool) -> bool:
        """Whether the reader has a PIN pad that takes a PIN; with `new`, one that sets a PIN."""
        return False

    def transmit_from_pad(self, entry: PadEntry) -> bytes:
        """Wait for a person to type; return the card's status word, or the pad's own."""
        raise UnsupportedError("the reader has no PIN pad", where=self.name)

    def transaction(self) -> AbstractContextManager[object]:
        """Keeps other programs away from the card for a sequence of APDUs. May be nested."""
        return nullcontext()

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Wrapper(CardConnection):
    """The same card as `inner`, with something done to each exchange."""

    def __init__(self, inner: CardConnection) -> None:
        self.inner = inner
        self.container, self.name, self.short_room = inner.container, inner.name, inner.short_room

    @property
    def atr(self) -> bytes:
        return self.inner.atr

    def present(self) -> bool:
        return self.inner.present()

    def transaction(self) -> AbstractContextManager[object]:
        return self.inner.transaction()

    def close(self) -> None:
        self.inner.close()
