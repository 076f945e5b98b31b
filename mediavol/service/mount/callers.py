"""The process behind a FUSE request."""

import re
import signal
from dataclasses import dataclass

_FATAL = sum(1 << number - 1 for number in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM))
_EXIT_CODE = 49  # proc(5): field 52 of ``stat``, counted from the one after the command's name


@dataclass(frozen=True)
class Caller:
    process: int
    killed: bool


def identify(thread: int) -> Caller:
    """Where /proc does not tell, all callers count as one process that is alive."""
    try:
        with open(f"/proc/{thread}/status", "rb") as file:
            fields = dict(re.findall(rb"^(Tgid|ShdPnd|VmSize):\s*(\w+)", file.read(), re.MULTILINE))
        # A dying process gives up its memory before it closes its files. Only then is ``stat`` safe to read:
        # it waits for an exec to end, and the exec may be waiting for us.
        dying = b"VmSize" not in fields
        # The exit code of another user's process reads as 0, but the usual fatal signals stay pending.
        return Caller(int(fields[b"Tgid"]), dying and bool(int(fields[b"ShdPnd"], 16) & _FATAL or _signal(thread)))
    except (OSError, LookupError):
        return Caller(0, False)


def _signal(thread: int) -> int:
    """The signal of which the process is dying, or 0."""
    with open(f"/proc/{thread}/stat", "rb") as file:
        return int(file.read().rpartition(b")")[2].split()[_EXIT_CODE]) & 0x7F
