"""One image from several reads of a diskette."""

import gzip
import random
import shutil

import pytest

import mediavol as api
from tests.media.disk.containers.makers import CRC_ERROR, hfe, td0, tracks_of
from tests.media.disk.images import (
    BAD,
    DATA,
    DELETED,
    IMD_COMMENT,
    ROOT,
    UNREADABLE,
    as_imd,
    as_imd_3740,
    contents,
    damaged,
    imd_sectors,
    made,
    noise,
    patch,
)
from tests.support import case, mediavol

FILES = {"A": noise(1000, 1), "B": noise(9000, 2), "C": noise(40_000, 3)}
FILLER = b"-=[BAD SECTOR]=-" * 32


@pytest.fixture
def raw(tmp_path):
    return made(tmp_path / "true.img", "360k", FILES)


def read_of(raw, name, bad=(), other=()):
    """A read in the container that its name says. `bad` sectors are known to be; `other` ones hold that data."""
    shutil.copy(raw, path := raw.with_name(name).with_suffix(".img"))
    for number, data in dict(other).items():
        patch(path, number * 512, data)
    for number in bad:
        patch(path, number * 512, FILLER if name.endswith(".img") else noise(512, -number))
    if name.endswith(".imd"):
        return as_imd(path, {number: BAD if number % 2 else UNREADABLE for number in bad})
    if name.endswith((".td0", ".hfe")):
        tracks = tracks_of(path.read_bytes())
        for number in bad:
            tracks[divmod(number // 9, 2)][number % 9][2] = CRC_ERROR
        (path := raw.with_name(name)).write_bytes((td0 if name.endswith(".td0") else hfe)(tracks))
    return path


def merge(first, destination, *others, status):
    return mediavol("convert", first, destination, *(f"--merge={other}" for other in others), status=status).stderr


@pytest.mark.parametrize("seed", range(8))
def test_a_sector_is_sound_if_it_is_so_in_any_read(raw, tmp_path, seed):
    chance = random.Random(seed)
    lost = set(chance.sample(range(DATA, 100), seed % 3))
    bad = [lost | set(chance.sample(range(110), 30)) for _ in range(chance.randint(2, 3))]
    kinds = [chance.choice(["img", "imd", "td0", "img", "imd", "td0", "hfe"]) for _ in bad]
    first, *others = (read_of(raw, f"{index}.{kind}", bad[index]) for index, kind in enumerate(kinds))
    report = api.convert(first, merged := tmp_path / "merged.imd", merge=others)
    found = {(c * 2 + h) * 9 + n - 1: data for (c, h, n), kind, data in imd_sectors(merged)[1] if kind == 1}
    true, lost = raw.read_bytes(), set.intersection(*bad)
    assert found == {n: true[n * 512 : (n + 1) * 512] for n in range(720) if n not in lost}
    assert report.ok == (not lost)


@pytest.mark.parametrize("kind", ["img", "imd"])
def test_the_sectors_that_are_taken_are_counted_and_the_reads_stay_as_they_are(raw, tmp_path, kind):
    reads = read_of(raw, f"a.{kind}", [0, 1, 3, ROOT, 40]), read_of(raw, f"b.{kind}", [41, 719])
    before = [read.read_bytes() for read in reads]
    assert f"5 sectors are taken from {reads[1]}" in merge(reads[0], tmp_path / "m.img", reads[1], status=0)
    assert (tmp_path / "m.img").read_bytes() == raw.read_bytes()
    mediavol("convert", *reads, "--merge", reads[1], "--force", status=2)
    assert [read.read_bytes() for read in reads] == before


def test_a_cut_read_is_filled_and_keeps_its_comment_and_interleave(raw, tmp_path):
    whole = imd_sectors(imd := as_imd(raw, {50: DELETED}))
    (cut := tmp_path / "cut.imd").write_bytes(imd.read_bytes()[: len(IMD_COMMENT) + 20_000])
    assert f"warning: {cut}: offset" in merge(cut, tmp_path / "a.imd", imd, status=0)
    merge(raw, tmp_path / "b.imd", imd, status=0)
    assert imd_sectors(tmp_path / "a.imd") == imd_sectors(tmp_path / "b.imd") == whole


def test_a_raw_image_that_has_lost_a_sector_gives_no_shifted_ones(raw, tmp_path):
    (short := tmp_path / "short.img").write_bytes((data := raw.read_bytes())[: 30 * 512] + data[31 * 512 :])
    merge(short, tmp_path / "m.imd", read_of(raw, "b.imd", [ROOT, 41]), status=1)
    assert damaged(tmp_path / "m.imd") == ["C"]


def test_sound_sectors_that_differ_are_an_error_until_most_reads_agree(raw, tmp_path):
    odd, same = read_of(raw, "odd.imd", other={40: noise(512)}), read_of(raw, "same.imd")
    said = merge(odd, tmp_path / "a.imd", same, status=1)
    assert f"error: cylinder 2, head 0, sector 5: the sector is sound in {odd} and in {same}, but differs" in said
    assert damaged(tmp_path / "a.imd") == ["C"]
    merge(same, tmp_path / "a.img", odd, status=1)
    assert "most reads" in merge(odd, tmp_path / "b.img", same, raw, status=0)
    assert (tmp_path / "a.img").read_bytes() == (tmp_path / "b.img").read_bytes() == raw.read_bytes()


def test_data_beats_the_zeros_that_a_raw_image_has_for_an_unread_sector(raw, tmp_path):
    first, second = (read_of(raw, f"{at}.img", other=dict.fromkeys(range(at, at + 9), bytes(512))) for at in (0, 27))
    assert "as the other is blank [disk.merge-conflict]" in merge(first, tmp_path / "m.img", second, status=0)
    assert (tmp_path / "m.img").read_bytes() == raw.read_bytes()


def test_reads_of_different_diskettes_are_refused_even_by_force(raw, tmp_path):
    shutil.copy(raw, renamed := tmp_path / "renamed.img")
    mediavol("mv", renamed, "A", "Z", status=0)
    (text := tmp_path / "notes").write_text("no diskette")
    others = {
        made(tmp_path / "twin.img", "360k", FILES): "cylinder 0, head 0, sector 1",  # its serial number
        renamed: "root directory",
        read_of(raw, "other.imd", other={number: noise(512, number) for number in range(40, 46)}): "6 of the 103",
        made(tmp_path / "large.img", "1440k", FILES): "different formats",
        made(tmp_path / "labelled.imd", "ibm3740"): "different formats",
        text: "no file system",
        tmp_path / "absent": "no such file",
    }
    for other, reason in others.items():
        assert reason in mediavol("convert", raw, tmp_path / "m.imd", "--merge", other, "--force", status=2).stderr
    assert not (tmp_path / "m.imd").exists()
    few = read_of(raw, "few.imd", other={number: noise(512, number) for number in range(40, 45)})
    merge(raw, tmp_path / "m.imd", few, status=1)


def test_reads_that_share_nothing_are_merged_with_a_warning(raw, tmp_path):
    first, second = read_of(raw, "a.imd", range(50)), read_of(raw, "b.imd", range(50, 720))
    assert "disk.merge-unproven" in merge(first, tmp_path / "m.imd", second, status=0)
    assert contents(tmp_path / "m.imd") == FILES


def test_labelled_diskettes(tmp_path):
    files = {"PAY": noise(1280)}
    first, other = (made(tmp_path / f"{name}.img", "ibm3740", files, volume_id=name) for name in "AB")
    shutil.copy(first, second := tmp_path / "second.img")
    merge(as_imd_3740(first, {27: BAD}), tmp_path / "m.imd", as_imd_3740(second, {7: UNREADABLE}), status=0)
    assert contents(tmp_path / "m.imd") == files
    assert "index track" in merge(first, tmp_path / "n.imd", other, status=2)


def test_packed_reads_and_a_sector_that_no_read_has(tmp_path):
    image, packed = case("disk/filler_for_bad_sector.img"), tmp_path / "again.img.gz"
    packed.write_bytes(gzip.compress(image.read_bytes()))
    merge(image, tmp_path / "m.img", packed, status=1)
    assert (tmp_path / "m.img").read_bytes() == image.read_bytes()
