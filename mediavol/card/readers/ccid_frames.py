"""CCID messages (USB CCID 1.1, clause 6) in the serial frames of the GemPC Twin."""

import struct
import time
from dataclasses import dataclass
from enum import IntEnum

from mediavol.card.readers.line import Line
from mediavol.card.t1 import lrc

_HEADER = struct.Struct("<BIBB3s")  # type, length of the data, slot, sequence number, three bytes by type
_SYNC, _ACK, _NAK, _SLOT_CHANGE = b"\x03", b"\x06", b"\x15", b"\x50"
_LONGEST_DATA = 261
_GAP = 0.5  # seconds of silence that end a frame


class Type(IntEnum):
    SET_PARAMETERS = 0x61
    POWER_ON = 0x62
    POWER_OFF = 0x63
    SLOT_STATUS = 0x65
    ESCAPE = 0x6B
    TRANSFER = 0x6F


class Mishap(IntEnum):
    SILENCE = 1
    NOISE = 2
    REFUSAL = 3
    """The reader has not taken our frame, so it is safe to send again."""


@dataclass(frozen=True)
class Message:
    type: int
    slot: int
    sequence: int
    specific: bytes
    data: bytes

    @property
    def is_answer(self) -> bool:
        return self.type >= 0x80

    @property
    def powered(self) -> bool:
        return self.specific[0] & 0x03 == 0

    @property
    def empty(self) -> bool:
        return self.specific[0] & 0x03 == 2

    @property
    def wants_time(self) -> bool:
        return self.specific[0] >> 6 == 2

    @property
    def error(self) -> int | None:
        return self.specific[1] if self.specific[0] >> 6 == 1 else None

    def framed(self) -> bytes:
        header = _HEADER.pack(self.type, len(self.data), self.slot, self.sequence, self.specific)
        frame = _SYNC + _ACK + header + self.data
        return frame + bytes((lrc(frame),))


def read_frame(line: Line, timeout: float) -> Message | Mishap:
    """The next frame. Between frames come notices of card movements, which the slot's status repeats."""
    deadline = time.monotonic() + timeout
    while (first := line.receive(1, deadline - time.monotonic())) != _SYNC:
        if not first or time.monotonic() > deadline:
            return Mishap.SILENCE
        if first == _SLOT_CHANGE:
            line.receive(1, _GAP)
        elif first[0] < 0x80:  # the others ask for time
            return _noise(line)
    control = line.receive(1, _GAP)
    if control == _NAK and line.receive(1, _GAP) == bytes((lrc(_SYNC + _NAK),)):
        return Mishap.REFUSAL
    header = line.receive(_HEADER.size, _GAP) if control == _ACK else b""
    if len(header) < _HEADER.size:
        return _noise(line)
    kind, length, slot, sequence, specific = _HEADER.unpack(header)
    rest = line.receive(length + 1, _GAP) if length <= _LONGEST_DATA else b""
    if len(rest) != length + 1 or lrc(_SYNC + _ACK + header + rest):
        return _noise(line)
    return Message(kind, slot, sequence, specific, rest[:-1])


def _noise(line: Line) -> Mishap:
    line.drain()
    return Mishap.NOISE
