"""The emulated drive as one file, in the terms of FUSE, so that any program can use it as its device."""

import errno
import os
import stat
import time
from collections.abc import Callable
from typing import Any

from mediavol.emulators.disk.drive import EmulatedDrive
from mediavol.media.disk.containers import EMULATED_DRIVE
from mediavol.media.errors import MediaError

MOUNT_OPTIONS = {"fsname": EMULATED_DRIVE, "nothreads": True}


class DeviceFile:
    """The root of the mount is the file. Like a device, it keeps its size and passes each read on."""

    def __init__(self, drive: EmulatedDrive) -> None:
        self._drive = drive
        times = dict.fromkeys(("st_atime", "st_mtime", "st_ctime"), time.time_ns())
        owner = {"st_uid": os.getuid(), "st_gid": os.getgid()}
        self._status = {"st_mode": stat.S_IFREG | 0o600, "st_nlink": 1, "st_size": drive.capacity, **owner, **times}

    def operations(self) -> dict[str, Callable[..., Any]]:
        return {
            "getattr": lambda _path, _info=None: self._status,
            "open": self._open,
            "read": lambda _path, size, offset, _info: self._drive.read(offset, size),
            "write": self._write,
            "truncate": lambda _path, _length, _info=None: 0,
            "flush": lambda _path, _info: self._sync(),
            "fsync": lambda _path, _only_data, _info: self._sync(),
        }

    def _open(self, _path: str, info: Any) -> int:
        self._drive.size()
        if self._drive.faults.write_protected and info.flags & os.O_ACCMODE != os.O_RDONLY:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        info.direct_io = True  # or the page cache would fail the neighbours of a bad sector too
        return 0

    def _write(self, _path: str, data: bytes, offset: int, _info: Any) -> int:
        self._drive.write(offset, data)
        return len(data)

    def _sync(self) -> int:
        try:
            self._drive.sync()
        except MediaError as error:
            raise OSError(error.errno, error.message) from error
        return 0
