"""A serial reader on a pseudo-terminal, which serves one client after another."""

import os
import select
import termios
import tty
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Protocol

from mediavol.emulators.readers.ccid import CcidFirmware
from mediavol.emulators.readers.faults import LineFaults, Wire
from mediavol.emulators.readers.mkt import MktFirmware
from mediavol.emulators.readers.pinpad import PinPad
from mediavol.emulators.readers.server import GRACE, Server
from mediavol.emulators.readers.slot import Card, CardSlot
from mediavol.media.errors import ExistsError, InvalidInputError, from_os_error
from mediavol.media.host.files import StrPath, refuse_existing

_GAP = 0.2  # seconds of silence after which a frame counts as cut short
_SPEEDS = slice(4, 6)  # in the list of a terminal's attributes


class Firmware(Protocol):
    def frame_length(self, received: bytes) -> int:
        """How long the frame that starts so is, as far as can be told."""

    def echo(self, frame: bytes) -> bytes:
        """What goes back at once."""

    def answer(self, frame: bytes) -> bytes: ...


def _firmware(
    protocol: str, slots: Sequence[CardSlot], wire: Wire, pin_pad: Sequence[str], second_address: int | None
) -> Firmware:
    if protocol not in ("ccid", "mkt"):
        raise InvalidInputError(f"the protocol is ccid or mkt, not {protocol!r}")
    if pin_pad and (protocol, len(slots)) != ("ccid", 1):
        raise InvalidInputError("only a CCID reader with one slot can have a PIN pad")
    if second_address is not None and (protocol != "mkt" or second_address not in (2, 3)):
        raise InvalidInputError("only an MKT terminal has an address for its second slot, which is 2 or 3")
    if protocol == "mkt":
        return MktFirmware(slots, wire, second_address or 3)
    return CcidFirmware(slots, wire, PinPad([pin_pad] if isinstance(pin_pad, str) else pin_pad) if pin_pad else None)


class EmulatedReader(Server):
    """A slot for each of one or two `cards`; None leaves one empty. With `force`, `link` replaces an old link.

    `pin_pad` gives a CCID reader a pad, and is what is typed there in turn: digits, ``cancel`` or ``timeout``.
    `second_address` is that of an MKT terminal's second slot: 3, or 2 as in an ORGA 930.
    """

    def __init__(
        self,
        cards: Sequence[Card | None],
        protocol: str,
        link: StrPath,
        *,
        faults: LineFaults | None = None,
        force: bool = False,
        pin_pad: Sequence[str] = (),
        second_address: int | None = None,
    ) -> None:
        if len(cards) not in (1, 2):
            raise InvalidInputError(f"a reader has one slot or two, not {len(cards)}")
        self.slots = [CardSlot(card) for card in cards]
        self.wire = Wire(faults or LineFaults())
        self._firmware = _firmware(protocol, self.slots, self.wire, pin_pad, second_address)
        super().__init__()
        self.source = f"{protocol}:{os.fspath(link)}"
        self._link = os.path.abspath(link)
        self._force = force
        self._cleanup = ExitStack()

    def _open(self) -> None:
        try:
            self._make_room()
            self._master, slave = os.openpty()  # while we hold the slave, a client's leaving is no hang-up
            self._cleanup.callback(os.close, self._master)
            self._cleanup.callback(os.close, slave)
            tty.setraw(slave)
            os.set_blocking(self._master, False)
            device = os.ttyname(slave)
            self._cleanup.callback(self._unlink, device)
            os.symlink(device, self._link)
        except OSError as error:
            raise from_os_error(error, self._link) from error

    def _make_room(self) -> None:
        if os.path.lexists(self._link) and not os.path.islink(self._link):
            raise ExistsError("it exists, and is no link", where=self._link, hint="Choose another path.")
        if not self._force:
            refuse_existing(self._link)
        with suppress(FileNotFoundError):
            os.unlink(self._link)

    def _unlink(self, device: str) -> None:
        with suppress(OSError):
            if os.readlink(self._link) == device:
                os.unlink(self._link)

    def _close(self) -> None:
        self._cleanup.close()
        for slot in self.slots:
            slot.settle(GRACE)

    def _serve(self) -> None:
        received = b""
        while True:
            length = self._firmware.frame_length(received)
            if len(received) < length and self._ready(self._master, _GAP if received else None):
                with suppress(BlockingIOError):
                    received += os.read(self._master, 4096)
                continue
            frame, received = received[:length], received[length:]
            self._forget_speed()
            self._send(self._firmware.echo(frame))
            self._send(self._firmware.answer(frame))

    def _forget_speed(self) -> None:
        """A pseudo-terminal drops the parity, and glibc fails a tcsetattr that changes nothing else.

        So the next client that asks for 9600 8E1 must find another speed.
        """
        attributes = termios.tcgetattr(self._master)
        if attributes[_SPEEDS] != [termios.B50] * 2:
            attributes[_SPEEDS] = [termios.B50] * 2
            termios.tcsetattr(self._master, termios.TCSANOW, attributes)

    def _send(self, data: bytes) -> None:
        """As on a wire, what nobody reads is lost."""
        if data and self._ready(self._master, 0, select.POLLOUT):
            with suppress(BlockingIOError):
                os.write(self._master, data)
