import os

import pytest

import mediavol
from mediavol.media.chunk import Chunk
from tests.media.memory import damage, memory_volume


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_damaged_file_gets_another_name_and_takes_nobodys(tmp_path):
    volume = memory_volume(A=[Chunk(b"a"), damage(b"?"), Chunk(b"z")], **{"A.damaged": [Chunk(b"whole")]})
    report = mediavol.extract(volume, tmp_path)
    assert contents(tmp_path) == {"A.damaged.damaged": b"a?z", "A.damaged": b"whole"}
    assert {finding.rule for finding in report} == {"file.damaged", "test.damage"}
    assert not report.ok


def test_nothing_is_written_if_anything_would_be_overwritten(tmp_path):
    volume = memory_volume(A=[Chunk(b"a")], B=[Chunk(b"b")])
    (tmp_path / "B").write_bytes(b"mine")
    with pytest.raises(mediavol.ExistsError):
        mediavol.extract(volume, tmp_path)
    assert contents(tmp_path) == {"B": b"mine"}
    mediavol.extract(volume, tmp_path, ["B"], force=True)
    assert contents(tmp_path) == {"B": b"b"}


@pytest.mark.parametrize("name", ["LINK/FILE", "FILE"])
def test_a_link_in_the_folder_is_never_followed(tmp_path, name):
    outside, out = tmp_path / "outside", tmp_path / "out"
    outside.mkdir(), out.mkdir()
    (outside / "FILE").write_bytes(b"mine")
    (out / "LINK").symlink_to(outside), (out / "FILE").symlink_to(outside / "FILE")
    try:
        mediavol.extract(memory_volume(**{name: [Chunk(b"new")]}), out, force=True)
    except mediavol.ExistsError:
        assert name == "LINK/FILE"
    assert contents(outside) == {"FILE": b"mine"}


def test_an_interrupted_file_is_not_left_behind(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mediavol.extract(memory_volume(A=[Chunk(b"a")]), tmp_path, progress=interrupt)
    assert os.listdir(tmp_path) == []
