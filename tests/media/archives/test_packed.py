"""A packed source that holds one image."""

import gzip
import os
import random

import pytest

import mediavol as api
from tests.media.archives.build import Library, cards, contents, flipped, opened, rules, tape_of, tarred, zipped
from tests.media.archives.test_unpackers import COMPRESSORS
from tests.media.tape import build as tapes
from tests.support import case, mediavol, right_answer, sha256

FILES = {"ONE": b"first" * 100, "TWO": random.Random(4).randbytes(30_000)}
TAPE = tape_of(FILES)
PACKINGS = {
    **COMPRESSORS,
    "zip": lambda data: zipped({"reels/": b"", "reels/reel": data}),
    "tar": lambda data: tarred({"./reel": data}),
    "tgz": lambda data: gzip.compress(tarred({"reel": data})),
    "gz in zip": lambda data: zipped({"reel.gz": gzip.compress(data)}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_it_opens_and_converts_as_the_image_and_is_never_written(packing, tmp_path):
    (path := tmp_path / "packed").write_bytes(data := PACKINGS[packing](TAPE))
    for deep in (False, True):
        with api.open(path, deep=deep) as volume:
            assert (volume.medium, volume.container, volume.volume_id) == ("tape", "aws", "TEST01")
            assert {entry.name: volume.open(entry.name).read() for entry in volume.entries()} == FILES
            assert volume.info()["packed"] and not list(api.check(volume))
    mediavol("convert", path, tmp_path / "copy.aws", status=0)
    assert (tmp_path / "copy.aws").read_bytes() == TAPE
    assert "can only be read" in mediavol("put", path, tmp_path / "copy.aws", "--force", status=2).stderr
    assert path.read_bytes() == data


@pytest.mark.parametrize("name", ["disk/pattern.imz", "disk/pattern.hfe.gz"])
def test_real_packed_diskettes_convert(name, tmp_path):
    mediavol("convert", case(name), tmp_path / "out.img", status=0)
    assert sha256(tmp_path / "out.img") == right_answer(name)["raw_sha256"]


@pytest.mark.parametrize("name", ["disk/pc98_no_boot_record.hdm.gz", "disk/missing_sector.hfe.gz"])
def test_real_packed_diskettes_open(name):
    files, damaged, _ = contents(case(name).read_bytes(), deep=False)
    right = right_answer(name)
    assert {name: sha256(data) for name, data in files.items()} == {
        one["name"]: one["sha256"] for one in right["files"]
    }
    assert damaged == right.get("damaged", [])


def test_an_image_beyond_the_first_glance():
    files = {"BIG": bytes(5 << 20), "END": b"end"}
    assert contents(gzip.compress(tape_of(files), 1), deep=False)[0] == files


def test_files_beside_the_image_are_named_and_deep_shows_them():
    data = zipped({"README": b"about the tape", "reel.aws": TAPE})
    files, _, report = contents(data, deep=False)
    assert files == FILES and "also holds README" in str(*report)
    assert list(contents(data)[0]) == ["README", "reel.aws/ONE", "reel.aws/TWO"]


@pytest.mark.parametrize(
    "data",
    [zipped({"a.aws": TAPE, "b.aws": TAPE}), zipped({"sheet.xml": b"<a/>"}), gzip.compress(b"only text")],
    ids=range(3),
)
def test_without_just_one_image_it_stays_a_loose_file(data, tmp_path):
    files, _, report = contents(data, deep=False)
    assert files == {"source": data} and "--deep" in str(*report)
    (tmp_path / "box").write_bytes(data)
    assert "--deep" in mediavol("check", tmp_path / "box", status=2).stderr
    assert "nor does it hold just one" in mediavol("convert", tmp_path / "box", tmp_path / "a.aws", status=2).stderr


def test_a_packed_transmission():
    data = zipped({"FILE001.XMI": Library({"A": cards("A", 1)}).transmitted()})
    assert list(contents(data, deep=False)[0]) == ["TEST.LIB"] and list(contents(data)[0]) == ["TEST.LIB/A"]


@pytest.mark.parametrize("packing", ["gz", "zip", "tgz"])
def test_a_wrong_checksum_puts_every_file_in_doubt(packing, tmp_path):
    data = PACKINGS[packing](TAPE)
    (path := tmp_path / "packed").write_bytes(flipped(data, len(data) // 2))
    mediavol("extract", path, tmp_path / "out", status=1)
    assert sorted(os.listdir(tmp_path / "out")) == ["ONE.damaged", "TWO.damaged"]
    assert "archive.corrupt" in mediavol("convert", path, tmp_path / "copy.aws", status=1).stderr
    inner = contents(tape_of({"BOX": path.read_bytes()}))
    assert not inner[0] and [name.rpartition("/")[2] for name in inner[1]] == list(FILES)


def test_a_cut_one_gives_the_files_before_the_cut():
    files, damaged, report = contents(gzip.compress(TAPE)[:-9000], deep=False)
    assert (files, damaged) == ({"ONE": FILES["ONE"]}, ["TWO"]) and (None, "archive.truncated") in rules(report)


def test_one_that_is_too_broken_to_open_is_damaged_and_not_unknown():
    with pytest.raises(api.DamagedError, match="cut off"):
        opened(gzip.compress(TAPE)[:14], "reel.aws.gz", deep=False)


def test_packed_reels_of_a_set(tmp_path):
    first = tapes.tape(tapes.file("SET", [b"one"], end="EOV"))
    second = tapes.tape(tapes.file("SET", [b"two"], section=2), serial="TEST02")
    (tmp_path / "2.gz").write_bytes(gzip.compress(tapes.aws(second)))
    for data in (tapes.aws(first), gzip.compress(tapes.aws(first))):
        assert contents(data, deep=False, next=[tmp_path / "2.gz"])[0] == {"SET": b"onetwo"}


def test_packed_reads_of_a_diskette_are_merged(tmp_path):
    api.create(tmp_path / "a.img", "360k")
    with api.open(tmp_path / "a.img", "w") as volume:
        volume.put("TWO", FILES["TWO"])
    whole = (tmp_path / "a.img").read_bytes()
    (tmp_path / "cut.gz").write_bytes(gzip.compress(whole[:20_480]))
    (tmp_path / "whole.zip").write_bytes(zipped({"a.img": whole}))
    mediavol("convert", tmp_path / "cut.gz", tmp_path / "out.img", "--merge", tmp_path / "whole.zip", status=0)
    assert (tmp_path / "out.img").read_bytes() == whole


def test_a_named_container_is_that_of_the_packed_file():
    cut = case("tape/rsx11.tpc").read_bytes()[:-101]
    with opened(zipped({"reel": cut}), deep=False, container="tpc") as volume:
        assert (volume.container, volume.info()["packed"]) == ("tpc", ["zip"]) and volume.entries()


def test_a_change_of_the_packed_file_is_followed(tmp_path):
    (path := tmp_path / "reel.gz").write_bytes(gzip.compress(TAPE))
    with api.open(path) as volume:
        assert len(volume.entries()) == 2
        path.write_bytes(gzip.compress(tape_of({"NEW": b"new"})))
        assert volume.open("NEW").read() == b"new"


def test_a_diskette_that_tar_wrote_to_is_copied_as_it_is(tmp_path):
    (tmp_path / "a.img").write_bytes(data := tarred({"reel.aws": TAPE}).ljust(368_640, b"\0"))
    api.convert(tmp_path / "a.img", tmp_path / "b.img")
    assert (tmp_path / "b.img").read_bytes() == data
