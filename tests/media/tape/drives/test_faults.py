"""What st leaves in doubt, what a drive refuses, and what an operator has set. tests/kernel has the real st."""

import errno
import os
import random
import struct
from functools import partial
from types import SimpleNamespace

import pytest

import mediavol
from mediavol.emulators.tape import drive as model
from mediavol.emulators.tape.device import Device
from mediavol.emulators.tape.faults import Faults
from mediavol.emulators.tape.sense import CheckConditionError, Condition
from mediavol.media.tape.blocks import Block, Mark
from mediavol.media.tape.drives import open_drive, rmt, spool
from tests.media.tape.build import TM, Bad, file, items_of, new, put, read, tape, write
from tests.media.tape.drives.ports import KINDS, NODE, REMOTE, install_rmt, install_st, load
from tests.support import mediavol as run

BLOCKS = [bytes([number]) * 99 for number in range(1, 6)]
ITEMS = tape(file("ONE", BLOCKS))


@pytest.fixture(params=KINDS)
def drive(request, tmp_path, monkeypatch):
    return partial(load, request.param, tmp_path, monkeypatch)


@pytest.fixture
def st(tmp_path, monkeypatch):
    return partial(load, "st", tmp_path, monkeypatch)


def operations(calls):
    return [struct.unpack("hi", argument)[0] for request, argument in calls if request == model.MTIOCTOP]


@pytest.mark.parametrize("kind", KINDS)
def test_any_tape_with_any_faults_gives_each_block_once(kind, tmp_path, monkeypatch):
    """Blocks are often equal, so that their content does not tell where the tape stands."""
    rng = random.Random(kind)
    for _ in range(80):
        items = rng.choices([b"a", b"a", b"a", b"bb", b"ccc", TM, TM], k=rng.randrange(14))
        places = [index for index, item in enumerate(items) if item]
        bad = {number: rng.choice([None, None, 1, 2]) for number in range(1, len(places) + 1) if rng.random() < 0.3}
        habits = {"stays": rng.random() < 0.5} if kind != "stays" else {}
        lost = [places[number - 1] for number, times in bad.items() if not times]
        wanted = [
            Block(b"", True) if at in lost else Block(one) if one else Mark.TAPE_MARK for at, one in enumerate(items)
        ]
        with open_drive(load(kind, tmp_path, monkeypatch, items, bad_blocks=bad, **habits), "x", writable=False) as one:
            assert (list(spool.items(one)), one.findings) == (wanted, []), (items, bad, habits)


def test_a_bad_block_costs_no_second_pass_over_its_file(tmp_path, monkeypatch):
    calls = install_st(monkeypatch, write(tmp_path, ITEMS), Faults({7: None}, stays=True))
    read(NODE)
    assert set(operations(calls)[1:]) == {model.MTBSR, model.MTFSR}


def test_a_blank_tape(drive, tmp_path):
    source = drive([])
    assert read(source) == ({}, [])
    assert "the tape is blank" in run("convert", source, tmp_path / "out.tap", status=2).stderr
    run("create", source, "--medium", "tape", status=0)


def test_data_without_a_closing_tape_mark(drive, tmp_path):
    [finding] = run("convert", drive(BLOCKS), tmp_path / "out.aws", status=0).stderr.splitlines()
    assert "tape file 1, block 5" in finding and "tape.no-mark" in finding and items_of(tmp_path / "out.aws") == BLOCKS


def test_such_data_is_read_with_that_one_finding_and_can_be_appended_to(drive, tmp_path):
    source = drive(BLOCKS)
    assert read(source) == ({"FILE0001": BLOCKS}, ["tape.no-mark"])
    put(source, "FILE0002", b"new")
    assert items_of(tmp_path / "loaded.tap") == [*BLOCKS, TM, b"new", TM, TM]


def test_an_empty_drive(drive):
    for mode in "rw":
        with pytest.raises(mediavol.NoMediumError, match="no tape in the drive"):
            mediavol.open(drive(ITEMS, no_cartridge=True), mode)


@pytest.mark.parametrize("ready", [True, False])
def test_a_drive_that_is_still_loading_is_waited_for(ready, tmp_path, monkeypatch):
    class Loading(model.EmulatedDrive):
        def __init__(self, path, flags, faults):
            if not (ready or flags & os.O_NONBLOCK):
                raise OSError(errno.EIO, "")
            super().__init__(path, flags, Faults(remove_after=0 if flags & os.O_NONBLOCK else None))
            self.device.faults.count_transfer()

    install_st(monkeypatch, write(tmp_path, ITEMS), kind=Loading)
    result = run("ls", NODE)
    assert ("ONE" in result.text, "not ready" in result.stderr) == (ready, not ready)


def test_no_put_before_a_proven_end(drive, tmp_path):
    source = drive(items := [b"good"] * 120 + [TM, b"behind", TM, TM], bad_blocks=dict.fromkeys(range(2, 110)))
    with pytest.raises(mediavol.AccessDeniedError, match="could not be reached"):
        put(source, "NEW", b"data", force=True)
    assert items_of(tmp_path / "loaded.tap") == items


def test_a_block_that_cannot_be_spaced_over_costs_the_rest_of_its_file_alone(st, tmp_path, monkeypatch):
    def space(device, count, space=Device.space_blocks):
        if device.position <= 2 < device.position + count:
            device.position = 2
            raise CheckConditionError(Condition.READ_ERROR)
        space(device, count)

    monkeypatch.setattr(Device, "space_blocks", space)
    source = st([*BLOCKS, TM, b"next", TM], bad_blocks={3: None}, stays=True)
    assert "rest of the tape file" in run("convert", source, tmp_path / "out.tap", status=1).stderr
    assert items_of(tmp_path / "out.tap") == [*BLOCKS[:2], Bad(b""), TM, b"next", TM]


def test_nothing_is_written_after_the_drive_has_reported_another_cartridge(st, tmp_path, monkeypatch):
    def attention(*_):
        raise CheckConditionError(Condition.MEDIUM_CHANGED)

    with mediavol.open(st(ITEMS), "w") as volume:
        with monkeypatch.context() as once, pytest.raises(mediavol.DeviceError):
            once.setattr(Device, "locate", attention)
            volume.put("NEW", b"data")
        with pytest.raises(mediavol.DeviceError, match="lost its place"):
            volume.put("NEW", b"data")
    assert items_of(tmp_path / "loaded.tap") == ITEMS


def test_an_old_end_beyond_the_early_warning_is_written_back_whole(st, tmp_path):
    items = tape(file("ONE", [bytes(92)] * 68))
    with pytest.raises(mediavol.NoSpaceError) as failure:
        put(st(items, capacity=7500), "ONE", bytes(9000), blksize=92, replace=True)
    assert items_of(tmp_path / "loaded.tap") == items and not failure.value.hint


def test_an_old_end_that_cannot_be_written_back_is_reported(st):
    with pytest.raises(mediavol.DeviceError) as failure:
        put(st(ITEMS, remove_after=len(ITEMS) + 3), "NEW", b"data")
    assert "could not be written back" in failure.value.hint


@pytest.mark.parametrize("signal", [KeyboardInterrupt(), SystemExit(143)], ids=["SIGINT", "SIGTERM"])
def test_a_signal_keeps_what_was_read(signal, st, tmp_path, monkeypatch):
    def read_variable(device, length, read=Device.read_variable):
        if device.position == 6:
            raise signal
        return read(device, length)

    monkeypatch.setattr(Device, "read_variable", read_variable)
    result = run("convert", st(ITEMS), tmp_path / "out.aws")
    assert result.status in (130, 143) and f"kept in {tmp_path}/out.aws.saved.tap" in result.stderr
    assert items_of(tmp_path / "out.aws.saved.tap") == ITEMS[:6]


@pytest.mark.parametrize("limit", [80, 99, 4097, 300_000])
def test_the_drives_limit_is_found_and_kept(limit, drive, tmp_path):
    source = drive(items := tape(file("ONE", [bytes(limit)])), max_block=limit)
    long = write(tmp_path, [b"short", bytes(limit + 1), TM], "het")
    assert f"takes at most {limit}\n" in run("convert", long, source, "--force", status=2).stderr
    with pytest.raises(mediavol.UnsupportedError, match=f"at most {limit}"):
        put(source, "ONE", bytes(2 * limit), blksize=limit + 1, replace=True)
    assert items_of(tmp_path / "loaded.tap") == items and read(source) == ({"ONE": [bytes(limit)]}, [])


def test_labels_that_a_drive_cannot_write_do_not_touch_the_tape(st, tmp_path):
    assert "at most 79" in run("create", st([b"old"], max_block=79), "--medium", "tape", "--force", status=2).stderr
    assert items_of(tmp_path / "loaded.tap") == [b"old"]


@pytest.fixture(params=["st", "rmt"])
def set_to_512(request, tmp_path, monkeypatch):
    """A drive's source, and its block size at each closing."""
    closings = []

    class Set(model.EmulatedDrive):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.device.block_size = closings[-1] if closings else 512

        def close(self):
            closings.append(self.device.block_size)
            super().close()

    install, source = (install_st, NODE) if request.param == "st" else (install_rmt, REMOTE)
    install(monkeypatch, write(tmp_path, ITEMS), kind=Set)
    return source, closings


def test_the_operators_block_size_is_put_back(set_to_512):
    source, closings = set_to_512
    put(source, "NEW", b"odd")
    assert read(source) == ({"ONE": BLOCKS, "NEW": [b"odd"]}, []) and closings == [512, 512]


def test_also_when_a_signal_comes_while_a_reply_is_awaited(set_to_512, monkeypatch):
    def send(port, request, send=rmt.RmtPort._send):
        send(port, request)
        if request.startswith(b"R"):
            raise KeyboardInterrupt

    monkeypatch.setattr(rmt.RmtPort, "_send", send)
    run("ls", set_to_512[0])
    assert set_to_512[1] == [512]


LARGE = [bytes([number]) * 32_000 for number in range(40)]


def test_ls_spaces_over_the_data(drive, monkeypatch):
    reads = []
    monkeypatch.setattr(Faults, "count_transfer", lambda _: reads.append(1))
    source = drive(tape(file("LARGE", LARGE, "F3200000080", "B"), file("SMALL", BLOCKS, sequence=2)))
    result = run("ls", source, "--json", status=0)
    rows = [
        [one[key] for key in ("name", "size", "blocks", "trailer_blocks", "damaged", "blksize")]
        for one in result.json()["files"]
    ]
    assert rows == [["LARGE", None, None, 40, False, 32000], ["SMALL", 495, 5, 5, False, 0]]
    assert len(reads) < 30 and not result.stderr
    with mediavol.open(source) as volume:
        assert [entry.size for entry in volume.entries()] == [40 * 32_000, 495]


def test_ls_of_large_files_without_labels_or_an_end(drive):
    result = run("ls", drive([*LARGE, TM, b"small", TM, *LARGE]), "--json", status=0)
    assert [(one["size"], one["blksize"]) for one in result.json()["files"]][:2] == [(None, None), (5, 5)]
    assert "tape.no-mark" in result.stderr and "FILE0001 suggest" not in result.stderr


def test_ls_reads_a_cassette_whose_trailer_label_is_among_the_data(st, tmp_path):
    put(image := new(tmp_path, "simh", "cassette", labels="basic"), "LARGE", bytes(256 * 300))
    [entry] = run("ls", st(items_of(image)), "--json", status=0).json()["files"]
    assert (entry["name"], entry["size"]) == ("LARGE", 256 * 300)


@pytest.fixture
def little_room(monkeypatch):
    """Each file has a disk of 2 MiB to itself."""

    def fstatvfs(descriptor):
        return SimpleNamespace(f_blocks=2 << 20, f_frsize=1, f_bavail=(2 << 20) - os.fstat(descriptor).st_size)

    monkeypatch.setattr(spool, "os", SimpleNamespace(**vars(os) | {"fstatvfs": fstatvfs}))


def test_a_reading_says_so_before_the_room_runs_out(st, little_room, tmp_path):
    source = st([*LARGE, TM])
    run("ls", source, status=0)
    assert "Set TMPDIR" in run("check", source, status=2).stderr
    assert "no room" in run("convert", source, tmp_path / "out.tap", status=2).stderr
    assert items_of(tmp_path / "out.tap.saved.tap") == LARGE[:32]


def test_imaging_as_simh_needs_the_room_only_once(st, little_room, tmp_path):
    source = st(items := [*LARGE[:20], TM])
    run("convert", source, tmp_path / "out.tap", status=0)
    assert "no room" in run("convert", source, tmp_path / "out.aws", status=2).stderr
    assert items_of(tmp_path / "out.tap") == items_of(tmp_path / "out.aws.saved.tap") == items
