"""A card in a slot of a serial reader. The slots of one reader share its line."""

import os
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, ExitStack, suppress
from threading import Lock, RLock
from typing import ClassVar

from mediavol.card.connection import CardConnection
from mediavol.card.identify import card_kind
from mediavol.card.readers.line import Line, Settings
from mediavol.card.readers.roles import Role, card_removed, fits, wrong_card
from mediavol.card.t1 import TransmissionError
from mediavol.media.errors import BusyError, DeviceError, NoMediumError, NotFoundError, UnknownMediumError


class SerialReader(ABC):
    """A protocol on a line. Slots count from 1; `where` names one for messages. Callers hold `lock`."""

    protocol: ClassVar[str]
    settings: ClassVar[Settings]

    def __init__(self, line: Line) -> None:
        self.line = line
        self.lock = RLock()
        self.taken: set[int] = set()

    @abstractmethod
    def greet(self) -> None:
        """Start a session, once for all slots."""

    @abstractmethod
    def activate(self, slot: int) -> bytes:
        """Reset the card, and give its ATR. UnknownMediumError is for a card that we cannot talk to."""

    @abstractmethod
    def transmit(self, slot: int, apdu: bytes) -> bytes: ...

    @abstractmethod
    def active(self, slot: int) -> bool:
        """A card that was put in since `activate` is not: only the host powers one up."""

    @abstractmethod
    def release(self, slot: int) -> None:
        """Make the card forget its PINs and authentication."""

    def where(self, slot: int) -> str:
        return self.line.name if slot == 1 else f"{self.line.name}#{slot}"

    def _no_such_slot(self, slot: int) -> NotFoundError:
        return NotFoundError(f"the reader has no slot {slot}", where=self.where(slot), hint="Use a second reader.")


_readers: dict[str, SerialReader] = {}
_readers_lock = Lock()


def connect_slot(kind: type[SerialReader], path: str, slot: int, role: Role) -> CardConnection:
    with ExitStack() as undo:
        card = undo.enter_context(SerialCard(_take(kind, path, slot), slot))
        try:
            card.activate()
        except UnknownMediumError as error:
            if role == "any":
                raise
            raise NoMediumError(error.message, where=error.where, hint=error.hint) from error
        if role != "any" and not fits(found := card_kind(card), role):
            raise wrong_card(card.name, found, role)
        undo.pop_all()
        return card


def _take(kind: type[SerialReader], path: str, slot: int) -> SerialReader:
    device, name = os.path.realpath(path), f"{kind.protocol}:{path}"
    with _readers_lock:
        reader = _readers.get(device)
        if reader is None or reader.line.broken:
            reader = _readers[device] = _open(kind, path, name)
        if not isinstance(reader, kind):
            raise BusyError(f"the port is already open as {reader.line.name}", where=name)
        if slot in reader.taken:
            raise BusyError(
                "the card in this slot is already in use",
                where=reader.where(slot),
                hint="Each card needs a slot of its own; #2 after the port names the second.",
            )
        reader.taken.add(slot)
        return reader


def _open(kind: type[SerialReader], path: str, name: str) -> SerialReader:
    reader = kind(Line(path, kind.settings, name))
    try:
        reader.greet()
    except BaseException:
        reader.line.close()
        raise
    return reader


def _give_back(reader: SerialReader, slot: int) -> None:
    with _readers_lock:
        reader.taken.remove(slot)
        if not reader.taken:
            reader.line.close()
            for device in [device for device, known in _readers.items() if known is reader]:
                del _readers[device]


class SerialCard(CardConnection):
    def __init__(self, reader: SerialReader, slot: int) -> None:
        self.container = reader.protocol
        self.name = reader.where(slot)
        self._reader = reader
        self._slot = slot
        self._atr = b""
        self._gone = self._closed = False
        self._transaction = RLock()

    def activate(self) -> None:
        with self._reader.lock:
            self._atr = self._reader.activate(self._slot)

    @property
    def atr(self) -> bytes:
        return self._atr

    def transmit(self, apdu: bytes) -> bytes:
        with self._transaction, self._reader.lock:
            if self._gone:
                raise card_removed(self.name)
            try:
                return self._reader.transmit(self._slot, apdu)
            except NoMediumError:
                self._gone = True
                raise
            except TransmissionError as error:
                if self.present():
                    raise
                raise NoMediumError(error.message, where=self.name, hint=error.hint) from error

    def present(self) -> bool:
        with self._reader.lock:
            try:
                self._gone = self._gone or not self._reader.active(self._slot)
            except DeviceError:  # nothing vouches for the card any more
                self._gone = True
            return not self._gone

    def transaction(self) -> AbstractContextManager[object]:
        """The port's lock keeps other programs away; this keeps other threads away."""
        return self._transaction

    def close(self) -> None:
        with self._transaction:
            if self._closed:
                return
            self._gone = self._closed = True
            try:
                with self._reader.lock, suppress(DeviceError):
                    self._reader.release(self._slot)
            finally:
                _give_back(self._reader, self._slot)
