"""A card in a slot of vpcd, the virtual reader for pcscd. The card is the TCP client; connecting puts it in.

Each message is a length of two bytes and its payload. A payload of one byte controls the card.
"""

import socket
import time
from contextlib import suppress
from threading import Event

from mediavol.emulators.readers.server import Server
from mediavol.emulators.readers.slot import Card, CardSlot
from mediavol.media.errors import DeviceError

PORT_WAIT = 5.0
"""Seconds to wait for a pcscd that is just starting."""

_START_WAIT = 1.0  # seconds; pcscd powers a new card up at once, unless it has missed the swap
_POWER_OFF, _POWER_ON, _RESET, _GET_ATR = b"\x00", b"\x01", b"\x02", b"\x04"
_LONGEST = 0xFFFF
_WRONG_LENGTH = b"\x67\x00"


class VpcdCard(Server):
    """It ends by itself when the card is pulled, and fails if vpcd hangs up."""

    def __init__(self, card: Card, host: str, port: int) -> None:
        super().__init__()
        self._asked = Event()
        self._started = Event()
        self._card = card
        self._slot = CardSlot(card)
        self._address = (host, port)
        self.where = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._socket: socket.socket

    def accepted(self, timeout: float | None = None) -> bool:
        """Wait until pcscd has taken the card up. It does not while another card is in the slot."""
        if not self._asked.wait(timeout):
            return False
        self._started.wait(_START_WAIT)
        self.wait(0)
        return True

    def _open(self) -> None:
        deadline = time.monotonic() + PORT_WAIT
        while True:
            try:
                self._socket = socket.create_connection(self._address, PORT_WAIT)
            except (OSError, UnicodeError) as error:
                if not isinstance(error, ConnectionRefusedError) or time.monotonic() > deadline:
                    raise DeviceError(
                        f"vpcd cannot be reached: {getattr(error, 'strerror', None) or error}",
                        where=self.where,
                        hint="Start pcscd with vpcd (Debian: vsmartcard-vpcd); its slots are at 35963 and 35964.",
                    ) from error
                time.sleep(0.05)
            else:
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return

    def _close(self) -> None:
        if hasattr(self, "_socket"):
            self._socket.close()

    def _serve(self) -> None:
        try:
            while self._obey(self._receive(int.from_bytes(self._receive(2)))):
                pass
        except OSError as error:
            raise DeviceError(
                "vpcd has closed the connection", where=self.where, hint="Is pcscd still running?"
            ) from error
        finally:
            self._asked.set()
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def _obey(self, message: bytes) -> bool:
        """False once the card has left."""
        self._asked.set()
        if not self._slot.occupied:
            return False
        if message == _GET_ATR:  # also the poll for presence, so it changes nothing
            self._send(self._card.atr)
            if self._slot.powered:
                self._started.set()
        elif message == _POWER_OFF:
            self._slot.power_off()
        elif message in (_POWER_ON, _RESET):
            self._slot.power_on()
        elif len(message) > 1:
            if not self._slot.powered:  # pcscd has missed that this card took the place of another
                self._slot.power_on()
            if (answer := self._slot.transmit(message)) is None:
                return False
            self._send(answer if len(answer) <= _LONGEST else _WRONG_LENGTH)
        return True

    def _send(self, payload: bytes) -> None:
        self._socket.sendall(len(payload).to_bytes(2) + payload)

    def _receive(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            if hasattr(socket, "TCP_QUICKACK"):  # vpcd holds a payload back until its length is acknowledged: 40 ms
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            self._ready(self._socket.fileno(), None)
            if not (piece := self._socket.recv(count - len(data))):
                raise ConnectionResetError
            data += piece
        return data
