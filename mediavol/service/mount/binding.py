"""The FUSE binding: mfusepy on libfuse 2 or 3, or fusepy where only that is installed."""

import os
import signal
from collections.abc import Callable, Mapping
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
