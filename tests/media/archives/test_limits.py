"""Each limit from both sides, in a process whose memory and processor time are capped."""

import gzip
import io
import json
import lzma
import os
import resource
import subprocess
import sys
import tarfile
import zlib

import pytest

from mediavol.media.archives import limits
from tests.media.archives.build import Library, cards, contents, opened, rules, tape_of, tarred, zipped
from tests.media.tape import build as tapes

MIB = 1 << 20


def capped(data, folder, *options, setting="pass"):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (400 * MIB, 400 * MIB))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    (folder / "source").write_bytes(data)
    start = "import runpy; runpy.run_module('mediavol', run_name='__main__')"
    code = f"from mediavol.media.archives import limits; {setting}; {start}"
    command = [sys.executable, "-c", code, "ls", folder / "source", "--json", *options]
    done = subprocess.run(
        command, capture_output=True, text=True, preexec_fn=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )
    files = json.loads(done.stdout)["files"] if done.stdout else []
    return done.returncode, {file["name"]: file["size"] for file in files}, done.stderr


def test_a_gibibyte(tmp_path):
    """Hard links reach it in no time."""
    for extra, status in ((0, 0), (1, 2)):
        with tarfile.open(fileobj=(buffer := io.BytesIO(tarred({"big": bytes(MIB), "one": b"1"}))), mode="a") as tar:
            for number, target in enumerate(["big"] * 1024 + ["one"] * extra):
                link = tarfile.TarInfo(str(number))
                link.type, link.linkname = tarfile.LNKTYPE, target
                tar.addfile(link)
        assert capped(buffer.getvalue(), tmp_path, "--deep")[0] == status


def test_200_times_the_sources_size(tmp_path):
    for extra, status in ((0, 0), (1, 2)):
        data = gzip.compress(bytes(200 * 20_000 + extra)).ljust(20_000, b"\0")
        ended, _, message = capped(data, tmp_path, "--deep", setting="limits.MOST_BYTES = 1000")
        assert ended == status and ("the limit of 4000000 bytes" in message) == bool(extra)


def test_eight_levels(tmp_path):
    data = b"the innermost file"
    for pack in [zipped, tarred, tape_of, zipped] * 2:
        data = pack({"A": data, "B": b""})
    status, files, _ = capped(tape_of({"A": data}), tmp_path, "--deep")
    assert status == 0 and files["/".join("A" * 9)] == 18
    status, files, message = capped(tape_of({"A": zipped({"A": data})}), tmp_path, "--deep")
    assert status == 1 and files["/".join("A" * 9)] > 18 and "limit of 8 levels" in message


def test_eight_packings_of_an_image(tmp_path):
    data = tape_of({"A": b"a"})
    for _ in range(8):
        data = gzip.compress(data)
    assert capped(data, tmp_path) == (0, {"A": 1}, "")
    assert "limit of 8 levels" in capped(gzip.compress(data), tmp_path)[2]


def test_the_number_of_files(tmp_path):
    for count, status in ((300, 0), (301, 2)):
        data = zipped({str(number): b"" for number in range(count)})
        assert capped(data, tmp_path, "--deep", setting="limits.MOST_FILES = 300")[0] == status


def test_the_memory_that_xz_asks_for(tmp_path):
    data = bytearray(lzma.compress(b"text", preset=0))
    for code, status in ((31, 0), (32, 2)):  # dictionaries of 192 and 256 MiB
        data[16] = code
        data[20:24] = zlib.crc32(data[12:20]).to_bytes(4, "little")
        assert capped(bytes(data), tmp_path, "--deep")[0] == status


BOMBS = {
    "zip": zipped({"zeros": bytes(3 * MIB)}),
    "a tar's padding": gzip.compress(tarred({"a": b"a"}) + bytes(3 * MIB)),
    "aliases": Library({"A": cards("A", 300)}, blksize=8000, aliases=[(f"B{n}", "A") for n in range(99)]).transmitted(),
    "tiny streams": gzip.compress(b"x") * 1000,
    "a compressed tape": tapes.image([*[bytes(60_000)] * 50, None, None], "het"),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_an_inner_bomb_stays_a_file_and_its_neighbours_are_read(kind, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 2 * MIB)
    monkeypatch.setattr(limits, "MOST_RATIO", 1)
    files, _, report = contents(tape_of({"BOMB": BOMBS[kind], "BOX": tarred({"a": b"a"})}))
    (name,) = set(files) - {"BOX/a"}
    assert len(files) == 2 and rules(report) == {(name, "file.limit")}


def test_many_inner_volumes_take_no_descriptors():
    before = len(os.listdir("/proc/self/fd"))
    with opened(zipped({f"{number}.aws": tape_of({"A": zipped({"a": b"a"})}) for number in range(60)})) as volume:
        assert len(volume.entries()) == 60 and len(os.listdir("/proc/self/fd")) < before + 8
    assert len(os.listdir("/proc/self/fd")) <= before
