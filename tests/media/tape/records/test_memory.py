"""Hostile images under a cap on memory."""

import resource
import subprocess
import zlib

import pytest

from tests.media.tape.build import TM, aws, file, rdw, simh, tape, write
from tests.support import COMMAND


def capped(megabytes, *arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)

    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, preexec_fn=cap, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def test_a_block_that_unzips_to_gigabytes(tmp_path):
    packer = zlib.compressobj()
    head = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    piece = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    data = bytearray(aws([head + piece * 4000, TM, TM]))
    data[4] |= 1
    result = capped(300, "cat", write(tmp_path, bytes(data)), "FILE0001")
    assert result.returncode == 2 and "limit of 16 MiB" in result.stderr


def test_many_small_blocks_that_unzip_to_much_are_read_a_few_at_a_time(tmp_path):
    frame = aws([bytes(4 << 20)], compress=1)
    assert capped(300, "cat", write(tmp_path, frame * 90 + aws([TM, TM])), "FILE0001").returncode == 0


@pytest.mark.parametrize(("extra", "status"), [(0, 0), (1, 2)])
def test_the_limit_of_a_spanned_record(extra, status, tmp_path):
    def block(*segments):
        body = b"".join(rdw(data, kind << 8) for data, kind in segments)
        return aws([(len(body) + 4 | 1 << 31).to_bytes(4) + body], compress=1)

    middle = block(*[(bytes(1 << 15), 3)] * 64)
    items = tape(file("F", [], "V0000099999", "R", count=130))
    data = aws(items[:4]) + block((b"", 1)) + middle * 128 + block((bytes(extra), 2)) + aws(items[4:])
    result = capped(900, "cat", write(tmp_path, data), "F")
    assert (result.returncode, "limit of 256 MiB" in result.stderr) == (status, bool(extra))


def test_a_length_word_alone_allocates_nothing(tmp_path):
    path = write(tmp_path, simh([b"sound"] * 2) + b"\xff\xff\xff\x0f" + b"rest")
    assert capped(200, "check", path).returncode == 1
