"""The model of st, with the numbers of linux/mtio.h. tests/kernel/test_model.py holds it to the real driver."""

import errno
import json
import os
import struct
from contextlib import closing

import pytest

from mediavol.emulators.tape.drive import EmulatedDrive, Faults
from tests.media.tape.build import TM, Bad, items_of, write

FSF, BSF, FSR, BSR, WEOF, REW, OFFL, NOP, _, BSFM, FSFM, EOM, ERASE = range(1, 14)
SETBLK, SEEK, LOAD = 20, 22, 30
EOF, BOT, EOT, EOD, WR_PROT, ONLINE, DR_OPEN = 1 << 31, 1 << 30, 1 << 29, 1 << 27, 1 << 26, 1 << 24, 1 << 18
IMMEDIATE_REPORT = 1 << 16
ITEMS = [b"a1", b"a2", TM, b"b1", TM, b"c1", b"c2", TM]


@pytest.fixture
def path(tmp_path):
    return write(tmp_path, ITEMS, "simh")


@pytest.fixture
def load(path):
    drives = []

    def load(flags=os.O_RDWR, **faults):
        drives.append(EmulatedDrive(str(path), flags, Faults(**faults)))
        return drives[-1]

    yield load
    for drive in drives:
        drive.device.tape.image.close()


def outcome(call, *arguments):
    try:
        return call(*arguments)
    except OSError as error:
        return errno.errorcode[error.errno]


def operate(drive, operation, count=1):
    return outcome(drive.ioctl, 0x40086D01, struct.pack("hi", operation, count)) in ("EIO",)


def status(drive):
    fields = struct.unpack("5l2i", drive.ioctl(0x80306D02, bytes(48)))
    return fields[5], fields[6], fields[3] & ~(ONLINE | IMMEDIATE_REPORT)


def test_filemarks_and_the_end_of_data(load):
    drive = load()
    assert status(drive) == (0, 0, BOT)
    assert [drive.read(9) for _ in ITEMS] == [item or b"" for item in ITEMS]
    assert status(drive) == (3, 0, EOF)
    assert [outcome(drive.read, 9) for _ in range(3)] == [b"", "EIO", "EIO"]
    assert status(drive)[2] & EOD
    operate(drive, EOM)
    assert [outcome(drive.read, 9) for _ in range(2)] == ["EIO", "EIO"]


@pytest.mark.parametrize("items", [[], [b"a1"]])
def test_an_end_without_a_filemark_is_like_a_bad_block_until_one_spaces(items, load, path):
    write(path.parent, items, "simh")
    drive = load()
    assert [outcome(drive.read, 9) for _ in range(len(items) + 2)] == [*items, "EIO", "EIO"]
    assert status(drive) == (0, -1, 0)
    assert operate(drive, FSR) and status(drive) == (0, -1, EOD)


def test_a_read_error_with_ili_gives_no_bytes_and_no_flag(load):
    drive = load(bad_blocks={1: None}, ili=True)
    assert (drive.read(9), status(drive), drive.read(9)) == (b"", (0, 1, 0), b"a2")


def test_the_limit_holds_for_blocks_buffers_and_the_setting(load):
    drive = load(max_block=8)
    assert {outcome(drive.read, 9), outcome(drive.write, bytes(9)), outcome(drive.operate, SETBLK, 9)} == {"EINVAL"}
    assert drive.read(8) == b"a1"


def test_an_empty_drive(load):
    assert outcome(lambda: load(no_cartridge=True)) == "ENOMEDIUM"
    drive = load(os.O_RDONLY | os.O_NONBLOCK, no_cartridge=True)
    assert (outcome(drive.read, 9), outcome(drive.operate, LOAD, 1)) == ("ENOMEDIUM", "EIO")
    assert status(drive) == (-1, -1, DR_OPEN)


def test_a_short_buffer_loses_the_block(load):
    drive = load()
    assert [outcome(drive.read, size) for size in (1, 2)] == ["ENOMEM", b"a2"]


@pytest.mark.parametrize(
    ("start", "operation", "count", "fails", "position"),
    [
        (0, FSF, 2, False, 5),
        (1, FSF, 0, False, 1),
        (0, FSF, 4, True, 8),
        (0, FSFM, 2, False, 4),
        (6, BSF, 1, False, 4),
        (6, BSFM, 2, False, 3),
        (6, BSF, 3, True, 0),
        (6, FSF, -1, False, 4),
        (0, FSR, 2, False, 2),
        (0, FSR, 4, True, 3),
        (8, FSR, 1, True, 8),
        (7, BSR, 2, False, 5),
        (7, BSR, 3, True, 4),
        (1, BSR, 2, True, 0),
        (3, EOM, 1, False, 8),
        (3, REW, 1, False, 0),
        (3, NOP, 1, False, 3),
    ],
)
def test_spacing(load, start, operation, count, fails, position):
    drive = load(os.O_RDONLY)
    operate(drive, SEEK, start)
    assert operate(drive, operation, count) == fails
    assert struct.unpack("l", drive.ioctl(0x80086D03, bytes(8))) == (position,)


@pytest.mark.parametrize(("then", "marks"), [(None, 1), (WEOF, 1), (REW, 1), (BSF, 1), (BSR, 0)])
def test_a_write_cuts_the_tape_and_gets_its_filemark(load, path, then, marks):
    drive = load()
    operate(drive, FSF)
    assert drive.write(b"new") == 3
    if then:
        assert not operate(drive, then)
    drive.close()
    assert items_of(path) == [*ITEMS[:3], b"new", *[TM] * marks]


def test_erasing(load, path):
    operate(drive := load(), FSF)
    operate(drive, ERASE)
    assert items_of(path) == ITEMS[:3]


def test_write_protection(load, path):
    assert outcome(lambda: load(write_protected=True)) == "EROFS"
    path.chmod(0o444)
    assert outcome(load) == "EROFS"
    drive = load(os.O_RDONLY)
    assert (outcome(drive.write, b"x"), outcome(drive.operate, WEOF, 1)) == ("EBADF", "EACCES")
    assert status(drive)[2] & WR_PROT and items_of(path) == ITEMS


def test_early_warning_and_end_of_tape(load):
    drive = load(capacity=2400)
    assert {drive.write(bytes(92)) for _ in range(21)} == {92} and status(drive)[2] & EOT
    assert [outcome(drive.write, bytes(92)) for _ in range(9)] == ["ENOSPC", 92] * 3 + ["ENOSPC"] * 3


def test_bad_blocks(load, path):
    write(path.parent, [b"a1", TM, b"b1", Bad(b"b2"), b"b3"], "simh")
    drive = load(bad_blocks={2: 1})
    assert [outcome(drive.read, 9) for _ in range(5)] == [b"a1", b"", "EIO", "EIO", b"b3"]
    operate(drive, BSR, 3)
    assert [outcome(drive.read, 9) for _ in range(2)] == [b"b1", "EIO"]


def test_a_tape_that_is_taken_out(load):
    drive = load(os.O_RDONLY, remove_after=1)
    assert [outcome(drive.read, 9), outcome(drive.read, 9), outcome(drive.operate, REW, 1)] == [
        b"a1",
        *["EIO"] * 2,
    ]
    assert not status(drive)[2] & DR_OPEN  # st looks only when it is opened
    operate(drive := load(os.O_RDONLY), OFFL)
    assert outcome(drive.read, 9) == "ENOMEDIUM"
    operate(drive, LOAD)
    assert drive.read(9) == b"a1"


def test_fixed_block_mode(load, path):
    operate(drive := load(), SETBLK, 2)
    assert [outcome(drive.read, size) for size in (3, 8, 8)] == ["EINVAL", b"a1a2", b""]
    drive.write(b"x1x2")
    assert items_of(path)[3:] == [b"x1", b"x2"]


def test_unknown_requests(load):
    drive = load()
    assert (outcome(drive.ioctl, 0x5401, b""), outcome(drive.operate, 99, 1)) == ("ENOSYS", "ENOSYS")


def test_the_position_is_kept_apart_from_the_image(path, tmp_path):
    state = tmp_path / "folder" / "state"

    def read_one(**options):
        drive = EmulatedDrive(str(path), os.O_RDONLY, state_file=str(state), **options)
        data = drive.read(9)
        drive.close()
        return data

    before = path.read_bytes(), path.stat().st_mtime_ns
    assert [read_one(), read_one(rewinding=True), read_one()] == [b"a1", b"a2", b"a1"]
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    write(tmp_path, [b"other", b"tape"], "simh")
    assert read_one() == b"other"
    for text, message in [(json.dumps({"mediavol_drive": 2}), "newer mediavol"), ("notes", "not the state")]:
        state.write_text(text)
        with pytest.raises(OSError, match=message):
            read_one()


def test_what_st_has_seen_outlasts_the_process_too(path, tmp_path):
    def opened():
        return closing(EmulatedDrive(str(path), os.O_RDONLY, state_file=str(tmp_path / "state")))

    with opened() as drive:
        operate(drive, EOM)
    with opened() as drive:
        assert (status(drive), outcome(drive.read, 9)) == ((3, -1, EOD), "EIO")
    assert json.loads((tmp_path / "state").read_text())["mediavol_drive"] == 1


def test_a_file_that_is_no_tape_is_not_written(tmp_path):
    (path := tmp_path / "letter.txt").write_text("precious")
    with pytest.raises(OSError, match="no tape image"):
        EmulatedDrive(str(path), os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    assert path.read_text() == "precious"
