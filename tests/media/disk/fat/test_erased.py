"""Erased files."""

import re
import struct
import subprocess

import pytest

import mediavol as api
from tests.media.disk.images import (
    DATA,
    ROOT,
    UNREADABLE,
    as_imd,
    capped,
    contents,
    edit_entry,
    made,
    noise,
    patch,
    tool,
)
from tests.support import mediavol, need_tool

FILES = {
    "KEPT.TXT": noise(1500, 1),
    "REPORT.TXT": noise(5000, 2),
    "A rather long näme.text": noise(3000, 3),
    "OLD/ONE.DAT": noise(2048, 4),
    "OLD/Inner dir/two": noise(100, 5),
    "EMPTY": b"",
}
ERASED = {
    "_EPORT.TXT.deleted": FILES["REPORT.TXT"],
    "A rather long näme.text.deleted": FILES["A rather long näme.text"],
    "_LD.deleted/_NE.DAT.deleted": FILES["OLD/ONE.DAT"],
    "_LD.deleted/Inner dir.deleted/_wo.deleted": FILES["OLD/Inner dir/two"],
    "_MPTY.deleted": b"",
}


@pytest.fixture
def image(tmp_path):
    """mtools has erased all but the first file."""
    path = made(tmp_path / "d.img", "360k", FILES)
    tool("mdel", "-i", path, "::REPORT.TXT", "::ARATHE~1.TEX", "::EMPTY")
    tool("mdeltree", "-i", path, "::OLD")
    return path


def listed(path, status):
    files = mediavol("ls", path, "--deleted", "--json", status=status).json()["files"]
    return {file["name"]: (file["damaged"], file["overwritten"]) for file in files if file["deleted"]}


def erase(path, *names):
    with api.open(path, "w") as volume:
        for name in names:
            volume.remove(name)


def test_they_are_listed_and_extracted_only_on_request_and_as_guesses(image, tmp_path):
    before = image.read_bytes()
    assert contents(image) == {"KEPT.TXT": FILES["KEPT.TXT"]}
    assert contents(image, deleted=True) == {"KEPT.TXT": FILES["KEPT.TXT"]} | ERASED
    assert listed(image, 0) == dict.fromkeys(ERASED, (False, False))
    said = mediavol("extract", image, tmp_path / "out", "--deleted", status=0).stderr
    assert said.count("are guesses [fat.deleted]") == len(ERASED)
    assert {name: (tmp_path / "out" / name).read_bytes() for name in ERASED} == ERASED
    with pytest.raises(api.InvalidInputError):
        api.open(image, "w", deleted=True)
    assert image.read_bytes() == before


def test_sleuth_kit_recovers_the_same(image):
    def run(name, *arguments):
        return subprocess.run([need_tool(name, "sleuthkit"), *arguments], capture_output=True, check=True).stdout

    numbers = re.findall(r"^r/r \* (\d+):", run("fls", "-rd", image).decode(), re.MULTILINE)
    assert sorted(run("icat", "-r", image, number) for number in numbers) == sorted(ERASED.values())


def test_an_overwritten_file_is_damaged_and_has_no_byte_of_the_new_one(tmp_path):
    path = made(tmp_path / "d.img", "360k", {"FIRST": b"", "OLD": noise(5000, 1), "LAST": noise(10)})
    erase(path, "FIRST", "OLD")
    mediavol("put", path, "-", "--name", "NEW", input=noise(2000, 2), status=0)
    assert listed(path, 1) == {"_LD.deleted": (True, True)}
    result = mediavol("cat", path, "_LD.deleted", "--deleted", status=1)
    assert result.stdout == bytes(2048) + noise(5000, 1)[2048:]
    assert "has been overwritten: the cluster now belongs to NEW" in result.stderr
    mediavol("cat", path, "NEW", "--deleted", status=0)


def test_a_file_that_lay_in_pieces_does_not_pass_as_whole(tmp_path):
    path = made(tmp_path / "d.img", "360k", {"GAP": noise(10), "MIDDLE": noise(10)})
    erase(path, "GAP")
    mediavol("put", path, "-", "--name", "SPLIT", input=noise(3000), status=0)
    erase(path, "SPLIT")
    assert "or lay in pieces" in mediavol("cat", path, "_PLIT.deleted", "--deleted", status=1).stderr
    erase(path, "MIDDLE")
    assert listed(path, 1) == {"_PLIT.deleted": (True, None), "_IDDLE.deleted": (True, None)}


def test_a_file_that_was_moved_and_then_erased_is_not_its_own_rival(tmp_path):
    path = made(tmp_path / "d.img", "360k", {"DIR/KEPT": b"k", "AB": noise(900), "BB": b"other"})
    mediavol("mv", path, "AB", "DIR/AB", status=0)
    erase(path, "DIR/AB", "BB")
    assert listed(path, 0) == dict.fromkeys(["_B.deleted", "_B.deleted~2", "DIR/_B.deleted"], (False, False))


def test_a_long_name_whose_end_is_lost_says_so(tmp_path):
    path = made(tmp_path / "d.img", "360k", {"Minutes of the meeting.txt": b"m"})
    erase(path, "Minutes of the meeting.txt")
    mediavol("put", path, "-", "--name", "NEW", input=b"", status=0)
    assert list(listed(path, 0)) == ["Minutes of th_.deleted"]


def test_entries_that_lead_nowhere(image):
    edit_entry(image, b"\xe5EPORT  TXT", size=400_000)
    edit_entry(image, b"\xe5MPTY      ", size=7)
    patch(image, image.read_bytes().index(b".          \x10", DATA * 512), noise(32))
    said = mediavol("ls", image, "--deleted", status=1).stderr
    assert "_EPORT.TXT.deleted: it does not fit into one run" in said
    assert "_MPTY.deleted: its first cluster is not known" in said
    assert "_LD.deleted: the erased directory has been moved or overwritten" in said


def test_a_bad_sector_damages_an_erased_file(image):
    assert listed(as_imd(image, {DATA + 5: UNREADABLE}), 1)["_EPORT.TXT.deleted"] == (True, False)


@pytest.mark.parametrize("unused", [b"\xe5" * 32, b"\xe5" + b"\xf6" * 31, b"\xe5" + bytes(31)])
def test_the_unused_slots_of_dos_1_are_no_files(tmp_path, unused):
    patch(path := made(tmp_path / "d.img", "360k"), ROOT * 512, unused * 112)
    assert listed(path, 0) == {}


def test_each_limit_from_both_sides(tmp_path):
    def entry(name, attributes, cluster, size=0):
        return struct.pack("<11sB14xHI", name.ljust(11), attributes, cluster, size)

    def claiming(count):
        data = bytearray(blank)
        data[ROOT * 512 : ROOT * 512 + 32 * count] = entry(b"\xe5A", 0x20, 2, 354 * 1024) * count
        return data

    def nested(depth):
        data = bytearray(blank)
        data[ROOT * 512 : ROOT * 512 + 32] = entry(b"\xe5", 0x10, 2)
        for level in range(depth):
            inner = entry(b"\xe5", 0x10, level + 3) if level + 1 < depth else bytes(32)
            data[DATA * 512 + level * 1024 : DATA * 512 + level * 1024 + 64] = entry(b".", 0x10, level + 2) + inner
        return data

    blank = made(tmp_path / "d.img", "360k").read_bytes()
    images = {"most": claiming(16), "more": claiming(112), "deepest": nested(64), "deeper": nested(65)}
    said = capped(tmp_path, images, "mediavol.check(mediavol.open(path, deleted=True))")
    assert [name for name in images if "the limit of" in said[name]] == ["more", "deeper"]
