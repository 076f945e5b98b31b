"""What the tests share: the command line, the shared samples, and skips that name what is missing."""

import hashlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from mediavol.service.cli.main import run

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = Path(os.environ.get("MEDIAVOL_SAMPLES", ROOT.parent / "shared" / "samples"))
COMMAND = [sys.executable, "-m", "mediavol"]


def missing(what):
    """Skip the test. In CI, conftest turns every skip into a failure."""
    pytest.skip(f"missing: {what}")


def need_tool(name, package):
    """The path of a system tool."""
    path = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]))
    return path or missing(f"{name} (Debian package {package})")


def need_module(name, extra):
    if importlib.util.find_spec(name) is None:
        missing(f"the Python module {name} (the extra '{extra}')")


def sample(name):
    """The path of a shared sample."""
    return SAMPLES / name if (SAMPLES / name).exists() else missing(f"the shared sample {name}")


def case(name):
    """The path of a shared input that an earlier release got wrong."""
    path = SAMPLES.parent / "cases" / name
    return path if path.exists() else missing(f"the shared case {name}")


def right_answer(name):
    return json.loads(case("expected.json").read_text())[name]


@cache
def _answers():
    path = SAMPLES / "expected.json"
    return json.loads(path.read_text()) if path.exists() else {}


def expected(name):
    sample("expected.json")
    return _answers()[name]


def samples_under(folder):
    """Names to parametrise over; without the samples, one that skips."""
    return [name for name in _answers() if name.startswith(f"{folder}/")] or [f"{folder}/*"]


def sha256(data):
    return hashlib.sha256(data.read_bytes() if isinstance(data, Path) else data).hexdigest()


@dataclass(frozen=True)
class Result:
    status: int
    stdout: bytes
    stderr: str

    @property
    def text(self):
        return self.stdout.decode()

    def json(self):
        return json.loads(self.stdout)


def mediavol(*arguments, env=None, input=None, status=None):
    """Run the command line in this process. With `status`, assert that it ends with that."""

    @click.command()
    def entry():
        sys.exit(run([str(argument) for argument in arguments]))

    outcome = CliRunner().invoke(entry, [], env=env, input=input, catch_exceptions=False)
    result = Result(outcome.exit_code, outcome.stdout_bytes, outcome.stderr)
    assert "internal error" not in result.stderr, result.stderr
    assert status is None or result.status == status, (result.status, result.stderr, result.stdout[:2000])
    return result


@contextmanager
def running(command, **popen):
    """A process that is ended when the block is left."""
    with subprocess.Popen(list(map(str, command)), **popen) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def background(*arguments, **popen):
    """The command line as a process of its own."""
    return running([*COMMAND, *arguments], **popen)


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
