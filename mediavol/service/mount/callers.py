"""The process behind a FUSE request."""

import re
import signal
from dataclasses import dataclass

_FATAL = sum(1 << number - 1 for number in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM))


@dataclass(frozen=True)
class Caller:
    process: int
    killed: bool


def identify(thread: int) -> Caller:
    """Where /proc does not tell, all callers count as one process that is alive.

    Only ``status`` is safe to read: ``stat`` waits for an exec to end, and the exec may be waiting for us.
    """
    try:
        with open(f"/proc/{thread}/status", "rb") as file:
            fields = dict(re.findall(rb"^(Tgid|ShdPnd|VmSize):\s*(\w+)", file.read(), re.MULTILINE))
        # A dying process gives up its memory before it closes its files, and the fatal signal stays pending.
        return Caller(int(fields[b"Tgid"]), b"VmSize" not in fields and bool(int(fields[b"ShdPnd"], 16) & _FATAL))
    except (OSError, KeyError):
        return Caller(0, False)
