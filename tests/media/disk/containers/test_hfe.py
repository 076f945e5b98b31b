"""HFE images, and flux images, which are only named."""

import pytest

from tests.media.disk.containers import makers
from tests.media.disk.containers.makers import CRC_ERROR, NO_DATA, NO_ID, hfe, tracks_of
from tests.media.disk.images import BAD, DELETED, UNREADABLE, capped, contents, damaged, imd_sectors, made, noise, rules
from tests.support import mediavol

FILES = {"A": noise(1000, 1), "B": noise(6000, 2), "C": noise(5000, 3)}


@pytest.fixture
def tracks(tmp_path):
    """The first cylinders. A begins at cylinder 0, head 1, sector 4; B at sector 6; C at cylinder 1, sector 9."""
    return tracks_of(made(tmp_path / "d.img", "360k", FILES).read_bytes()[: 54 * 512])


def saved(folder, data):
    (path := folder / "d.hfe").write_bytes(data)
    return path


@pytest.mark.parametrize("version", [1, 3])
@pytest.mark.parametrize("turn", [0, 485, 700, 1000, 1400, 5001])
def test_the_index_may_lie_anywhere_on_a_track(tracks, tmp_path, version, turn):
    def turned(cells):
        cells += "0" * ((5 * (version == 3) - len(cells)) % 8)  # so that no filling breaks the ring
        return cells[turn:] + cells[:turn]

    assert contents(saved(tmp_path, hfe(tracks, version=version, change=turned))) == FILES


@pytest.mark.parametrize("version", [1, 3])
def test_a_labelled_diskette_in_fm(tmp_path, version):
    raw = made(tmp_path / "d.img", "ibm3740", files := {"PAY": noise(1280)})
    image = saved(tmp_path, hfe(tracks_of(raw.read_bytes()[: 52 * 128], 1, 26, 128), fm=True, version=version))
    assert contents(image) == files
    assert mediavol("info", image, "--json").json()["container"] == "hfe"


@pytest.mark.parametrize("fm", [False, True])
def test_each_state_of_a_sector_reaches_an_imd(tmp_path, fm):
    tracks = tracks_of(noise(18 * 256), 1, 6, 256)
    for sector, flags in zip(tracks[1, 0], (CRC_ERROR, makers.DELETED, NO_DATA, NO_ID), strict=False):
        sector[2] = flags
    mediavol("convert", saved(tmp_path, hfe(tracks, fm=fm)), tmp_path / "a.imd", status=1)
    found = {address[2]: (kind, data) for address, kind, data in imd_sectors(tmp_path / "a.imd")[1] if address[0] == 1}
    data = [data for _, data, _ in tracks[1, 0]]
    assert found == {1: (BAD, data[0]), 2: (DELETED, data[1]), 3: (UNREADABLE, b""), 5: (1, data[4]), 6: (1, data[5])}


def test_a_cut_image_gives_what_is_before_the_cut(tracks, tmp_path):
    whole = hfe(tracks)
    image = saved(tmp_path, whole[: len(whole) // 2])
    assert damaged(image) == ["B", "C"]
    assert ("error", "hfe.truncated") in rules(image)


def test_an_image_without_sectors_is_refused(tmp_path):
    image = saved(tmp_path, makers.hfe_of({(0, 0): b"\x55" * 9000, (1, 0): noise(9000)}))
    assert "no sectors" in mediavol("convert", image, tmp_path / "a.imd", status=2).stderr


def test_a_named_container_overrides_the_content(tmp_path):
    data = made(tmp_path / "d.img", "360k", FILES).read_bytes()
    image = saved(tmp_path, b"HXCPICFE" + data[8:])
    mediavol("ls", image, status=2)
    assert contents(image, container="raw") == FILES
    for other in ("td0", "hfe", "imd"):
        mediavol("ls", tmp_path / "d.img", "--container", other, status=2)


def test_a_container_of_another_medium_does_not_hide_what_the_content_proves(tracks, tmp_path):
    result = mediavol("ls", saved(tmp_path, hfe(tracks)), "--container", "tpc", status=0)
    assert "--container has no effect" in result.stderr
    assert result.text.split()[3:5] == ["A", "1000"]


def test_each_limit_from_both_sides(tmp_path):
    def claiming(count, code):
        ids = (makers.field(0xFE, bytes([0, 0, number % 256, code]), False) for number in range(count))
        return makers.hfe_of({(0, 0): makers.hfe_bytes("".join(ids), 1)})

    images = {"most": claiming(255, 0), "more": claiming(256, 0), "widest": claiming(4, 7), "wider": claiming(5, 7)}
    assert {name: "past the limit" in said for name, said in capped(tmp_path, images).items()} == {
        "most": False,
        "more": True,
        "widest": False,
        "wider": True,
    }


@pytest.mark.parametrize(
    "head",
    [
        b"SCP\x24\x80\x02\x00\x4f\x01\x00\x00",
        b"\x0d\x04\x29\x00host_date=2020.01.01, host_time=10:00:00\0",
        b"\x0d\x01\x08\x00\0\0\0\0\0\0\0\0\x0d\x04\x19\x00name=KryoFlux DiskSystem\0",
        b"A2R3\xff\n\r\n",
    ],
)
def test_a_flux_image_gets_the_command_that_makes_an_imd(tmp_path, head):
    (image := tmp_path / "my disk").write_bytes(head + noise(999))
    assert f"gw convert --format ibm.scan '{image}' disk.imd" in mediavol("ls", image, status=2).stderr
