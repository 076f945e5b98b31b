"""A German health-card terminal (MKT): T=1 runs between host and terminal, which obeys the command set CT-BCS."""

from enum import IntEnum

from mediavol.card.apdu import Command, Response, Status
from mediavol.card.readers.lengths import is_extended, length_refused
from mediavol.card.readers.line import Line, Settings
from mediavol.card.readers.roles import card_removed, mute_card, no_card
from mediavol.card.readers.serial_card import SerialReader
from mediavol.card.t1 import T1, Block, TransmissionError
from mediavol.media.errors import DeviceError, UnknownMediumError

BLOCK_WAITING_TIME = 2.0

_LONGEST_WAIT = 120.0
_GAP = 0.5  # seconds of silence that end a block
_TERMINAL = 0x12  # a NAD is the destination's nibble, then the source's; the host is 2
_FROM_TERMINAL = 0x21
_FIRST_SLOT = 0x02
_SECOND_SLOT = (0x22, 0x32)  # an ORGA 930 has the one, the terminals of OpenCT the other
_SELECT_MF = bytes.fromhex("00A4040C")
_WITH_ATR, _SLOT_STATES = 0x01, 0x80
_PRESENT, _CONNECTED = 0x01, 0x04
_TROUBLE = (0x64, 0x6F)  # the SW1 with which terminals answer in place of a card


class Instruction(IntEnum):
    RESET_CT = 0x11
    REQUEST_ICC = 0x12
    GET_STATUS = 0x13


class Outcome(IntEnum):
    MEMORY_CARD = 0x9000
    PROCESSOR_CARD = 0x9001
    NO_CARD = 0x6200
    ALREADY_ACTIVE = 0x6201


class MktTerminal(SerialReader):
    protocol = "mkt"
    settings = Settings(9600, even_parity=True, stop_bits=1, rts=True)

    def __init__(self, line: Line) -> None:
        super().__init__(line)
        self._t1 = T1(self._exchange, line.name)
        self._sender = 0
        self._nads = {1: _FIRST_SLOT}
        self._activated: set[int] = set()

    def greet(self) -> None:
        try:
            self._t1.resynchronise(_TERMINAL)
        except TransmissionError as error:
            raise DeviceError(
                "no MKT terminal answers",
                where=self.line.name,
                hint="Check its cable and power, and that it is set to 9600 baud. A CCID reader needs ccid: instead.",
            ) from error

    def activate(self, slot: int) -> bytes:
        if not self._state(slot) & _PRESENT:
            raise no_card(self.where(slot))
        answer = self._command(Instruction.REQUEST_ICC, slot, _WITH_ATR)
        if answer.status == Outcome.ALREADY_ACTIVE:
            answer = self._command(Instruction.RESET_CT, slot, _WITH_ATR)
        if answer.status == Outcome.NO_CARD:
            raise no_card(self.where(slot))
        if answer.status == Outcome.MEMORY_CARD:
            raise UnknownMediumError("the card is a memory card, such as the old KVK", where=self.where(slot))
        if answer.status >> 8 == _TROUBLE[0]:
            raise mute_card(self.where(slot))
        if answer.status != Outcome.PROCESSOR_CARD:
            raise self._refusal("to start the card", answer, slot)
        self._activated.add(slot)
        if slot not in self._nads:
            self._nads[slot] = self._find_second_slot()
        return answer.data

    def _find_second_slot(self) -> int:
        """The NAD under which a card answers. It has just been reset, so selecting its MF changes nothing.

        An answer in the name of another card counts only if there is no better one.
        """
        doubtful = []
        for nad in _SECOND_SLOT:
            try:
                answer = Response.parse(self._t1.transceive(_SELECT_MF, nad))
            except TransmissionError:  # a terminal may pass over a block that is for nobody
                self._t1.resynchronise(_TERMINAL)
                continue
            if self._sender != _FROM_TERMINAL and answer.status >> 8 not in _TROUBLE:
                if self._sender & 0x0F == nad >> 4:
                    return nad
                doubtful.append(nad)
        if doubtful:
            return doubtful[-1]
        raise DeviceError(
            "the card in the second slot answers at neither address 2 nor 3",
            where=self.where(2),
            hint="Put it in again, or use a second reader.",
        )

    def transmit(self, slot: int, apdu: bytes) -> bytes:
        raw = self._t1.transceive(apdu, self._nads[slot])
        answer, by_terminal = Response.parse(raw), self._sender == _FROM_TERMINAL
        if answer.data or answer.status == Status.OK:
            return raw
        if (by_terminal or answer.status >> 8 in _TROUBLE) and not self.active(slot):
            raise card_removed(self.where(slot))
        if by_terminal and is_extended(apdu):
            raise length_refused(self.where(slot))
        return raw

    def active(self, slot: int) -> bool:
        return bool(self._state(slot) & _CONNECTED)

    def release(self, slot: int) -> None:
        # Not EJECT ICC: after that, a terminal may insist that the card be taken out.
        if slot in self._activated:
            self._activated.remove(slot)
            self._command(Instruction.RESET_CT, slot, 0)

    def _state(self, slot: int) -> int:
        answer = self._command(Instruction.GET_STATUS, 0, _SLOT_STATES)
        if answer.status != Status.OK:
            raise self._refusal("to tell the state of its slots", answer, slot)
        states = answer.data[2:] if answer.data[:1] == bytes((_SLOT_STATES,)) else answer.data  # old ones send no tag
        if slot > len(states):
            raise self._no_such_slot(slot)
        return states[slot - 1]

    def _command(self, instruction: Instruction, unit: int, p2: int) -> Response:
        """These do no harm if they arrive twice, so one that the line has spoilt is repeated."""
        apdu = bytes(Command(0x20, instruction, unit, p2, le=256))
        try:
            return Response.parse(self._t1.transceive(apdu, _TERMINAL))
        except TransmissionError:
            return Response.parse(self._t1.transceive(apdu, _TERMINAL))

    def _refusal(self, what: str, answer: Response, slot: int) -> DeviceError:
        return DeviceError(
            f"the terminal refuses {what} (status {answer.status:04X})",
            where=self.where(slot),
            hint="Switch it off and on, and try again.",
        )

    def _exchange(self, block: bytes, multiple: int) -> bytes:
        self.line.send(block)
        raw = self.line.receive(1, min(BLOCK_WAITING_TIME * multiple, _LONGEST_WAIT))
        if not raw:
            return raw
        raw += self.line.receive(2, _GAP)
        if len(raw) == 3:
            raw += self.line.receive(raw[2] + 1, _GAP)
        if not Block.decode(raw):
            self.line.drain()
        self._sender = raw[0]
        return raw
