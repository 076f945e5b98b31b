"""The emulated card behind the card seam, with its faults."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, RLock

from mediavol.card.apdu import Status
from mediavol.card.connection import CardConnection, ExtendedLengthError
from mediavol.emulators.card.channel import require
from mediavol.emulators.card.faults import CardFaults
from mediavol.emulators.card.store import ImageStore
from mediavol.emulators.card.system import OperatingSystem, is_extended
from mediavol.media.errors import NoMediumError, UnsupportedError
from mediavol.media.host.files import ImageFile, StrPath

_NO_FAULTS = CardFaults()
_CONTACTLESS_ATR = bytes.fromhex("3B858001300101301014")  # as a PC/SC reader makes it up for an eGK


class EmulatedCard(CardConnection):
    container = "image"

    def __init__(self, store: ImageStore, faults: CardFaults, *, contactless: bool = False) -> None:
        if contactless and not store.system.has_can:
            store.close()
            hint = "Take a G2.1 eGK, such as egk_g21.xml of a new set from 'mediavol emulate cards'."
            raise UnsupportedError("the card has no CAN, so it works only with contacts", where=store.name, hint=hint)
        self._atr = _CONTACTLESS_ATR if contactless else store.system.atr
        self.name = store.name
        self.apdu_count = 0
        """The APDUs that have reached the card."""
        self._store = store
        self._faults = faults
        self._card = OperatingSystem(store.system, self._before_write, contactless=contactless)
        self._lock = RLock()
        self._transactions = 0
        self._writes = 0
        self._gone = Event()
        self._closed = False

    @property
    def atr(self) -> bytes:
        return self._atr

    def present(self) -> bool:
        return not self._gone.is_set()

    def transmit(self, apdu: bytes) -> bytes:
        with self.transaction():
            self._need_card()
            if self._faults.short_only and is_extended(apdu):
                raise ExtendedLengthError("the reader carries no APDU of extended length", where=self.name)
            if self.apdu_count + 1 == self._faults.pull_at:
                self._pull()
            self.apdu_count += 1
            if self._faults.delay:
                self._gone.wait(self._faults.delay)
                self._need_card()
            return self._card.process(bytes(apdu))

    def reset(self) -> None:
        """Power off and on: the card forgets its selection, its verified PINs, its partner and its session keys."""
        with self._lock:
            self._need_card()
            self._card.reset()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """The outermost one saves a writable image when it ends, well or not."""
        with self._lock:
            self._transactions += 1
            try:
                yield
            finally:
                self._transactions -= 1
                if not self._transactions and not self._closed:
                    self._store.save()

    def close(self) -> None:
        self._gone.set()  # before the lock, which a delayed APDU of another thread may hold
        with self._lock:
            if self._closed:
                return
            self._closed = True
            try:
                self._store.save()
            finally:
                self._store.close()

    def _before_write(self) -> None:
        self._writes += 1
        if self._writes == self._faults.tear_at_write:
            self._pull()
        require(self._writes != self._faults.memory_failure_at_write, Status.MEMORY_FAILURE)

    def _pull(self) -> None:
        self._gone.set()
        self._need_card()

    def _need_card(self) -> None:
        if not self.present():
            raise NoMediumError("the card has been taken out", where=self.name)


def open_image(
    path: StrPath | ImageFile, *, writable: bool = False, faults: CardFaults = _NO_FAULTS, contactless: bool = False
) -> EmulatedCard:
    """Unless it is `writable`, the card changes in memory only and the file is never touched.

    A `contactless` card follows the image's rules for that interface, which demand PACE and secure messaging.
    """
    return EmulatedCard(ImageStore(path, writable=writable), faults, contactless=contactless)
