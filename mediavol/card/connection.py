"""The card seam: one card in a PC/SC reader, a serial reader or the emulator."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Self

from mediavol.media.errors import DeviceError


class CardResetError(DeviceError):
    """Someone reset the card, and the APDU was not sent. The connection works on, but the card has
    forgotten its selection, its verified PINs and its authentication.
    """


class ExtendedLengthError(DeviceError):
    """The reader would not carry an APDU of extended length. Short ones still work."""


class CardConnection(ABC):
    """Bound to the card that was there when it was made. Once that has left, `transmit` raises
    NoMediumError and `present` is False for good, even if a card is put in again.
    """

    container: str
    """``image``, ``pcsc``, ``ccid`` or ``mkt``."""
    name: str
    """The reader or image, for messages."""

    @property
    @abstractmethod
    def atr(self) -> bytes: ...

    @abstractmethod
    def transmit(self, apdu: bytes) -> bytes:
        """Send a command APDU; return the response data and the status word."""

    @abstractmethod
    def present(self) -> bool:
        """Whether the card is still there. Sends it nothing."""

    def transaction(self) -> AbstractContextManager[object]:
        """Keeps other programs away from the card for a sequence of APDUs. May be nested."""
        return nullcontext()

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
