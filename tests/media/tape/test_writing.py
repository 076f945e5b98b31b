"""Creating tapes and changing their last file."""

import random
import re
import subprocess
from datetime import date, timedelta

import pytest

import mediavol
from tests.media.tape.build import CONTAINERS, TM, Bad, Damaged, file, image, items_of, new, put, read, tape, write
from tests.support import mediavol as run
from tests.support import need_tool

pytestmark = pytest.mark.usefixtures("either_path")

RNG = random.Random(1)
FIXED = [RNG.randbytes(81) for _ in range(50)]
VARYING = [RNG.randbytes(RNG.randint(1, 300)) for _ in range(50)]
FORMATS = {
    "F": (FIXED, {"lrecl": 81}),
    "FB": (FIXED, {"lrecl": 81, "blksize": 567}),
    "V": (VARYING, {}),
    "VB": (VARYING, {"lrecl": 304, "blksize": 1001}),
    "VS": (VARYING, {"lrecl": 304, "blksize": 101}),
    "VBS": (VARYING, {"lrecl": 304, "blksize": 101}),
    "U": (VARYING, {"blksize": 300}),
    "D": (VARYING, {"blksize": 1001}),
    "S": (VARYING, {"blksize": 101}),
}
IBM_FORMATS = list(FORMATS)[:7]


def hercules(tool, *arguments):
    command = [need_tool(tool, "hercules"), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def filled(folder, container, formats=FORMATS, **options):
    path = new(folder, container, **options)
    for name in formats:
        put(path, f"FILE.{name}", FORMATS[name][0], recfm=name, **FORMATS[name][1])
    return path


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("options", [{}, {"labels": "ansi"}, {"labels": "ansi", "codepage": "cp273"}], ids=str)
def test_every_format_comes_back(container, options, tmp_path):
    path = filled(tmp_path, container, **options)
    assert read(path) == ({f"FILE.{name}": records for name, (records, _) in FORMATS.items()}, [])
    listing = run("ls", path, "--json").json()
    assert (listing["container"], listing["labels"]) == (container, options.get("labels", "ibm"))
    assert [entry["recfm"] for entry in listing["files"]] == list(FORMATS)


@pytest.mark.parametrize("container", ["aws", "het"])
def test_hercules_maps_and_extracts_what_we_write(container, tmp_path):
    path = filled(tmp_path, container, IBM_FORMATS, owner="SAMPLE")
    mapped = hercules("hetmap", path)
    assert "returned" not in mapped and "'SAMPLE    '" in mapped
    assert re.findall(r"Dataset ID +: '(\S+)", mapped)[::2] == [f"FILE.{name}" for name in IBM_FORMATS]
    assert re.findall(r"Block Attribute +: '(.)'", mapped)[::2] == list(" B BSR ")
    for number, name in enumerate(IBM_FORMATS, 1):
        hercules("hetget", *["-u"] * (name[0] == "V"), path, tmp_path / name, number)
        assert (tmp_path / name).read_bytes() == b"".join(FORMATS[name][0]), name


@pytest.mark.parametrize("flags", [["-d"], [], ["-d", "-n"]], ids=str)
def test_appending_to_a_tape_from_hetinit(flags, tmp_path):
    path, labelled = tmp_path / "made", "-n" not in flags
    hercules("hetinit", *flags, path, *["HERC01"] * labelled)
    for number, name in enumerate(("ONE", "TWO"), 1):
        (tmp_path / "text").write_text(f"{name}\nSECOND LINE\n")
        run("put", path, tmp_path / "text", "--name", name, "--text", "--recfm", "FB", "--lrecl", 12, status=0)
        unlabelled = [] if labelled else ["F", 12, 32760]
        hercules("hetget", "-a", "-s", *["-n"] * (not labelled), path, tmp_path / name, number, *unlabelled)
        assert (tmp_path / name).read_text() == f"{name}\nSECOND LINE\n"
    assert run("info", path, "--json", status=0).json()["volume_id"] == ("HERC01" if labelled else None)


def test_the_bytes_of_an_iso_tape(tmp_path):
    path = new(tmp_path, "simh", labels="ansi", owner="SAMPLE")
    put(path, "NOTES", b"one\n\nthree\n", text=True, blksize=2048, modified=date(2021, 3, 9), expires=date(2030, 1, 2))
    first = "1NOTES            V001  00010001000100021068030002 00000{}MEDIAVOL            "
    second = "2D020480204 0MEDIAVOL/PUT         B           00".replace("0204 ", "02048 ").ljust(77)
    assert [item and item.decode() for item in items_of(path)] == [
        f"VOL1V001{'SAMPLE':>35}{'3':>37}",
        "HDR" + first.format(0), "HDR" + second, TM,
        "0007one00040009three", TM,
        "EOF" + first.format(1), "EOF" + second, TM, TM,
    ]  # fmt: skip


KINDS = [("tape", "ibm"), ("tape", "ansi"), ("tape", "none")]
KINDS += [("cassette", "compact"), ("cassette", "basic"), ("streamer", "ansi")]


@pytest.mark.parametrize(("medium", "labels"), KINDS)
@pytest.mark.parametrize("size", [1, 256, 513, 70_001])
def test_any_bytes_come_back_and_removing_them_restores_the_image(medium, labels, size, tmp_path):
    path, data = new(tmp_path, "simh", medium, labels=labels), RNG.randbytes(size - 1) + b" "
    states = [path.read_bytes()]
    for name in ("FILE0001", "FILE0002"):
        put(path, name, data)
        states.append(path.read_bytes())
    with mediavol.open(path, "w") as volume:
        assert (volume.medium, volume.info()["labels"]) == (medium, labels)
        for name in ("FILE0002", "FILE0001"):
            assert (volume.open(name).read(), volume.entry(name).size) == (data, size)
            volume.remove(name)
            assert path.read_bytes() == states[-2]
            states.pop()


@pytest.mark.parametrize(("medium", "labels"), KINDS)
def test_text_keeps_its_lines(medium, labels, tmp_path):
    path = new(tmp_path, "het", medium, labels=labels)
    run("put", path, "-", "--name", "FILE0001", "--text", input="First line\r\n\r\nThird one", status=0)
    assert run("cat", path, "FILE0001", "--text", "--trim", status=0).text == "First line\n\nThird one\n"
    assert run("info", path, "--json").json()["container"] == "het"


def test_blocks_and_records_beyond_32760_bytes(tmp_path):
    path, records = new(tmp_path), [RNG.randbytes(size) for size in (200_000, 0, 32_752)]
    put(path, "SPANNED", records, recfm="VBS")
    put(path, "LARGE", records[2:] * 9, recfm="VB", blksize=262_144)
    assert read(path) == ({"SPANNED": records, "LARGE": records[2:] * 9}, [])
    assert run("ls", path, "--json").json()["files"][1]["blksize"] == 262_144


@pytest.mark.parametrize(
    ("name", "data", "options", "message"),
    [
        ("A" * 18, b"x", {}, "label takes 17"),
        ("A€", b"x", {}, "no character"),
        ("one", b"x", {}, "already"),
        ("B", "€".encode(), {"text": True}, "line 1: cp037 has no character"),
        ("B", b"x" * 81, {"recfm": "FB"}, "record 2: it has 1 bytes"),
        ("B", b"x" * 3_000_001, {"recfm": "FB"}, "record 37501"),
        ("B", b"x" * 81, {"recfm": "FB", "text": True}, "line 1: it has 81 bytes"),
        ("B", [b"x" * 7], {"recfm": "VB", "lrecl": 10}, "records take 6"),
        ("B", [b""], {"recfm": "U"}, "empty"),
        ("B", b"x", {"recfm": "FB", "blksize": 100}, "no multiple"),
        ("B", b"x", {"recfm": "VB", "lrecl": 100, "blksize": 100}, "104 at least"),
        ("B", b"x", {"recfm": "Q"}, "no record format"),
        ("B", b"x", {"blksize": (16 << 20) + 1}, "16 MiB"),
        ("B", b"x", {"modified": date(1850, 1, 1)}, "creation date"),
        ("B", b"x" * 900, {"capacity": 700}, "no room"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_put_changes_nothing(name, data, options, message, tmp_path):
    path = write(tmp_path, tape(file("ONE", [b"data"])))
    before = path.read_bytes()
    with pytest.raises(mediavol.MediaError, match=message):
        put(path, name, data, **options)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize(
    "arguments",
    [
        ["t.aws", "--volume-id", "SEVEN77"],
        ["t.aws", "--owner", "ELEVEN CHAR"],
        ["t.aws", "--labels", "ansi", "--volume-id", "Ä"],
        ["t.aws", "--labels", "basic"],
        ["t.aws", "--codepage", "850"],
        ["t.img"],
        ["t.aws", "--container", "imd"],
    ],
    ids=" ".join,
)
def test_a_refused_create_leaves_no_file(arguments, tmp_path):
    run("create", tmp_path / arguments[0], "--medium", "tape", *arguments[1:], status=2)
    assert not list(tmp_path.iterdir())


def test_appending_neither_copies_nor_touches_what_is_there(tmp_path):
    path = filled(tmp_path, "aws")
    before, inode = path.read_bytes(), path.stat().st_ino
    put(path, "MORE", b"x" * 3_000_000)
    assert path.stat().st_ino == inode and path.read_bytes().startswith(before[:-6])
    assert path.read_bytes() == image(items_of(path))


def test_only_the_last_file_can_be_replaced_renamed_or_removed(tmp_path):
    path = filled(tmp_path, "aws", ["FB", "VB"])
    with mediavol.open(path, "w") as volume:
        reading = volume.records("FILE.FB")
        for change in (
            lambda: volume.remove("FILE.FB"),
            lambda: volume.rename("FILE.FB", "X"),
            lambda: volume.put("FILE.FB", b"x", replace=True, force=True),
        ):
            with pytest.raises(mediavol.UnsupportedError, match=r"only the last file .* FILE\.VB"):
                change()
        volume.rename("FILE.VB", "NEW")
        assert list(volume.records("NEW")) == VARYING
        volume.put("NEW", [b"other"], replace=True)
        volume.put("NEW", [b"again"], force=True)
        assert list(reading) == FIXED
    assert read(path) == ({"FILE.FB": FIXED, "NEW": [b"other"], "NEW~2": [b"again"]}, [])


@pytest.mark.parametrize(("days", "status"), [(1, 2), (0, 0)])
def test_an_unexpired_file_is_protected(days, status, tmp_path):
    path = new(tmp_path)
    run("put", path, "-", "--name", "A", "--expires", date.today() + timedelta(days), input=b"x", status=0)
    assert ("does not expire until" in run("rm", path, "A", status=status).stderr) == bool(status)


def test_a_file_that_never_expires_needs_force_and_can_be_backed_up(tmp_path):
    path = write(tmp_path, tape(file("A", [b"data"], expires=" 99366")))
    assert "never expires" in run("rm", path, "A", status=2).stderr
    run("rm", path, "A", "--force", "--backup", tmp_path / "old", status=0)
    assert (read(path), (tmp_path / "old").read_bytes()) == (({}, []), b"data")


ONE = tape(file("ONE", [b"data"]))


@pytest.mark.parametrize(
    ("data", "message", "first"),
    [
        (image([*ONE, b"old" * 3000], "simh"), "old data", [b"data"]),
        (image(ONE, "simh") + b"\xff" * 4 + b"old", "old data", [b"data"]),
        (image(ONE) + b"some old bytes", "old data", [b"data"]),
        (image(tape(file("ONE", [Bad(b"data")])), "simh"), "damaged", Damaged([b"data"])),
        (image(ONE[:5]), "damaged", Damaged([b"data"])),
        (image(ONE[:6]), "damaged", Damaged([b"data"])),
        (image(ONE[:4]), "damaged", Damaged([])),
        (image(ONE[:3]), "damaged", Damaged([])),
        (image([*ONE[:5], b"cut off"])[:-2], "damaged", Damaged([b"data"])),
    ],
    ids=range(9),
)
def test_old_data_and_damage_are_written_over_only_with_force(data, message, first, tmp_path):
    path = write(tmp_path, data)
    with pytest.raises(mediavol.AccessDeniedError, match=message):
        put(path, "TWO", b"new")
    assert path.read_bytes() == data
    put(path, "TWO", b"new", force=True)
    assert read(path)[0] == {"ONE": first, "TWO": [b"new"]}


@pytest.mark.parametrize("data", [image(ONE[:-1]), image(ONE[:-2]), image(ONE, "simh") + b"\xff" * 4], ids=range(3))
def test_appending_where_the_closing_marks_differ(data, tmp_path):
    path = write(tmp_path, data)
    put(path, "TWO", b"new")
    assert read(path) == ({"ONE": [b"data"], "TWO": [b"new"]}, [])


def test_a_tape_without_labels_says_what_it_cannot_keep(tmp_path):
    path = new(tmp_path, labels="none")
    assert put(path, "notes.txt", b"data") == ["tape.no-labels"]
    for data, options in [(b"", {}), (b"x", {"expires": date.max})]:
        with pytest.raises(mediavol.InvalidInputError, match="without labels"):
            put(path, "X", data, **options)
    assert items_of(path) == [b"data", TM, TM]


def test_data_that_begins_like_a_label_stays_data(tmp_path):
    path, data = new(tmp_path, labels="none"), b"VOL1" + b" is the first label" * 50
    with pytest.raises(mediavol.InvalidInputError, match="taken for labels"):
        put(path, "X", data, blksize=80)
    put(path, "X", data)
    assert read(path) == ({"FILE0001": [data]}, [])


def test_a_tape_that_began_with_a_mark_is_still_a_tape_when_emptied(tmp_path):
    path = write(tmp_path, [TM, b"data", TM, TM], "simh")
    run("rm", path, "FILE0001", status=0)
    assert read(path) == ({}, [])


@pytest.mark.parametrize("container", ["aws", "het", "simh"])
def test_capacity_spills_onto_new_reels(container, tmp_path):
    path = filled(tmp_path, container, ["FB"])
    (tmp_path / "in").write_bytes(data := RNG.randbytes(20_000))
    said = run("put", path, tmp_path / "in", "--blksize", 1000, "--capacity", "10K", status=0).stderr
    reels = [path, *(path.with_stem(f"tape-{number}") for number in (2, 3))]
    assert all(reel.stat().st_size <= 10240 for reel in reels) and all(reel.name in said for reel in reels[1:])
    with pytest.raises(mediavol.NoSpaceError, match="--next"):
        put(path, "MORE", b"x", force=True)
    put(path, "MORE", b"x", next=reels[1:])
    files, rules = read(path, next=reels[1:])
    assert (b"".join(files["in"]), list(files), rules) == (data, ["FILE.FB", "in", "MORE"], [])
    if container != "simh":
        labels = re.findall(r"(?:Label|Volume Serial|Volume Sequence) +: '(\w+)", hercules("hetmap", reels[1]))
        assert labels == ["VOL1", "V002", "HDR1", "V001", "0002", "HDR2", "EOV1", "V001", "0002", "EOV2"]
    with mediavol.open(path, "w", next=reels[1:]) as volume:
        volume.remove("MORE")
        volume.remove("in")
    assert read(path, next=reels[1:]) == ({"FILE.FB": FIXED}, [])


def test_capacity_fills_the_given_reels_first_and_overwrites_no_other_file(tmp_path):
    first, second = new(tmp_path), new(tmp_path, "simh", name="second", volume_id="OTHER")
    (third := tmp_path / "tape-3.aws").write_bytes(b"precious")
    before, data = [first.read_bytes(), second.read_bytes()], RNG.randbytes(8000)
    with pytest.raises(mediavol.ExistsError, match="tape-3"):
        put(first, "A", data, blksize=1000, capacity=4000, next=[second])
    assert [first.read_bytes(), second.read_bytes(), third.read_bytes()] == [*before, b"precious"]
    third.unlink()
    with mediavol.open(first, "w", capacity=4000, next=[second]) as volume:
        volume.put("A", data, blksize=1000)
        assert (volume.open("A").read(), volume.info()["volume_ids"]) == (data, ["V001", "OTHER", "OTHER2"])


def test_old_data_on_a_spare_reel_is_touched_only_when_a_file_reaches_it(tmp_path):
    first, spare = write(tmp_path, ONE), new(tmp_path, name="spare")
    spare.write_bytes(before := spare.read_bytes() + image([b"old"]))
    assert put(first, "TWO", b"x", next=[spare]) == put(first, "TWO", b"y", next=[spare], replace=True) == []
    with pytest.raises(mediavol.AccessDeniedError, match="old data"):
        put(first, "BIG", bytes(2000), blksize=500, capacity=2500, next=[spare])
    assert (read(first), spare.read_bytes()) == (({"ONE": [b"data"], "TWO": [b"y"]}, []), before)
    assert put(first, "BIG", bytes(2000), blksize=500, capacity=2500, next=[spare], force=True) == ["tape.overwritten"]


@pytest.mark.parametrize("tail", [image([b"old"]), b"some old bytes"])
def test_removing_a_file_spares_old_data_behind_it(tail, tmp_path):
    path = write(tmp_path, image(ONE) + tail)
    assert "old data" in run("rm", path, "ONE", status=2).stderr
    assert path.read_bytes() == image(ONE) + tail
