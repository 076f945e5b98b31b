"""FAT12 as other programs write it, its oddities, and its damage."""

import resource
import struct
import subprocess
from datetime import datetime

import pytest

import mediavol as api
from mediavol.media.volume import access
from tests.media.disk.images import (
    BAD,
    DATA,
    FAT1,
    FAT2,
    ROOT,
    UNREADABLE,
    as_imd,
    contents,
    damaged,
    edit_entry,
    link,
    made,
    noise,
    patch,
    rules,
    salvaged,
    tool,
)
from tests.support import COMMAND, mediavol

# Clusters: A.BIN 2-4, B.BIN 5-7, DIR 8, DIR/C.BIN 9.
FILES = {"A.BIN": noise(3000, 1), "B.BIN": noise(2500, 2), "DIR/C.BIN": noise(10, 3)}
A, B, DIR = b"A       BIN", b"B       BIN", b"DIR        "
SIZES = [160, 180, 320, 360, 720, 1200, 1440, 2880]


@pytest.fixture
def image(tmp_path):
    return made(tmp_path / "a.img", files=FILES)


@pytest.mark.parametrize("size", SIZES)
def test_what_mtools_wrote_is_read_with_and_without_its_boot_record(size, tmp_path):
    path, files = (
        tmp_path / "a.img",
        {"SUB/A long Näme – with € in it.text": noise(5000), "lower.txt": b"x", "NIL": b""},
    )
    tool("mformat", "-C", "-f", size, "-v", "MY DISK", "-i", path)
    tool("mmd", "-i", path, "::SUB")
    for name, data in files.items():
        tool("mcopy", "-i", path, "-", f"::{name}", input=data)
    info = mediavol("info", path, "--json", status=0).json()
    assert (info["format"], info["volume_id"]) == (f"{size}k", "MY DISK")
    assert contents(path) == files
    assert rules(path) == set()
    patch(path, 0, bytes(512))
    assert contents(path) == files
    assert rules(path) == {("warning", "fat.boot-record")}


@pytest.mark.parametrize(
    "options", [["-S", "1024", "-s", "1"], ["-f", "1", "-R", "3"], ["-r", "16", "-s", "4", "-g", "2/21"], ["-A"]]
)
def test_an_unusual_boot_record_is_believed(options, tmp_path):
    path = tmp_path / "a.img"
    tool("mkfs.fat", "-C", "-F", "12", *options, path, 1680)
    tool("mcopy", "-i", path, "-", "::A.BIN", input=noise(20000), env={"MTOOLS_SKIP_CHECK": "1"})
    with api.open(path, "w") as volume:
        assert volume.info()["format"] is None
        volume.put("D/B.BIN", noise(9000))
    assert contents(path) == {"A.BIN": noise(20000), "D/B.BIN": noise(9000)}
    assert tool("mtype", "-i", path, "::D/B.BIN", env={"MTOOLS_SKIP_CHECK": "1"}).stdout == noise(9000)


@pytest.mark.parametrize(
    ("short", "codepage", "name"),
    [
        (b"M\x9aLLER  TXT", None, "MÜLLER.TXT"),
        (b"S\x9dREN   TXT", None, "SØREN.TXT"),
        (b"S\x9dREN   TXT", "437", "S¥REN.TXT"),
        (b"\x05A      TXT", "850", "ÕA.TXT"),
        (b"../../X    ", None, ".._.._X"),
        (b"..         ", None, "__"),
        (b"A\x1b[2J\\     ", None, "A_[2J_"),
        (b" " * 11, None, "FILE0000"),
        (B, None, "B.BIN"),
    ],
)
def test_short_names_are_decoded_and_mended(image, short, codepage, name):
    edit_entry(image, A, name=short)
    found = contents(image, codepage=codepage)
    assert found[name] == FILES["A.BIN"]
    assert len(found) == 3


def test_a_long_name_that_no_longer_matches_is_ignored(tmp_path):
    path = made(tmp_path / "a.img", files={"A long name.txt": b"x"})
    edit_entry(path, b"ALONGN~1TXT", name=b"RENAMED TXT")
    assert contents(path) == {"RENAMED.TXT": b"x"}
    assert rules(path) == {("warning", "fat.long-name")}


def test_an_entry_tells_its_time_and_attributes_and_ignores_the_high_cluster_word(image):
    edit_entry(image, A, attributes=0x07, stamp=(11 << 9 | 3 << 5 | 9) << 16 | 13 << 11 | 5 << 5 | 21)
    edit_entry(image, B, stamp=0xFFFFFFFF)
    patch(image, ROOT * 512 + 20, b"\x12\x34")
    with api.open(image) as volume:
        assert volume.entry("a.bin").modified == datetime(1991, 3, 9, 13, 5, 42)
        assert volume.entry("A.BIN").details["attributes"] == ["read-only", "hidden", "system"]
        assert volume.entry("B.BIN").modified is None
    assert contents(image) == FILES


@pytest.mark.parametrize("wrong", [FAT1, FAT2])
def test_of_differing_fats_the_one_that_fits_is_used(image, wrong):
    link(image, 3, 0, fats=[wrong])
    assert contents(image) == FILES
    assert rules(image) == {("warning", "fat.copies-differ")}
    mediavol("mkdir", image, "NEW", status=0)
    assert rules(image) == set()


@pytest.mark.parametrize(
    ("cluster", "value", "rule", "saved"),
    [
        (3, 2, "fat.loop", 2048),
        (4, 2, "fat.loop", 3000),
        (3, 0xFFF, "fat.size", 2048),
        (3, 0, "fat.chain", 2048),
        (3, 0xFF7, "fat.chain", 2048),
        (3, 1, "fat.chain", 2048),
        (3, 356, "fat.chain", 2048),
    ],
)
def test_a_broken_chain_gives_up_what_it_holds(image, tmp_path, cluster, value, rule, saved):
    link(image, cluster, value)
    assert damaged(image) == ["A.BIN"]
    assert ("error", rule) in rules(image)
    said = mediavol("extract", image, tmp_path / "out", status=1).stderr
    assert said.count(f"[{rule}]") == 1
    assert f"A.BIN: cluster {cluster}" in said
    assert (tmp_path / "out/A.BIN.damaged").read_bytes() == FILES["A.BIN"][:saved]
    assert (tmp_path / "out/B.BIN").read_bytes() == FILES["B.BIN"]
    with api.open(image) as volume, pytest.raises(api.DamagedError):
        volume.open("A.BIN").read()


def test_cross_linked_files_are_both_damaged_from_the_shared_cluster_on(image):
    link(image, 5, 3)
    assert damaged(image) == ["A.BIN", "B.BIN"]
    assert rules(image) == {("error", "fat.cross-link"), ("warning", "fat.lost-clusters")}
    with api.open(image) as volume, access(volume).content("B.BIN") as file:
        assert file.read(5000) == FILES["B.BIN"][:1024]


@pytest.mark.parametrize(("size", "hurt"), [(100, []), (0, []), (0xFFFFFFFF, ["A.BIN"])])
def test_a_wrong_size_is_an_error(image, size, hurt):
    edit_entry(image, A, size=size)
    assert rules(image) == {("error", "fat.size")}
    assert damaged(image) == hurt


@pytest.mark.parametrize(
    ("offset", "data", "rule"),
    [
        (21, b"\xf8", "fat.media-byte"),
        (24, b"\x0b", "fat.geometry"),
        (DATA * 512 + 6 * 1024 + 58, b"\x09", "fat.dot-entries"),
    ],
)
def test_what_harms_no_file_is_a_warning_of_check_alone(image, offset, data, rule):
    patch(image, offset, data)
    assert contents(image) == FILES
    assert mediavol("ls", image, status=0).stderr == ""
    assert ("warning", rule) in rules(image)
    mediavol("check", image, status=0)


@pytest.mark.parametrize(("cluster", "rule"), [(8, "fat.loop"), (0, "fat.loop"), (900, "fat.chain")])
def test_a_directory_that_contains_itself_is_read_once(image, cluster, rule):
    edit_entry(image, b"C       BIN", attributes=0x10, cluster=cluster)
    assert set(contents(image)) == {"A.BIN", "B.BIN"}
    assert rule in mediavol("ls", image, status=1).stderr


@pytest.mark.parametrize(("content", "rule"), [(bytes(1024), "fat.directory"), (b"\xfe" * 1024, "fat.entry")])
def test_an_overwritten_directory_is_an_error(image, content, rule):
    patch(image, DATA * 512 + 6 * 1024, content)
    assert ("error", rule) in rules(image)
    assert set(contents(image)) == {"A.BIN", "B.BIN"}


def test_directories_may_be_64_deep_but_not_65(tmp_path):
    deep = "D/" * 64 + "F"
    path = made(tmp_path / "a.img", files={deep: bytes(1024)})
    assert contents(path) == {deep: bytes(1024)}
    mediavol("mkdir", path, "OTHER", status=0)
    for command in (["mkdir", path, "D/" * 64 + "E"], ["mv", path, "D", "OTHER/D"]):
        assert "limit of 64" in mediavol(*command, status=2).stderr
    edit_entry(path, b"F          ", attributes=0x10)
    with pytest.raises(api.LimitError, match="limit of 64"):
        contents(path)


def test_a_short_image_damages_only_the_files_that_it_cuts(image):
    data = image.read_bytes()
    image.write_bytes(data[: (DATA + 20) * 512])
    assert contents(image) == FILES
    assert rules(image) == {("warning", "disk.missing-sector")}
    image.write_bytes(data[: (DATA + 7) * 512 + 100])
    assert damaged(image) == ["B.BIN"]
    assert salvaged(image, "B.BIN") == FILES["B.BIN"][:612].ljust(2500, b"\0")
    assert "B.BIN: cylinder 1, head 0, sector 2" in mediavol("ls", image, status=1).stderr
    image.write_bytes(data[:512])
    mediavol("ls", image, status=1)


def test_a_long_image_is_read_and_keeps_its_tail(image):
    patch(image, 368640, tail := noise(9216 + 7))
    mediavol("mkdir", image, "NEW", status=0)
    assert contents(image) == FILES
    assert image.read_bytes()[368640:] == tail


@pytest.mark.parametrize("kind", [BAD, UNREADABLE])
def test_a_bad_sector_spoils_only_its_own_bytes(image, kind):
    path, data = as_imd(image, {DATA + 2: kind}), FILES["A.BIN"]
    assert damaged(path) == ["A.BIN"]
    assert salvaged(path, "A.BIN") == (data if kind == BAD else data[:1024] + bytes(512) + data[1536:])
    assert mediavol("check", path, "--json", status=1).json()["findings"][0]["where"] == "cylinder 0, head 1, sector 6"
    with api.open(path) as volume, access(volume).content("A.BIN") as file:
        assert file.read_at(1536, 9999) == data[1536:]
        with pytest.raises(api.DamagedError):
            file.read_at(1100, 1)
        picture = access(volume).picture()
    assert sum(part.size for part in picture.parts) == 720
    assert [(part.kind, part.size) for part in picture.parts if part.file == "A.BIN"] == [
        ("data", 2),
        ("damaged", 1),
        ("data", 3),
    ]


@pytest.mark.parametrize("sectors", [[0], [FAT1], [FAT2], [0, FAT1]])
def test_an_unreadable_boot_sector_or_fat_is_named_and_every_file_is_saved(image, sectors):
    path = as_imd(image, dict.fromkeys(sectors, UNREADABLE))
    assert contents(path) == FILES
    assert ("error", "disk.bad-sector") in rules(path)


def test_without_any_fat_only_first_clusters_are_known(image):
    path = as_imd(image, {FAT1: UNREADABLE, FAT2: UNREADABLE})
    assert damaged(path) == ["A.BIN", "B.BIN"]
    assert salvaged(path, "A.BIN") == FILES["A.BIN"][:1024]


def test_an_unreadable_directory_sector_loses_only_its_entries(tmp_path):
    files = {f"F{number}": b"x" for number in range(20)}
    raw = made(tmp_path / "a.img", files=files)
    assert list(contents(as_imd(raw, {ROOT: UNREADABLE}))) == ["F16", "F17", "F18", "F19"]
    assert len(damaged(as_imd(raw, {ROOT: BAD}))) == 16
    assert rules(as_imd(raw, {ROOT + 3: UNREADABLE})) == {("warning", "disk.bad-sector")}


def test_a_small_image_cannot_unfold_to_gigabytes(tmp_path):
    """4,000 files claim 4 GB each, on one chain of the largest clusters, far beyond the image's end."""
    boot = b"\xeb\x3c\x90BOMB    " + struct.pack("<HBHBHHBHHHII", 512, 128, 1, 1, 4096, 0, 0xF8, 12, 18, 2, 0, 500_000)
    pairs = ((cluster + 1 | cluster + 2 << 12).to_bytes(3, "little") for cluster in range(0, 4000, 2))
    entries = (struct.pack("<11sB14xHI", b"F%-10d" % number, 0, 2, 0xFFFFFFFF) for number in range(4000))
    (path := tmp_path / "a.img").write_bytes(boot.ljust(512, b"\0") + b"".join(pairs).ljust(6144) + b"".join(entries))
    done = subprocess.run(
        [*COMMAND, "check", path],
        capture_output=True,
        timeout=100,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20)),
    )
    assert done.returncode == 1, done.stderr[-500:]
    with api.open(path) as volume:
        assert sum(entry.size for entry in volume.entries()) <= 16 << 20
