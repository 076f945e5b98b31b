"""Volumes and conversions on drives that have faults."""

import errno
import shlex
import struct
import sys
from functools import partial

import pytest

import mediavol
from mediavol.emulators.tape.drive import MTIOCTOP, MTREW, MTSETBLK, EmulatedDrive
from mediavol.media.tape.drives import rmt
from tests.media.tape.build import Bad, Damaged, file, items_of, put, read, tape, write
from tests.media.tape.drives.ports import KINDS, NODE, REMOTE, fake_rsh, install_st, load
from tests.support import mediavol as run
from tests.support import need_tool

BLOCKS = [bytes([number]) * 99 for number in range(1, 6)]
ITEMS = tape(file("ONE", BLOCKS), file("EMPTY", [], sequence=2))
FLAGGED = [*ITEMS[:5], Bad(b""), *ITEMS[6:]]


@pytest.fixture(params=KINDS)
def drive(request, tmp_path, monkeypatch):
    return partial(load, request.param, tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("bad_blocks", "copy", "status"),
    [({}, ITEMS, 0), ({5: 3}, ITEMS, 0), ({5: 4}, FLAGGED, 1)],
    ids=["sound", "weak", "bad"],
)
def test_imaging_retries_a_bad_block_flags_it_and_goes_on(drive, bad_blocks, copy, status, tmp_path):
    said = run("convert", drive(ITEMS, bad_blocks=bad_blocks), tmp_path / "out.tap", status=status).stderr
    assert items_of(tmp_path / "out.tap") == copy and ("tape file 2, block 2" in said) == bool(status)


@pytest.mark.parametrize("number", [1, 4, 8, 14])
def test_a_bad_block_beside_a_tape_mark(drive, number, tmp_path):
    run("convert", drive(ITEMS, bad_blocks={number: None}), tmp_path / "out.tap", status=1)
    at = [index for index, item in enumerate(ITEMS) if item][number - 1]
    assert items_of(tmp_path / "out.tap") == [*ITEMS[:at], b"", *ITEMS[at + 1 :]]


def test_a_volume_on_a_drive(drive, tmp_path):
    assert read(drive(ITEMS, bad_blocks={5: None})) == (
        {"ONE": Damaged([BLOCKS[0], *BLOCKS[2:]]), "EMPTY": []},
        ["tape.bad-block"],
    )
    source = drive(ITEMS)
    put(source, "NEW", b"data")
    with mediavol.open(source, "w") as volume:
        volume.put("GONE", b"x")
        volume.remove("GONE")
        assert volume.open("NEW").read() == b"data"
    assert read(tmp_path / "loaded.tap") == ({"ONE": BLOCKS, "EMPTY": [], "NEW": [b"data"]}, [])


def test_a_tape_that_fills_up_gets_its_old_end_back(drive, tmp_path):
    with pytest.raises(mediavol.NoSpaceError, match="full"):
        put(drive(ITEMS, capacity=5000), "NEW", bytes(9000), blksize=500)
    assert items_of(tmp_path / "loaded.tap") == ITEMS


def test_writing_a_whole_tape(drive, tmp_path):
    image, destination = write(tmp_path, ITEMS), drive(b"")
    run("convert", image, destination, status=0)
    assert "not blank" in run("create", destination, "--medium", "tape", status=2).stderr
    assert items_of(tmp_path / "loaded.tap") == ITEMS
    run("create", destination, "--medium", "tape", "--volume-id", "NEW", "--force", status=0)
    assert run("info", tmp_path / "loaded.tap", "--json").json()["volume_id"] == "NEW"
    assert "write-protected" in run("convert", image, drive(ITEMS, write_protected=True), "--force", status=2).stderr


@pytest.mark.parametrize(
    ("faults", "name", "kept"),
    [({"remove_after": 6}, "out.tap", ITEMS[:6]), ({"bad_blocks": {5: None}}, "out.aws", FLAGGED)],
)
def test_the_one_pass_is_kept_when_imaging_fails(drive, faults, name, kept, tmp_path):
    assert (
        f"kept in {tmp_path / name}.saved.tap"
        in run("convert", drive(ITEMS, **faults), tmp_path / name, status=2).stderr
    )
    assert items_of(tmp_path / f"{name}.saved.tap") == kept and not (tmp_path / name).exists()


def test_reading_gives_up_after_a_hundred_bad_blocks(drive):
    files, rules = read(drive([b"good"] * 200, bad_blocks=dict.fromkeys(range(2, 200))))
    assert files == {"FILE0001": Damaged([b"good"])} and rules.count("tape.bad-block") == 100
    assert "tape.given-up" in rules


def test_reading_is_one_forward_pass(tmp_path, monkeypatch):
    calls = install_st(monkeypatch, path := write(tmp_path, ITEMS))
    before = path.read_bytes(), path.stat().st_mtime_ns
    assert read(NODE) == ({"ONE": BLOCKS, "EMPTY": []}, [])
    assert [struct.unpack("hi", argument)[0] for request, argument in calls if request == MTIOCTOP] == [MTREW]
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


def test_a_drive_that_has_only_fixed_blocks(tmp_path, monkeypatch):
    class Qic(EmulatedDrive):
        def operate(self, operation, count):
            super().operate(MTSETBLK, 512)
            if operation == MTSETBLK:
                raise OSError(errno.EIO, "")
            super().operate(operation, count)

    install_st(monkeypatch, path := write(tmp_path, b"", "simh"), kind=Qic)
    mediavol.create(NODE, "streamer")
    put(NODE, "DATA", b"x" * 1300)
    assert read(NODE) == read(path) == ({"DATA": [b"x" * 512, b"x" * 512, b"x" * 276]}, [])


def test_a_remote_shell_is_run_with_the_host(tmp_path):
    rsh = fake_rsh(tmp_path, write(tmp_path, ITEMS), "--bad-block", "5:1")
    listing = run("ls", REMOTE, "--rsh", rsh, "--json", status=0).json()
    assert (listing["container"], [entry["size"] for entry in listing["files"]]) == ("rmt", [495, 0])


def test_our_client_talks_to_the_rmt_of_gnu_tar(tmp_path, monkeypatch):
    """On a plain file, where it can read and write but has no ioctls."""
    monkeypatch.setattr(rmt, "_NEWLINE_WAIT", 0.05)
    (path := tmp_path / "plain").write_bytes(b"some data")
    port = rmt.RmtPort(f"rmt:localhost:{path}", f"sh -c {need_tool('rmt-tar', 'tar')}", 2)
    assert (port.read(4), port.status(), port.write(b"!"), port.status(), port.read(99)) == (
        b"some",
        None,
        1,
        None,
        b"data",
    )
    with pytest.raises(OSError, match="ioctl"):
        port.operate(rmt.Operation.REW, 1)
    port.close()


@pytest.mark.parametrize(
    ("source", "script", "message"),
    [
        ("rmt:-oProxyCommand=x:/dev/nst0", "", "cannot start with '-'"),
        ("rmt:user@-host:/dev/nst0", "", "cannot start with '-'"),
        ("rmt:localhost", "", "rmt:HOST:DEVICE"),
        ("rmt:localhost:/dev/nst0\nI13", "", "rmt:HOST:DEVICE"),
        (REMOTE, "echo Permission denied >&2", "the connection has ended: Permission denied"),
        (REMOTE, "read a; echo Welcome", "no answer of rmt"),
        (REMOTE, "read a; printf 'E123\\nNo medium found\\n'", "there is no tape in the drive"),
        (REMOTE, "read a; printf 'E16\\nDevice is busy\\n'", "Device is busy"),
        (REMOTE, "printf 'A0\\nA0\\nA999999999\\n'; exec cat >/dev/null", "more than were asked for"),
    ],
)
def test_a_remote_drive_that_cannot_be_reached(source, script, message, monkeypatch):
    monkeypatch.setattr(rmt, "_NEWLINE_WAIT", 0.05)
    assert message in run("ls", source, "--rsh", shlex.join(["sh", "-c", script]), status=2).stderr


def test_a_missing_remote_shell(tmp_path):
    assert "--rsh" in run("ls", REMOTE, "--rsh", f"{sys.executable}-absent", status=2).stderr
