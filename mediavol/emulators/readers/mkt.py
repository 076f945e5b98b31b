"""A German health-card terminal (MKT) without display or keys: T=1 to the host, and the command set CT-BCS."""

import time
from collections.abc import Sequence

from mediavol.card import tlv
from mediavol.card.apdu import Command
from mediavol.card.atr import Atr
from mediavol.emulators.readers.blocks import BlockServer, turned
from mediavol.emulators.readers.faults import Wire
from mediavol.emulators.readers.slot import CardSlot
from mediavol.media.errors import InvalidInputError

_TERMINAL = 1
_BLOCK_SIZE = 63  # the most that libctapimkt reads in one piece
_MAKER = b"DEMVLEMULA  1.0"  # country and maker, type, version: five characters each

_OK, _PROCESSOR_CARD = b"\x90\x00", b"\x90\x01"
_NO_CARD_CAME, _ALREADY_ACTIVE, _RESET_FAILED = b"\x62\x00", b"\x62\x01", b"\x64\x00"
_NO_CARD, _NOT_ACTIVE = b"\x64\xa1", b"\x64\xa2"
_WRONG_LENGTH, _WRONG_PARAMETERS = b"\x67\x00", b"\x6a\x00"
_UNKNOWN_INSTRUCTION, _UNKNOWN_CLASS, _NO_SUCH_UNIT = b"\x6d\x00", b"\x6e\x00", b"\x6f\x00"


class MktFirmware:
    def __init__(self, slots: Sequence[CardSlot], wire: Wire, second_address: int = 3) -> None:
        self._addresses = (0, second_address)[: len(slots)]
        self._slots = slots
        self._wire = wire
        self._blocks = BlockServer(self._route, ifsc=254, ifsd=_BLOCK_SIZE, wtx=wire.faults.wtx)

    def frame_length(self, received: bytes) -> int:
        return 4 + (received[2] if len(received) > 2 else 0)

    def echo(self, frame: bytes) -> bytes:
        return b""

    def answer(self, frame: bytes) -> bytes:
        return self._wire.carry(self._blocks.answer(frame))

    def _route(self, nad: int, apdu: bytes) -> tuple[int, bytes]:
        """Where no card answers, the terminal does, under its own address."""
        destination, from_terminal = nad >> 4, nad << 4 & 0xF0 | _TERMINAL
        if destination == _TERMINAL:
            return from_terminal, self._obey(apdu)
        if destination not in self._addresses:
            return from_terminal, _NO_SUCH_UNIT
        slot = self._slots[self._addresses.index(destination)]
        if (answer := slot.transmit(apdu)) is not None:
            return turned(nad), answer
        return from_terminal, _NOT_ACTIVE if slot.occupied else _NO_CARD

    def _obey(self, apdu: bytes) -> bytes:
        try:
            command = Command.parse(apdu)
        except InvalidInputError:
            return _WRONG_LENGTH
        if command.cla != 0x20:
            return _UNKNOWN_CLASS
        actions = {0x11: self._reset_ct, 0x12: self._request_icc, 0x13: self._get_status, 0x15: self._eject_icc}
        if command.ins not in actions:
            return _UNKNOWN_INSTRUCTION
        if command.p1 > len(self._slots):
            return _WRONG_PARAMETERS
        return actions[command.ins](command)

    def _reset_ct(self, command: Command) -> bytes:
        if command.p1:
            return self._start(command)
        for slot in self._slots:
            slot.power_off()
        return _OK

    def _request_icc(self, command: Command) -> bytes:
        if not command.p1:
            return _WRONG_PARAMETERS
        slot = self._slots[command.p1 - 1]
        if slot.powered:
            return _ALREADY_ACTIVE
        deadline = time.monotonic() + _seconds(command.data)
        while not slot.occupied and time.monotonic() < deadline:
            time.sleep(0.05)
        return self._start(command) if slot.occupied else _NO_CARD_CAME

    def _start(self, command: Command) -> bytes:
        """P2's low nibble asks for nothing, the ATR, or its historical bytes."""
        wanted = command.p2 & 0x0F
        if wanted > 2:
            return _WRONG_PARAMETERS
        atr = self._slots[command.p1 - 1].power_on()
        if atr is None:
            return _RESET_FAILED
        return (Atr.parse(atr).historical if wanted == 2 else atr if wanted else b"") + _PROCESSOR_CARD

    def _get_status(self, command: Command) -> bytes:
        slots = [self._slots[command.p1 - 1]] if command.p1 else self._slots
        values = {
            0x46: _MAKER,
            0x80: bytes(0x05 if slot.powered else 0x03 if slot.occupied else 0x00 for slot in slots),
            0x81: bytes(range(1, len(self._slots) + 1)),
        }
        return tlv.encode(command.p2, values[command.p2]) + _OK if command.p2 in values else _WRONG_PARAMETERS

    def _eject_icc(self, command: Command) -> bytes:
        if not command.p1:
            return _WRONG_PARAMETERS
        self._slots[command.p1 - 1].power_off()
        return _OK


def _seconds(data: bytes) -> int:
    """How long to wait for a card: one byte, alone or as the data object 80."""
    return data[-1] if len(data) == 1 or data[-3:-1] == b"\x80\x01" else 0
