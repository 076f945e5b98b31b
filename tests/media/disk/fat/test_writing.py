"""Writing FAT12, judged by fsck.fat, mtools and dsktrans."""

from datetime import date, datetime

import pytest

import mediavol as api
from mediavol.media.volume import access
from tests.media.disk.images import (
    BAD,
    DATA,
    DELETED,
    ROOT,
    UNREADABLE,
    as_imd,
    contents,
    edit_entry,
    fsck,
    held,
    imd_sectors,
    link,
    made,
    noise,
    patch,
    rules,
    salvaged,
    tool,
)
from tests.support import mediavol

CLUSTERS = {"160k": (313, 512), "180k": (351, 512), "320k": (315, 1024), "360k": (354, 1024), "720k": (713, 1024)}
CLUSTERS |= {"1200k": (2371, 512), "1440k": (2847, 512), "2880k": (2863, 1024)}


@pytest.fixture
def image(tmp_path):
    return made(
        tmp_path / "a.img", files={"A.BIN": noise(3000), "DIR/B.BIN": b"b", "Long name.txt": b"l", "Maße": b"m"}
    )


@pytest.mark.parametrize("medium", CLUSTERS)
def test_each_size_fills_to_its_last_cluster(medium, tmp_path):
    path, size = made(tmp_path / "a.img", medium, volume_id="123456"), CLUSTERS[medium][0] * CLUSTERS[medium][1]
    assert path.stat().st_size == int(medium[:-1]) * 1024
    assert path.read_bytes()[43:54] == b"123456     "
    assert b"is 123456" in tool("mdir", "-i", path).stdout
    fsck(path)
    with api.open(path, "w") as volume:
        assert volume.space().free == size
        with pytest.raises(api.NoSpaceError):
            volume.put("FULL", bytes(size + 1))
        volume.put("FULL", bytes(size))
        volume.put("FULL", noise(size), replace=True)
        assert volume.space().free == 0
    fsck(path)
    assert tool("mtype", "-i", path, "::FULL").stdout == noise(size)


@pytest.mark.parametrize("medium", CLUSTERS)
def test_dsktrans_reads_our_imd(medium, tmp_path):
    path = made(tmp_path / "a.imd", medium, {"Some/file.bin": noise(70000)})
    tool("dsktrans", "-itype", "imd", "-otype", "raw", path, raw := tmp_path / "a.img")
    assert raw.stat().st_size == int(medium[:-1]) * 1024
    fsck(raw)
    assert tool("mtype", "-i", raw, "::Some/file.bin").stdout == noise(70000)


NAMES = [
    *(
        "UPPER.TXT",
        "lower.txt",
        "base.TXT",
        "Mixed.Txt",
        "NOEXT",
        "a.b.c",
        "a b",
        ".profile",
        ".file.txt.AbC123",
        "file~",
    ),
    *("MÜLLER.TXT", "straße", "σ", "日本語.txt", "a+b=[c];d", "thirteen.char", "x" * 26, "y" * 200, "nul.txt", "...a"),
    *(f"the same beginning {number}.text" for number in range(11)),
]


def test_names_come_back_as_they_were_given_from_us_and_from_mtools(tmp_path):
    files = {f"D/{name}": name.encode() for name in NAMES}
    path = made(tmp_path / "a.img", files=files)
    assert contents(path) == files
    fsck(path)
    assert tool("mdir", "-b", "-i", path, "::D").stdout.decode().splitlines() == [f"::/{name}" for name in files]
    with api.open(path) as volume:
        short = {entry.name[2:]: entry.details["short_name"] for entry in volume.entries()}
    assert (short["lower.txt"], short["a.b.c"], short["nul.txt"]) == ("LOWER.TXT", "AB~1.C", "NUL~1.TXT")
    assert short["the same beginning 10.text"] == "THESA~11.TEX"


@pytest.mark.parametrize("name", ["💾 disk.txt", "z" * 255, "e\u0301"])
def test_a_long_name_keeps_any_unicode(image, name):
    with api.open(image, "w") as volume:
        volume.put(name, b"old")
        volume.put(name, b"new", replace=True)
        assert (volume.entry(name).label, volume.open(name).read()) == (name, b"new")
    fsck(image)


def test_mtools_and_we_take_turns(image):
    tool("mcopy", "-i", image, "-", "::DIR/From mtools.bin", input=noise(5000, 1))
    tool("mdel", "-i", image, "::A.BIN")
    mediavol("put", image, "-", "--name", "DIR/SUB/ours.bin", input=noise(9000, 2), status=0)
    mediavol("mv", image, "dir/from MTOOLS.bin", "Moved.bin", status=0)
    tool("mren", "-i", image, "::Long name.txt", "::Longer name.txt")
    mediavol("mv", image, "DIR/SUB", "Top", status=0)
    mediavol("rm", image, "DIR/B.BIN", status=0)
    tool("mrd", "-i", image, "::DIR")
    fsck(image)
    files = {"Moved.bin": noise(5000, 1), "Top/ours.bin": noise(9000, 2), "Longer name.txt": b"l", "Maße": b"m"}
    assert contents(image) == files
    assert {name: tool("mtype", "-i", image, f"::{name}").stdout for name in files} == files


BAD_NAMES = ["", "/X", "X/", "../X", "DIR/../X", "a:b", "a\\b", "a?", "a\n", "a.", " a", "x" * 256, ".views", "\udce4"]
REFUSALS = [
    *((api.InvalidInputError, "put", (name, b"x"), {}) for name in BAD_NAMES),
    (api.ExistsError, "put", ("a.bin", b"x"), {}),
    (api.ExistsError, "put", ("DIR", b"x"), {"replace": True}),
    (api.ExistsError, "put", ("A.BIN/X", b"x"), {}),
    (api.ExistsError, "put", ("LONGNA~1.TXT", b"x"), {"replace": True}),
    (api.ExistsError, "put", ("Masse", b"x"), {"replace": True}),
    (api.NoSpaceError, "put", ("NEW/DEEP/X", bytes(400_000)), {}),
    (api.NoSpaceError, "put", ("A.BIN", iter(lambda: bytes(4096), None)), {"replace": True}),
    (api.ExistsError, "mkdir", ("dir",), {}),
    (api.NotEmptyError, "rmdir", ("DIR",), {}),
    (api.InvalidInputError, "rmdir", ("A.BIN",), {}),
    (api.NotFoundError, "rmdir", ("",), {}),
    (api.NotFoundError, "rename", ("NONE", "X"), {}),
    (api.ExistsError, "rename", ("A.BIN", "DIR/B.BIN"), {}),
    (api.ExistsError, "rename", ("A.BIN", "DIR"), {"replace": True}),
    (api.InvalidInputError, "rename", ("DIR", "dir/NEW/IN"), {}),
    (api.InvalidInputError, "rename", ("A.BIN", "a*"), {}),
]


def test_a_refused_change_leaves_the_image_and_the_open_volume_as_they_were(image):
    before, files = image.read_bytes(), contents(image)
    with api.open(image, "w") as volume:
        for error, method, arguments, options in REFUSALS:
            with pytest.raises(error):
                getattr(volume, method)(*arguments, **options)
            assert (image.read_bytes(), held(volume), volume.directories()) == (before, files, ["DIR"])
        for name in BAD_NAMES:
            with pytest.raises(api.InvalidInputError), access(volume).changing() as medium:
                medium.check_name(name)


@pytest.mark.parametrize("label", ["TWELVE CHARS", "A.B", "BÜRO", " A"])
def test_a_label_that_does_not_fit_is_an_error(label, tmp_path):
    mediavol("create", tmp_path / "a.img", "--medium", "360k", "--volume-id", label, status=2)
    assert not list(tmp_path.iterdir())


def test_a_full_root_refuses_a_new_entry_but_still_renames(tmp_path):
    path = made(tmp_path / "a.img", "160k", {f"F{number}": b"" for number in range(64)})
    with api.open(path, "w") as volume:
        with pytest.raises(api.NoSpaceError, match="root directory is full"):
            volume.put("MORE", b"")
        volume.rename("F1", "f1")
        volume.rename("F2", "F3", replace=True)
        volume.mkdir("DIR")
        assert [entry.name for entry in volume.entries()[:3]] == ["F0", "f1", "F3"]
    fsck(path)


def test_old_entries_behind_the_end_of_a_directory_stay_dead(tmp_path):
    path = made(tmp_path / "a.img", files={"A": b"", "B": b""})
    patch(path, ROOT * 512, b"\0")
    mediavol("put", path, "-", "--name", "C", input=b"c", status=0)
    assert contents(path) == {"C": b"c"}


def test_times_are_kept_through_a_rename_and_held_within_what_fat_can_count(image):
    with api.open(image, "w") as volume:
        volume.put("T", b"", modified=datetime(2001, 2, 3, 4, 5, 7))
        volume.rename("T", "DIR/U")
        with access(volume).changing() as medium:
            medium.touch(volume.entry("A.BIN"), date(1970, 1, 1))
        assert volume.entry("DIR/U").modified == datetime(2001, 2, 3, 4, 5, 6)
        assert volume.entry("A.BIN").modified == datetime(1980, 1, 1)
    assert b"2001-02-03   4:05" in tool("mdir", "-i", image, "::DIR").stdout


def test_a_read_only_file_goes_only_by_force_and_a_backup_keeps_it(image, tmp_path):
    edit_entry(image, b"A       BIN", attributes=0x01)
    assert "read-only" in mediavol("rm", image, "A.BIN", status=2).stderr
    mediavol("rm", image, "A.BIN", "--force", "--backup", tmp_path / "old", status=0)
    assert (tmp_path / "old").read_bytes() == noise(3000)
    mediavol("rm", image, "DIR/B.BIN", "--backup", tmp_path / "old", status=2)
    assert "DIR/B.BIN" in contents(image)


def test_a_file_system_with_errors_is_written_only_by_force_and_keeps_the_shared_data(tmp_path):
    path = made(tmp_path / "a.img", files={"A": noise(3000, 1), "B": noise(3000, 2)})
    link(path, 5, 3)
    before = path.read_bytes()
    assert "could worsen" in mediavol("rm", path, "B", status=2).stderr
    assert path.read_bytes() == before
    mediavol("rm", path, "B", "--force", status=0)
    mediavol("put", path, "-", "--name", "C", input=noise(9000), status=0)
    assert contents(path) == {"A": noise(3000, 1), "C": noise(9000)}


def test_a_write_goes_around_bad_sectors_and_leaves_the_rest_of_an_imd_alone(tmp_path):
    raw = made(tmp_path / "a.img")
    link(raw, 4, 0xFF7)
    path = as_imd(raw, {DATA: UNREADABLE, DATA + 3: BAD, 700: DELETED})
    comment, before = imd_sectors(path)
    with api.open(path, "w") as volume:
        assert volume.space().free == 351 * 1024
        volume.put("A", noise(1024))
    assert contents(path) == {"A": noise(1024)}
    assert imd_sectors(path)[0] == comment
    pairs = list(zip(before, imd_sectors(path)[1], strict=True))
    assert all(old[:2] == new[:2] for old, new in pairs)
    assert {old[0] for old, new in pairs if old != new} == {(0, 0, 2), (0, 0, 4), (0, 0, 6), (1, 0, 1), (1, 0, 2)}


def test_a_short_image_grows_unless_that_would_hide_damage(tmp_path):
    path = made(tmp_path / "a.img", files={"A": noise(3000)})
    data = path.read_bytes()
    path.write_bytes(data[: (DATA + 2) * 512])
    mediavol("put", path, "-", "--name", "B", "--force", input=b"b", status=2)
    assert salvaged(path, "A") == noise(3000)[:1024].ljust(3000, b"\0")
    path.write_bytes(data[: (DATA + 6) * 512])
    mediavol("put", path, "-", "--name", "B", input=b"b", status=0)
    assert (contents(path), rules(path)) == ({"A": noise(3000), "B": b"b"}, set())
    fsck(path)


@pytest.mark.parametrize("name", ["a.img", "a.imd"])
def test_a_second_writer_is_refused_and_a_reader_is_not(name, tmp_path):
    with api.open(path := made(tmp_path / name), "w") as volume:
        volume.put("A", b"a")
        with pytest.raises(api.BusyError):
            api.open(path, "w")
        assert contents(path) == {"A": b"a"}
