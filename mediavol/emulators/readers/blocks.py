"""T=1 on the answering side, as a card or a terminal runs it (ISO 7816-3, 11.6).

It shares nothing with the host's side in `card.t1`, so that neither can confirm a mistake of the other.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread

PROMPT = 0.5
"""Seconds after which a slow card asks for more time: well within the usual block waiting time of 1.4 s."""

_RESYNCH, _IFS, _ABORT, _WTX = 0xC0, 0xC1, 0xC2, 0xC3
_RESPONSE = 0x20
_CHECKSUM_ERROR, _OTHER_ERROR = 1, 2
_LONGEST_COMMAND = 7 + 65535 + 2

Application = Callable[[int, bytes], tuple[int, bytes]]
"""Takes a command with its NAD, and gives the answer with its NAD."""


def checksum(data: bytes | bytearray) -> int:
    total = 0
    for byte in data:
        total ^= byte
    return total


def turned(nad: int) -> int:
    """The NAD of the way back."""
    return nad << 4 & 0xF0 | nad >> 4


class BlockServer:
    """`ifsc` is the longest block that it takes, and `ifsd` the longest that it sends until told otherwise."""

    def __init__(self, application: Application, *, ifsc: int, ifsd: int = 32, wtx: int = 0) -> None:
        self._application = application
        self._ifsc = ifsc
        self._first_ifsd = ifsd
        self._wtx = wtx
        self._nad = 0
        self._restart()

    def _restart(self) -> None:
        self._ifsd = self._first_ifsd
        self._ours = self._theirs = 0
        self._drop_chains()

    def _drop_chains(self) -> None:
        self._command = bytearray()
        self._work: Future[tuple[int, bytes]] | None = None
        self._delays = 0
        self._unsent = b""
        self._unconfirmed = b""

    def answer(self, block: bytes) -> bytes:
        if len(block) < 4 or len(block) != block[2] + 4:
            return self._complain(_OTHER_ERROR)
        if checksum(block):
            return self._complain(_CHECKSUM_ERROR)
        nad, pcb, inf = block[0], block[1], block[3:-1]
        if not pcb & 0x80:
            return self._information(nad, pcb, inf)
        if not pcb & 0x40:
            return self._complain(_OTHER_ERROR) if inf or pcb & 0x2C else self._receive_ready(pcb >> 4 & 1)
        return self._supervisory(nad, pcb, inf)

    def _information(self, nad: int, pcb: int, inf: bytes) -> bytes:
        if self._work or self._unsent:
            return self._complain(_OTHER_ERROR)
        self._nad = turned(nad)
        if pcb & 0x5F != self._theirs << 6 or len(inf) > self._ifsc or len(self._command) > _LONGEST_COMMAND:
            return self._complain(_OTHER_ERROR)
        self._theirs ^= 1
        self._unconfirmed = b""
        self._command += inf
        if pcb & 0x20:
            return self._ready(0)
        self._work, self._delays = _start(self._application, nad, bytes(self._command)), self._wtx
        self._command.clear()
        return self._proceed(self._work)

    def _proceed(self, work: Future[tuple[int, bytes]]) -> bytes:
        if self._delays or not wait([work], PROMPT).done:
            self._delays = max(0, self._delays - 1)
            return self._block(_WTX, b"\x01")
        self._work = None
        self._nad, self._unsent = work.result()
        return self._next_piece()

    def _next_piece(self) -> bytes:
        piece, self._unsent = self._unsent[: self._ifsd], self._unsent[self._ifsd :]
        self._unconfirmed = self._block(self._ours << 6 | (0x20 if self._unsent else 0), piece)
        self._ours ^= 1
        return self._unconfirmed

    def _receive_ready(self, wanted: int) -> bytes:
        if self._unconfirmed and wanted != self._ours:
            return self._unconfirmed
        return self._next_piece() if self._unsent else self._complain(0)

    def _supervisory(self, nad: int, pcb: int, inf: bytes) -> bytes:
        if pcb == _WTX | _RESPONSE and inf == b"\x01" and self._work:
            return self._proceed(self._work)
        if pcb == _RESYNCH and not inf:
            self._restart()
        elif pcb == _ABORT and not inf:
            self._drop_chains()
        elif pcb == _IFS and len(inf) == 1 and 0 < inf[0] < 0xFF:
            self._ifsd = inf[0]
        else:
            return self._complain(_OTHER_ERROR)
        self._nad = turned(nad)
        return self._block(pcb | _RESPONSE, inf)

    def _complain(self, error: int) -> bytes:
        """A request that got no proper response is repeated (rule 7.3); otherwise ask for the next block."""
        return self._block(_WTX, b"\x01") if self._work else self._ready(error)

    def _ready(self, error: int) -> bytes:
        return self._block(0x80 | self._theirs << 4 | error, b"")

    def _block(self, pcb: int, inf: bytes) -> bytes:
        body = bytes((self._nad, pcb, len(inf))) + inf
        return body + bytes((checksum(body),))


def _start(application: Application, nad: int, command: bytes) -> Future[tuple[int, bytes]]:
    """The card works beside the protocol, which has to keep asking for time meanwhile."""
    work: Future[tuple[int, bytes]] = Future()

    def run() -> None:
        try:
            work.set_result(application(nad, command))
        except Exception as error:
            work.set_exception(error)

    Thread(target=run, daemon=True).start()
    return work
