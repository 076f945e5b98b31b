"""Copying between containers."""

import struct
import subprocess

import pytest

from tests.media.tape.build import CONTAINERS, EXTENSIONS, TM, Bad, aws, file, image, items_of, simh, tape, write
from tests.support import mediavol as run
from tests.support import need_tool, sample

ITEMS = [*tape(file("ONE", [b"odd", b"x" * 70_000])), TM, TM, TM, TM, TM, b"old"]


@pytest.mark.parametrize("source", CONTAINERS)
@pytest.mark.parametrize("target", CONTAINERS)
def test_every_block_and_mark_is_kept(source, target, tmp_path):
    middle = tmp_path / f"middle{EXTENSIONS[target]}"
    assert run("convert", write(tmp_path, ITEMS, source), middle, status=0).stderr == ""
    run("convert", middle, tmp_path / "back", "--container", "simh", status=0)
    assert (tmp_path / "back").read_bytes() == simh(ITEMS)
    assert target == "het" or middle.read_bytes() == image(ITEMS, target)


def test_hetupd_and_we_agree(tmp_path):
    run("convert", sample("tape/xmilib.het"), tmp_path / "plain.aws", status=0)
    run("convert", tmp_path / "plain.aws", tmp_path / "ours.het", status=0)
    command = [need_tool("hetupd", "hercules"), "-d", tmp_path / "ours.het", tmp_path / "theirs.aws"]
    subprocess.run(command, check=True, capture_output=True)
    assert (tmp_path / "plain.aws").read_bytes() == (tmp_path / "theirs.aws").read_bytes()
    assert (tmp_path / "plain.aws").read_bytes() == sample("tape/xmilib.aws").read_bytes()


PRIVATE = struct.pack("<I2sI", 0xE0000002, b"hi", 0xE0000002)


@pytest.mark.parametrize(
    ("data", "name", "lost", "status", "kept"),
    [
        (simh([b"one", Bad(b"two"), TM]), "out.aws", "the flag on 1 bad", 1, [b"one", b"two", TM]),
        (aws([b"one", b"three"])[:-2], "out.aws", "the flag on 1 bad", 1, [b"one", b"thr"]),
        (aws([b"one", b"", TM]), "out.tap", "1 block(s) of no bytes", 0, [b"one", TM]),
        (PRIVATE + simh([b"one", TM]), "out.tap", "1 private", 0, [b"one", TM]),
        (simh([b"one", TM]) + b"\xff\xff\xff\xffold", "out.tap", "3 byte(s) behind", 0, [b"one", TM]),
    ],
    ids=range(5),
)
def test_a_loss_is_named_and_needs_force(data, name, lost, status, kept, tmp_path):
    source = write(tmp_path, data)
    assert lost in run("convert", source, tmp_path / name, status=2).stderr
    assert list(tmp_path.iterdir()) == [source]
    assert lost in run("convert", source, tmp_path / name, "--force", status=status).stderr
    assert items_of(tmp_path / name) == kept


def test_simh_keeps_damage_in_sight(tmp_path):
    run("convert", write(tmp_path, aws([b"one", b"three"])[:-2]), tmp_path / "out.tap", status=1)
    assert (tmp_path / "out.tap").read_bytes() == simh([b"one", Bad(b"thr")])


def test_nothing_is_overwritten_without_force(tmp_path):
    (tmp_path / "out.tap").write_bytes(b"precious")
    run("convert", write(tmp_path, ITEMS), tmp_path / "out.tap", status=2)
    assert (tmp_path / "out.tap").read_bytes() == b"precious"
