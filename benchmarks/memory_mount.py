"""The ceiling of the FUSE binding: memory_mount.py SIZE DIR serves one file, DATA, from memory."""

import errno
import stat
import sys
from typing import Any

from mediavol.service.mount.binding import serve

SIZE = int(sys.argv[1])
ZEROS = bytes(1 << 20)


def status(path: str, _info: Any = None) -> dict[str, int]:
    if path not in ("/", "/DATA"):
        raise OSError(errno.ENOENT, "")
    return {"st_mode": (stat.S_IFDIR if path == "/" else stat.S_IFREG) | 0o555, "st_size": SIZE}


def read(_path: str, size: int, offset: int, _info: Any) -> bytes:
    return ZEROS[: min(size, SIZE - offset)]


serve({"getattr": status, "read": read}, sys.argv[2], lambda: None, ro=True, attr_timeout=60)
