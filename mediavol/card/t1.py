"""The block protocol T=1, on the host's side (ISO 7816-3, clause 11). Rules are cited from 11.6.2.3 and 11.6.3.2."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import reduce
from operator import xor

from mediavol.media.errors import DeviceError

DEFAULT_IFS = 32
MAX_IFS = 254
MAX_ANSWER = 65536 + 2
MAX_STALLS = 200
"""Blocks without data, such as requests for more time, that one command may be answered with."""

_TRIES = 3  # rules 6.4 and 7.4
_R, _S, _MORE, _RESPONSE = 0x80, 0xC0, 0x20, 0x20
_CHECKSUM_ERROR, _OTHER_ERROR = 1, 2

Exchange = Callable[[bytes, int], bytes]
"""Sends a block and waits that many block waiting times for the next. Gives what came: perhaps nothing, or noise."""


class Request(IntEnum):
    """The PCB of an S-block that asks."""

    RESYNCH = 0xC0
    IFS = 0xC1
    ABORT = 0xC2
    WTX = 0xC3


class TransmissionError(DeviceError):
    """The protocol gave up on a command."""


def lrc(data: bytes) -> int:
    return reduce(xor, data, 0)


@dataclass(frozen=True)
class Block:
    pcb: int
    inf: bytes = b""

    @property
    def is_information(self) -> bool:
        return self.pcb < _R

    @property
    def is_ready(self) -> bool:
        return _R <= self.pcb < _S

    @property
    def more(self) -> bool:
        return self.is_information and bool(self.pcb & _MORE)

    @property
    def number(self) -> int:
        """N(S) of an I-block, N(R) of an R-block."""
        return self.pcb >> (6 if self.is_information else 4) & 1

    def encode(self, nad: int) -> bytes:
        body = bytes((nad, self.pcb, len(self.inf))) + self.inf
        return body + bytes((lrc(body),))

    @classmethod
    def decode(cls, raw: bytes) -> "Block | None":
        """None for an invalid block (11.6.3.1)."""
        if len(raw) < 4 or raw[2] > MAX_IFS or len(raw) != raw[2] + 4 or lrc(raw):
            return None
        block = cls(raw[1], raw[3:-1])
        if block.is_information:
            valid = not block.pcb & 0x1F
        elif block.is_ready:
            valid = not block.inf and block.pcb & 0x2F <= _OTHER_ERROR
        elif block.pcb & ~_RESPONSE in (Request.IFS, Request.WTX):
            valid = len(block.inf) == 1 and (block.pcb != Request.IFS or 1 <= block.inf[0] <= MAX_IFS)
        else:
            valid = not block.inf and block.pcb & ~_RESPONSE in (Request.RESYNCH, Request.ABORT)
        return block if valid else None


class T1:
    """One conversation, with a card or a terminal. An MKT terminal's addresses all share it.

    A command is never started over after a resynchronisation: the card may have carried it out, and a second
    VERIFY would spend a second try.
    """

    def __init__(self, exchange: Exchange, name: str, *, ifsc: int = DEFAULT_IFS) -> None:
        self._exchange = exchange
        self._name = name
        self._first_ifsc = self._ifsc = ifsc
        self._ifsd: int | None = None
        self._nad = self._sending = self._expected = self._stalls = 0
        self._in_step = True

    def announce(self, ifsd: int) -> None:
        """Tell the card how long its blocks may be."""
        self._ask(Block(Request.IFS, bytes((ifsd,))))
        self._ifsd = ifsd

    def resynchronise(self, nad: int = 0) -> None:
        self._nad = nad
        self._ask(Block(Request.RESYNCH))
        self._sending, self._expected, self._ifsc = 0, 0, self._first_ifsc  # rule 6.3
        if self._ifsd:
            self.announce(self._ifsd)
        self._in_step = True

    def transceive(self, command: bytes, nad: int = 0) -> bytes:
        if not self._in_step:  # the last command failed, or was interrupted
            self.resynchronise(nad)
        self._nad, self._stalls, self._in_step = nad, 0, False
        answer = self._receive(self._send(command))
        self._in_step = True
        return answer

    def _send(self, command: bytes) -> Block:
        while True:
            piece, command = command[: self._ifsc], command[self._ifsc :]
            reply = self._step(Block(self._sending << 6 | (_MORE if command else 0), piece))
            self._sending ^= 1
            if not command:
                return reply

    def _receive(self, block: Block) -> bytes:
        answer = bytearray()
        while True:
            self._expected ^= 1
            answer += block.inf
            if len(answer) > MAX_ANSWER:
                raise self._failure(f"the answer is longer than the limit of {MAX_ANSWER} bytes")
            if not block.more:
                return bytes(answer)
            if not block.inf:
                self._stall()
            block = self._step(self._ready())

    def _step(self, block: Block) -> Block:
        """Send a block, and get the one that carries the conversation on."""
        outgoing, wait, failures = block, 1, 0
        while failures < _TRIES:
            raw = self._exchange(outgoing.encode(self._nad), wait)
            reply, wait = Block.decode(raw), 1
            if reply and self._follows(reply, block):
                return reply
            if reply and reply.pcb in (Request.IFS, Request.ABORT, Request.WTX):
                outgoing, failures = Block(reply.pcb | _RESPONSE, reply.inf), 0
                wait = self._grant(reply, outgoing)
                continue
            failures += 1
            if block.is_ready or (reply and reply.is_ready and reply.number == block.number):
                outgoing = block  # rule 7.2, or it is asked for again
            else:
                outgoing = self._ready(_CHECKSUM_ERROR if lrc(raw) else _OTHER_ERROR)  # rules 7.1 and 7.3
        raise self._failure(f"{_TRIES} T=1 blocks in a row were lost or damaged")

    def _follows(self, reply: Block, block: Block) -> bool:
        if block.more:
            return reply.is_ready and reply.number != block.number
        return reply.is_information and reply.number == self._expected

    def _grant(self, request: Block, response: Block) -> int:
        """Heed a request of the card's. Gives the waiting times that its next block may take."""
        self._stall()
        if request.pcb == Request.ABORT:
            self._exchange(response.encode(self._nad), 1)
            raise self._failure("the card broke off the transmission")
        if request.pcb == Request.IFS:
            self._ifsc = request.inf[0]
            return 1
        return max(1, request.inf[0])

    def _ask(self, request: Block) -> None:
        response = Block(request.pcb | _RESPONSE, request.inf)
        if not any(Block.decode(self._exchange(request.encode(self._nad), 1)) == response for _ in range(_TRIES)):
            raise TransmissionError(
                f"no valid answer to {_TRIES} T=1 {Request(request.pcb).name} requests",
                where=self._name,
                hint="Check the cable, and put the card in again.",
            )

    def _ready(self, error: int = 0) -> Block:
        return Block(_R | self._expected << 4 | error)

    def _stall(self) -> None:
        self._stalls += 1
        if self._stalls > MAX_STALLS:
            raise self._failure(f"the card put its answer off more often than the limit of {MAX_STALLS} times")

    def _failure(self, reason: str) -> TransmissionError:
        return TransmissionError(
            f"{reason}; the command may or may not have been carried out",
            where=self._name,
            hint="Check the cable and the card's contacts, and try again.",
        )
