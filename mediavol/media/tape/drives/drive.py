"""A tape drive with the semantics of Linux's st(4), as a `TapeDevice`. A `Port` carries the calls to it."""

import errno
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mediavol.media.errors import (
    DamagedError,
    NoSpaceError,
    ReadOnlyError,
    UnsupportedError,
    from_os_error,
)
from mediavol.media.tape.blocks import MAX_BLOCK, Block, Mark, TapeDevice, block_too_long
from mediavol.media.tape.drives.st import Operation, Port, State, Status

_FIRST_BUFFER = 1 << 18
_RETRIES = 3
_MOST_BAD = 100  # in a row; then the drive is taken to have lost the recording
_MOST_MARKS = 64  # in a row, from a drive that gives no status


class Drive(TapeDevice):
    """Starts at the load point. Reading moves backward only to try one block again."""

    def __init__(self, port: Port, name: str) -> None:
        self.container = port.kind
        self.name = name
        self._port = port
        self._file = self._block = self._bad = 0
        self._ahead: deque[Block | Mark] = deque()
        self._previous = b""
        try:
            with self._errors():
                port.operate(Operation.REW, 1)
                with suppress(OSError):  # a QIC drive has no variable-block mode
                    port.operate(Operation.SETBLK, 0)
                status = port.status()
        except BaseException:
            with suppress(OSError):
                port.close()
            raise
        self._fixed = status.block_size if status else 0
        self._buffer = self._fixed or _FIRST_BUFFER

    def read(self) -> Block | Mark:
        if not self._ahead:
            with self._errors():
                self._ahead += self._fetch()
        item = self._ahead[0] if self._ahead[0] is Mark.END else self._ahead.popleft()
        if item is Mark.TAPE_MARK:
            self._file, self._block = self._file + 1, 0
        elif isinstance(item, Block):
            self._block += 1
        return item

    def _fetch(self) -> list[Block | Mark]:
        """A tape mark and the end of data both read as no bytes. The status tells them apart; without
        one, only what follows does: the last empty read before the error was the end.
        """
        marks: list[Block | Mark] = []
        while len(marks) < _MOST_MARKS:
            data = self._transfer()
            if data:
                self._bad, self._previous = 0, data
                return [*marks, Block(data)]
            status = self._port.status()
            if data is None:
                item = self._recover(status, len(marks))
                return [*marks[: -1 if item is Mark.END else None], item]
            if status:
                return [Mark.TAPE_MARK if self._passed_mark(status) else Mark.END]
            marks.append(Mark.TAPE_MARK)
        return [*marks[:2], Mark.END]

    def _passed_mark(self, status: Status) -> bool:
        if status.state & (State.EOD | State.EOT):
            return status.file > self._file
        return status.file != self._file or State.EOF in status.state

    def _transfer(self) -> bytes | None:
        """The next block; None after an I/O error."""
        while True:
            try:
                return self._port.read(self._buffer)
            except OSError as error:
                if error.errno in (errno.EIO, errno.ENOSPC):
                    return None
                if error.errno != errno.ENOMEM:
                    raise
            if self._buffer >= MAX_BLOCK:
                raise block_too_long(self._where())
            self._buffer = min(4 * self._buffer, MAX_BLOCK)
            self._step_back(self._port.status())

    def _stayed(self, status: Status | None) -> bool:
        """A failed read leaves a drive behind the block, unless its status says otherwise."""
        return status is not None and (status.file, status.block) == (self._file, self._block)

    def _step_back(self, status: Status | None) -> None:
        if not self._stayed(status):
            self._port.operate(Operation.BSR, 1)

    def _recover(self, status: Status | None, marks: int) -> Block | Mark:
        if status and State.DR_OPEN in status.state:
            raise OSError(errno.ENOMEDIUM, "the tape has been taken out")
        ended = status.state & (State.EOD | State.EOT) if status else marks >= 2
        if ended and (status is None or self._stayed(status) or status.block < 0):
            return Mark.END
        self._bad += 1
        if self._bad > _MOST_BAD:
            self._ahead.append(Mark.END)
            raise DamagedError(f"{_MOST_BAD} blocks in a row are unreadable; the rest is given up", where=self._where())
        for _ in range(_RETRIES):
            try:
                self._step_back(status)
            except OSError as error:
                if error.errno != errno.EIO:
                    raise
                break
            if data := self._transfer():
                # Without a count, the step back may have led to the block before.
                return Block(data, bad=data == self._previous and (status is None or status.block < 0))
            status = self._port.status()
        if self._stayed(status):
            self._port.operate(Operation.FSR, 1)
        return Block(b"", bad=True)

    def write(self, block: Block) -> None:
        if block.bad or not block.data:
            raise UnsupportedError("a drive cannot write a bad or empty block", where=self._where())
        if self._fixed and len(block.data) != self._fixed:
            raise UnsupportedError(f"the drive writes only blocks of {self._fixed} bytes", where=self._where())
        with self._writing():
            if self._port.write(block.data) != len(block.data):
                raise OSError(errno.ENOSPC, "")
        self._block += 1

    def write_mark(self) -> None:
        with self._writing():
            self._port.operate(Operation.WEOF, 1)
        self._file, self._block = self._file + 1, 0

    def tell(self) -> int:
        return self._file << 32 | self._block

    def seek(self, position: int) -> None:
        self._ahead.clear()
        self._file, self._block = divmod(position, 1 << 32)
        with self._errors():
            self._port.operate(Operation.REW, 1)
            for operation, count in ((Operation.FSF, self._file), (Operation.FSR, self._block)):
                if count:
                    self._port.operate(operation, count)

    def close(self) -> None:
        with self._errors():
            self._port.close()

    def _where(self) -> str:
        return f"{self.name}, tape file {self._file + 1}, block {self._block + 1}"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if self._ahead:  # the drive is further on than the caller has read
            self.seek(self.tell())
        with self._errors():
            yield

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise NoSpaceError("the tape is full", where=self._where()) from error
            if error.errno in (errno.EACCES, errno.EROFS, errno.EBADF):
                raise ReadOnlyError("the tape is write-protected", where=self.name) from error
            raise from_os_error(error, self._where()) from error
