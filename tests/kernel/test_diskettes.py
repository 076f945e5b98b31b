"""mediavol on the kernel's floppy driver and on usb-storage, with QEMU's monitor as the hand that swaps diskettes."""

import errno
import os
import signal
import subprocess

import pytest

from tests.kernel import guest
from tests.support import need_tool

DRIVES = {"floppy": "/dev/fd0", "usb": "/dev/sda"}


@pytest.fixture(params=DRIVES)
def drive(request, machine, tmp_path):
    def insert(name, files):
        image = tmp_path / f"{name}.img"
        subprocess.run([need_tool("mformat", "mtools"), "-C", "-f", "1440", "-N", "1", "-i", image], check=True)
        for file, data in files.items():
            subprocess.run(["mcopy", "-i", image, "-", f"::{file}"], input=data, check=True)
        machine.ask_qemu("blockdev-change-medium", device=request.param, filename=str(image), format="raw", force=True)
        return image

    yield DRIVES[request.param], insert
    machine.ask_qemu("eject", device=request.param, force=True)


def test_an_empty_drive_and_then_a_file_that_mtools_reads(drive, machine, tmp_path):
    node, insert = drive
    assert "no diskette" in machine.run("mediavol", "ls", node, status=2).stderr
    image = insert("work", {})
    (tmp_path / "NEW.BIN").write_bytes(data := os.urandom(30_000))
    machine.run("mediavol", "put", node, tmp_path / "NEW.BIN")
    assert subprocess.run(["mcopy", "-i", image, "::NEW.BIN", "-"], capture_output=True).stdout == data


@pytest.mark.parametrize("opened_meanwhile", [False, True])
def test_a_diskette_that_is_swapped_under_a_mount(drive, opened_meanwhile, machine):
    node, insert = drive
    insert("old", {"OLD.BIN": b"o" * 900_000})
    mount = machine.start("mediavol", "mount", node, "/tmp/mounted")
    try:
        old = machine.call(os.open, machine.call(guest.wait_for, "/tmp/mounted/OLD.BIN"), os.O_RDONLY)
        try:
            assert machine.call(os.pread, old, 4, 0) == b"oooo"
            insert("new", {"NEW.BIN": b"n" * 900_000})
            if opened_meanwhile:  # that program takes the drive's one word of the change
                machine.run("head", "-c", 512, node, status=None)
            with pytest.raises(OSError) as failure:
                machine.call(os.pread, old, 4, 800_000)
            assert failure.value.errno == errno.EIO
        finally:
            machine.call(os.close, old)
        new = machine.call(guest.wait_for, "/tmp/mounted/NEW.BIN")
        assert "OLD.BIN" not in machine.call(os.listdir, "/tmp/mounted")
        assert machine.run("head", "-c", 4, new).stdout == b"nnnn"
    finally:
        machine.finish(mount, signal.SIGTERM)
