"""One boot serves all these tests. They run only when named, as ``make test-kernel`` does."""

import signal
from contextlib import contextmanager

import pytest

from tests.kernel import guest
from tests.kernel.machine import boot

collect_ignore_glob = ["test_*.py"]


@pytest.fixture(scope="session")
def machine(tmp_path_factory):
    """It shares the folder that holds every test's `tmp_path`."""
    with boot(tmp_path_factory.getbasetemp()) as machine:
        machine.start("iscsid", "--foreground")
        yield machine


@pytest.fixture
def attached(machine):
    """While its block runs, /dev/nst0 is the emulator. The commands are those of docs/drives.md."""

    @contextmanager
    def attached(image, *options):
        target = machine.start("mediavol", "emulate", "tape", image, "--iscsi", "127.0.0.1:3260", *options)
        try:
            assert machine.call(guest.first_line, target).startswith("iscsi://127.0.0.1:3260/")
            machine.run("iscsiadm", "-m", "discovery", "-t", "sendtargets", "-p", "127.0.0.1:3260", "--login")
            try:
                yield machine.call(guest.wait_for, "/dev/nst0")
            finally:
                machine.run("iscsiadm", "-m", "node", "-p", "127.0.0.1:3260", "--logout")
        finally:
            said = machine.finish(target, signal.SIGTERM, status=0).stderr
        assert said.endswith(" the tape.\n"), "the target has complained of the kernel"

    return attached
