"""What is taken for a diskette, the IMD format, and convert."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mediavol as api
from mediavol.media.disk.containers import imd_codec
from mediavol.media.disk.containers.imd_codec import Slot, Track
from mediavol.media.disk.driver import DiskDriver
from mediavol.media.disk.sectors import Address, Sector
from mediavol.media.options import OpenOptions
from tests.media.disk.images import (
    BAD,
    DATA,
    DELETED,
    GOOD,
    IMD_COMMENT,
    UNREADABLE,
    as_imd,
    contents,
    damaged,
    imd_sectors,
    imd_track,
    made,
    noise,
    patch,
    rules,
    tool,
)
from tests.support import mediavol, sample, samples_under

FILES = {"A": noise(9000, 1), "B": noise(9000, 2), "C": noise(9000, 3)}
TRACK = 5 + 9 + 9 * 513


@pytest.fixture
def image(tmp_path):
    return made(tmp_path / "a.img", files=FILES)


def test_no_other_sample_is_taken_for_a_diskette():
    for name in (name for folder in ("tape", "dtaus", "edifact", "egk") for name in samples_under(folder)):
        assert DiskDriver().open(str(sample(name)), OpenOptions()) is None, name


def test_a_loose_file_is_turned_down_without_a_lock(tmp_path, image):
    path, inner = tmp_path / "loose.img", image.read_bytes()
    texts = [b"IMD is a format\n\x1a", b"SCP notes\n" * 99, b"TD0 notes\n" * 9, bytes(768) + b"VOL1" + bytes(9000)]
    for data in (b"", bytes(80), noise(368640), b"0128A".ljust(163840), bytes(6) + inner, bytes(512) + inner, *texts):
        path.unlink(missing_ok=True)
        path.write_bytes(data)
        path.chmod(0o444)
        assert DiskDriver().open(str(path), OpenOptions(writable=True)) is None, data[:20]


@pytest.mark.parametrize("fill", [b"\0", b"\xe5"])
def test_a_diskette_without_a_file_system_is_never_sound_but_can_be_copied(tmp_path, fill):
    (raw := tmp_path / "a.img").write_bytes(fill * 368640)
    mediavol("convert", raw, imd := tmp_path / "a.imd", status=0)
    mediavol("convert", imd, back := tmp_path / "b.img", status=0)
    assert back.read_bytes() == raw.read_bytes()
    mediavol("check", raw, status=2)
    assert "neither a FAT12" in mediavol("check", imd, status=2).stderr


@pytest.mark.parametrize(("bits", "size"), [(16, 20000), (32, 40000)])
def test_another_fat_is_named(tmp_path, bits, size):
    tool("mkfs.fat", "-C", "-F", bits, tmp_path / "a.img", size)
    assert f"FAT{bits}" in mediavol("ls", tmp_path / "a.img", status=2).stderr


@pytest.mark.parametrize(("kind", "name"), [("copyqm", "CopyQM"), ("edsk", "CPCEMU")])
def test_another_container_is_named(image, tmp_path, kind, name):
    tool("dsktrans", "-itype", "raw", "-otype", kind, image, tmp_path / "other")
    assert name in mediavol("ls", tmp_path / "other", status=2).stderr


def test_we_read_the_imd_of_dsktrans_whatever_it_is_called(image, tmp_path):
    tool("dsktrans", "-itype", "raw", "-otype", "imd", image, theirs := tmp_path / "theirs.img")
    assert mediavol("info", theirs, "--json", status=0).json()["container"] == "imd"
    assert contents(theirs) == FILES


@st.composite
def tracks(draw):
    def slot(size):
        data = st.none() | st.sampled_from([b"\xe5" * size, noise(size)])
        sector = data.flatmap(lambda it: st.builds(Sector, st.just(it), *[st.booleans() if it else st.just(False)] * 2))
        address = st.builds(Address, st.sampled_from([3, 255]), st.integers(0, 1), st.integers(0, 255))
        return st.builds(Slot, address, st.just(size), sector)

    sizes = draw(st.sampled_from([[128], [8192], [256, 300]]))
    slots = draw(st.lists(st.sampled_from(sizes).flatmap(slot), max_size=4))
    return Track(draw(st.integers(0, 5)), 3, draw(st.integers(0, 1)), tuple(slots))


@given(st.lists(tracks(), max_size=3))
def test_every_track_survives_encoding(given_tracks):
    assert imd_codec.decode(b"".join(imd_codec.encode(b"IMD x", given_tracks))) == (b"IMD x", given_tracks, [])


def test_sectors_are_found_by_their_ids(image, tmp_path):
    """A 40-track diskette, read by an 80-track drive that did not step twice; the odd tracks read badly."""
    data, parts = image.read_bytes(), []
    for cylinder in range(80):
        for head in range(2):
            first, kind = (cylinder // 2 * 2 + head) * 9, BAD if cylinder % 2 else GOOD
            sectors = [(n + 1, kind, data[(first + n) * 512 :][:512]) for n in range(9)]
            parts.append(imd_track(cylinder, head, sectors, cylinder_id=cylinder // 2))
    (path := tmp_path / "a.imd").write_bytes(IMD_COMMENT + b"".join(parts) + b"\x1a" * 50)
    mediavol("put", path, "-", "--name", "D", input=b"d", status=0)
    assert (contents(path), rules(path)) == (FILES | {"D": b"d"}, set())


def test_a_cut_imd_gives_up_what_is_before_the_cut(image, tmp_path):
    path = as_imd(image)
    path.write_bytes(before := path.read_bytes()[: len(IMD_COMMENT) + 4 * TRACK + 700])
    assert damaged(path) == ["B", "C"]
    assert f"offset {len(before)}: the image is cut off in cylinder 2" in mediavol("ls", path, status=1).stderr
    mediavol("rm", path, "A", "--force", status=2)
    assert path.read_bytes() == before
    mediavol("convert", path, tmp_path / "b.imd", status=1)
    mediavol("rm", tmp_path / "b.imd", "A", status=0)


@pytest.mark.parametrize("offset", [0, 14, 14 + 513 * 8])
def test_reading_goes_on_after_a_broken_track(image, offset):
    patch(path := as_imd(image), len(IMD_COMMENT) + 4 * TRACK + offset, b"\x77")
    assert damaged(path) == ["B"]
    assert ("error", "imd.track") in rules(path)


def test_an_imd_cannot_claim_more_than_any_diskette_has(tmp_path):
    path, huge, small = tmp_path / "a.imd", b"\5\0\0\xff\6" + bytes(255) + b"\2\0" * 255, b"\5\0\0\1\6\1\2\0"
    for body, said in ((huge, "a track of this size"), (small * 513, "more than 512 tracks")):
        path.write_bytes(IMD_COMMENT + body)
        assert said in mediavol("convert", path, tmp_path / "b.imd", "--force", status=1).stderr
    assert imd_codec.decode(IMD_COMMENT + small * 512)[2] == []


@pytest.mark.parametrize("extra", [0, 9216, -9216, 512])
def test_raw_to_imd_and_back_gives_the_same_bytes(image, tmp_path, extra):
    image.write_bytes(data := (image.read_bytes() + noise(9216))[: 368640 + extra])
    mediavol("convert", image, tmp_path / "b.IMD", status=int(extra < 0))
    mediavol("convert", tmp_path / "b.IMD", tmp_path / "c", "--container", "raw", status=int(extra < 0))
    assert (tmp_path / "c").read_bytes() == data


@pytest.mark.parametrize(
    ("kind", "loss", "status"), [(DELETED, "deleted mark", 0), (BAD, "error flag", 1), (UNREADABLE, "without data", 1)]
)
def test_a_raw_image_takes_a_state_only_by_force(image, tmp_path, kind, loss, status):
    path, raw = as_imd(image, {DATA: kind}), tmp_path / "b.img"
    said = mediavol("convert", path, raw, status=2).stderr
    assert loss in said
    assert "cylinder 0, head 1, sector 4" in said
    assert not raw.exists()
    assert loss in mediavol("convert", path, raw, "--force", status=status).stderr
    assert raw.read_bytes()[(DATA + 1) * 512 :] == image.read_bytes()[(DATA + 1) * 512 :]
    mediavol("convert", path, tmp_path / "b.imd", status=status)
    assert imd_sectors(tmp_path / "b.imd") == imd_sectors(path)


def test_a_sector_outside_the_geometry_is_a_loss(image, tmp_path):
    path = as_imd(image)
    path.write_bytes(path.read_bytes() + imd_track(40, 0, [(77, GOOD, noise(256))]))
    assert "1 sector outside the geometry" in mediavol("convert", path, tmp_path / "b.img", status=2).stderr


@pytest.mark.parametrize("first", [0, 0xC1])
def test_sectors_that_do_not_count_from_one_go_into_a_raw_image_in_order(tmp_path, first):
    parts = (imd_track(c, 0, [(first + n, GOOD, noise(512, c * 3 + n)) for n in (0, 2, 1)]) for c in range(4))
    (path := tmp_path / "a.imd").write_bytes(IMD_COMMENT + b"".join(parts))
    mediavol("convert", path, tmp_path / "a.img", status=0)
    assert (tmp_path / "a.img").read_bytes() == b"".join(noise(512, number) for number in range(12))


def test_a_track_of_another_density_goes_into_a_raw_image_at_its_own_length(tmp_path):
    sizes = [128, 256, 256]
    parts = (imd_track(c, 0, [(n, GOOD, noise(size, c + n)) for n in (1, 2)]) for c, size in enumerate(sizes))
    (path := tmp_path / "a.imd").write_bytes(IMD_COMMENT + b"".join(parts))
    assert "different size of 2 sectors" in mediavol("convert", path, tmp_path / "a.img", status=2).stderr
    mediavol("convert", path, tmp_path / "a.img", "--force", status=0)
    assert (tmp_path / "a.img").read_bytes() == b"".join(
        noise(size, c + n) for c, size in enumerate(sizes) for n in (1, 2)
    )


def test_a_spoilt_sector_count_does_not_make_a_diskette_fat16(image):
    patch(image, 20, b"\x7f")
    assert contents(image) == FILES


def test_an_unusual_boot_record_that_was_read_with_an_error_still_gives_up_the_files(tmp_path):
    tool("mkfs.fat", "-C", "-g", "2/9", "-f", "1", "-R", "4", raw := tmp_path / "a.img", 369)
    mediavol("put", raw, "-", "--name", "A", input=FILES["A"], status=0)
    assert mediavol("cat", as_imd(raw, {0: BAD}), "A", status=1).stdout == FILES["A"]


def test_nothing_is_overwritten_and_no_tape_is_made_of_a_diskette(image, tmp_path):
    (other := tmp_path / "b.img").write_bytes(b"precious")
    with pytest.raises(api.ExistsError):
        api.convert(image, other)
    with pytest.raises(api.ExistsError):
        api.create(other, "720k")
    for arguments in ([tmp_path / "b.aws"], [tmp_path / "c.img", "--container", "het"]):
        assert ".imd" in mediavol("convert", image, *arguments, status=2).stderr
    assert (other.read_bytes(), len(list(tmp_path.iterdir()))) == (b"precious", 2)
