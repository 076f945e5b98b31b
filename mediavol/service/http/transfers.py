"""The bodies of downloads, of which only a few hold memory at a time, however many clients stall."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, asynccontextmanager
from itertools import chain
from time import monotonic
from typing import NamedTuple
from zlib import crc32

from mediavol.media.errors import BusyError, ChangedError
from mediavol.media.volume import Volume, access

Borrow = Callable[[], AbstractContextManager[Volume]]

READ_AHEAD = 4 << 20
"""So much is read before the status is sent. Damage met later can only break the connection."""
PIECE = 1 << 18
READERS = 4
"""So many downloads have a reader, with its buffers, at a time."""
_LEAST_TURN = 0.25  # seconds


class Content(NamedTuple):
    """`read` gives the pieces from a byte on, which is always 0 unless the content is `seekable`."""

    read: Callable[[Volume, int], Iterator[bytes]]
    seekable: bool


class Transfer:
    """The pieces of one answer. It can be suspended, which frees its reader, and later goes on from where it was."""

    def __init__(self, content: Content, volume: Volume, borrow: Borrow) -> None:
        self._content, self._volume, self._borrow = content, volume, borrow
        self._sent = self._checksum = 0
        self._revision = access(volume).revision
        self._ahead: deque[bytes] = deque()
        self._pieces: Generator[bytes, None, None] | None = None
        self.turn_ends = 0.0
        """Its turn is longer than it took to start, so that taking turns costs little."""

    def start(self) -> bool:
        """Read ahead. False if the answer is so short that it needs no further turn."""
        size, pieces = 0, self._resumed()
        while size < READ_AHEAD and (piece := next(pieces, None)) is not None:
            self._ahead.append(piece)
            size += len(piece)
        return size > PIECE

    def next(self) -> bytes | None:
        piece = self._ahead.popleft() if self._ahead else next(self._pieces or self._resumed(), None)
        if piece:
            self._sent, self._checksum = self._sent + len(piece), crc32(piece, self._checksum)
        return piece

    def suspend(self) -> None:
        self._ahead.clear()
        if self._pieces:
            self._pieces.close()
            self._pieces = None

    def _resumed(self) -> Generator[bytes, None, None]:
        self._pieces = self._confirmed(self._sent, self._checksum)
        return self._pieces

    def _confirmed(self, size: int, checksum: int) -> Generator[bytes, None, None]:
        """The last piece waits until all is known to be well, since with it the answer would be complete.

        If the image changes meanwhile, as by an append, it goes on from the new one, if the file starts as before.
        """
        volume, last, began = self._volume, b"", monotonic()
        pieces = self._from(size, checksum)
        with ExitStack() as held:
            while True:
                try:
                    for piece in _cut(pieces):
                        if last:
                            yield last
                        else:
                            self.turn_ends = monotonic() + max(_LEAST_TURN, 4 * (monotonic() - began))
                        last, size, checksum = piece, size + len(piece), crc32(piece, checksum)
                    break
                except ChangedError:
                    held.close()
                    if (now := held.enter_context(self._borrow())) is volume:
                        raise
                    volume, pieces = now, _after(size, checksum, self._content.read(now, 0))
        yield last

    def _from(self, size: int, checksum: int) -> Iterator[bytes]:
        """What follows the bytes that have been sent. They are read again, unless the volume is as it was then."""
        if self._content.seekable:
            pieces = self._content.read(self._volume, size)
            first = next(pieces, b"")
            if not size or access(self._volume).revision == self._revision:
                yield from chain([first], pieces)
                return
        yield from _after(size, checksum, self._content.read(self._volume, 0))


def _cut(pieces: Iterator[bytes]) -> Iterator[bytes]:
    return (piece[start : start + PIECE] for piece in pieces for start in range(0, len(piece), PIECE))


def _after(size: int, checksum: int, pieces: Iterator[bytes]) -> Iterator[bytes]:
    """What follows the first `size` bytes, which must have this checksum."""
    found, piece = 0, b""
    while size and (piece := next(filter(None, pieces), b"")):
        found, piece, size = crc32(piece[:size], found), piece[size:], max(0, size - len(piece))
    if size or found != checksum:
        raise BusyError("the file was changed while it was being read", hint="Try again.")
    yield piece
    yield from pieces


class Turns:
    """Which transfers have a reader. A newcomer suspends one whose turn is over. For the event loop alone."""

    def __init__(self) -> None:
        self._idle: dict[Transfer, None] = {}  # the longest idle comes first
        self._working = 0
        self._queue = asyncio.Lock()

    @asynccontextmanager
    async def working(self, transfer: Transfer | None = None) -> AsyncIterator[None]:
        """Room for one reader to work. It is given up afterwards, unless the transfer then asks to `keep` it."""
        if transfer in self._idle:
            del self._idle[transfer]
        else:
            async with self._queue:
                while self._working + len(self._idle) >= READERS:
                    if over := next((other for other in self._idle if other.turn_ends <= monotonic()), None):
                        self.end(over)
                    else:
                        await asyncio.sleep(0.02)
        self._working += 1
        try:
            yield
        finally:
            self._working -= 1

    def keep(self, transfer: Transfer) -> None:
        self._idle[transfer] = None

    def end(self, transfer: Transfer) -> None:
        self._idle.pop(transfer, None)
        transfer.suspend()
