"""A serial CCID reader of the TPDU level (USB CCID 1.1, clause 6).

With one slot it behaves as a GemPC Twin. With two it behaves as an SEC1210, which repeats nothing and sets the
card's rate by itself. With one slot and a PIN pad it behaves as a GemPC Pinpad.
"""

from collections.abc import Callable, Sequence

from mediavol.card.atr import Atr
from mediavol.emulators.readers.blocks import BlockServer, checksum, turned
from mediavol.emulators.readers.faults import Wire
from mediavol.emulators.readers.pinpad import NotEnteredError, PinPad
from mediavol.emulators.readers.slot import CardSlot

_START = b"\x03\x06"
_NAK = b"\x03\x15\x16"
_HEAD = len(_START) + 10
_LONGEST_DATA = 261
_DATA_BLOCK, _SLOT_STATUS, _PARAMETERS, _ESCAPE = 0x80, 0x81, 0x82, 0x83
_FAILED = 0x40
_NOT_SUPPORTED, _BAD_LENGTH, _BAD_SLOT, _BAD_BYTE_7, _MUTE = 0x00, 0x01, 0x05, 0x07, 0xFE
_FIRST_PARAMETERS = bytes((0x11, 0x10, 0x00, 0x4D, 0x00, 0x20, 0x00))
_FIRMWARE = b"mediavol emulator"
_LONGEST_ECHOED_ESCAPE = 20

_Outcome = bytes | int
"""An answer's data, or the code of an error."""


class _Interface:
    """One slot: the reader's settings for it, and the card's end of the wire."""

    def __init__(self, slot: CardSlot, wire: Wire, pad: PinPad | None, *, sets_rate: bool) -> None:
        self._pad = pad
        self.slot = slot
        self._wire = wire
        self._sets_rate = sets_rate
        self._parameters = _FIRST_PARAMETERS
        self._card_rate = self._offered_rate = _FIRST_PARAMETERS[0]
        self._takes_pps = False
        self._blocks = BlockServer(self._apdu, ifsc=0)

    @property
    def state(self) -> int:
        return 0 if self.slot.powered else 1 if self.slot.occupied else 2

    def power_on(self, voltage: int, _data: bytes) -> _Outcome:
        if voltage > 3:
            return _BAD_BYTE_7
        raw = self.slot.power_on()
        if raw is None:
            return _MUTE
        atr = Atr.parse(raw)
        self._parameters, self._offered_rate, self._takes_pps = _FIRST_PARAMETERS, atr.rate, not atr.specific
        self._card_rate = atr.rate if atr.specific else _FIRST_PARAMETERS[0]
        self._blocks = BlockServer(self._apdu, ifsc=atr.ifsc, wtx=self._wire.faults.wtx)
        return raw

    def power_off(self, _first: int, _data: bytes) -> _Outcome:
        self.slot.power_off()
        return b""

    def status(self, _first: int, _data: bytes) -> _Outcome:
        return b""

    def escape(self, _first: int, data: bytes) -> _Outcome:
        return _FIRMWARE if data == b"\x02" else b""

    def get_parameters(self, _first: int, _data: bytes) -> _Outcome:
        return self._parameters

    def reset_parameters(self, _first: int, _data: bytes) -> _Outcome:
        return self.set_parameters(1, _FIRST_PARAMETERS)

    def set_parameters(self, protocol: int, data: bytes) -> _Outcome:
        if protocol != 1:
            return _BAD_BYTE_7
        if len(data) != len(_FIRST_PARAMETERS):
            return _BAD_LENGTH
        self._parameters = data
        if self._sets_rate and self._takes_pps:
            self._card_rate = data[0]
        return data

    def transfer(self, _waiting_times: int, data: bytes) -> _Outcome:
        if not self.slot.powered or self._card_rate != self._parameters[0]:  # at two rates, each hears only noise
            return _MUTE
        takes_pps, self._takes_pps = self._takes_pps, False
        if takes_pps and data[:1] == b"\xff":
            return self._pps(data)
        block = self._blocks.answer(data)
        return (self.slot.powered and self._wire.carry(block)) or _MUTE

    def secure(self, waiting_times: int, data: bytes) -> _Outcome:
        if self._pad is None:
            return _NOT_SUPPORTED
        try:
            return self.transfer(waiting_times, self._pad.block(data)) if self.slot.powered else _MUTE
        except NotEnteredError as ending:
            return ending.outcome

    def _pps(self, request: bytes) -> _Outcome:
        """ISO 7816-3, 9.3: a card repeats a request that it accepts, and is silent about a faulty one."""
        if len(request) < 3 or request[1] & 0x8F != 1 or checksum(request):
            return _MUTE
        if len(request) != 3 + (request[1] >> 4).bit_count():
            return _MUTE
        if request[1] & 0x10:
            if request[2] >> 4 not in (1, self._offered_rate >> 4):
                return b"\xff\x01\xfe"  # T=1, at the default rate
            self._card_rate = request[2]
        return request

    def _apdu(self, nad: int, apdu: bytes) -> tuple[int, bytes]:
        return turned(nad), self.slot.transmit(apdu) or b""


_COMMANDS: dict[int, tuple[int, Callable[[_Interface, int, bytes], _Outcome]]] = {
    0x61: (_PARAMETERS, _Interface.set_parameters),
    0x62: (_DATA_BLOCK, _Interface.power_on),
    0x63: (_SLOT_STATUS, _Interface.power_off),
    0x65: (_SLOT_STATUS, _Interface.status),
    0x69: (_DATA_BLOCK, _Interface.secure),
    0x6B: (_ESCAPE, _Interface.escape),
    0x6C: (_PARAMETERS, _Interface.get_parameters),
    0x6D: (_PARAMETERS, _Interface.reset_parameters),
    0x6F: (_DATA_BLOCK, _Interface.transfer),
}


class CcidFirmware:
    def __init__(self, slots: Sequence[CardSlot], wire: Wire, pad: PinPad | None = None) -> None:
        self._has_pad = pad is not None
        self._twin = len(slots) == 1
        self._interfaces = [_Interface(slot, wire, pad, sets_rate=not self._twin) for slot in slots]
        self._reported = slots[0].occupied

    def frame_length(self, received: bytes) -> int:
        if len(received) < _HEAD:
            return _HEAD
        length = int.from_bytes(received[3:7], "little")
        return _HEAD + length + 1 if received.startswith(_START) and length <= _LONGEST_DATA else len(received)

    def echo(self, frame: bytes) -> bytes:
        if not (self._twin and _sound(frame)):
            return b""
        if self._has_pad and frame[2] == 0x6B and len(frame) > _HEAD + _LONGEST_ECHOED_ESCAPE:
            head = frame[:3] + bytes(4) + frame[7:_HEAD]  # libccid has no room for an echo of its display texts
            return head + bytes((checksum(head),))
        return frame

    def answer(self, frame: bytes) -> bytes:
        if not _sound(frame):
            return _NAK
        command, number, sequence, first, data = frame[2], frame[7], frame[8], frame[9], frame[_HEAD:-1]
        kind, action = _COMMANDS.get(command, (_SLOT_STATUS, None))
        outcome: _Outcome = _BAD_SLOT
        state = 2
        if number < len(self._interfaces):
            interface = self._interfaces[number]
            outcome = action(interface, first, data) if action else _NOT_SUPPORTED
            state = interface.state
        status, error, data = (state | _FAILED, outcome, b"") if isinstance(outcome, int) else (state, 0, outcome)
        protocol = 1 if kind == _PARAMETERS else 0
        head = bytes((kind, *len(data).to_bytes(4, "little"), number, sequence, status, error, protocol))
        reply = _START + head + data
        return self._movement() + reply + bytes((checksum(reply),))

    def _movement(self) -> bytes:
        """A GemPC Twin tells of one between its echo and its answer."""
        occupied = self._interfaces[0].slot.occupied
        moved, self._reported = occupied != self._reported, occupied
        return bytes((0x50, 0x02 | occupied)) if moved and self._twin else b""


def _sound(frame: bytes) -> bool:
    length = int.from_bytes(frame[3:7], "little")
    return frame.startswith(_START) and len(frame) == _HEAD + length + 1 and not checksum(frame)
