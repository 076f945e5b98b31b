"""A local drive: the system calls and ioctls of Linux's st driver (linux/mtio.h)."""

import fcntl
import os
import struct
from typing import Protocol

from mediavol.media.tape.drives.drive import MTGET, Operation, Port, Status

_MTOP = struct.Struct("hi")
_WRITE, _READ = 1, 2


def _request(direction: int, number: int, size: int) -> int:
    return direction << 30 | size << 16 | ord("m") << 8 | number


MTIOCTOP = _request(_WRITE, 1, _MTOP.size)
MTIOCGET = _request(_READ, 2, MTGET.size)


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
