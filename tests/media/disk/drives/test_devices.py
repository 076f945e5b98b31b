"""One contract for every sector device, and the drive's own behaviour on the emulated one."""

import errno
from itertools import count

import pytest

import mediavol
from mediavol.emulators.disk.drive import EmulatedDrive, Faults
from mediavol.media.disk import containers
from mediavol.media.disk.drives.drive import Drive
from mediavol.media.disk.sectors import Address, Flaw, Geometry, Sector
from tests.media.disk.images import DATA, as_imd, contents, held, in_drive, made, noise, patch, rules

CONTENT = noise(368640)
FILES = {"A": noise(3000, 1), "DIR/B": noise(1000, 2), **{f"DIR/{number}": b"" for number in range(29)}}


@pytest.fixture(params=["raw", "imd", "drive"])
def opened(request, tmp_path):
    (path := tmp_path / "a.img").write_bytes(CONTENT)
    path = as_imd(path) if request.param == "imd" else path
    if request.param == "drive":
        return lambda: Drive(EmulatedDrive.load(str(path), Faults()), "fd0")
    return lambda: containers.open_device(str(path), writable=True)


@pytest.fixture
def image(tmp_path):
    """DIR fills its cluster, so one more entry extends it."""
    return made(tmp_path / "a.img", files=FILES)


def test_a_device_gives_its_geometry_and_each_sector(opened):
    with opened() as device:
        assert (device.geometry, device.flaws(), device.present()) == (Geometry(40, 2, 9, 512), {}, True)
        assert device.read(Address(1, 1, 2)) == Sector(CONTENT[28 * 512 : 29 * 512])
        assert b"".join(device.sector(number).data for number in range(720)) == CONTENT


def test_a_sector_that_a_device_lacks_is_a_state(opened):
    with opened() as device:
        device.geometry = Geometry(41, 2, 9, 512)
        assert device.read(Address(40, 0, 1)) == Sector(None)
        assert device.flaws() == dict.fromkeys(range(720, 738), Flaw.MISSING)


def test_a_write_lasts_and_its_last_step_wins(opened):
    first, last, one, two = Address(0, 0, 1), Address(39, 1, 9), Sector(noise(512, 1)), Sector(b"\xe5" * 512)
    with opened() as device:
        device.read(first)
        device.write({last: one, first: one}, {}, {first: two})
        assert (device.read(first), device.read(last)) == (two, one)
    with opened() as device:
        assert b"".join(device.sector(n).data for n in range(720)) == two.data + CONTENT[512:-512] + one.data


def test_a_device_has_one_writer(opened):
    with opened(), pytest.raises(mediavol.BusyError):
        opened()


def test_a_bad_sector_in_a_drive_is_marked_and_its_neighbours_are_read(image):
    with in_drive(image, bad_sectors={DATA + 1, 500})[0] as volume:
        assert volume.open("A", salvage=True).read() == FILES["A"][:512] + bytes(512) + FILES["A"][1024:]
        assert [(finding.severity, finding.where) for finding in mediavol.check(volume)] == [
            ("warning", "cylinder 27, head 1, sector 6"),
            ("error", "cylinder 0, head 1, sector 5"),
        ]


def test_a_listing_reads_only_the_first_tracks_and_a_weak_sector_is_tried_again(image, monkeypatch):
    read, calls = EmulatedDrive.read, []

    def weak(self, offset, size):
        calls.append(offset)
        if offset == 0 and calls.count(0) < 4:
            raise OSError(errno.EIO, "")
        return read(self, offset, size)

    monkeypatch.setattr(EmulatedDrive, "read", weak)
    with in_drive(image)[0] as volume:
        assert (len(volume.entries()), volume.notices.findings) == (31, [])
    assert max(calls) < 3 * 9 * 512


@pytest.mark.parametrize("medium", ["360k", "ibm3740"])
def test_a_write_goes_around_a_sector_that_turns_out_bad(tmp_path, medium):
    path = made(tmp_path / "a.img", medium)
    with in_drive(path, bad_sectors={28, 31})[0] as volume:
        volume.put("NEW", noise(12800))
    assert (contents(path), rules(path)) == ({"NEW": noise(12800)}, set())


@pytest.mark.parametrize(
    ("faults", "error"),
    [({"write_protected": True}, mediavol.ReadOnlyError), ({"full_after": 3}, mediavol.NoSpaceError)],
)
def test_a_protected_or_full_diskette_keeps_its_files(image, faults, error):
    with in_drive(image, **faults)[0] as volume:
        with pytest.raises(error):
            volume.put("A", noise(5000), replace=True)
        assert held(volume) == FILES
    assert (contents(image), rules(image)) == (FILES, set())


def test_a_drive_never_writes_over_the_file_that_it_replaces(tmp_path):
    with in_drive(made(tmp_path / "a.img", files={"A": bytes(200_000)}))[0] as volume:
        with pytest.raises(mediavol.NoSpaceError, match="remove it first"):
            volume.put("A", noise(200_000), replace=True)
        assert held(volume) == {"A": bytes(200_000)}


@pytest.mark.parametrize("code", [errno.EIO, errno.ENXIO])
def test_a_diskette_that_is_taken_out_is_not_mistaken_for_a_damaged_one(tmp_path, monkeypatch, code):
    def failing(*_):
        raise OSError(code, "")

    volume, drive = in_drive(made(tmp_path / "a.img", files={"A": noise(50_000)}))
    with volume:
        drive.eject()
        monkeypatch.setattr(drive, "read", failing)
        with pytest.raises(mediavol.NoMediumError):
            volume.open("A").read()
        assert (volume.present(), volume.notices.findings) == (False, [])


def test_a_write_is_refused_if_another_diskette_is_in_the_drive(image):
    with in_drive(image)[0] as volume:
        patch(image, 39, b"else")
        before = image.read_bytes()
        with pytest.raises(mediavol.NoMediumError):
            volume.put("NEW", b"x")
    assert image.read_bytes() == before


@pytest.mark.parametrize("use", ["read", "write"])
def test_a_swap_is_noticed_by_the_systems_count_although_the_first_tracks_agree(use, image, monkeypatch):
    before, far = image.read_bytes(), Address(30, 0, 1)
    monkeypatch.setattr(EmulatedDrive, "sequence", lambda _: 1)
    with Drive(EmulatedDrive.load(str(image), Faults()), "fd0") as device:
        device.read(Address(0, 0, 1))
        monkeypatch.setattr(EmulatedDrive, "sequence", lambda _: 2)
        with pytest.raises(mediavol.NoMediumError):
            device.read(far) if use == "read" else device.write({far: Sector(noise(512))})
        assert not device.present()
    assert image.read_bytes() == before


CHANGES = {
    "put": (lambda volume: volume.put("DIR/A new one", b"new"), FILES | {"DIR/A new one": b"new"}),
    "replace": (lambda volume: volume.put("A", b"new", replace=True), FILES | {"A": b"new"}),
    "remove": (lambda volume: volume.remove("A"), {name: data for name, data in FILES.items() if name != "A"}),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_diskette_that_is_pulled_at_any_sector_has_the_old_files_or_the_new(image, name):
    (change, after), before = CHANGES[name], image.read_bytes()
    for written in count():
        image.write_bytes(before)
        with in_drive(image, full_after=written)[0] as volume:
            try:
                change(volume)
                break
            except mediavol.NoSpaceError:
                pass
        assert contents(image) in (FILES, after)
        assert rules(image) <= {("warning", "fat.lost-clusters"), ("warning", "fat.copies-differ")}
    assert written >= 3
    assert (contents(image), rules(image)) == (after, set())
