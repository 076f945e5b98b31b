"""Diskettes that other people made."""

import shutil

import pytest

from tests.media.disk.images import contents, fsck, imd_sectors, noise
from tests.support import expected, mediavol, sample, samples_under, sha256

SAMPLES = samples_under("fat") + samples_under("ibm3740")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_extracts_to_its_hashes_and_checks_as_sound(name, tmp_path):
    path, answer = sample(name), expected(name)
    listing = mediavol("ls", path, "--json", status=0).json()
    assert mediavol("extract", path, tmp_path, status=0).stderr == ""
    for key in ("medium", "container", "volume_id"):
        assert listing[key] == answer[key]
    files = sorted(listing["files"], key=lambda file: file["name"]) if answer["medium"] == "fat12" else listing["files"]
    for file, wanted in zip(files, answer["files"], strict=True):
        found = file | {"name": file["label"], "sha256": sha256(tmp_path / file["name"])}
        assert {key: found[key] for key in wanted} == wanted
    assert mediavol("check", path, "--json", status=0).json()["ok"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_comes_and_goes_without_harm_to_the_others(name, tmp_path):
    shutil.copyfile(sample(name), copy := tmp_path / "copy")
    before = contents(copy)
    before.pop("DATA", None)  # the factory's placeholder gives way
    mediavol("put", copy, "-", "--name", "New one", input=noise(128), status=0)
    assert contents(copy) == before | {"New one": noise(128)}
    if "freedos" in name:
        fsck(copy)
    mediavol("rm", copy, "new ONE", status=0)
    assert contents(copy) == before


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith((".img", ".dsk"))])
def test_imd_to_imd_keeps_comment_order_and_states(name, tmp_path):
    mediavol("convert", sample(name), tmp_path / "copy.imd", status=1 if "dp_008" in name else 0)
    assert imd_sectors(tmp_path / "copy.imd") == imd_sectors(sample(name))


def test_a_real_diskette_whose_boot_sector_is_lost_is_not_read_with_the_wrong_clusters(tmp_path):
    """This one has clusters of twice the standard size."""
    original = sample("fat/freedos_1440k.img")
    (path := tmp_path / "a.img").write_bytes(bytes(512) + original.read_bytes()[512:])
    assert "fat.layout" in mediavol("extract", path, tmp_path / "out", status=1).stderr
    for name, data in contents(original).items():
        assert (tmp_path / "out" / f"{name}.damaged").read_bytes() == data
