"""The PC/SC service through pyscard's thin binding: a context, its readers, and its result codes as errors."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import IntEnum
from threading import Thread
from typing import Any

from mediavol.card.readers.roles import card_removed, mute_card
from mediavol.media.errors import (
    AccessDeniedError,
    BusyError,
    DeviceError,
    MediaError,
    NoMediumError,
    UnsupportedError,
)

PATIENCE = 30.0
"""Seconds to wait for another program's transaction."""


class Code(IntEnum):
    """The results that we tell apart (PC/SC part 5, 3.1.4)."""

    SUCCESS = 0
    INVALID_HANDLE = 0x80100003
    UNKNOWN_READER = 0x80100009
    TIMEOUT = 0x8010000A
    SHARING_VIOLATION = 0x8010000B
    NO_SMARTCARD = 0x8010000C
    READER_UNAVAILABLE = 0x80100017
    NO_SERVICE = 0x8010001D
    SERVICE_STOPPED = 0x8010001E
    NO_READERS = 0x8010002E
    UNRESPONSIVE_CARD = 0x80100066
    UNPOWERED_CARD = 0x80100067
    RESET_CARD = 0x80100068
    REMOVED_CARD = 0x80100069
    SECURITY_VIOLATION = 0x8010006A


CARD_GONE = (Code.NO_SMARTCARD, Code.REMOVED_CARD)
READER_GONE = (Code.INVALID_HANDLE, Code.UNKNOWN_READER, Code.READER_UNAVAILABLE)
SERVICE_GONE = (Code.NO_SERVICE, Code.SERVICE_STOPPED)


@dataclass(frozen=True)
class Reader:
    """Two of these are equal only if no card has come or gone between them."""

    name: str
    occupied: bool
    movements: int
    atr: bytes = field(compare=False)  # a warm reset may change it


class Context:
    """A connection to the service. It serves one thread at a time."""

    def __init__(self) -> None:
        try:
            from smartcard import scard
        except ImportError as error:
            raise UnsupportedError(
                "PC/SC readers need the Python package pyscard",
                hint="Install it with: pip install 'mediavol[pcsc]' (on Debian, after gcc and libpcsclite-dev).",
            ) from error
        self.api: Any = scard
        self.handle: int | None = None
        code, handle = self.call(scard.SCardEstablishContext, scard.SCARD_SCOPE_USER)
        self.check(code, None)
        self.handle = handle

    @staticmethod
    def call(function: Callable[..., Any], *arguments: object) -> list[Any]:
        """The result code, unsigned on every platform, and then what else the function gives."""
        result = function(*arguments)
        code, *values = [result] if isinstance(result, int) else result
        return [code & 0xFFFFFFFF, *values]

    def call_waiting(self, where: str, function: Callable[..., Any], *arguments: object) -> list[Any]:
        """For the calls that wait out another program's transaction, for ever and deaf to signals.

        Giving up on one closes the context.
        """
        outcome: Future[list[Any]] = Future()
        Thread(target=lambda: outcome.set_result(self.call(function, *arguments)), daemon=True).start()
        try:
            return outcome.result(PATIENCE)
        except TimeoutError:
            raise self.error(Code.SHARING_VIOLATION, where) from None
        finally:
            if not outcome.done():
                handle, self.handle = self.handle, None
                outcome.add_done_callback(lambda _: self.api.SCardReleaseContext(handle))

    def readers(self) -> list[Reader]:
        code, names = self.call(self.api.SCardListReaders, self.handle, [])
        if code == Code.NO_READERS:
            return []
        self.check(code, None)
        return [reader for name in names if (reader := self.reader(name))]

    def reader(self, name: str) -> Reader | None:
        """As the service last saw it; the card is sent nothing. None if the reader has gone."""
        question = [(name, self.api.SCARD_STATE_UNAWARE)]
        code, states = self.call(self.api.SCardGetStatusChange, self.handle, 0, question)
        if code not in (Code.SUCCESS, Code.TIMEOUT):
            return None
        _, state, atr = states[0]
        occupied = bool(state & self.api.SCARD_STATE_PRESENT)
        return Reader(name, occupied, state >> 16, bytes(atr) if occupied else b"")

    def check(self, code: int, where: str | None) -> None:
        if code != Code.SUCCESS:
            raise self.error(code, where)

    def error(self, code: int, where: str | None) -> MediaError:
        if code in CARD_GONE:
            return card_removed(where)
        if code in READER_GONE:
            return NoMediumError("the reader has gone", where=where, hint="Plug it in again.")
        if code in SERVICE_GONE:
            hint = "Install and start it; on Debian: apt install pcscd libccid; systemctl start pcscd.socket"
            return DeviceError("the PC/SC service (pcscd) is not running", where=where, hint=hint)
        if code == Code.SECURITY_VIOLATION:
            hint = "Allow this user the polkit actions org.debian.pcsc-lite.access_pcsc and access_card."
            return AccessDeniedError("the PC/SC service refuses this user", where=where, hint=hint)
        if code == Code.SHARING_VIOLATION:
            hint = "Close that program (often GnuPG's scdaemon, or a browser), and try again."
            return BusyError("another program keeps the card to itself", where=where, hint=hint)
        if code in (Code.UNRESPONSIVE_CARD, Code.UNPOWERED_CARD):
            return mute_card(where)
        text = self.api.SCardGetErrorMessage(code).strip().rstrip(".")
        return DeviceError(f"PC/SC error {code:08X}: {text}", where=where, hint="Put the card in again, and retry.")

    def close(self) -> None:
        handle, self.handle = self.handle, None
        if handle is not None:
            self.api.SCardReleaseContext(handle)
