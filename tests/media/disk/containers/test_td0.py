"""Teledisk images."""

import random

import pytest

import mediavol as api
from mediavol.media.disk.containers import lzhuf
from tests.media.disk.containers import makers
from tests.media.disk.containers.makers import CRC_ERROR, NO_DATA, NO_ID, SKIPPED, td0, td0_header, td0_track, tracks_of
from tests.media.disk.images import (
    BAD,
    DELETED,
    UNREADABLE,
    capped,
    contents,
    damaged,
    imd_sectors,
    made,
    noise,
    rules,
    tool,
)
from tests.support import mediavol

FILES = {"A": noise(1000, 1), "B": b"text\r\n" * 999 + bytes(200), "C": noise(5000, 3)}


@pytest.fixture
def raw(tmp_path):
    return made(tmp_path / "d.img", "360k", FILES)


@pytest.fixture
def tracks(raw):
    """A begins at cylinder 0, head 1, sector 4; B at sector 6; C at cylinder 1, head 0, sector 9."""
    return tracks_of(raw.read_bytes())


def saved(folder, data):
    (path := folder / "d.td0").write_bytes(data)
    return path


def test_we_read_the_plain_image_of_dsktrans(raw, tmp_path):
    tool("dsktrans", "-itype", "raw", "-otype", "tele", raw, theirs := tmp_path / "theirs")
    assert mediavol("info", theirs, "--json", status=0).json()["container"] == "td0"
    assert (contents(theirs), rules(theirs)) == (FILES, set())
    assert not mediavol("convert", theirs, tmp_path / "back.img", status=0).stderr
    assert (tmp_path / "back.img").read_bytes() == raw.read_bytes()


def test_dsktrans_agrees_on_a_packed_image_that_rebuilds_its_tree(tmp_path):
    chance = random.Random(5)
    words = [chance.randbytes(chance.randint(1, 9)) for _ in range(2000)]
    raw = made(tmp_path / "d.img", "360k", {"A": b"".join(chance.choices(words, k=18_000))})
    body, packer = td0(tracks_of(raw.read_bytes()))[12:], makers.Packer()
    image = saved(tmp_path, td0_header(b"td") + makers.pack(body, packer))
    assert packer.rebuilt >= 2
    tool("dsktrans", "-itype", "tele", "-otype", "raw", image, tmp_path / "theirs.img")
    mediavol("convert", image, tmp_path / "ours.img", status=0)
    assert (tmp_path / "ours.img").read_bytes() == (tmp_path / "theirs.img").read_bytes() == raw.read_bytes()


def test_every_distance_and_length_unpacks():
    chance, packer, text = random.Random(1), makers.Packer(), bytearray(b" " * 4096)
    for distance in (*range(1, 4097, 21), 4096):
        packer.symbol(byte := chance.randrange(256))
        text.append(byte)
        packer.copy(length := 3 + distance % 58, distance)
        for _ in range(length):
            text.append(text[-distance])
    assert lzhuf.unpack(packer.result(), len(text) - 4096) == text[4096:]


@pytest.mark.parametrize("packed", [False, True])
def test_the_flags_and_the_comment_reach_an_imd(tracks, tmp_path, packed):
    tracks[0, 1][3][2], tracks[0, 1][6][2], tracks[9, 0][0][2] = CRC_ERROR, NO_DATA, makers.DELETED
    image = saved(tmp_path, td0(tracks, packed=packed, comment=b"Payroll\0May \x1a1991\0"))
    assert damaged(image) == ["A", "B"]
    assert mediavol("cat", image, "A", status=1).stdout == FILES["A"]
    assert "error flag" in mediavol("convert", image, tmp_path / "b.img", status=2).stderr
    mediavol("convert", image, tmp_path / "b.imd", status=1)
    comment, sectors = imd_sectors(tmp_path / "b.imd")
    assert comment.endswith(b"\r\nPayroll\r\nMay  1991\r\nTeledisk image of 1991-02-03 04:05:06\r\n")
    odd = {address: kind for address, kind, _ in sectors if kind != 1}
    assert odd == {(0, 1, 4): BAD, (0, 1, 7): UNREADABLE, (9, 0, 1): DELETED}


def test_skipped_sectors_harm_only_a_file_that_uses_them(tracks, tmp_path):
    for sector in (*(sector for place in tracks if place[0] > 3 for sector in tracks[place]), tracks[0, 1][3]):
        sector[2] = SKIPPED
    image = saved(tmp_path, td0(tracks))
    assert damaged(image) == ["A"]
    assert "skipped 649 sectors" in mediavol("ls", image).stderr


def test_repeated_and_made_up_sectors_do_not_change_the_geometry(tmp_path):
    tracks = tracks_of(data := noise(12 * 512), 1, 4)
    for sectors in tracks.values():
        sectors[:] = [[104, noise(512), NO_ID], [2, noise(512), CRC_ERROR], *sectors, sectors[0]]
    image = saved(tmp_path, td0(tracks))
    assert "3 sectors outside" in mediavol("convert", image, tmp_path / "a.img", "--force", status=0).stderr
    assert (tmp_path / "a.img").read_bytes() == data


def test_a_spoilt_sector_number_passes_no_other_data(tracks, tmp_path):
    tracks[0, 1][3][0] = 6
    assert damaged(saved(tmp_path, td0(tracks))) == ["A", "B"]


def test_an_eight_inch_image_without_the_fm_bit_in_its_header(tmp_path):
    raw = made(tmp_path / "d.img", "ibm3740", files := {"PAY": noise(1280)})
    tracks = {(cylinder, 0x80): row for (cylinder, _), row in tracks_of(raw.read_bytes(), 1, 26, 128).items()}
    api.convert(image := saved(tmp_path, td0(tracks, rate=2)), imd := tmp_path / "a.imd")
    assert contents(image) == contents(imd) == files
    assert imd.read_bytes().partition(b"\x1a")[2][0] == 0  # FM at 500 kbit/s


@pytest.mark.parametrize("packed", [False, True])
def test_a_cut_image_gives_what_is_before_the_cut(tracks, tmp_path, packed):
    whole = td0(dict(list(tracks.items())[:4]), packed=packed)
    image = saved(tmp_path, whole[:-900])
    assert damaged(image) == ["C"]
    assert ("error", "td0.truncated") in rules(image)


@pytest.mark.parametrize("packed", [False, True])
def test_a_spoilt_byte_passes_no_wrong_file_and_a_plain_image_is_read_on(tracks, tmp_path, packed):
    whole, chance = td0(dict(list(tracks.items())[:5]), packed=packed), random.Random(2)
    start = whole.index(td0_track(0, 1, tracks[0, 1])) if not packed else 1500
    for at in (*range(start, start + 14), *chance.sample(range(start, start + 1000), 6)):
        image = saved(tmp_path, whole[:at] + bytes([0xFF if whole[at] != 0xFF else 0]) + whole[at + 1 :])
        lost = damaged(image)
        assert packed or "C" not in lost
        with api.open(image) as volume:
            assert all(volume.open(name).read() == data for name, data in FILES.items() if name not in lost)


def test_a_spoilt_header_or_comment_is_no_reason_to_lose_the_files(tracks, tmp_path):
    whole = td0(tracks, comment=b"Payroll\0")
    image = saved(tmp_path, whole[:3] + b"\0" + whole[4:14] + b"\x99" + whole[15:])
    assert "not understood" in mediavol("ls", image).stderr
    assert (contents(image, container="td0"), rules(image, container="td0")) == (FILES, {("warning", "td0.checksum")})


def test_the_packing_of_version_1_and_a_write_are_refused(tracks, tmp_path):
    assert "LZW" in mediavol("ls", saved(tmp_path, td0_header(b"td", 15) + noise(99)), status=2).stderr
    image = saved(tmp_path, before := td0(tracks))
    assert "does not write TD0" in mediavol("rm", image, "A", status=2).stderr
    assert image.read_bytes() == before


def test_each_limit_from_both_sides(tmp_path):
    def track(count):
        return td0_track(0, 0, [[n + 1, bytes(8192), 0] for n in range(count)])

    packer = makers.Packer()
    for cylinder in range(128):  # zeros, stored as they are
        packer.literals(td0_track(cylinder, 0, [[1, bytes(128), 0]] * 8)[:4])
        for number in range(1, 9):
            packer.literals(bytes([cylinder, 0, number, 6, 0, 0]) + (8193).to_bytes(2, "little") + bytes(33))
            for _ in range(136):
                packer.copy(60, 1)
    images = {
        "widest": td0_header() + track(8) * 512 + b"\xff",
        "wider": td0_header() + track(9) + b"\xff",
        "bomb": td0_header(b"td") + packer.result(),
        "more": td0_header() + track(1) * 513 + b"\xff",
        "longest": (td0_header() + track(1) + b"\xff").ljust(8 << 20, b"\0"),
        "longer": (td0_header() + track(1) + b"\xff").ljust((8 << 20) + 1, b"\0"),
    }
    said = capped(tmp_path, images)
    assert said["widest"] == said["longest"] == ""
    assert "more than 64 KiB" in said["wider"]
    assert "more than 512 tracks" in said["more"]
    assert "at most 8 MiB" in said["longer"]
    assert "cut off at the limit of 8 MiB" in said["bomb"]
    assert len(imd_sectors(tmp_path / "bomb.imd")[1]) == 1022
