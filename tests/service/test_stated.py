"""--lrecl and --recfm on files that are plain bytes."""

import random
import zipfile

import pytest

import mediavol
from mediavol.media.chunk import Chunk
from mediavol.media.options import OpenOptions
from mediavol.media.volume import access
from mediavol.service.stated import with_stated_records
from tests.media.memory import damage, memory_volume
from tests.media.tape.build import rdw, variable
from tests.support import mediavol as run

CARDS = "".join(f"CARD {number}".ljust(80) for number in range(3)).encode("cp037")
LINES = "CARD 0\nCARD 1\nCARD 2\n"


def test_cards_in_a_loose_file_on_a_diskette_and_in_an_archive(tmp_path):
    (tmp_path / "DECK").write_bytes(CARDS)
    mediavol.create(tmp_path / "disk.img", "360k")
    run("put", tmp_path / "disk.img", tmp_path / "DECK", status=0)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("DECK", CARDS)
    for source, *options in (["DECK"], ["disk.img"], ["all.zip", "--deep"]):
        result = run("cat", tmp_path / source, "DECK", "--lrecl", 80, "--text", "--trim", *options, status=0)
        assert (result.text, result.stderr) == (LINES, "")
        assert "FB 80" in run("ls", tmp_path / source, "--lrecl", 80, *options, status=0).text


def test_records_go_on_across_the_pieces_of_a_large_file(tmp_path):
    (path := tmp_path / "BIG").write_bytes(data := random.Random(1).randbytes(2_200_000))
    with mediavol.open(path, lrecl=999) as volume, volume.open("BIG") as file:
        assert list(volume.records("BIG")) == [data[at : at + 999] for at in range(0, len(data), 999)]
        assert [finding.rule for finding in volume.notices] == ["file.record-length"]
        assert (file.seek(2_000_001), file.read(9)) == (2_000_001, data[2_000_001:][:9])


@pytest.mark.parametrize(
    "data", [rdw(b"one") + rdw(b"") + rdw(b"three"), variable(b"one", b"", (b"thr", 1)) + variable((b"ee", 2))]
)
def test_descriptor_words_with_and_without_those_of_the_blocks(data, tmp_path):
    (path := tmp_path / "VB").write_bytes(data)
    with mediavol.open(path, recfm="VB") as volume:
        assert (list(volume.records("VB")), volume.entry("VB").size) == ([b"one", b"", b"three"], 8)
    path.write_bytes(data + b"junk")
    result = run("cat", path, "VB", "--recfm", "VB", status=1)
    assert result.stdout == b"onethree" and "[file.descriptor]" in result.stderr


def test_a_format_that_needs_blocks_is_refused(tmp_path):
    (tmp_path / "DECK").write_bytes(CARDS)
    assert "no blocks" in run("ls", tmp_path / "DECK", "--recfm", "U", status=2).stderr


def test_a_record_that_touches_damage_is_damage():
    medium = access(memory_volume(A=[Chunk(b"aaab"), damage(b"??c"), Chunk(b"ccddd")])).medium
    medium.writable = False
    stated = with_stated_records(medium, OpenOptions(lrecl=3))
    found = [(record, bool(chunk.damage)) for chunk in stated.chunks(stated.entries()[0]) for record in chunk.records()]
    assert found == [(b"aaa", False), (b"b??", True), (b"ccc", True), (b"ddd", False)]
