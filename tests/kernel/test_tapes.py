"""Other programs and mediavol on /dev/nst0: the kernel's st, on open-iscsi, on ``mediavol emulate tape``."""

import io
import random
import signal
import subprocess
import tarfile

import pytest

from tests.kernel import guest
from tests.media.tape.build import TM, Bad, file, items_of, tape, write
from tests.support import need_tool

BLOCKS = [bytes([number]) * 99 for number in range(1, 7)]
ITEMS = tape(file("ONE", BLOCKS), file("TWO", [b"same"] * 4, sequence=2))
DATA = random.Random(1).randbytes(700_000)


def test_mt_and_tar_use_the_drive(machine, attached, tmp_path):
    (tmp_path / "data").write_bytes(DATA)
    (tmp_path / "more").write_bytes(b"more")
    with attached(tmp_path / "new.tap") as node:

        def mt(*words):
            return machine.run("mt-st", "-f", node, *words).text

        assert "BOT ONLINE" in mt("status")
        machine.run("cp", tmp_path / "data", "/tmp")  # tar takes a short read, as 9p gives, for a file that shrinks
        machine.run("tar", "-C", "/tmp", "-b", 1024, "-cf", node, "data")
        mt("setblk", 512)
        machine.run("tar", "-C", tmp_path, "-cf", node, "more")
        mt("asf", 1)
        assert "File number=1, block number=0" in mt("status") and mt("tell") == "At block 3.\n"
        assert machine.run("tar", "-xOf", node).stdout == b"more"
        mt("setblk", 0)
        mt("offline")
        assert "DR_OPEN" in mt("status")
        mt("load")
        assert machine.run("tar", "-b", 1024, "-xOf", "/dev/st0").stdout == DATA
        mt("eod")
        assert "File number=2" in mt("status")
    items = items_of(tmp_path / "new.tap")
    assert [item and len(item) for item in items] == [1 << 19, 1 << 19, TM, *[512] * 20, TM]
    with tarfile.open(fileobj=io.BytesIO(b"".join(items[:2]))) as archive:
        assert archive.extractfile("data").read() == DATA


def test_a_blank_cartridge_gets_labels_that_hetget_reads(machine, attached, tmp_path):
    (tmp_path / "data").write_bytes(records := DATA[:400_000])
    with attached(image := tmp_path / "new.aws") as node:
        machine.run("mt-st", "-f", node, "setblk", 1024)
        blank = machine.run("mediavol", "ls", node, "--json")
        assert (blank.json()["files"], blank.stderr) == ([], "")
        assert "the tape is blank" in machine.run("mediavol", "convert", node, tmp_path / "x.tap", status=2).stderr
        machine.run("mediavol", "create", node, "--medium", "tape", "--volume-id", "KERNEL")
        for name in ("FIRST", "SECOND"):
            machine.run("mediavol", "put", node, tmp_path / "data", "--name", name, "--recfm", "FB", "--lrecl", 80)
        listed = machine.run("mediavol", "ls", node, "--json").json()["files"]
        assert [(one["name"], one["size"], one["trailer_blocks"]) for one in listed] == [
            ("FIRST", None, 13),
            ("SECOND", None, 13),
        ]
        assert machine.run("mediavol", "cat", node, "SECOND").stdout == records
        assert "Tape block size 1024 bytes" in machine.run("mt-st", "-f", node, "status").text
    subprocess.run([need_tool("hetget", "hercules"), image, tmp_path / "got", "2"], check=True, capture_output=True)
    assert (tmp_path / "got").read_bytes() == records


@pytest.mark.parametrize("habits", [[], ["--ili"], ["--stay"], ["--ili", "--stay"]], ids=" ".join)
def test_each_block_is_read_once_and_reading_goes_on_behind_a_bad_one(habits, machine, attached, tmp_path):
    """They are the first of a tape file, one that yields when tried again, two in a row, and one among equal ones."""
    image, bad = write(tmp_path, ITEMS, "simh"), (4, 8, 9, 16)
    before, options = image.read_bytes(), [word for number in (*bad, "7:2") for word in ("--bad-block", number)]
    with attached(image, *options, *habits) as node:
        machine.run("mediavol", "convert", node, tmp_path / "copy.tap", status=1)
        assert "tape.bad-block" in machine.run("mediavol", "check", node, status=1).text
        assert "damaged" in machine.run("mediavol", "put", node, image, "--name", "NEW", status=2).stderr
    places = [index for index, item in enumerate(ITEMS) if item]
    flagged = [
        Bad(b"") if index in [places[number - 1] for number in bad] else item for index, item in enumerate(ITEMS)
    ]
    assert items_of(tmp_path / "copy.tap") == flagged and image.read_bytes() == before


def test_a_forced_put_goes_behind_the_files_that_follow_an_error_with_ili(machine, attached, tmp_path):
    (tmp_path / "data").write_bytes(b"new")
    with attached(
        image := write(tmp_path, [b"one", TM, b"two", TM, b"three", TM, TM], "simh"), "--bad-block", 2, "--ili"
    ) as node:
        machine.run("mediavol", "put", node, tmp_path / "data", "--force", status=None)
    assert items_of(image) == [b"one", TM, b"two", TM, b"three", TM, b"new", TM, TM]


def test_data_that_ends_without_a_tape_mark(machine, attached, tmp_path):
    with attached(write(tmp_path, BLOCKS, "simh")) as node:
        for command in (["convert", node, tmp_path / "copy.aws"], ["ls", node]):
            [finding] = machine.run("mediavol", *command).stderr.splitlines()
            assert "tape.no-mark" in finding
    assert items_of(tmp_path / "copy.aws") == BLOCKS


def test_an_empty_drive_says_so(machine, attached, tmp_path):
    """st would wait two minutes, and then say something else."""
    with attached(write(tmp_path, ITEMS), "--no-cartridge") as node:
        for command in (["ls", node], ["create", node, "--medium", "tape"]):
            process = machine.start("mediavol", *command)
            machine.call(guest.wait_for, f"/run/{process}.2", 1, 60)
            assert "there is no tape in the drive" in machine.finish(process, status=2).stderr


def test_a_tape_that_is_taken_out(machine, attached, tmp_path):
    with attached(write(tmp_path, ITEMS), "--remove-after", 7) as node:
        assert "taken out" in machine.run("mediavol", "convert", node, tmp_path / "copy.tap", status=2).stderr
    assert items_of(tmp_path / "copy.tap.saved.tap") == ITEMS[:7]


def test_a_terminated_convert_keeps_what_was_read(machine, attached, tmp_path):
    blocks = [number.to_bytes(4) for number in range(20_000)]
    with attached(write(tmp_path, blocks, "simh")) as node:
        machine.run("mt-st", "-f", node, "setblk", 512)
        process = machine.start("mediavol", "convert", node, tmp_path / "copy.aws")
        machine.call(guest.wait_for, f"{tmp_path}/.mediavol-*", 120)
        said = machine.finish(process, signal.SIGTERM, status=128 + signal.SIGTERM).stderr
        assert "Tape block size 512 bytes" in machine.run("mt-st", "-f", node, "status").text
    kept = items_of(tmp_path / "copy.aws.saved.tap")
    assert len(kept) >= 10 and kept == blocks[: len(kept)] and "copy.aws.saved.tap" in said


def test_a_block_over_the_limit_is_refused_before_writing(machine, attached, tmp_path):
    image, large = write(tmp_path, ITEMS, "simh"), write(tmp_path, [b"small", DATA[:30_001], TM], "simh", "large")
    with attached(image, "--max-block", 30_000) as node:
        for command in (
            ["convert", large, node, "--force"],
            ["put", node, large, "--name", "NEW", "--blksize", 30_001],
        ):
            assert "takes at most 30000" in machine.run("mediavol", *command, status=2).stderr
        assert items_of(image) == ITEMS
        machine.run("mediavol", "put", node, large, "--name", "NEW", "--blksize", 30_000)
        assert machine.run("mediavol", "cat", node, "NEW").stdout == large.read_bytes()


def test_long_blocks_and_little_room(machine, attached, tmp_path):
    machine.run("sh", "-c", "mkdir /tmp/small && mount -t tmpfs -o size=3m small /tmp/small")
    with attached(write(tmp_path, [*[DATA] * 6, TM, b"last", TM, TM], "simh")) as node:
        listed = machine.run("mediavol", "ls", node, "--json", TMPDIR="/tmp/small").json()["files"]
        assert [one["size"] for one in listed] == [None, 4]
        assert "Set TMPDIR" in machine.run("mediavol", "check", node, status=2, TMPDIR="/tmp/small").stderr
        assert machine.run("mediavol", "cat", node, "FILE0001").stdout == DATA * 6


def test_a_full_tape_gets_its_old_end_back(machine, attached, tmp_path):
    (tmp_path / "data").write_bytes(DATA[:9000])
    with attached(image := write(tmp_path, ITEMS, "simh"), "--capacity", 5000) as node:
        assert "full" in machine.run("mediavol", "put", node, tmp_path / "data", "--blksize", 500, status=2).stderr
    assert items_of(image) == ITEMS


def test_our_rmt_client_on_gnu_rmt(machine, attached, tmp_path):
    with attached(write(tmp_path, ITEMS, "simh"), "--bad-block", 6, "--stay") as node:
        remote = [f"rmt:localhost:{node}", "--rsh", f"sh -c {need_tool('rmt-tar', 'tar')}"]
        machine.run("mediavol", "convert", *remote, tmp_path / "copy.tap", status=1)
        machine.run("mt-st", "-f", node, "offline")
        assert "there is no tape in the drive" in machine.run("mediavol", "ls", *remote, status=2).stderr
    assert items_of(tmp_path / "copy.tap") == [*ITEMS[:6], Bad(b""), *ITEMS[7:]]
