"""A change that is killed, or whose disk is full, at any write or flush leaves the old image or the new one."""

import errno
import io
import os
from itertools import count

import pytest

import mediavol
from mediavol.media.host import files
from tests.media.disk.images import contents, made, noise, rules

OLD = {"KEPT": noise(1280, 1), "OLD": noise(2560, 2)}
NEW = OLD | {"OLD": noise(1152, 3)}
KILLED = 9


def interrupt_at(step, mishap, monkeypatch):
    """Have the mishap at that call, counting every write, flush, sync and rename. A write is cut in half."""
    calls = count()

    class File(io.BufferedRandom):
        def write(self, data):
            if next(calls) == step:
                super().write(data[: len(data) // 2])
                super().flush()
                mishap()
            return super().write(data)

        def flush(self):
            if next(calls) == step:
                mishap()
            super().flush()

    def guarded(call):
        return lambda *arguments: mishap() if next(calls) == step else call(*arguments)

    monkeypatch.setattr(files, "open", lambda file, mode: File(io.FileIO(file, "r+")), raising=False)
    for name in ("fsync", "replace", "fchmod"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def put(path):
    with mediavol.open(path, "w") as volume:
        volume.put("OLD", NEW["OLD"], replace=True)


@pytest.fixture(params=[(medium, name) for medium in ("160k", "ibm3740") for name in ("a.img", "a.imd")], ids=str)
def image(request, tmp_path):
    return made(tmp_path / request.param[1], request.param[0], OLD)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_killed_put_leaves_the_image_whole(image, monkeypatch):
    before, outcomes = image.read_bytes(), []
    for step in count():
        image.write_bytes(before)
        if (child := os.fork()) == 0:
            try:
                interrupt_at(step, lambda: os._exit(KILLED), monkeypatch)
                put(image)
            finally:
                os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        outcomes.append("old" if image.read_bytes() == before else "new")
        assert outcomes[-1] == "old" or (contents(image), rules(image)) == (NEW, set())
        if status != KILLED:
            break
    assert outcomes[:5] == ["old"] * 5
    assert outcomes[-2:] == ["new", "new"]


def test_a_put_on_a_full_disk_leaves_the_image_and_no_draft(image, monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    before = image.read_bytes()
    for step in count():
        with monkeypatch.context() as patches:
            interrupt_at(step, full, patches)
            try:
                put(image)
                break
            except mediavol.NoSpaceError:
                pass
        assert (image.read_bytes(), list(image.parent.iterdir())) == (before, [image])
    assert step >= 5
    assert contents(image) == NEW
