"""A card in a PC/SC reader, shared with other programs between transactions."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from threading import RLock

from mediavol.card.connection import CardConnection, CardResetError, PadEntry
from mediavol.card.readers import pinpad
from mediavol.card.readers.lengths import is_extended, length_refused
from mediavol.card.readers.roles import card_removed
from mediavol.card.readers.scard import CARD_GONE, READER_GONE, SERVICE_GONE, Code, Context, Reader
from mediavol.media.errors import BusyError, MediaError

_GONE = (*CARD_GONE, *READER_GONE, *SERVICE_GONE)
_NOTICE = 1.0  # seconds within which pcscd, which asks every 0.4 s, has noticed a removal


class PcscCard(CardConnection):
    container = "pcsc"

    def __init__(self, reader: Reader) -> None:
        self.name = f"pcsc:{reader.name}"
        self._reader = reader
        self._lock = RLock()
        self._held = self._gone = self._was_reset = False
        self._context = Context()
        self._api = api = self._context.api
        self._terms = (api.SCARD_SHARE_SHARED, api.SCARD_PROTOCOL_T0 | api.SCARD_PROTOCOL_T1)
        try:
            code, self._card, self._protocol = self._context.call_waiting(
                self.name, api.SCardConnect, self._context.handle, reader.name, *self._terms
            )
            self._context.check(code, self.name)
        except BaseException:
            self._context.close()
            raise

    @property
    def atr(self) -> bytes:
        return self._reader.atr

    def transmit(self, apdu: bytes) -> bytes:
        with self.transaction():
            self._tell_reset()
            if self._protocol == self._api.SCARD_PROTOCOL_T0:
                apdu = self._for_t0(apdu)
            code, answer = self._context.call(self._api.SCardTransmit, self._card, self._protocol, list(apdu))
            if code == Code.RESET_CARD:
                self._reconnect(self._api.SCARD_LEAVE_CARD)
                return self.transmit(apdu)
            if code != Code.SUCCESS or len(answer) < 2:
                raise self._failure(code, apdu)
            return bytes(answer)

    def _tell_reset(self) -> None:
        if self._was_reset:
            self._was_reset = False
            raise CardResetError("the card has been reset", where=self.name, hint="Try again.")

    @cached_property
    def _features(self) -> dict[int, int]:
        with self.transaction():
            question = self._api.SCARD_CTL_CODE(pinpad.LIST_FEATURES)
            code, answer = self._context.call(self._api.SCardControl, self._card, question, [])
        return pinpad.features(bytes(answer)) if code == Code.SUCCESS else {}

    def has_pad(self, *, new: bool) -> bool:
        return (pinpad.MODIFY if new else pinpad.VERIFY) in self._features

    def transmit_from_pad(self, entry: PadEntry) -> bytes:
        with self.transaction():
            self._tell_reset()
            feature, request = self._features[pinpad.MODIFY if entry.new else pinpad.VERIFY], pinpad.structure(entry)
            code, answer = self._context.call(self._api.SCardControl, self._card, feature, list(request))
            if code != Code.SUCCESS or len(answer) < 2:
                raise self._failure(code, entry.header)
            return bytes(answer)

    def _for_t0(self, apdu: bytes) -> bytes:
        """T=0 carries no Le after data; the card answers 61xx instead (ISO 7816-3, 12.2.5)."""
        if is_extended(apdu):
            raise length_refused(self.name)
        return apdu[:-1] if len(apdu) > 6 and len(apdu) == apdu[4] + 6 else apdu

    def _failure(self, code: int, apdu: bytes) -> MediaError:
        """Drivers report a pulled card and a refused length in the same vague way, so look for the removal first."""
        self._gone = code in _GONE
        deadline = time.monotonic() + _NOTICE
        while self.present() and time.monotonic() < deadline:
            time.sleep(0.02)
        if self._gone:
            return card_removed(self.name)
        if is_extended(apdu):
            return length_refused(self.name)
        self._reconnect(self._api.SCARD_RESET_CARD)  # after a lost block, libccid carries nothing more until a reset
        return self._context.error(code or Code.UNRESPONSIVE_CARD, self.name)

    def present(self) -> bool:
        with self._lock:
            self._gone = self._gone or self._context.handle is None or self._moved()
            return not self._gone

    def _moved(self) -> bool:
        if self._context.reader(self._reader.name) != self._reader:
            return True
        # A reader that was plugged in again counts from zero, but then our handle is void.
        # Unlike SCardStatus, this call does not wait for another program's transaction.
        code, _ = self._context.call(self._api.SCardGetAttrib, self._card, self._api.SCARD_ATTR_ATR_STRING)
        return code in _GONE

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock:
            if self._gone:
                raise card_removed(self.name)
            if self._held:
                yield
                return
            self._begin()
            self._held = True
            try:
                yield
            finally:
                self._held = False
                if self._context.handle is not None:
                    self._api.SCardEndTransaction(self._card, self._api.SCARD_LEAVE_CARD)

    def _begin(self) -> None:
        code = Code.RESET_CARD
        while code == Code.RESET_CARD:
            self._require_card()
            (code,) = self._context.call_waiting(self.name, self._api.SCardBeginTransaction, self._card)
            if code == Code.RESET_CARD:
                self._reconnect(self._api.SCARD_LEAVE_CARD)
        self._context.check(code, self.name)

    def _reconnect(self, initialisation: int) -> None:
        self._require_card()  # the news of a reset hides that of an earlier swap
        code, self._protocol = self._context.call_waiting(
            self.name, self._api.SCardReconnect, self._card, *self._terms, initialisation
        )
        self._context.check(code, self.name)
        self._was_reset = True

    def _require_card(self) -> None:
        if not self.present():
            raise card_removed(self.name)

    def close(self, *, reset: bool = True) -> None:
        """Without `reset`, the card stays as it is. A card that has taken the place of ours always does."""
        with self._lock:
            ending = self._api.SCARD_RESET_CARD if reset and self.present() else self._api.SCARD_LEAVE_CARD
            self._gone = True
            if self._context.handle is not None:
                with suppress(BusyError):  # the reset still follows, when the other program lets go
                    self._context.call_waiting(self.name, self._api.SCardDisconnect, self._card, ending)
            self._context.close()

    @property
    def closed(self) -> bool:
        return self._gone
