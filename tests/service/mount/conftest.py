"""Mounts through the real kernel, on each binding."""

import ctypes.util
import os
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support import background, missing, need_module, need_tool, wait_until

BINDINGS = {
    "mfusepy-libfuse3": ("mfusepy", "fuse3"),
    "mfusepy-libfuse2": ("mfusepy", "fuse"),
    "fusepy": ("fuse", "fuse"),
}


def shell(script, folder, status=0):
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"}
    )
    assert (done.returncode == 0) == (status == 0), done.stderr
    return done


def unmount(path):
    subprocess.run([need_tool("fusermount3", "fuse3"), "-uz", path], capture_output=True)


def need_fuse():
    need_tool("fusermount3", "fuse3")
    if not os.access("/dev/fuse", os.R_OK | os.W_OK):
        missing("/dev/fuse")


@dataclass
class Mount:
    path: Path
    process: subprocess.Popen
    log: Path

    def end(self):
        unmount(self.path)
        assert self.process.wait(20) == 0


@pytest.fixture(params=BINDINGS)
def binding(request, tmp_path):
    """The environment in which mediavol takes this binding."""
    module, library = BINDINGS[request.param]
    need_fuse()
    need_module(module, "test")
    if not ctypes.util.find_library(library):
        missing(f"lib{library} (Debian package {'fuse3' if library == 'fuse3' else 'libfuse2'})")
    if module == "mfusepy":
        return os.environ | {"FUSE_LIBRARY_NAME": library}
    (tmp_path / "hidden").mkdir()
    (tmp_path / "hidden" / "mfusepy.py").write_text("raise ImportError")
    return os.environ | {"PYTHONPATH": str(tmp_path / "hidden")}


@pytest.fixture
def mount(binding, tmp_path):
    """Mounts a source at mnt in the test's folder."""

    def start(source, *options, env=()):
        path, log = tmp_path / "mnt", tmp_path / "mount.log"
        stack.callback(unmount, path)
        with open(log, "ab") as errors:
            command = background(
                "mount", source, path, *options, env=binding | dict(env), stdin=subprocess.DEVNULL, stderr=errors
            )
            process = stack.enter_context(command)
        wait_until(lambda: process.poll() is not None or os.path.ismount(path), "the mount")
        assert process.poll() is None, log.read_text()
        return Mount(path, process, log)

    with ExitStack() as stack:
        yield start
    assert "internal error" not in "".join(log.read_text() for log in tmp_path.glob("mount.log"))
