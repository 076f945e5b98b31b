"""The regular files below a folder."""

import os
import stat
from collections.abc import Callable, Iterator
from typing import NamedTuple


class Stamp(NamedTuple):
    """What tells that a file is unchanged. Unlike the time of modification, that of change cannot be set back."""

    size: int
    mtime_ns: int
    ctime_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def walk(root: str, closed: Callable[[str, OSError], None], *, hidden: bool = True) -> Iterator[tuple[str, Stamp]]:
    """Each file's path and stamp, by name. No link is followed; `closed` is told of what cannot be looked at."""
    waiting = [root]
    while waiting:
        path = waiting.pop()
        try:
            status = os.lstat(path)
            names = sorted(os.listdir(path), reverse=True) if stat.S_ISDIR(status.st_mode) else []
        except FileNotFoundError:
            continue
        except OSError as error:
            closed(path, error)
            continue
        waiting += [os.path.join(path, name) for name in names if hidden or not name.startswith(".")]
        if stat.S_ISREG(status.st_mode):
            yield path, Stamp.of(status)


def legible(path: str) -> str:
    r"""A path as valid text that no other path shares: a byte that is not UTF-8 becomes ``\xNN``."""
    return os.fsencode(path).replace(b"\\x", b"\\x5cx").decode(errors="backslashreplace")
