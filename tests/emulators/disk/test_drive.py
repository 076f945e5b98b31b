"""The emulated diskette drive: its calls, and its file under other programs."""

import errno
import os
import subprocess
from contextlib import closing, contextmanager

import pytest

from mediavol import InvalidInputError
from mediavol.emulators.disk.drive import EmulatedDrive, Faults
from tests.media.disk.images import BAD, DATA, UNREADABLE, as_imd, contents, fsck, imd_sectors, made, noise, tool
from tests.support import background, mediavol, missing, need_tool

FILES = {"A": noise(3000, 1), "B": noise(3000, 2)}


@pytest.fixture
def image(tmp_path):
    return made(tmp_path / "a.img", files=FILES)


def loaded(image, **faults):
    return closing(EmulatedDrive.load(str(image), Faults(**faults)))


def failure(call, *arguments):
    with pytest.raises(OSError) as caught:
        call(*arguments)
    return caught.value.errno


def test_it_reads_and_writes_any_bytes_up_to_its_end(image):
    data = image.read_bytes()
    with loaded(image) as drive:
        drive.write(500, noise(1000))
        assert drive.read(499, 1002) == data[499:500] + noise(1000) + data[1500:1501]
        assert (drive.read(368600, 512), drive.read(368640, 512)) == (data[-40:], b"")
        assert failure(drive.write, 368640, b"x") == errno.ENOSPC
    assert image.read_bytes() == data[:500] + noise(1000) + data[1500:]


def test_each_fault_has_the_errno_of_linux(image):
    with loaded(image, bad_sectors={5}) as drive:
        assert {failure(drive.read, 2048, 1024), failure(drive.write, 2560, bytes(512))} == {errno.EIO}
    with loaded(image, write_protected=True) as drive:
        assert failure(drive.write, 0, bytes(512)) == errno.EROFS
    with loaded(image, full_after=1) as drive:
        assert failure(drive.write, 300 * 512, b"x" * 1024) == errno.ENOSPC
        assert drive.read(301 * 512 - 1, 2) == b"x\0"
    with loaded(image, remove_after=2) as drive:
        assert len(drive.read(0, 1024)) == 1024
        assert {failure(drive.read, 0, 512), failure(drive.size)} == {errno.ENOMEDIUM}
    with pytest.raises(InvalidInputError, match="the last is 719"):
        loaded(image, bad_sectors={720})


def test_a_sector_that_the_image_marks_fails_until_it_is_written(image):
    with loaded(as_imd(image, {100: BAD})) as drive:
        assert failure(drive.read, 100 * 512, 1) == errno.EIO
        drive.write(100 * 512, noise(512))
        drive.sync()
        assert drive.read(100 * 512, 512) == noise(512)


@contextmanager
def served(image, *options):
    if not os.path.exists("/dev/fuse"):
        missing("/dev/fuse")
    need_tool("fusermount3", "fuse3")
    device = image.with_name("fd0")
    with background("emulate", "diskette", image, device, *options, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == f"{device}\n"
        yield device
    assert (process.returncode, device.exists()) == (0, False)


def test_mtools_and_the_real_driver_take_turns_on_an_imd_in_the_drive(image):
    with served(path := as_imd(image)) as device:
        tool("mcopy", "-i", device, "-", "::C", input=b"theirs")
        mediavol("put", device, "-", "--name", "D", input=b"ours", status=0)
        assert tool("mtype", "-i", device, "::D").stdout == b"ours"
        assert mediavol("info", device, "--json", status=0).json()["container"] == "drive"
        fsck(device)
    assert contents(path) == FILES | {"C": b"theirs", "D": b"ours"}


def test_a_bad_sector_fails_mtools_and_is_marked_by_convert(image, tmp_path):
    with served(image, "--bad-sector", DATA + 1, "--write-protect") as device:
        assert failure(device.read_bytes) == errno.EIO
        assert b"Input/output error" in tool("mtype", "-i", device, "::A", check=False).stderr
        assert "write-protected" in mediavol("rm", device, "B", status=2).stderr
        assert mediavol("cat", device, "B", status=0).stdout == FILES["B"]
        assert "head 1, sector 5" in mediavol("convert", device, tmp_path / "b.imd", status=1).stderr
    assert [place for place, kind, _ in imd_sectors(tmp_path / "b.imd")[1] if kind == UNREADABLE] == [(0, 1, 5)]


@pytest.mark.parametrize("medium", ["360k", "ibm3740"])
def test_create_and_convert_write_a_drive_only_by_force_and_at_its_size(tmp_path, medium):
    source = made(tmp_path / "source.imd", medium, {"NEW": noise(1280)})
    with served(path := made(tmp_path / "a.img", medium, {"OLD": b"old"})) as device:
        assert "--force" in mediavol("convert", source, device, status=2).stderr
        assert "737280" in mediavol("create", device, "--medium", "720k", "--force", status=2).stderr
        assert contents(device) == {"OLD": b"old"}
        mediavol("create", device, "--medium", medium, "--force", status=0)
        assert contents(device) == {}
        mediavol("convert", source, device, "--force", status=0)
        mediavol("put", device, "-", "--name", "MORE", input=b"more", status=0)
    assert contents(path) == {"NEW": noise(1280), "MORE": b"more"}


def test_a_diskette_that_is_taken_out_ends_convert_without_an_image(image, tmp_path):
    with served(image, "--remove-after", 100) as device:
        assert "taken out" in mediavol("convert", device, tmp_path / "b.imd", status=2).stderr
        assert "no diskette in the drive" in mediavol("ls", device, status=2).stderr
    assert not (tmp_path / "b.imd").exists()


def test_the_command_overwrites_nothing_and_takes_only_a_diskette(image, tmp_path):
    (other := tmp_path / "other").write_text("text")
    assert "exists already" in mediavol("emulate", "diskette", image, other, status=2).stderr
    assert "no diskette image" in mediavol("emulate", "diskette", other, tmp_path / "fd0", status=2).stderr
