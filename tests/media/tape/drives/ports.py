"""The emulated drive in the place of hardware: behind a fake remote shell, and under the st driver's system calls."""

import fcntl
import os
import shlex
import stat
import threading
from contextlib import suppress
from types import SimpleNamespace

from mediavol.emulators.tape.drive import EmulatedDrive
from mediavol.emulators.tape.faults import Faults
from mediavol.emulators.tape.rmt import Server
from mediavol.media.tape import drives as naming
from mediavol.media.tape.drives import rmt, st
from tests.media.tape.build import write
from tests.support import COMMAND

NODE = "/dev/emulated-nst0"
REMOTE = "rmt:localhost:/dev/nst0"
KINDS = {"st": {}, "rmt": {}, "mute": {}, "stays": {"stays": True}, "ili": {"ili": True}}


class Mute(EmulatedDrive):
    """On a host of another kind, whose status we cannot read."""

    def status(self):
        return bytes(8)


def load(kind, folder, monkeypatch, items, **faults):
    """The source of a drive of one of KINDS, which holds the items in ``loaded.tap``."""
    install = install_rmt if kind in ("rmt", "mute") else install_st
    image, model = write(folder, items, "simh", "loaded"), Mute if kind == "mute" else EmulatedDrive
    install(monkeypatch, image, Faults(**KINDS[kind] | faults), model)
    return NODE if install is install_st else REMOTE


def fake_rsh(folder, *arguments):
    """A script that runs the emulator where a remote shell would run rmt."""
    script = folder / "rsh"
    words = shlex.join(map(str, [*COMMAND, "emulate", "rmt", *arguments]))
    script.write_text(f'#!/bin/sh\nXDG_STATE_HOME={shlex.quote(str(folder / "state"))} exec {words} "$@"\n')
    script.chmod(0o755)
    return script


def install_st(monkeypatch, image, faults=None, kind=EmulatedDrive):
    """Makes NODE a tape drive for the st driver alone. Gives the list of its ioctls."""
    drives, calls = {}, []

    def open_node(path, flags):
        assert path == NODE
        drives[len(drives)] = kind(str(image), flags, faults)
        return len(drives) - 1

    def ioctl(descriptor, request, argument):
        calls.append((request, argument))
        return drives[descriptor].ioctl(request, argument)

    system = SimpleNamespace(
        O_NONBLOCK=os.O_NONBLOCK,
        open=open_node,
        read=lambda descriptor, size: drives[descriptor].read(size),
        write=lambda descriptor, data: drives[descriptor].write(data),
        close=lambda descriptor: drives[descriptor].close(),
    )
    node = SimpleNamespace(st_mode=stat.S_IFCHR, st_rdev=os.makedev(9, 128))
    paths = SimpleNamespace(**vars(os.path) | {"exists": lambda path: path == NODE or os.path.exists(path)})
    files = vars(os) | {"path": paths, "stat": lambda path: node if path == NODE else os.stat(path)}
    monkeypatch.setattr(st, "os", system)
    monkeypatch.setattr(st, "fcntl", SimpleNamespace(**vars(fcntl) | {"ioctl": ioctl}))
    monkeypatch.setattr(naming, "os", SimpleNamespace(**files))
    return calls


def install_rmt(monkeypatch, image, faults=None, kind=EmulatedDrive):
    """Answers REMOTE from a thread, which spares starting a process."""

    def start(_command, **_):
        requests, replies = os.pipe(), os.pipe()

        def serve():
            with suppress(BrokenPipeError), open(requests[0], "rb") as source, open(replies[1], "wb") as sink:
                Server(source, sink, lambda _, flags: kind(str(image), flags, faults)).run()

        (thread := threading.Thread(target=serve)).start()
        pipes = {"stdin": open(requests[1], "wb"), "stdout": open(replies[0], "rb")}  # noqa: SIM115
        return SimpleNamespace(wait=thread.join, **pipes)

    monkeypatch.setattr(rmt, "subprocess", SimpleNamespace(**vars(rmt.subprocess) | {"Popen": start}))
