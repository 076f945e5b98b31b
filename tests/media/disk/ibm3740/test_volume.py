"""IBM 3740 diskettes. Labels are written out here by position, as GA21-9182 gives them."""

import errno
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mediavol as api
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.volume import access
from tests.media.disk.images import (
    BAD,
    DELETED,
    GOOD,
    IMD_COMMENT,
    UNREADABLE,
    as_imd_3740,
    contents,
    damaged,
    held,
    imd_track,
    made,
    noise,
    patch,
    rules,
    salvaged,
    tool,
)
from tests.support import mediavol

DATA = noise(5 * 128)
RECORDS = [DATA[start : start + 128] for start in range(0, len(DATA), 128)]


def card(fields, code="cp037"):
    text = [" "] * 80
    for position, value in fields.items():
        text[position - 1 : position - 1 + len(value)] = value
    return "".join(text).encode(code) + bytes(48)


def hdr1(name, boe="01001", eoe="01026", eod="01006", more=(), code="cp037"):
    return card({1: "HDR1", 6: name, 23: "  128", 29: boe, 35: eoe, 75: eod, **dict(more)}, code)


def built(path, *labels, data=DATA, ermap=()):
    index = bytes(4 * 128) + card({1: "ERMAP", **dict(ermap)}) + bytes(128) + card({1: "VOL1", 5: "TEST", 80: "W"})
    path.write_bytes(((index + b"".join(labels)).ljust(26 * 128, b"\x40") + data).ljust(256256, b"\xe5"))
    return path


def sector(path, number):
    return path.read_bytes()[number * 128 : (number + 1) * 128]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.img"


@pytest.fixture
def trio(tmp_path):
    """Three diskettes with one data set across them."""
    paths = [made(tmp_path / name, "ibm3740", volume_id=name[0].upper()) for name in ("a.img", "b.imd", "c.img")]
    with api.open(paths[0], "w", next=paths[1:], capacity=256) as volume:
        volume.put("SET", DATA)
    return paths


@pytest.mark.parametrize(("labels", "code"), [("ibm", "cp037"), ("ansi", "ascii")])
def test_what_we_write_stands_at_the_manuals_positions(path, labels, code):
    made(path, "ibm3740", volume_id="PAY001", owner="SAMPLE", labels=labels)
    with api.open(path, "w") as volume:
        volume.put("FIRST", noise(26 * 128), modified=date(1999, 12, 31))
        volume.put("CARDS", b"ONE\nTWO\n", text=True, modified=date(2001, 2, 3), expires=date(2059, 4, 5))
        assert volume.info()["labels"] == ("ebcdic" if labels == "ibm" else "ascii")
    assert path.stat().st_size == 256256
    assert sector(path, 4) == card({1: "ERMAP"}, code)
    assert sector(path, 6) == card({1: "VOL1", 5: "PAY001", 38: "SAMPLE", 80: "W"}, code)
    assert sector(path, 7) == hdr1("FIRST", "01001", "01026", "02001", {23: "00128", 48: "991231"}, code)
    assert sector(path, 8) == hdr1("CARDS", "02001", "02002", "02003", {23: "00080", 48: "010203", 67: "590405"}, code)
    assert sector(path, 9)[:11] == "DDR1 DATA10".encode(code)
    assert sector(path, 53) == "TWO".ljust(80).encode(code) + bytes(48)
    assert mediavol("cat", path, "CARDS", "--text", "--trim", status=0).text == "ONE\nTWO\n"


def test_dsktrans_reads_our_imd(tmp_path):
    image, raw = (made(tmp_path / name, "ibm3740", {"A": DATA}) for name in ("a.imd", "a.img"))
    geometry = "sides=alt\ncylinders=77\nheads=1\nsectors=26\nsecbase=1\nsecsize=128\ndatarate=HD\nfm=Y\n"
    (tmp_path / ".libdskrc").write_text(f"[ibm3740]\n{geometry}")
    options = "-itype", "imd", "-otype", "raw", "-format", "ibm3740"
    tool("dsktrans", *options, image, tmp_path / "theirs", env={"HOME": str(tmp_path)})
    assert (tmp_path / "theirs").read_bytes() == raw.read_bytes()


@given(st.integers(0, 1898) | st.integers(0, 250_000))
def test_bytes_without_record_options_come_back_as_they_were_or_are_refused(tmp_path_factory, size):
    with api.open(made(tmp_path_factory.mktemp("put") / "a.img", "ibm3740"), "w") as volume:
        if any(size % length == 0 and size // length <= 1898 for length in range(1, 129)):
            volume.put("A", noise(size))
            assert held(volume) == {"A": noise(size)}
        else:
            with pytest.raises(api.NoSpaceError):
                volume.put("A", noise(size))


def test_a_refused_change_leaves_the_diskette_as_it_was(path):
    built(
        path, hdr1("A"), hdr1("KEPT", "02001", "02001", "02001", {43: "P"}), hdr1("B", *["03001"] * 3, {67: "999999"})
    )
    before = path.read_bytes()
    refusals = [
        *((api.InvalidInputError, name, b"", {}) for name in ("X" * 18, "", "A/B", " A", "A\n", "€", "..")),
        (api.InvalidInputError, "X", b"short", {"lrecl": 128}),
        (api.InvalidInputError, "X", [b"one", b"three"], {}),
        (api.InvalidInputError, "X", [bytes(129)], {}),
        (api.InvalidInputError, "X", b"x" * 129, {"text": True}),
        (api.InvalidInputError, "X", b"", {"lrecl": 129}),
        (api.InvalidInputError, "X", b"", {"lrecl": 32, "blksize": 128}),
        (api.InvalidInputError, "X", b"", {"recfm": "V"}),
        (api.InvalidInputError, "X", b"", {"expires": date(2060, 1, 1)}),
        (api.NoSpaceError, "X", iter(lambda: b"endless", None), {}),
        (api.ExistsError, "a", b"", {}),
        (api.AccessDeniedError, "KEPT", b"", {"replace": True}),
        (api.AccessDeniedError, "B", b"", {"replace": True}),
    ]
    with api.open(path, "w") as volume:
        for error, name, data, options in refusals:
            with pytest.raises(error):
                volume.put(name, data, **options)
            assert path.read_bytes() == before
        volume.remove("KEPT", force=True)
        volume.rename("A", "C")
    assert contents(path) == {"C": DATA, "B": b""}


def test_it_takes_1898_records_and_19_labels(path):
    with api.open(made(path, "ibm3740"), "w") as volume:
        assert volume.space().free == 1898 * 128
        volume.put("0", bytes(1898 * 128))
        assert volume.entry("0").details["eod"] == "74001"
        with pytest.raises(api.NoSpaceError):
            volume.put("1", b"")
        for number in range(19):
            volume.put(str(number), DATA, replace=True)
        with pytest.raises(api.NoSpaceError, match="19 labels"):
            volume.put("19", b"")
    assert rules(path) == set()


def test_a_new_extent_avoids_reserved_and_bad_sectors(path):
    image = as_imd_3740(built(path, hdr1("A")), {52 + 2: UNREADABLE})
    with api.open(image, "w") as volume:
        volume.put("B", DATA)
        assert volume.entry("B").details["boe"] == "02004"


@pytest.mark.parametrize("code", ["cp037", "ascii"])
@pytest.mark.parametrize("letter", "DF")
def test_deleted_and_moved_on_sectors_are_skipped(path, letter, code):
    patch(built(path, hdr1("A")), 27 * 128, letter.encode(code))
    image = as_imd_3740(path, {27: DELETED})
    assert (contents(image), rules(image)) == ({"A": DATA[:128] + DATA[256:]}, set())


@pytest.mark.parametrize("directory", [{24: "C", 25: " 01002"}, {24: "B", 25: b"\0\1\0\2".decode("cp037")}, {}])
def test_a_relocated_record_comes_from_errorset_or_is_damage(path, directory):
    built(path, hdr1("A"), hdr1("ERRORSET", "02001", "02026", "02002"), ermap={23: "D", **directory})
    patch(path, 27 * 128, ".".encode("cp037"))
    patch(path, 52 * 128, RECORDS[1])
    image = as_imd_3740(path, {27: DELETED})
    assert salvaged(image, "A") == (DATA if directory else DATA[:128] + bytes(128) + DATA[256:])
    assert rules(image) == (set() if directory else {("error", "ibm3740.relocated")})


@pytest.mark.parametrize(
    ("more", "lengths", "data"),
    [
        ({23: "  080"}, [80] * 5, b"".join(record[:80] for record in RECORDS)),
        ({23: "     "}, [128] * 5, DATA),
        ({28: "B", 44: "E", 54: "0032", 58: "00064"}, [32] * 18, DATA[:576]),
        ({28: "R", 44: "E", 54: "0100", 58: "00040"}, [100] * 6, DATA[:600]),
        ({28: "R", 44: "E", 54: "0100"}, [100] * 6 + [40], DATA),
        ({23: "00200", 44: "E", 75: "01005"}, [200] * 2, DATA[:200] + DATA[256:456]),
    ],
)
def test_the_label_gives_the_records(path, more, lengths, data):
    with api.open(built(path, hdr1("A", more=more))) as volume:
        records = list(volume.records("A"))
    assert (list(map(len, records)), b"".join(records)) == (lengths, data)


@pytest.mark.parametrize(
    ("label", "finding", "sectors"),
    [
        (hdr1("A", eod="     "), ("warning", "ibm3740.end-of-data"), 26),
        (hdr1("A", eod="05001"), ("error", "ibm3740.end-of-data"), 26),
        (hdr1("A", boe="01027"), ("error", "ibm3740.extent"), 0),
        (hdr1("A", eoe="99026"), ("error", "ibm3740.extent"), 5),
        (hdr1("A", more={48: "991332"}), ("warning", "ibm3740.label"), 5),
    ],
)
def test_a_faulty_label_is_named_and_its_extent_is_given_up(path, label, finding, sectors):
    built(path, label)
    assert rules(path) == {finding}
    assert damaged(path) == (["A"] if finding[0] == "error" else [])
    assert salvaged(path, "A") == path.read_bytes()[26 * 128 :][: sectors * 128]
    mediavol("put", path, "-", "--name", "B", input=b"b", status=2 if finding[0] == "error" else 0)


@pytest.mark.parametrize("eod", ["74001", "01001", "     "])
def test_an_extent_that_ends_before_it_begins_is_an_empty_data_set(path, eod):
    built(path, hdr1("", "74001", "73026", eod))
    assert (contents(path), rules(path)) == ({"FILE0008": b""}, set())


def test_an_extent_over_the_labels_is_not_taken_for_whole_data(path):
    assert rules(built(path, hdr1("A", "00001"))) == {("error", "ibm3740.extent")}
    assert rules(built(path, hdr1("IPL", "00001", "00004", "00005"))) == set()


def test_overlapping_extents_are_an_error_where_both_hold_data(path):
    assert rules(built(path, hdr1("A"), hdr1("B", "01010", eod="01012"))) == {("warning", "ibm3740.overlap")}
    assert ("error", "ibm3740.shared-data") in rules(built(path, hdr1("A"), hdr1("B", "01003")))
    assert "overlaps that of A" in mediavol("ls", path, status=0).stderr


def test_bad_sectors_damage_their_records_and_a_lost_label_is_named(path):
    built(path, hdr1("A"), hdr1("B", "02001", "02026", "02001"), hdr1("../C", "03001", "03026", "03001", code="ascii"))
    image = as_imd_3740(path, {27: UNREADABLE, 29: BAD, 8: UNREADABLE, 6: UNREADABLE})
    assert salvaged(image, "A") == DATA[:128] + bytes(128) + DATA[256:]
    assert rules(image) == {("error", "disk.bad-sector"), ("error", "ibm3740.index-track")}
    listing = mediavol("ls", image, "--json", status=1).json()
    assert [(file["name"], file["damaged"]) for file in listing["files"]] == [("A", True), (".._C", False)]


def test_a_spanned_record_is_damaged_as_a_whole(path):
    image = as_imd_3740(built(path, hdr1("A", more={28: "R", 44: "E", 54: "0700"})), {26: BAD})
    with api.open(image) as volume, access(volume).content("A") as file, pytest.raises(api.DamagedError):
        file.read_at(10, 1)


def test_a_short_image_is_still_a_diskette(path):
    path.write_bytes(built(path, hdr1("A")).read_bytes()[: 28 * 128])
    assert (damaged(path), salvaged(path, "A")) == (["A"], DATA[:256].ljust(640, b"\0"))


def test_a_two_sided_diskette_of_double_density_is_read(tmp_path):
    index = {7: card({1: "VOL1", 5: "S34", 72: "M", 76: "1", 80: "W"})}
    label = hdr1("WIDE", "01026", "01126", "01102", {23: "00256", 44: "H"})
    tracks = [
        imd_track(0, 0, [(n, GOOD, index.get(n, bytes(128))) for n in range(1, 27)], mode=0),
        imd_track(0, 1, [(n, GOOD, bytes(128) + (label if n == 2 else bytes(128))) for n in range(1, 27)], mode=3),
        *(imd_track(1, head, [(n, GOOD, noise(256, head * 26 + n)) for n in range(1, 27)], mode=3) for head in (0, 1)),
    ]
    (image := tmp_path / "a.imd").write_bytes(IMD_COMMENT + b"".join(tracks))
    assert contents(image) == {"WIDE": noise(256, 26) + noise(256, 27)}
    assert "128 bytes" in mediavol("rm", image, "WIDE", status=2).stderr


def test_a_two_sided_raw_image_keeps_its_sides_through_convert(path, tmp_path):
    path.write_bytes(built(path, hdr1("A", "01101", "01126", "01106"), data=bytes(52 * 128) + DATA).read_bytes() * 2)
    patch(path, 6 * 128 + 71, "2".encode("cp037"))
    mediavol("convert", path, tmp_path / "b.imd", status=0)
    assert contents(path) == contents(tmp_path / "b.imd") == {"A": DATA}


def test_a_set_is_written_with_its_marks_and_read_as_one(trio):
    assert [sector(path, 7)[44:47].decode("cp037") for path in (trio[0], trio[2])] == ["C01", "L03"]
    with api.open(trio[0], "w", next=trio[1:]) as volume:
        assert (held(volume), volume.info()["volumes"], api.check(volume).findings) == ({"SET": DATA}, 3, [])
        assert sum(part.size for part in access(volume).picture().parts if part.kind == "data") == 5
        with pytest.raises(api.ExistsError, match="Remove it first"):
            volume.put("SET", bytes(2000 * 128), replace=True)
        volume.put("SET", b"small", replace=True)
    assert [contents(path) for path in trio] == [{"SET": b"small"}, {}, {}]


@pytest.mark.parametrize(
    ("order", "said", "records"),
    [
        ([0], "volume 2 is missing", [0, 1]),
        ([0, 2], "volume 2 is missing", [0, 1, 4]),
        ([2], "volumes 1 to 2 are missing", [4]),
        ([0, 2, 1], "in the order 1, 3, 2", [0, 1, 2, 3, 4]),
    ],
)
def test_a_missing_or_misordered_diskette_is_named(trio, order, said, records):
    first, *rest = (trio[index] for index in order)
    result = mediavol("cat", first, "SET", *(f"--next={path}" for path in rest), status=1)
    assert said in result.stderr
    assert result.stdout == b"".join(RECORDS[index] for index in records)


def test_a_set_that_is_too_small_or_fails_is_left_as_it_was(trio, monkeypatch):
    before, write = [path.read_bytes() for path in trio], RawImage.write

    def failing(self, *steps):
        if self.name == str(trio[0]):
            raise OSError(errno.EIO, "Input/output error")
        write(self, *steps)

    with api.open(trio[0], "w", next=trio[1:]) as volume:
        with pytest.raises(api.NoSpaceError):
            volume.put("BIG", bytes(3 * 1898 * 128))
        monkeypatch.setattr(RawImage, "write", failing)
        with pytest.raises(api.DeviceError):
            volume.put("BIG", bytes(2 * 1898 * 128))
    assert [path.read_bytes() for path in trio] == before


def test_only_a_labelled_diskette_continues_a_set(trio, tmp_path):
    fat = made(tmp_path / "fat.img")
    for first, following, said in ((trio[0], fat, "no IBM 3740"), (trio[0], "none", "create"), (fat, fat, "--next")):
        assert said in mediavol("ls", first, "--next", following, status=2).stderr
