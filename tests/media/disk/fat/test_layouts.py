"""Boot records that are wrong, and raw images that are not what their size says."""

import math

import pytest

import mediavol as api
from tests.media.disk.images import contents, damaged, made, noise, patch, rules
from tests.support import case, mediavol, right_answer, sha256

FILLER = b"-=[BAD SECTOR]=-" * 32
FILES = {"A.BIN": noise(9000, 1), "DIR/B.BIN": noise(700, 2), "C.BIN": noise(30_000, 3)}


@pytest.mark.parametrize(
    "name",
    [
        *("dos2_cluster_size.img", "filler_for_bad_sector.img", "one_side_read_as_two.img"),
        *("pc98_no_boot_record.hdm.gz", "missing_sector.hfe.gz"),
    ],
)
def test_the_cases_give_their_files(name):
    image, answer = case(f"disk/{name}"), right_answer(f"disk/{name}")
    assert mediavol("ls", image, status=int("damaged" in answer)).stderr or name.startswith("pc98")
    assert damaged(image) == answer.get("damaged", [])
    for file in answer["files"]:
        assert sha256(mediavol("cat", image, file["name"], status=0).stdout) == file["sha256"]


@pytest.mark.parametrize("name", ["pattern.td0", "pattern.imz", "pattern.hfe.gz"])
def test_the_cases_without_a_file_system_give_their_sectors(name, tmp_path):
    assert not mediavol("convert", case(f"disk/{name}"), tmp_path / "a.img", status=0).stderr
    assert sha256(tmp_path / "a.img") == right_answer(f"disk/{name}")["raw_sha256"]


@pytest.mark.parametrize(("name", "cause"), [("sector_left_out", "missing anywhere"), ("one_side_of_two", "one side")])
def test_the_cases_of_the_wrong_size_name_the_cause_and_pass_no_file(name, cause, tmp_path):
    image = case(f"disk/{name}.img")
    assert cause in mediavol("check", image, status=1).text
    mediavol("convert", image, tmp_path / "copy.imd", status=1)
    assert damaged(image) == damaged(tmp_path / "copy.imd") == ["A.BIN", "B.TXT", "C.BIN"]


@pytest.mark.parametrize("container", ["img", "imd"])
@pytest.mark.parametrize("medium", ["160k", "180k"])
def test_the_chains_decide_the_cluster_size_and_a_write_records_it(medium, container, tmp_path):
    patch(raw := made(tmp_path / "raw.img", medium, FILES), 3, b"86BOX5.0\0\2\2")
    api.convert(raw, image := tmp_path / f"d.{container}")
    assert (contents(image), rules(image)) == (FILES, {("warning", "fat.cluster-size")})
    with api.open(image, "w") as volume:
        volume.put("NEW", noise(3000))
        volume.remove("A.BIN")
    assert contents(image) == {"DIR/B.BIN": FILES["DIR/B.BIN"], "C.BIN": FILES["C.BIN"], "NEW": noise(3000)}
    assert rules(image) == set()


@pytest.mark.parametrize("maker", [b"IBM  2.0", b"86BOX5.0"])
def test_where_the_chains_fit_both_sizes_nothing_is_written(maker, tmp_path):
    small = {name: name.encode() + b" text" for name in "ABC"}
    patch(image := made(tmp_path / "d.img", "180k", small), 3, maker + b"\0\2\2")
    assert contents(image) == small
    assert "in doubt" in mediavol("rm", image, "A", "--force", status=2).stderr


def test_any_other_wrong_cluster_size_is_a_guess(tmp_path):
    patch(image := made(tmp_path / "d.img", "360k", FILES), 13, b"\4")
    assert sorted(damaged(image)) == sorted(FILES)
    assert mediavol("cat", image, "C.BIN", status=1).stdout == FILES["C.BIN"]


@pytest.mark.parametrize("medium", ["360k", "ibm3740"])
def test_filler_is_damage_in_every_container(medium, tmp_path):
    image = made(tmp_path / "d.img", medium, {"A": noise(1280, 1), "B": noise(1280, 2)})
    patch(image, image.read_bytes().index(noise(1280, 2)[:64]), FILLER)
    for copy in "copy.img", "copy.imd":
        mediavol("convert", image, tmp_path / copy, status=1)
        assert damaged(tmp_path / copy) == ["B"]


@pytest.mark.parametrize(
    ("medium", "unit", "spread"),
    [
        ("180k", 9, lambda track: track + FILLER * 9),
        ("180k", 9, lambda track: track + b"\xf6" * 9 * 512),
        ("160k", 8, lambda track: track + b"\xf6" * 512),
        ("160k", 8, lambda track: track + FILLER * 10),
        ("360k", 18, lambda cylinder: cylinder * 2),
        ("180k", 360, lambda all: all + bytes(len(all))),
        ("360k", 720, lambda all: all + noise(len(all))),
    ],
)
def test_an_image_with_too_many_tracks_is_read_written_and_converted(medium, unit, spread, tmp_path):
    data = (image := made(tmp_path / "d.img", medium, FILES)).read_bytes()
    image.write_bytes(b"".join(spread(data[at : at + unit * 512]) for at in range(0, len(data), unit * 512)))
    assert (contents(image), rules(image)) == (FILES, {("warning", "disk.image-size")})
    new = {} if unit == 18 else {"NEW": noise(9000)}  # two copies of a cylinder would no longer agree
    mediavol("put", image, "-", "--name", "NEW", input=noise(9000), status=0 if new else 2)
    api.convert(image, tmp_path / "d.imd")
    assert contents(image) == contents(tmp_path / "d.imd") == FILES | new


def test_a_second_side_with_old_data_leaves_the_files_in_doubt(tmp_path):
    data = (image := made(tmp_path / "d.img", "180k", {"A": noise(30_000)})).read_bytes()
    image.write_bytes(b"".join(data[at : at + 4608] + noise(4608, at) for at in range(0, len(data), 4608)))
    assert damaged(image) == ["A"]


@pytest.mark.parametrize(("medium", "size"), [("360k", 512), ("ibm3740", 128)])
def test_a_sector_that_is_left_out_passes_no_shifted_file(medium, size, tmp_path):
    data = (image := made(tmp_path / "d.img", medium, {"A": noise(12_800)})).read_bytes()
    image.write_bytes(data[: 30 * size] + data[31 * size :])
    assert damaged(image) == ["A"]
    mediavol("put", image, "-", "--name", "NEW", "--force", input=b"x" * 128, status=2)


@pytest.mark.parametrize(
    ("shape", "code", "cluster", "reserved", "fat", "root", "media"),
    [
        ((77, 2, 8), 3, 1, 1, 2, 192, 0xFE),
        ((80, 2, 8), 2, 2, 1, 2, 112, 0xFB),
        ((77, 1, 26), 0, 4, 1, 6, 68, 0xFE),
        ((77, 2, 26), 0, 4, 4, 6, 68, 0xFD),
        ((77, 1, 26), 0, 4, 52, 6, 64, 0xFE),
    ],
)
def test_pc98_and_eight_inch_without_a_boot_record(shape, code, cluster, reserved, fat, root, media, tmp_path):
    size, data = 128 << code, noise(cluster * (128 << code) + 99)
    table = bytes([media, 0xFF, 0xFF, 0x04, 0x00, 0x00, 0xFF, 0x0F]).ljust(fat * size, b"\0")  # clusters 2 and 4
    entry = b"OLD     DAT".ljust(26, b"\0") + b"\2\0" + len(data).to_bytes(4, "little")
    clusters = data[:-99] + b"\xe5" * cluster * size + data[-99:]
    content = b"\xe5" * reserved * size + 2 * table + entry.ljust(root * 32, b"\0") + clusters
    (image := tmp_path / "d.img").write_bytes(content.ljust(math.prod(shape) * size, b"\xe5"))
    api.convert(image, imd := tmp_path / "d.imd")
    for path in image, imd:
        assert (contents(path), rules(path)) == ({"OLD.DAT": data}, {("warning", "fat.boot-record")})
        mediavol("put", path, "-", "--name", "Dir/A long name", input=noise(9000), status=0)
        assert contents(path) == {"OLD.DAT": data, "Dir/A long name": noise(9000)}
