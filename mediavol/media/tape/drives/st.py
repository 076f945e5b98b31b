"""The calls of Linux's st driver (linux/mtio.h) as a `Port`, and the port of a local drive."""

import fcntl
import os
import struct
from abc import ABC, abstractmethod
from enum import IntEnum, IntFlag
from typing import NamedTuple, Protocol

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
    FSR = 3
    BSR = 4
    WEOF = 5
    REW = 6
    SETBLK = 20


class State(IntFlag):
    EOF = 0x80000000
    EOT = 0x20000000
    EOD = 0x08000000
    DR_OPEN = 0x00040000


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
    """An open drive. Each call raises OSError as the system call would."""

    kind: str

    @abstractmethod
    def read(self, size: int) -> bytes: ...

    @abstractmethod
    def write(self, data: bytes) -> int: ...

    @abstractmethod
    def operate(self, operation: Operation, count: int) -> None: ...

    @abstractmethod
    def status(self) -> Status | None:
        """None where the drive's answer cannot be understood."""

    @abstractmethod
    def close(self) -> None: ...


class Node(Protocol):
    """The system calls on an open device node. The emulated drive offers the same."""

    def read(self, size: int) -> bytes: ...

    def write(self, data: bytes) -> int: ...

    def ioctl(self, request: int, argument: bytes) -> bytes: ...

    def close(self) -> None: ...


class DeviceNode:
    def __init__(self, path: str, flags: int) -> None:
        self._descriptor = os.open(path, flags)

    def read(self, size: int) -> bytes:
        return os.read(self._descriptor, size)

    def write(self, data: bytes) -> int:
        return os.write(self._descriptor, data)

    def ioctl(self, request: int, argument: bytes) -> bytes:
        return fcntl.ioctl(self._descriptor, request, argument)

    def close(self) -> None:
        os.close(self._descriptor)


class StPort(Port):
    kind = "st"

    def __init__(self, node: Node) -> None:
        self._node = node

    def read(self, size: int) -> bytes:
        return self._node.read(size)

    def write(self, data: bytes) -> int:
        return self._node.write(data)

    def operate(self, operation: Operation, count: int) -> None:
        self._node.ioctl(MTIOCTOP, _MTOP.pack(operation, count))

    def status(self) -> Status:
        return Status.unpack(self._node.ioctl(MTIOCGET, bytes(MTGET.size)))

    def close(self) -> None:
        self._node.close()
