"""FAT12 against a plain dictionary."""

import shutil
import tempfile
from datetime import date
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import mediavol
from mediavol.media.volume import access
from tests.media.disk.images import contents, fsck, held, in_drive, made, noise

PARTS = st.sampled_from(
    ["A", "b.txt", "Dir", "Größe", "a rather long name " * 9 + "1", "a rather long name " * 9 + "2"]
)
PATHS = st.lists(PARTS, min_size=1, max_size=3).map("/".join)
SIZES = st.sampled_from([0, 1, 511, 512, 513, 5000, 70_000, 150_000])
DIRECTORY = None


def parents(path):
    parts = path.split("/")
    return ["/".join(parts[:depth]) for depth in range(1, len(parts))]


class Diskette(RuleBasedStateMachine):
    """The model maps each path to its bytes, or to DIRECTORY."""

    @initialize(kind=st.sampled_from(["raw", "imd", "drive"]))
    def insert(self, kind):
        self.kind, self.model, self.folder = kind, {}, Path(tempfile.mkdtemp())
        self.path = made(self.folder / ("a.imd" if kind == "imd" else "a.img"), "160k")
        self.open()

    def open(self):
        self.volume = in_drive(self.path)[0] if self.kind == "drive" else mediavol.open(self.path, "w")

    def inside(self, path):
        return [other for other in self.model if other.startswith(f"{path}/")]

    def reachable(self, path):
        return all(self.model.get(parent) is DIRECTORY for parent in parents(path))

    def attempt(self, allowed, action, gone=(), new=(), size=0):
        if not allowed:
            with pytest.raises(mediavol.MediaError):
                action()
            return
        free = self.volume.space().free
        try:
            action()
        except mediavol.NoSpaceError as error:
            assert size + 8 * 512 > free or "root directory" in str(error)
            return
        self.model = {path: data for path, data in self.model.items() if path not in gone}
        for path, data in dict(new).items():
            self.model |= dict.fromkeys(parents(path), DIRECTORY) | {path: data}

    @rule(path=PATHS, size=SIZES, replace=st.booleans())
    def put(self, path, size, replace):
        data = noise(size, len(self.model))
        allowed = self.reachable(path) and (path not in self.model or (replace and self.model[path] is not DIRECTORY))
        self.attempt(allowed, lambda: self.volume.put(path, data, replace=replace), new={path: data}, size=size)

    @rule(path=PATHS)
    def mkdir(self, path):
        allowed = self.reachable(path) and path not in self.model
        self.attempt(allowed, lambda: self.volume.mkdir(path), new={path: DIRECTORY})

    @precondition(lambda self: self.model)
    @rule(data=st.data())
    def remove(self, data):
        path = data.draw(st.sampled_from(sorted(self.model)))
        remove = self.volume.rmdir if self.model[path] is DIRECTORY else self.volume.remove
        self.attempt(not self.inside(path), lambda: remove(path), gone=[path])

    @precondition(lambda self: self.model)
    @rule(data=st.data(), replace=st.booleans())
    def rename(self, data, replace):
        existing = st.sampled_from(sorted(self.model))
        old, new = data.draw(existing), data.draw(existing | PATHS)
        alike = new in self.model and (self.model[new] is DIRECTORY) == (self.model[old] is DIRECTORY)
        vacant = new not in self.model or (replace and alike and not self.inside(new))
        allowed = old == new or (vacant and self.reachable(new) and old not in parents(new))
        moved = {new + path[len(old) :]: self.model[path] for path in (old, *self.inside(old))}
        self.attempt(allowed, lambda: self.volume.rename(old, new, replace=replace), [old, *self.inside(old)], moved)

    @precondition(lambda self: any(data is not DIRECTORY for data in self.model.values()))
    @rule(data=st.data())
    def touch(self, data):
        with access(self.volume).changing() as medium:
            medium.touch(data.draw(st.sampled_from(self.volume.entries())), date(1999, 1, len(self.model) % 28 + 1))

    @rule()
    def reopen(self):
        self.volume.close()
        self.open()

    @invariant()
    def agrees(self):
        assert held(self.volume) | dict.fromkeys(self.volume.directories(), DIRECTORY) == self.model
        if self.kind != "drive":  # an image's listing is kept up to date without being read again
            with mediavol.open(self.path) as fresh:
                assert (fresh.entries(), fresh.space()) == (self.volume.entries(), self.volume.space())

    def teardown(self):
        if hasattr(self, "volume"):
            with self.volume:
                assert mediavol.check(self.volume).findings == []
            assert contents(self.path) == {path: data for path, data in self.model.items() if data is not DIRECTORY}
            if self.kind != "imd":
                fsck(self.path)
            shutil.rmtree(self.folder)


TestDiskette = Diskette.TestCase
TestDiskette.settings = settings(max_examples=18, stateful_step_count=30)
