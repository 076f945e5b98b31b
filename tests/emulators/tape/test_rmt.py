"""``mediavol emulate rmt`` with GNU tar, cpio and mt, and by the letter of rmt(8)."""

import io
import random
import subprocess
import tarfile

import pytest

import mediavol
from tests.media.tape.build import TM, items_of, write
from tests.media.tape.drives.ports import fake_rsh
from tests.support import mediavol as run
from tests.support import need_tool

DATA = random.Random(1).randbytes(30_000)


@pytest.fixture
def client(tmp_path):
    (tmp_path / "data").write_bytes(DATA)
    (tmp_path / "more").write_bytes(b"more")

    def client(tool, *arguments, status=0, input=None):
        package = "tar" if tool == "tar" else "cpio"
        command = [need_tool(tool, package), f"--rsh-command={tmp_path / 'rsh'}", *arguments]
        result = subprocess.run(command, cwd=tmp_path, input=input, capture_output=True)
        assert result.returncode == status, result.stderr
        return result

    return client


def test_tar_and_cpio_share_a_tape_that_our_driver_reads_back(client, tmp_path):
    rsh, tape = fake_rsh(tmp_path), "localhost:backup.aws"
    client("tar", "-cf", tape, "data")
    client("cpio", "-o", "-F", tape, input=b"more\ndata\n")
    client("mt-gnu", "-f", tape, "rewind")
    assert client("tar", "-xOf", tape).stdout == DATA
    client("mt-gnu", "-f", tape, "asf", "1")
    assert client("cpio", "-i", "--to-stdout", "-F", tape).stdout == b"more" + DATA
    with mediavol.open(f"rmt:localhost:{tmp_path / 'backup.aws'}", rsh=str(rsh)) as volume:
        assert [(entry.name, entry.blksize) for entry in volume.entries()] == [("FILE0001", 10240), ("FILE0002", 512)]
        with tarfile.open(fileobj=io.BytesIO(volume.open("FILE0001").read())) as archive:
            assert archive.extractfile("data").read() == DATA


def test_tar_appends_on_a_rewinding_drive(client, tmp_path):
    fake_rsh(tmp_path, "fixed.tap")
    client("tar", "-cf", "someone@localhost:/dev/st0", "data")
    client("tar", "-rf", "localhost:/dev/st0", "more")
    with tarfile.open(fileobj=io.BytesIO(b"".join(filter(None, items_of(tmp_path / "fixed.tap"))))) as archive:
        assert archive.getnames() == ["data", "more"]


def test_a_full_tape_reaches_the_user(client, tmp_path):
    fake_rsh(tmp_path, "--capacity", "25K")
    assert b"No space left" in client("tar", "-cf", "localhost:small.tap", "data", status=2).stderr


def talk(tmp_path, requests, *arguments, status=0):
    path = write(tmp_path, [b"one", b"two", TM], "simh")
    state = ["--state", tmp_path / "state"]
    return run("emulate", "rmt", path, *state, *arguments, input=requests, status=status).stdout, items_of(path)


@pytest.mark.parametrize("flags", [b"2", b"RDWR", b"0 O_RDWR|O_CREAT", b"64 | 2"])
def test_a_session(flags, tmp_path):
    replies, items = talk(tmp_path, b"Oany\n%b\nR9\nW3\nnewI5\n2\nC\n" % flags, "host", "/etc/rmt")
    assert (replies, items) == (b"A0\nA3\noneA3\nA0\nA0\n", [b"one", b"new", TM, TM])


def test_the_status_with_and_without_a_newline(tmp_path):
    replies = talk(tmp_path, b"Ox\n0\nSS\nR9\n")[0]
    assert (replies.count(b"A48\n"), len(replies)) == (2, 3 + 2 * 52 + 6)


def test_the_end_of_input_closes_the_drive_and_drops_half_a_block(tmp_path):
    assert talk(tmp_path, b"Ox\n1\nW3\nnewW9\nhalf")[1] == [b"new", TM]


@pytest.mark.parametrize(
    ("requests", "arguments", "code"),
    [
        (b"R9\n", [], 9),
        (b"Ox\nSHINY\n", [], 22),
        (b"Ox\n0\nR-1\n", [], 22),
        (b"Ox\n0\nR1\n", [], 12),
        (b"Ox\n0\nL0\n0\n", [], 29),
        (b"Ox\n0\nW1\nx", [], 9),
        (b"Ox\n2\n", ["--write-protect"], 30),
        (b"Ox\n0\nR9\n", ["--bad-block", 1], 5),
        (b"Ox\n0\nR9\n", ["--remove-after", 0], 5),
        (b"Ox\n0\n", ["--no-cartridge"], 123),
        (b"Ox\n2\nW3\nnew", ["--max-block", 2], 22),
        (b"Ox\n2\nW16777217\n" + bytes(16777217), [], 22),
    ],
    ids=range(12),
)
def test_a_failure_is_its_errno_and_a_line(requests, arguments, code, tmp_path):
    replies, items = talk(tmp_path, requests, *arguments)
    assert (replies.splitlines()[-2], items) == (b"E%d" % code, [b"one", b"two", TM])


def test_garbage_ends_the_session(tmp_path):
    assert talk(tmp_path, b"hello\n", status=2)[0] == b"E22\nGarbage command\n"
