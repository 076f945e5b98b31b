"""A serial CCID reader of the TPDU level: it carries single blocks, and the host runs T=1 with the card."""

import time
from functools import partial

from mediavol.card.atr import DEFAULT_RATE, Atr
from mediavol.card.readers.ccid_frames import Message, Mishap, Type, read_frame
from mediavol.card.readers.line import Line, Settings
from mediavol.card.readers.roles import card_removed, mute_card, no_card
from mediavol.card.readers.serial_card import SerialReader
from mediavol.card.t1 import MAX_IFS, MAX_STALLS, T1, lrc
from mediavol.media.errors import DeviceError, UnknownMediumError

ANSWER_TIME = 1.5
"""Seconds that the reader may take, on top of the card's own time."""

_TRIES = 3
_LONGEST_WAIT = 120.0
_VOLTAGES = (1, 2, 3)  # 5 V, 3 V, 1.8 V; the GemPC Twin does not choose by itself
_BAD_SLOT = 5  # an error code below 0x80 is the offset of the faulty field
_NOTICES_BETWEEN_FRAMES = b"\x01\x01\x01"

# ISO 7816-3, tables 7 and 8, and the GemPC Twin's limits
_FI = {0: 372, 1: 372, 2: 558, 3: 744, 4: 1116, 5: 1488, 6: 1860, 9: 512, 10: 768, 11: 1024, 12: 1536, 13: 2048}
_DI = {1: 1, 2: 2, 3: 4, 4: 8, 8: 12, 5: 16, 9: 20, 6: 32, 7: 64}
_CLOCK, _TOP_BAUD = 4_000_000, 344_086


class CcidReader(SerialReader):
    protocol = "ccid"
    settings = Settings(115200, even_parity=False, stop_bits=2, rts=False)  # RTS would start plug and play

    def __init__(self, line: Line) -> None:
        super().__init__(line)
        self._sequence = 0
        self._twin = False  # it repeats each frame of ours
        self._cards: dict[int, T1] = {}
        self._powered: set[int] = set()

    def greet(self) -> None:
        self._command(Type.SLOT_STATUS, 1)
        if self._twin:
            self._command(Type.ESCAPE, 1, _NOTICES_BETWEEN_FRAMES)

    def activate(self, slot: int) -> bytes:
        raw = self._power_up(slot)
        atr = Atr.parse(raw)
        if 1 not in atr.protocols or atr.crc:
            raise UnknownMediumError(
                "the card does not speak T=1 with LRC, so it is no health card", where=self.where(slot)
            )
        # Other readers may run the PPS by themselves, which cannot be seen from here; the default rate needs none.
        rate = atr.rate if atr.specific else _fastest(atr.rate) if self._twin else DEFAULT_RATE
        if not self._select(slot, atr, rate):
            raw, rate = self._power_up(slot), DEFAULT_RATE
            if not self._select(slot, atr, rate):
                raise mute_card(self.where(slot))
        convention = 0x12 if atr.inverse else 0x10
        parameters = bytes((rate, convention, atr.guard_time, atr.waiting_times, 0, atr.ifsc, 0))
        self._command(Type.SET_PARAMETERS, slot, parameters, first=1)  # a reader that sets them itself refuses
        waiting_time = 2 ** (atr.waiting_times >> 4) * 960 * 372 / _CLOCK
        self._cards[slot] = T1(partial(self._transfer, slot, waiting_time), self.where(slot), ifsc=atr.ifsc)
        self._cards[slot].announce(MAX_IFS)
        return raw

    def _power_up(self, slot: int) -> bytes:
        status = self._command(Type.SLOT_STATUS, slot)
        if status.error == _BAD_SLOT:
            raise self._no_such_slot(slot)
        for voltage in _VOLTAGES:
            if status.empty:
                raise no_card(self.where(slot))
            self._powered.add(slot)
            self._command(Type.POWER_OFF, slot)
            status = self._command(Type.POWER_ON, slot, first=voltage)
            if status.error is None:
                return status.data
        raise mute_card(self.where(slot))

    def _select(self, slot: int, atr: Atr, rate: int) -> bool:
        """Agree on T=1 and the rate by a PPS (ISO 7816-3, 9), unless they hold already."""
        if atr.specific or (rate == DEFAULT_RATE and atr.protocols[0] == 1):
            return True
        request = bytes((0xFF, 0x01)) if rate == DEFAULT_RATE else bytes((0xFF, 0x11, rate))
        request += bytes((lrc(request),))
        answer = self._exchange(Type.TRANSFER, slot, request, 0, ANSWER_TIME + 1)
        return isinstance(answer, Message) and answer.data == request

    def transmit(self, slot: int, apdu: bytes) -> bytes:
        return self._cards[slot].transceive(apdu)

    def _transfer(self, slot: int, waiting_time: float, block: bytes, multiple: int) -> bytes:
        timeout = min(waiting_time * multiple, _LONGEST_WAIT) + ANSWER_TIME
        answer = self._exchange(Type.TRANSFER, slot, block, multiple if multiple > 1 else 0, timeout)
        if not isinstance(answer, Message):
            return b""
        if not answer.powered:
            raise card_removed(self.where(slot))
        return answer.data if answer.error is None else b""

    def active(self, slot: int) -> bool:
        return self._command(Type.SLOT_STATUS, slot).powered

    def release(self, slot: int) -> None:
        if slot in self._powered:
            self._powered.remove(slot)
            self._command(Type.POWER_OFF, slot)

    def _command(self, kind: Type, slot: int, data: bytes = b"", *, first: int = 0) -> Message:
        """For the commands that do no harm if they arrive twice."""
        for _ in range(_TRIES):
            if isinstance(answer := self._exchange(kind, slot, data, first, ANSWER_TIME), Message):
                return answer
        raise DeviceError(
            "no serial CCID reader answers",
            where=self.line.name,
            hint="Check its cable and power. A German health-card terminal needs mkt: instead.",
        )

    def _exchange(self, kind: Type, slot: int, data: bytes, first: int, timeout: float) -> Message | Mishap:
        self._sequence = (self._sequence + 1) % 256
        command = Message(kind, slot - 1, self._sequence, bytes((first, 0, 0)), data)
        for _ in range(_TRIES):
            self.line.send(command.framed())
            if (answer := self._await(command, timeout)) != Mishap.REFUSAL:
                break
        return answer

    def _await(self, command: Message, timeout: float) -> Message | Mishap:
        deadline = time.monotonic() + timeout
        for _ in range(MAX_STALLS):
            frame = read_frame(self.line, max(0.1, deadline - time.monotonic()))
            if not isinstance(frame, Message):
                return frame
            if frame == command:
                self._twin = True
            elif frame.is_answer and (frame.slot, frame.sequence) == (command.slot, command.sequence):
                if not frame.wants_time:
                    return frame
                deadline = time.monotonic() + min(timeout * max(1, frame.specific[1]), _LONGEST_WAIT)
        return Mishap.SILENCE


def _fastest(offered: int) -> int:
    """The card's Fi, with the greatest Di up to its own that the reader can follow."""
    fi, di = _FI.get(offered >> 4), _DI.get(offered & 0x0F)
    if not fi or not di:
        return DEFAULT_RATE
    code = max((code for code, d in _DI.items() if d <= di and _CLOCK * d / fi <= _TOP_BAUD), key=_DI.__getitem__)
    return offered & 0xF0 | code if fi / _DI[code] < _FI[1] else DEFAULT_RATE
