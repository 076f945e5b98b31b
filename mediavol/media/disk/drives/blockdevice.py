"""The operating system's calls on a diskette drive. The emulated drive stands in for this one class."""

import errno
import fcntl
import mmap
import os
import sys
from typing import Protocol

from mediavol.media.errors import BusyError, NoMediumError, ReadOnlyError

NO_MEDIUM = (errno.ENXIO, errno.ENODEV, getattr(errno, "ENOMEDIUM", errno.ENXIO))

_BLOCK = 512
_BLKGETDISKSEQ = 0x80081280  # linux/fs.h, since 5.15


class BlockDevice(Protocol):
    """Each call fails with an OSError, as the system's would."""

    def size(self) -> int:
        """The bytes on the medium that is in the drive now."""

    def sequence(self) -> int | None:
        """A number that changes with the medium, as of the last `size`. None if the system keeps none."""

    def read(self, offset: int, size: int) -> bytes: ...

    def write(self, offset: int, data: bytes) -> None: ...

    def sync(self) -> None: ...

    def close(self) -> None: ...


class LinuxBlockDevice:
    """It goes around the page cache, which fails eight sectors for one, and would answer a verifying read itself."""

    def __init__(self, path: str, *, writable: bool) -> None:
        self._path = path
        # On a block device, O_EXCL fails while it is mounted, and keeps it from being mounted.
        flags = (os.O_RDWR | os.O_EXCL if writable else os.O_RDONLY) | getattr(os, "O_DIRECT", 0)
        try:
            self._descriptor = os.open(path, flags)
            try:
                if writable:
                    fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                self.close()
                raise
        except OSError as error:
            if error.errno in NO_MEDIUM:
                raise NoMediumError("there is no diskette in the drive", where=path) from error
            if error.errno == errno.EROFS:
                raise ReadOnlyError("the diskette is write-protected", where=path) from error
            if error.errno in (errno.EBUSY, errno.EWOULDBLOCK):
                message = "the diskette is mounted, or another program is writing to it"
                raise BusyError(message, where=path, hint="Try again when the drive is free.") from error
            raise

    def size(self) -> int:
        descriptor = os.open(self._path, os.O_RDONLY)  # only opening makes the kernel look for the medium
        try:
            return os.lseek(descriptor, 0, os.SEEK_END)
        finally:
            os.close(descriptor)

    def sequence(self) -> int | None:
        try:
            return int.from_bytes(fcntl.ioctl(self._descriptor, _BLKGETDISKSEQ, bytes(8)), sys.byteorder)
        except OSError:
            return None

    def read(self, offset: int, size: int) -> bytes:
        start, length = _aligned(offset, size)
        with mmap.mmap(-1, length) as buffer:  # direct transfers need aligned memory
            count = os.preadv(self._descriptor, [buffer], start)
            return buffer[:count][offset - start :][:size]

    def write(self, offset: int, data: bytes) -> None:
        start, length = _aligned(offset, len(data))
        if length != len(data):
            old = self.read(start, length)
            data = old[: offset - start] + data + old[offset - start + len(data) :]
        with mmap.mmap(-1, len(data)) as buffer:
            buffer.write(data)
            if os.pwrite(self._descriptor, buffer, start) != len(data):
                raise OSError(errno.EIO, os.strerror(errno.EIO))

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


def _aligned(offset: int, size: int) -> tuple[int, int]:
    """The start and length of the whole blocks around these bytes."""
    start = offset - offset % _BLOCK
    return start, -(-(offset + size - start) // _BLOCK) * _BLOCK
