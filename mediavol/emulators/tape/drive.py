"""The emulated drive as a device node: a model of what Linux's st driver makes of a SCSI drive's answers.

``make test-kernel`` holds it to the real driver, with that one's default options. One thing is left out:
in fixed-block mode a read must ask for whole blocks.
"""

import errno
import os
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from enum import IntEnum
from typing import NoReturn

from mediavol.emulators.tape import state
from mediavol.emulators.tape.device import Device, is_protected
from mediavol.emulators.tape.faults import Faults
from mediavol.emulators.tape.sense import CheckConditionError, Condition
from mediavol.media.errors import MediaError

MTIOCTOP, MTIOCGET, MTIOCPOS = 0x40086D01, 0x80306D02, 0x80086D03

MTFSF, MTBSF, MTFSR, MTBSR, MTWEOF, MTREW, MTOFFL, MTNOP, MTRETEN, MTBSFM, MTFSFM, MTEOM, MTERASE = range(1, 14)
MTSETBLK, MTSETDENSITY, MTSEEK, MTSETDRVBUFFER = 20, 21, 22, 24
MTLOCK, MTUNLOCK, MTLOAD, MTUNLOAD, MTCOMPRESSION = range(28, 33)
MTWEOFI = 35

GMT_EOF, GMT_BOT, GMT_EOT, GMT_EOD = 0x80000000, 0x40000000, 0x20000000, 0x08000000
GMT_WR_PROT, GMT_ONLINE, GMT_DR_OPEN, GMT_IM_REP_EN = 0x04000000, 0x01000000, 0x00040000, 0x00010000

_MT_ISSCSI2 = 0x72
_LEAVING = (MTREW, MTOFFL, MTSEEK, MTBSF, MTBSFM)  # a file that is being written gets its filemark before these
_SETTINGS = (MTNOP, MTSETBLK, MTSETDENSITY, MTSETDRVBUFFER)  # after any other, closing no longer adds the filemark
_LOST = -1


class _Seen(IntEnum):
    """What the driver last saw. From WARNED on, a read moves on to the next value and leaves the tape alone."""

    DATA = 0
    FILEMARK = 1
    WARNING = 2  # the next write is refused
    WARNED = 3  # the one after it may write a trailer
    NEARLY_END = 4
    END = 5


def _fail(code: int) -> NoReturn:
    raise OSError(code, os.strerror(code))


@contextmanager
def _as_system_errors() -> Iterator[None]:
    try:
        yield
    except MediaError as error:
        raise OSError(error.errno, str(error).partition("\n")[0]) from error
    except CheckConditionError as check:
        raise OSError(errno.EIO, os.strerror(errno.EIO)) from check


class EmulatedDrive:
    """An open device node with the image loaded. Each call raises OSError as the kernel would.

    With a `state_file` the position outlasts the process; with `rewinding` it is /dev/st0, not /dev/nst0.
    Like the kernel it counts files and blocks itself, and loses count where the kernel does.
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
        faults = faults or Faults()
        self._path, self._state_file, self._rewinding = path, state_file, rewinding
        self._may_read, self._may_write = flags & os.O_ACCMODE != os.O_WRONLY, flags & os.O_ACCMODE != os.O_RDONLY
        self._ready, writable = not (faults.no_cartridge or faults.taken_out), not is_protected(path, faults)
        if not flags & os.O_NONBLOCK and not (self._ready and (writable or not self._may_write)):
            _fail(errno.EROFS if self._ready else errno.ENOMEDIUM)  # the kernel first waits two minutes for a cartridge
        self._writable = writable and self._may_write
        if self._writable and flags & os.O_CREAT and not os.path.exists(path):
            os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666))
        with _as_system_errors():
            saved = state.load(state_file, path) if state_file and os.path.exists(path) else state.State()
            self.device = device = Device(path, faults, writable=self._writable)
        device.position, device.block_size = min(saved.position, len(device.tape)), saved.block_size
        self._file, self._block, seen = saved.counts or self._true_counts()
        self._seen, self._writing = _Seen(seen % len(_Seen)), False
        if not self._ready:
            self._file = self._block = _LOST

    def _true_counts(self) -> tuple[int, int, int]:
        tape, position = self.device.tape, self.device.position
        file = tape.marks_before(position)
        block = position - (tape.marks[file - 1] + 1 if file else 0)
        return file, block, _Seen.FILEMARK if file and not block else _Seen.DATA

    def _count_blocks(self, count: int) -> None:
        self._block += count * (self._block >= 0)

    def _count_files(self, count: int, block: int) -> None:
        self._file, self._block = self._file + count * (self._file >= 0), block

    # Transfers

    def _check_transfer(self, allowed: bool, size: int) -> None:
        if not allowed:
            _fail(errno.EBADF)
        if not self._ready:
            _fail(errno.ENOMEDIUM)
        if size % fixed if (fixed := self.device.block_size) else size > self.device.faults.max_block:
            _fail(errno.EINVAL)

    def read(self, size: int) -> bytes:
        self._check_transfer(self._may_read, size)
        if not size:
            return b""
        self._writing, fixed = False, self.device.block_size
        if self._seen >= _Seen.WARNED:
            self._seen = _Seen(self._seen + 1) if self._seen < _Seen.END else _fail(errno.EIO)
            return b""
        try:
            data = self.device.read_fixed(size // fixed) if fixed else self.device.read_variable(size)
        except CheckConditionError as check:
            if not (data := self._unusual_read(check, fixed)):
                return b""
        self._count_blocks(len(data) // (fixed or len(data)))
        if self._seen is _Seen.FILEMARK:
            self._seen = _Seen.DATA
        return data

    def _unusual_read(self, check: CheckConditionError, fixed: int) -> bytes:
        match check.condition:
            case Condition.FILEMARK if check.data:  # the next read meets it again
                self.device.space_filemarks(-1)
            case Condition.FILEMARK:
                self._count_files(1, 0)
                self._seen = _Seen.FILEMARK
            case Condition.INCORRECT_LENGTH if fixed:
                self.device.space_blocks(-1)
                self._seen = _Seen.DATA
                return check.data or _fail(errno.EIO)
            case Condition.INCORRECT_LENGTH if (check.residue or 0) < 0:
                self._count_blocks(1)
                _fail(errno.ENOMEM)
            case Condition.READ_ERROR_WITH_ILI:  # no error reaches the program
                self._count_blocks(not fixed)
                return b""
            case Condition.END_OF_DATA if self._seen is _Seen.FILEMARK:
                self._block, self._seen = _LOST, _Seen.END
                return b""
            case condition if condition is not Condition.INCORRECT_LENGTH:
                self._block = _LOST
                _fail(errno.EIO)
        return check.data

    def write(self, data: bytes) -> int:
        """Past the early warning, every other write fails, so that a program can still write its trailer."""
        self._check_transfer(self._may_write, len(data))
        if not data:
            return 0
        if not self._writable:
            _fail(errno.EACCES)
        if self._seen is _Seen.WARNING:
            self._seen = _Seen.WARNED
            _fail(errno.ENOSPC)
        self._writing, fixed, written = True, self.device.block_size, len(data)
        try:
            self.device.write_fixed(written // fixed, data) if fixed else self.device.write_variable(data)
            self._seen = _Seen.WARNING if self._seen is _Seen.WARNED else _Seen.DATA
        except CheckConditionError as check:
            if check.condition not in (Condition.EARLY_WARNING, Condition.END_OF_MEDIUM):
                self._block = _LOST
                _fail(errno.EIO)
            self._seen, written = _Seen.WARNING, written - (check.residue or 0) * (fixed or 1)
        self._count_blocks(written // (fixed or len(data)))
        return written or _fail(errno.ENOSPC)

    # Control

    def ioctl(self, request: int, argument: bytes) -> bytes:
        if request == MTIOCTOP and len(argument) == 8:
            self.operate(*struct.unpack("hi", argument))
            return argument
        if request == MTIOCGET:
            return self.status()
        if request != MTIOCPOS:
            _fail(errno.ENOSYS)
        if not (self._ready and self.device.loaded):
            _fail(errno.EIO)
        if not self.device.position:
            self._file = self._block = 0
        return struct.pack("l", self.device.position)

    def status(self) -> bytes:
        """struct mtget. A cartridge that is taken out shows only when the node is opened again."""
        device = self.device
        bits = (
            GMT_IM_REP_EN
            | (GMT_ONLINE if self._ready else GMT_DR_OPEN)
            | (0 if self._block else GMT_EOF if self._file else GMT_BOT)
            | GMT_EOT * (self._seen is _Seen.WARNING)
            | GMT_EOD * (self._seen > _Seen.WARNING)
            | GMT_WR_PROT * device.protected
        )
        settings = device.density << 24 | device.block_size
        return struct.pack("5l2i", _MT_ISSCSI2, 0, settings, bits, 0, self._file, self._block)

    def operate(self, operation: int, count: int) -> None:
        if not self._ready and operation not in (MTLOAD, MTLOCK, MTUNLOCK):
            _fail(errno.EIO if operation in (MTSEEK, MTCOMPRESSION) else errno.ENOMEDIUM)
        with _as_system_errors():
            if self._writing and operation in _LEAVING:
                self._write_marks(1)
                count += operation in (MTBSF, MTBSFM)
            self._writing &= operation in _SETTINGS
            if operation not in self._OPERATIONS:
                _fail(errno.ENOSYS)
            self._OPERATIONS[operation](self, count)

    def _space(self, move: Callable[[int], None], count: int) -> tuple[int, CheckConditionError | None]:
        """How far the drive says that it went, and what stopped it."""
        self._seen, count = _Seen.DATA, (count + (1 << 23)) % (1 << 24) - (1 << 23)
        try:
            move(count)
        except CheckConditionError as check:
            if check.condition is Condition.END_OF_DATA:
                self._seen = _Seen.END
            return count - (check.residue or 0), check
        return count, None

    def _forward_files(self, count: int) -> None:
        done, stop = self._space(self.device.space_filemarks, count)
        self._count_files(done, _LOST if stop else 0)
        if stop:
            raise stop
        self._seen = _Seen.FILEMARK

    def _back_files(self, count: int) -> None:
        done, stop = self._space(self.device.space_filemarks, -count)
        self._count_files(done, 0 if stop else _LOST)
        if stop:
            raise stop

    def _forward_blocks(self, count: int) -> None:
        done, stop = self._space(self.device.space_blocks, count)
        self._count_blocks(done)
        if stop and stop.condition is Condition.FILEMARK:
            self._count_files(1, 0)
            self._seen = _Seen.FILEMARK
        if stop:
            raise stop

    def _back_blocks(self, count: int) -> None:
        done, stop = self._space(self.device.space_blocks, -count)
        if stop and stop.condition is Condition.FILEMARK:
            self._file, self._block = self._file - 1, _LOST
        elif stop and stop.condition is Condition.BEGINNING_OF_MEDIUM and self._block < 0:
            self._block += count + done
        else:
            self._count_blocks(done)
        if stop:
            raise stop

    def _before_mark(self, count: int) -> None:
        self._forward_files(count)
        self._back_files(1)

    def _behind_mark(self, count: int) -> None:
        self._back_files(count)
        self._forward_files(1)

    def _to_end(self, _: int) -> None:
        with suppress(CheckConditionError):
            self._forward_files((1 << 23) - 1)
        if self._seen is not _Seen.END:
            self._file, self._seen = _LOST, _Seen.END
            self.device.locate(len(self.device.tape))

    def _seek(self, position: int) -> None:
        self._file = self._block = _LOST
        self._seen = _Seen.DATA
        self.device.locate(position & 0xFFFFFFFF)
        if not position:
            self._file = self._block = 0

    def _rewind(self, _: int) -> None:
        self._seen = _Seen.DATA
        self.device.locate(0)
        self._file = self._block = 0

    def _load(self, _: int) -> None:
        self.device.load()
        self._ready = True
        self._rewind(1)

    def _unload(self, _: int) -> None:
        self.device.unload()
        self._ready = False

    def _write_marks(self, count: int) -> None:
        self._need_writing()
        try:
            self.device.write_filemarks(count & 0xFFFFFF)
        except CheckConditionError as check:
            if check.condition is not Condition.EARLY_WARNING:
                raise
        self._count_files(count, 0)

    def _erase(self, _: int) -> None:
        self._need_writing()
        self.device.erase()

    def _need_writing(self) -> None:
        if not self._writable:
            _fail(errno.EACCES)
        self._seen = _Seen.DATA

    def _set_block_size(self, size: int) -> None:
        if size & 0xFFFFFF > self.device.faults.max_block:
            _fail(errno.EINVAL)
        self.device.set_block_size(size & 0xFFFFFF)

    def _set_density(self, code: int) -> None:
        self.device.density = code & 0xFF

    _OPERATIONS: Mapping[int, Callable[["EmulatedDrive", int], None]] = {
        MTFSF: _forward_files,
        MTBSF: _back_files,
        MTFSFM: _before_mark,
        MTBSFM: _behind_mark,
        MTFSR: _forward_blocks,
        MTBSR: _back_blocks,
        MTERASE: _erase,
        MTEOM: _to_end,
        MTSEEK: _seek,
        MTLOAD: _load,
        MTSETBLK: _set_block_size,
        MTSETDENSITY: _set_density,
        **dict.fromkeys((MTWEOF, MTWEOFI), _write_marks),
        **dict.fromkeys((MTREW, MTRETEN), _rewind),
        **dict.fromkeys((MTOFFL, MTUNLOAD), _unload),
        **dict.fromkeys((MTNOP, MTSETDRVBUFFER, MTLOCK, MTUNLOCK, MTCOMPRESSION), lambda *_: None),
    }

    def close(self) -> None:
        """A file that was being written gets its filemark."""
        with closing(self.device) as device, _as_system_errors():
            if self._writing:
                self._writing = False
                self._write_marks(1)
                self._seen = _Seen.FILEMARK
            if self._state_file:
                counts = self._file, self._block, int(self._seen)
                saved = state.State(
                    device.position, device.block_size, None if counts == self._true_counts() else counts
                )
                if self._rewinding or not device.loaded:
                    saved = state.State(0, device.block_size)
                with suppress(FileNotFoundError):  # the image is gone, and its position with it
                    state.save(self._state_file, self._path, saved)
