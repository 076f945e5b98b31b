"""The calls of Linux's st driver (linux/mtio.h) as a `Port`, and the port of a local drive."""

import errno
import fcntl
import os
import struct
from abc import ABC, abstractmethod
from enum import IntEnum, IntFlag
from typing import NamedTuple

MTGET = struct.Struct("5l2i")  # type, resid, dsreg, gstat, erreg, fileno, blkno
_MTOP = struct.Struct("hi")
_WRITE, _READ = 1, 2


def _request(direction: int, number: int, size: int) -> int:
    return direction << 30 | size << 16 | ord("m") << 8 | number


MTIOCTOP = _request(_WRITE, 1, _MTOP.size)
MTIOCGET = _request(_READ, 2, MTGET.size)


class Operation(IntEnum):
    """linux/mtio.h"""

    FSF = 1
    BSF = 2
    FSR = 3
    BSR = 4
    WEOF = 5
    REW = 6
    NOP = 8
    SETBLK = 20


class State(IntFlag):
    EOD = 0x08000000
    WR_PROT = 0x04000000


class Status(NamedTuple):
    """`file` and `block` count from 0, and are -1 where the drive has lost count."""

    state: State
    block_size: int
    file: int
    block: int

    @classmethod
    def unpack(cls, data: bytes) -> "Status":
        _, _, dsreg, gstat, _, file, block = MTGET.unpack(data)
        return cls(State(gstat & 0xFFFFFFFF), dsreg & 0xFFFFFF, file, block)


class Port(ABC):
    """An open drive. Each call raises OSError as the system call would.

    It is opened with O_NONBLOCK, since st would wait two minutes for a cartridge in an empty drive.
    """

    kind: str

    @abstractmethod
    def read(self, size: int) -> bytes: ...

    @abstractmethod
    def write(self, data: bytes) -> int: ...

    @abstractmethod
    def operate(self, operation: Operation, count: int) -> None: ...

    def attempt(self, operation: Operation, count: int) -> bool:
        """False where the drive answers with an error, as it does when a movement ends early."""
        try:
            self.operate(operation, count)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            return False
        return True

    @abstractmethod
    def reopen(self, wait: bool) -> None:
        """With `wait`, it returns only when the drive is ready."""

    @abstractmethod
    def status(self) -> Status | None:
        """None where the drive's answer cannot be understood."""

    @abstractmethod
    def close(self) -> None: ...


class StPort(Port):
    kind = "st"

    def __init__(self, path: str, flags: int) -> None:
        self._path, self._flags, self._descriptor = path, flags, -1
        self.reopen(wait=False)

    def reopen(self, wait: bool) -> None:
        self.close()
        self._descriptor = os.open(self._path, self._flags | (0 if wait else os.O_NONBLOCK))

    def read(self, size: int) -> bytes:
        return os.read(self._descriptor, size)

    def write(self, data: bytes) -> int:
        return os.write(self._descriptor, data)

    def operate(self, operation: Operation, count: int) -> None:
        self._ioctl(MTIOCTOP, _MTOP.pack(operation, count))

    def status(self) -> Status:
        return Status.unpack(self._ioctl(MTIOCGET, bytes(MTGET.size)))

    def _ioctl(self, request: int, argument: bytes) -> bytes:
        if self._descriptor < 0:
            raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))
        return fcntl.ioctl(self._descriptor, request, argument)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)
