"""The FUSE binding (mfusepy, or fusepy where only that is installed), and the process behind a request."""

import os
import re
import signal
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from mediavol.media.errors import DeviceError, UnsupportedError

_DEVICE = "/dev/fuse"


def load_binding() -> Any:
    """The binding's module, or an error that says what to install."""
    if not os.path.exists(_DEVICE):
        raise UnsupportedError(
            f"mounting needs {_DEVICE}, which this machine lacks",
            hint="Install fuse3 and run 'modprobe fuse'; give a container '--device /dev/fuse'. "
            "'mediavol extract' works without.",
        )
    missing = "the Python package mfusepy", "pip install mfusepy"
    for name in ("mfusepy", "fuse"):
        try:
            binding = import_module(name)
        except ImportError:
            continue
        except (OSError, AttributeError):  # how both say that they found no library that suits them
            missing = "libfuse", "apt install fuse3"
            continue
        if hasattr(binding, "FUSE"):  # python-fuse has the same module name as fusepy
            return binding
    raise UnsupportedError(
        f"mounting needs {missing[0]}, which is not installed",
        hint=f"Run '{missing[1]}'. 'mediavol extract' works without.",
    )


class _Dispatcher(SimpleNamespace):
    """fusepy calls the object with an operation's name; mfusepy calls its attributes."""

    def __call__(self, name: str, *arguments: Any) -> Any:
        return getattr(self, name)(*arguments)


def serve(
    operations: Mapping[str, Callable[..., Any]], mountpoint: str, ready: Callable[[], None], **options: Any
) -> None:
    """Mount, call `ready`, and answer until a signal or an unmount. Callbacks get the raw file info."""
    binding, started = load_binding(), False

    def init(_path: str) -> None:
        nonlocal started
        started = True
        ready()

    if getattr(binding, "fuse_version_major", 2) == 2:  # libfuse 3 does both unasked, and refuses the options
        options |= {"big_writes": True, "atomic_o_trunc": True}
    else:
        options |= {"max_idle_threads": 10}  # libfuse 3.14 complains of its own default
    holder = _Dispatcher if binding.__name__ == "fuse" else SimpleNamespace
    handler = signal.signal(signal.SIGTERM, signal.SIG_DFL)  # libfuse takes only signals that nobody else has
    try:
        binding.FUSE(holder(**operations, init=init, use_ns=True), mountpoint, raw_fi=True, foreground=True, **options)
    except RuntimeError:
        if not started:  # afterwards it is how libfuse 3 reports the signal
            raise DeviceError(
                "the kernel refused the mount",
                where=mountpoint,
                hint=f"It takes the package fuse3, and the right to use {_DEVICE} and this folder.",
            ) from None
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN if started else handler)  # the end has been asked for already


_FATAL = sum(1 << number - 1 for number in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM))
_EXIT_CODE = 49  # proc(5): field 52 of ``stat``, counted from the one after the command's name


@dataclass(frozen=True)
class Caller:
    process: int
    killed: bool


def identify_caller(thread: int) -> Caller:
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
