"""A tape drive under Linux's st driver, as a `TapeDevice`. A `Port` carries the calls to it.

A read that gives no data does not say why:

    a tape mark                         no bytes, and the file number goes up
    the end of data behind a tape mark  no bytes, and GMT_EOD
    a read error with the ILI bit       no bytes, and neither of these
    any other read error, a blank tape, the end of data behind a block, a tape that was taken out: EIO alike

Spacing does say why it stops, so it settles every case but the first two.
"""

import errno
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from mediavol.media.errors import (
    DamagedError,
    DeviceError,
    MediaError,
    NoMediumError,
    NoSpaceError,
    ReadOnlyError,
    UnsupportedError,
    from_os_error,
)
from mediavol.media.findings import Finding
from mediavol.media.tape.blocks import Block, Mark, TapeDevice
from mediavol.media.tape.drives.blocksize import LONGEST, BlockSize
from mediavol.media.tape.drives.position import Position
from mediavol.media.tape.drives.st import Operation, Port, State, Status

_FIRST_BUFFER = 1 << 18
_RETRIES = 3
_MOST_BAD = 100  # in a row; then the drive is taken to have lost the recording
_MOST_MARKS = 64  # in a row, from a drive that gives no status
_BAD = Block(b"", bad=True)


class Drive(TapeDevice):
    """Starts at the load point. Reading moves backward only after a failure.

    `findings` names what reading has left out, beyond the bad blocks that it delivers.
    """

    def __init__(self, port: Port, name: str, writable: bool) -> None:
        self.container = port.kind
        self.name = name
        self.findings: list[Finding] = []
        self._port = port
        self._head = Position(port)
        self._file = self._block = self._bad = 0  # as far as the caller has read
        self._ahead: deque[Block | Mark] = deque()
        self._lost = False
        self._size = BlockSize(port, None)
        try:
            with self._errors():
                status = self._start(writable)
                self._size = BlockSize(port, status)
                self._size.make_variable()
        except BaseException:
            with suppress(MediaError):
                self.close()
            raise
        self._counted = status.file if status else None
        """The driver's own file number, which a failure may set apart from ours. None if it gives no status."""
        self._buffer, self._longest = self._size.fixed or _FIRST_BUFFER, self._size.fixed or LONGEST

    def _start(self, writable: bool) -> Status | None:
        if not self._port.attempt(Operation.REW, 1):  # the cartridge may still be on its way to the load point
            try:
                self._port.reopen(wait=True)
            except OSError as error:
                if error.errno != errno.EIO:
                    raise
                raise DeviceError("the drive is not ready", where=self.name, hint="Load the tape online.") from error
            self._port.operate(Operation.REW, 1)
        status = self._port.status()
        if writable and status and State.WR_PROT in status.state:
            raise OSError(errno.EROFS, "")
        return status

    # Reading

    def read(self) -> Block | Mark:
        if not self._ahead:
            with self._errors():
                self._ahead += self._fetch() if self._counted is not None else self._fetch_without_status()
        item = self._ahead[0] if self._ahead[0] is Mark.END else self._ahead.popleft()
        if item is Mark.TAPE_MARK:
            self._file, self._block = self._file + 1, 0
        elif isinstance(item, Block):
            self._block += 1
        return item

    def skip_file(self) -> bool:
        """Space over the blocks that are left of this tape file, so that the next read gives what ends it."""
        if self._ahead:
            return False
        with self._errors():
            if self._port.attempt(Operation.FSF, 1):
                self._ahead += self._passed([Mark.TAPE_MARK])
            elif self._stopped_at() is Mark.END:
                self._ahead.append(Mark.END)
            else:
                with self._finding_the_place():
                    self._head.from_load_point()
            self._recount()
        return bool(self._ahead)

    def end_findings(self) -> list[Finding]:
        """Once the end is reached. A drive closes each file with a tape mark, unless writing was broken off."""
        if not self._block:
            return []
        where = f"{self.name}, tape file {self._file + 1}, block {self._block}"
        return [Finding("warning", "tape.no-mark", "no tape mark ends the data, so it may be cut off", where=where)]

    def _fetch(self) -> list[Block | Mark]:
        return self._passed([item] if (item := self._transfer()) else self._recover())

    def _fetch_without_status(self) -> list[Block | Mark]:
        """Only what follows an empty read tells a tape mark from the end: the last one before the end was none."""
        marks: list[Block | Mark] = []
        while (item := self._transfer()) is Mark.TAPE_MARK:
            marks += self._passed([item])
            if len(marks) == _MOST_MARKS:
                return [*marks[:2], Mark.END]
        if marks and not item:
            attempt = self._port.attempt
            # No tape mark lies ahead, and the last thing on the tape is one.
            if not attempt(Operation.FSF, 1) and not attempt(Operation.BSR, 1) and attempt(Operation.FSF, 1):
                return [*marks[:-1], Mark.END]
            with self._finding_the_place():
                self._head.from_load_point()
        return marks + self._passed([item] if item else self._recover())

    def _passed(self, items: list[Block | Mark]) -> list[Block | Mark]:
        for item in items:
            if item is Mark.TAPE_MARK:
                self._head.passed_mark()
            elif isinstance(item, Block):
                self._head.passed_block(item.data)
                self._bad = self._bad + 1 if item.bad else 0
        return items

    def _transfer(self) -> Block | Mark | None:
        """None if the read fails."""
        while True:
            try:
                if data := self._port.read(self._buffer):
                    return Block(data)
                return Mark.TAPE_MARK if self._counted is None else self._stopped_at()
            except OSError as error:
                if error.errno in (errno.EIO, errno.ENOSPC):
                    return None
                if error.errno == errno.EINVAL and not self._size.takes(self._buffer):
                    # st refuses even a buffer that is over the drive's limit.
                    self._buffer = self._longest = self._size.longest_below(self._buffer)
                    if not self._buffer:
                        raise
                elif error.errno != errno.ENOMEM:
                    raise
                elif self._buffer == self._longest:
                    return None
                else:
                    self._buffer = min(4 * self._buffer, self._longest)
                    self._come_back()

    def _stopped_at(self) -> Mark | None:
        """What the status shows of the last read or movement."""
        if self._counted is None or (status := self._port.status()) is None:
            return None
        before, self._counted = self._counted, status.file
        if State.EOD in status.state:
            return Mark.END
        return Mark.TAPE_MARK if status.block == 0 and (status.file != before or before < 0) else None

    def _recount(self) -> None:
        if self._counted is not None and (status := self._port.status()):
            self._counted = status.file

    def _recover(self) -> list[Block | Mark]:
        """What lies where a read has failed. The tape is left behind it."""
        self._come_back()
        if not (crossed := self._port.attempt(Operation.FSR, 1)) and (mark := self._stopped_at()):
            return [mark]
        if self._bad == _MOST_BAD:
            raise self._given_up(f"{_MOST_BAD} blocks in a row are unreadable")
        if not (crossed and self._port.attempt(Operation.BSR, 1)):
            self._come_back()
        for _ in range(_RETRIES):
            if item := self._transfer():
                return [item]
            self._come_back()
        if self._port.attempt(Operation.FSR, 1):
            return [_BAD]
        self._come_back()
        if self._port.attempt(Operation.FSF, 1):
            self._recount()
            message = "the drive cannot get past this block; the rest of the tape file is given up"
            self.findings.append(Finding("error", "tape.given-up", message, where=self._where()))
            return [_BAD, Mark.TAPE_MARK]
        if self._counted is None:  # nothing more can be reached, and without a status that is all that the end shows
            self._check_present()
            return [Mark.END]
        raise self._given_up("the drive cannot get past this block")

    def _come_back(self) -> None:
        with self._finding_the_place():
            self._head.come_back(self._read_again)
        self._recount()

    def _read_again(self) -> bytes | None:
        with suppress(OSError):
            return self._port.read(self._buffer)
        return None

    @contextmanager
    def _finding_the_place(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            raise self._given_up("the drive cannot find this block again") from error

    def _given_up(self, reason: str) -> DamagedError:
        self._lost = True
        self._ahead.append(Mark.END)
        self._check_present()
        return DamagedError(f"{reason}; the rest is given up", where=self._where())

    def _check_present(self) -> None:
        """st looks for the cartridge only when it is opened."""
        try:
            self._port.reopen(wait=False)
            self._port.attempt(Operation.NOP, 1)
        except OSError as error:
            if error.errno != errno.ENOMEDIUM:
                raise
            raise NoMediumError("the tape has been taken out", where=self._where()) from error

    # Writing

    def check_sizes(self, sizes: Collection[int]) -> None:
        """Refuse blocks that the drive is known not to take, while the tape is still as it was. It rewinds."""
        self.seek(0)
        with self._errors():
            for size in sorted({min(sizes), max(sizes)} if sizes else ()):
                if self._size.takes(size):
                    continue
                if self._size.fixed:
                    raise self._only_fixed()
                longest = self._size.longest_below(size)
                limit = f"at most {longest}" if longest else "none so short"
                raise UnsupportedError(
                    f"a block has {size} bytes, but the drive takes {limit}",
                    where=self.name,
                    hint="Nothing was written. Choose another --blksize, or another drive.",
                )

    def _only_fixed(self) -> UnsupportedError:
        return UnsupportedError(f"the drive writes only blocks of {self._size.fixed} bytes", where=self.name)

    def write(self, block: Block) -> None:
        if block.bad or not block.data:
            raise UnsupportedError("a drive cannot write a bad or empty block", where=self._where())
        if self._size.fixed not in (0, len(block.data)):
            raise self._only_fixed()
        with self._writing():
            if self._port.write(block.data) != len(block.data):
                raise OSError(errno.ENOSPC, "")
        self._passed([block])
        self._block += 1

    def write_mark(self) -> None:
        with self._writing():
            self._port.operate(Operation.WEOF, 1)
            self._recount()
        self._passed([Mark.TAPE_MARK])
        self._file, self._block = self._file + 1, 0

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if self._ahead or self._lost:  # the drive is further on than the caller has read
            self.seek(self.tell())
        with self._errors():
            yield

    def tell(self) -> int:
        return self._file << 32 | self._block

    def seek(self, position: int) -> None:
        if self._lost:  # a drive fails one command to say that its cartridge is another, and then takes the next
            raise DeviceError("the drive has lost its place, or its tape", where=self.name, hint="Start again.")
        self._ahead.clear()
        self._file, self._block = divmod(position, 1 << 32)
        with self._errors():
            self._lost = True
            self._head.go_to(self._file, self._block)
            self._lost = False
            self._recount()

    def close(self) -> None:
        """A failure that has been raised already is not covered up by another."""
        with self._errors(), suppress(*[OSError] * self._lost):
            try:
                with suppress(OSError, MediaError):  # the tape or the connection is gone
                    self._size.restore()
            finally:
                self._port.close()

    def _where(self) -> str:
        return f"{self.name}, tape file {self._head.file + 1}, block {self._head.block + 1}"

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise NoSpaceError("the tape is full", where=self._where()) from error
            if error.errno == errno.ENOMEDIUM:
                raise NoMediumError("there is no tape in the drive", where=self.name, hint="Put one in.") from error
            if error.errno in (errno.EACCES, errno.EROFS, errno.EBADF):
                raise ReadOnlyError("the tape is write-protected", where=self.name) from error
            raise from_os_error(error, self._where()) from error
