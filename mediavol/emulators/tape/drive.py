"""A SCSI tape drive as Linux's st driver presents it: st(4) and linux/mtio.h."""

import errno
import os
import struct
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NoReturn

from mediavol.emulators.tape import state
from mediavol.emulators.tape.medium import Medium
from mediavol.media.errors import MediaError
from mediavol.media.tape.blocks import MAX_BLOCK, Mark
from mediavol.media.tape.containers.image import TapeImage

MTIOCTOP, MTIOCGET, MTIOCPOS = 0x40086D01, 0x80306D02, 0x80086D03

(
    MTRESET, MTFSF, MTBSF, MTFSR, MTBSR, MTWEOF, MTREW, MTOFFL, MTNOP, MTRETEN, MTBSFM, MTFSFM, MTEOM, MTERASE,
) = range(14)  # fmt: skip
MTSETBLK, MTSETDENSITY, MTSEEK, MTTELL, MTSETDRVBUFFER = range(20, 25)
MTLOCK, MTUNLOCK, MTLOAD, MTUNLOAD, MTCOMPRESSION = range(28, 33)

GMT_EOF, GMT_BOT, GMT_EOT, GMT_EOD = 0x80000000, 0x40000000, 0x20000000, 0x08000000
GMT_WR_PROT, GMT_ONLINE, GMT_DR_OPEN = 0x04000000, 0x01000000, 0x00040000

_MT_ISSCSI2 = 0x72
_WITHOUT_EFFECT = (MTNOP, MTSETDENSITY, MTTELL, MTSETDRVBUFFER, MTLOCK, MTUNLOCK, MTCOMPRESSION)
_LEAVING = (MTREW, MTOFFL, MTUNLOAD, MTSEEK, MTBSF, MTBSFM)  # st ends a file that is being written before these
_MOST_MARKS = 1 << 16  # in one request


@dataclass(frozen=True)
class Faults:
    """`bad_blocks` maps a block's number, from 1 over the whole tape, to how many reads of it fail; None is all.

    `capacity` is the end of tape in bytes of the image. `remove_after` counts reads and writes.
    """

    bad_blocks: Mapping[int, int | None] = field(default_factory=dict)
    capacity: int | None = None
    remove_after: int | None = None
    write_protected: bool = False


def _fail(code: int) -> NoReturn:
    raise OSError(code, os.strerror(code))


@contextmanager
def _as_system_errors() -> Iterator[None]:
    try:
        yield
    except MediaError as error:
        raise OSError(error.errno, str(error).partition("\n")[0]) from error


class EmulatedDrive:
    """An open device node with the image loaded. Each call raises OSError as the kernel would.

    With a `state_file` the position outlasts the process; with `rewinding` it is /dev/st0, not /dev/nst0.
    """

    def __init__(
        self,
        path: str,
        flags: int,
        faults: Faults | None = None,
        *,
        state_file: str | None = None,
        rewinding: bool = False,
    ) -> None:
        self._path, self._faults, self._state_file, self._rewinding = path, faults or Faults(), state_file, rewinding
        self._may_read, self._may_write = flags & os.O_ACCMODE != os.O_WRONLY, flags & os.O_ACCMODE != os.O_RDONLY
        self._protected = self._faults.write_protected or (os.path.exists(path) and not os.stat(path).st_mode & 0o222)
        if self._may_write and self._protected:
            _fail(errno.EROFS)
        if self._may_write and flags & os.O_CREAT and not os.path.exists(path):
            os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666))
        if os.path.exists(path) and not os.path.isfile(path):
            _fail(errno.ENXIO)
        with _as_system_errors():
            saved = state.load(state_file, path) if state_file and os.path.exists(path) else state.State()
            self._tape = Medium(TapeImage.open(path, writable=self._may_write, blank=True))
        self._position, self._block_size = min(saved.position, len(self._tape)), saved.block_size
        self._loaded = True
        self._wrote = self._warned = self._at_end = False
        self._empty_reads = self._transfers = 0
        self._failures: Counter[int] = Counter()

    # Transfers

    def read(self, size: int) -> bytes:
        self._begin_transfer(self._may_read, size)
        self._wrote = self._at_end = False
        if self._position == len(self._tape):
            # The end of data is two empty reads and then an error. A closing filemark gives the first.
            self._at_end, self._empty_reads = True, self._empty_reads + 1
            return b"" if self._empty_reads <= 2 else _fail(errno.EIO)
        if self._tape.is_mark(self._position):
            self._position, self._empty_reads = self._position + 1, 1
            return b""
        self._empty_reads = 0
        data = self._read_block(size)
        while self._block_size and len(data) < size and self._position < len(self._tape):
            if self._tape.is_mark(self._position):
                break
            data += self._read_block(size)
        return data

    def _read_block(self, size: int) -> bytes:
        """The tape moves past the block even if it cannot be delivered."""
        with _as_system_errors():
            block = self._tape.read(self._position)
        self._position += 1
        number = self._position - self._tape.marks_before(self._position)
        if number in self._faults.bad_blocks:
            self._failures[number] += 1
            if (times := self._faults.bad_blocks[number]) is None or self._failures[number] <= times:
                _fail(errno.EIO)
        if block.bad or not block.data or self._block_size not in (0, len(block.data)):
            _fail(errno.EIO)
        return block.data if len(block.data) <= size else _fail(errno.ENOMEM)

    def write(self, data: bytes) -> int:
        """Past the early warning, every other write fails, so that a program can still write its trailer."""
        self._begin_transfer(self._may_write, len(data))
        if not data:
            return 0
        if len(data) > MAX_BLOCK:
            _fail(errno.EOVERFLOW)
        if self._past_early_warning():
            self._warned = not self._warned
            if self._warned:
                _fail(errno.ENOSPC)
        step = self._block_size or len(data)
        for start in range(0, len(data), step):
            capacity = self._faults.capacity
            if (
                capacity is not None
                and self._tape.used(self._position) + self._tape.image.framing.room(step) > capacity
            ):
                return start or _fail(errno.ENOSPC)
            self._record(data[start : start + step])
            self._wrote = True
        return len(data)

    def _past_early_warning(self) -> bool:
        capacity = self._faults.capacity
        return capacity is not None and self._tape.used(self._position) >= capacity - min(capacity // 8, 1 << 20)

    def _record(self, item: bytes | Mark) -> None:
        with _as_system_errors():
            self._tape.write(self._position, item)
        self._position, self._empty_reads, self._at_end = self._position + 1, 0, True

    def _begin_transfer(self, allowed: bool, size: int) -> None:
        if not allowed:
            _fail(errno.EBADF)
        self._transfers += 1
        if self._faults.remove_after is not None and self._transfers > self._faults.remove_after:
            self._loaded = self._wrote = False
        if not self._loaded:
            _fail(errno.ENOMEDIUM)
        if self._block_size and size % self._block_size:
            _fail(errno.EINVAL)

    # Control

    def ioctl(self, request: int, argument: bytes) -> bytes:
        if request == MTIOCTOP and len(argument) == 8:
            self.operate(*struct.unpack("hi", argument))
            return argument
        if request == MTIOCGET:
            return self.status()
        return struct.pack("l", self._position) if request == MTIOCPOS else _fail(errno.ENOSYS)

    def status(self) -> bytes:
        """struct mtget"""
        tape, position = self._tape, self._position
        file = tape.marks_before(position)
        block = position - (tape.marks[file - 1] + 1 if file else 0)
        bits = (
            GMT_ONLINE
            | GMT_BOT * (position == 0)
            | GMT_EOF * (file > 0 and block == 0)
            | GMT_EOD * (self._at_end and position == len(tape))
            | GMT_EOT * self._past_early_warning()
            | GMT_WR_PROT * self._protected
        )
        if not self._loaded:
            bits, file, block = GMT_DR_OPEN, -1, -1
        return struct.pack("5l2i", _MT_ISSCSI2, 0, self._block_size, bits, 0, file, block)

    def operate(self, operation: int, count: int) -> None:
        if operation == MTLOAD:
            self._loaded = True
        if not self._loaded:
            _fail(errno.ENOMEDIUM)
        if operation in _WITHOUT_EFFECT:
            return
        if operation not in self._OPERATIONS:
            _fail(errno.ENOSYS)
        if self._wrote and operation in _LEAVING:
            self._record(Mark.TAPE_MARK)
            count += operation in (MTBSF, MTBSFM)
        self._wrote = self._warned = self._at_end = False
        self._empty_reads = 0
        self._OPERATIONS[operation](self, count)

    def _move(self, target: int) -> None:
        """Running into either end stops there, and is an error."""
        self._position = max(0, min(target, len(self._tape)))
        self._at_end = target > len(self._tape)
        if self._position != target:
            _fail(errno.EIO)

    def _space_files(self, count: int, short: int = 0) -> None:
        """Forward it stops behind the last filemark, backward before it; `short` is one step less far."""
        marks = self._tape.marks
        index = self._tape.marks_before(self._position) + (count - 1 if count > 0 else count)
        if count > 0:
            self._move(marks[index] + 1 - short if index < len(marks) else len(self._tape) + 1)
        elif count < 0:
            self._move(marks[index] + short if index >= 0 else -1)

    def _space_blocks(self, count: int) -> None:
        """A filemark on the way is crossed, and ends the movement with an error."""
        target = self._position + count
        if self._tape.marks_before(target) != self._tape.marks_before(self._position):
            self._space_files(1 if count > 0 else -1)
            _fail(errno.EIO)
        self._move(target)

    def _write_marks(self, count: int) -> None:
        self._need_writing()
        if not 0 <= count <= _MOST_MARKS:
            _fail(errno.EINVAL)
        for _ in range(count):
            self._record(Mark.TAPE_MARK)

    def _erase(self, _: int) -> None:
        self._need_writing()
        with _as_system_errors():
            self._tape.erase(self._position)
        self._position = 0

    def _need_writing(self) -> None:
        if not self._may_write:
            _fail(errno.EACCES)

    def _rewind(self, _: int) -> None:
        self._position = 0

    def _unload(self, _: int) -> None:
        self._position, self._loaded = 0, False

    def _to_end(self, _: int) -> None:
        self._position, self._at_end = len(self._tape), True

    def _set_block_size(self, size: int) -> None:
        self._block_size = size if 0 <= size < 1 << 24 else _fail(errno.EINVAL)

    _OPERATIONS: Mapping[int, Callable[["EmulatedDrive", int], None]] = {
        MTFSF: _space_files,
        MTBSF: lambda self, count: self._space_files(-count),
        MTFSFM: lambda self, count: self._space_files(count, 1),
        MTBSFM: lambda self, count: self._space_files(-count, 1),
        MTFSR: _space_blocks,
        MTBSR: lambda self, count: self._space_blocks(-count),
        MTWEOF: _write_marks,
        MTERASE: _erase,
        MTEOM: _to_end,
        MTSEEK: _move,
        MTSETBLK: _set_block_size,
        **dict.fromkeys((MTREW, MTRESET, MTRETEN, MTLOAD), _rewind),
        **dict.fromkeys((MTOFFL, MTUNLOAD), _unload),
    }

    def close(self) -> None:
        """A file that was being written gets its filemark."""
        with self._tape.image as image:
            if self._wrote:
                self._wrote = False
                self._record(Mark.TAPE_MARK)
            if self._may_write:
                os.fsync(image.file.fileno())
            if self._state_file:
                position = 0 if self._rewinding or not self._loaded else self._position
                with suppress(FileNotFoundError):  # the image is gone, and its position with it
                    state.save(self._state_file, self._path, state.State(position, self._block_size))
