"""A change that is killed, or that fails, at any write or flush."""

import errno
import os
import random
import signal
import subprocess
import time

import pytest

import mediavol
from mediavol.media.tape.containers import tail
from tests.media.tape.build import CONTAINERS, new, put, read
from tests.support import background, need_tool

DATA = random.Random(1).randbytes(9000)
CALLS = ("pwrite", "ftruncate", "fsync", "replace", "link")

CHANGES = {
    "append": lambda volume: volume.put("NEW", DATA, blksize=(volume.medium == "tape" and 999) or None),
    "replace": lambda volume: volume.put(volume.entries()[-1].name, DATA[::-1], replace=True),
    "remove": lambda volume: volume.remove(volume.entries()[-1].name),
}
CASES = [(container, "tape", "ibm", old, "append") for container in CONTAINERS for old in (0, 5000)]
CASES += [
    (kind, "tape", "ibm", old, change)
    for kind in ("aws", "simh")
    for old in (9, 5000)
    for change in ("replace", "remove")
]
CASES += [("simh", "tape", "none", old, "append") for old in (0, 9)]
CASES += [("aws", "cassette", "compact", 0, "append"), ("simh", "cassette", "basic", 9, "append")]
CASES += [("simh", "streamer", "ansi", 0, "append")]


@pytest.fixture
def before_each_call(monkeypatch):
    """Has a function called before every system call that changes a file."""
    monkeypatch.setattr(tail, "_BUFFER", 2000)
    hooks = []

    def wrap(call):
        def wrapper(*arguments):
            for hook in hooks:
                hook()
            return call(*arguments)

        return wrapper

    for name in CALLS:
        monkeypatch.setattr(os, name, wrap(getattr(os, name)))
    return hooks


def prepared(folder, container, medium, labels, old):
    path = new(folder, container, medium, labels=labels)
    if old:
        put(path, "OLD", DATA[:old])
    return path


def hetmap(path):
    """Its map, less the line with which it stops at a staged write."""
    lines = subprocess.run([need_tool("hetmap", "hercules"), path], capture_output=True, check=True).stdout.splitlines()
    return [line for line in lines if not line.startswith(b"het_read()")]


@pytest.mark.parametrize(("container", "medium", "labels", "old", "change"), CASES)
def test_a_kill_at_any_call_leaves_the_old_tape_or_the_new(
    container, medium, labels, old, change, before_each_call, tmp_path
):
    path = prepared(tmp_path, container, medium, labels, old)
    states = [path.read_bytes()]
    before_each_call.append(lambda: states.append(path.read_bytes()))
    with mediavol.open(path, "w") as volume:
        CHANGES[change](volume)
    before_each_call.clear()
    states.append(path.read_bytes())
    assert len(states) >= 5
    seen = []
    for state in dict.fromkeys(states):
        path.write_bytes(state)
        seen.append((read(path), container in ("aws", "het") and hetmap(path)))
        put(path, "LATER", b"more")
        assert list(read(path)[0].values()) == [*seen[-1][0][0].values(), [b"more"]]
    assert seen[0] != seen[-1] and all(view in (seen[0], seen[-1]) for view in seen)


def fail_each_call(hooks, folder, change, error):
    """Fails the first call, then the second, and so on. Gives the folder's content after each failure."""
    for failing in range(1, 200):
        calls = []

        def hook(calls=calls, failing=failing):
            calls.append(1)
            if len(calls) == failing:
                raise error

        hooks[:] = [hook]
        try:
            change()
        except (mediavol.NoSpaceError, KeyboardInterrupt):
            yield {path.name: path.read_bytes() for path in folder.iterdir()}
        else:
            return


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("capacity", [None, 4000])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()], ids=repr)
def test_a_failure_at_any_call_leaves_every_byte_as_it_was(container, capacity, error, before_each_call, tmp_path):
    path, spare = prepared(tmp_path, container, "tape", "ibm", 9), new(tmp_path, container, name="spare")
    before = {one.name: one.read_bytes() for one in (path, spare)}

    def change():
        put(path, "NEW", DATA, blksize=999, capacity=capacity, next=[spare])

    states = list(fail_each_call(before_each_call, tmp_path, change, error))
    assert len(states) > 5 and all(state == before for state in states)


def test_a_real_kill_in_the_middle_of_a_put(tmp_path):
    path = prepared(tmp_path, "aws", "tape", "ibm", 9)
    before = read(path)
    with background("put", path, "-", "--name", "NEW", stdin=subprocess.PIPE) as process:
        process.stdin.write(bytes(4 << 20))
        process.stdin.flush()
        while path.stat().st_size < 1 << 20:
            time.sleep(0.01)
        with pytest.raises(mediavol.BusyError):
            put(path, "OTHER", b"x")
        process.send_signal(signal.SIGKILL)
    assert read(path) == before
    put(path, "LATER", b"more")
    assert path.stat().st_size < 1000
