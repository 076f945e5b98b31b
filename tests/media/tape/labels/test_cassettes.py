"""Cassettes and streamers, against the layouts of DTA Anhang 5.1 and 6.1."""

from datetime import date

import pytest

import mediavol
from tests.media.tape.build import TM, Damaged, items_of, new, put, read, write

pytestmark = pytest.mark.usefixtures("either_path")

BLOCKS = [bytes([number]) * 256 for number in (1, 2, 3)]
HEADER, TRAILER = (f"{kind}V001DTAUS   0121068030{count:04}1    ".encode("cp273") for kind, count in ((1, 0), (9, 3)))
DATES = {"modified": date(2021, 3, 9), "expires": date(2021, 4, 8)}


def kind(path):
    with mediavol.open(path) as volume:
        return volume.medium, volume.info()["labels"], volume.volume_id


@pytest.mark.parametrize(
    ("labels", "items"),
    [
        ("compact", [HEADER, TM, *BLOCKS, TM, TRAILER, TM, TM]),
        ("basic", [HEADER + b"\x40" * 224, *BLOCKS, TRAILER + b"\x40" * 224, TM, TM]),
    ],
)
def test_the_layout_of_a_cassette(labels, items, tmp_path):
    path = new(tmp_path, "aws", "cassette", labels=labels)
    assert (kind(path), read(path)) == (("cassette", labels, "V001"), ({}, []))
    put(path, "DTAUS", BLOCKS, recfm="F", lrecl=256, **DATES)
    assert items_of(path) == items
    put(path, "DTAUS", b"", force=True)
    assert (kind(path), read(path)) == (("cassette", labels, "V001"), ({"DTAUS": BLOCKS, "DTAUS~2": []}, []))
    assert read(write(tmp_path, items[:4]))[0]["DTAUS"] == Damaged(BLOCKS[: 2 + (labels == "basic")])
    assert read(write(tmp_path, [item for item in items if item != BLOCKS[1]]))[1] == ["tape.block-count"]


@pytest.mark.parametrize("code", ["cp273", "ascii"])
@pytest.mark.parametrize(
    ("header", "trailer"),
    [("HDR1 DTAUS 0815", "EOF1 DTAUS 0003"), ("10001 DTAUS", "90001 DTAUS"), ("H7 DTAUS", "E7 DTAUS")],
)
def test_any_label_of_32_characters_that_holds_a_name(code, header, trailer, tmp_path):
    compact = [header.ljust(32).encode(code), TM, *BLOCKS, TM, trailer.ljust(32).encode(code), TM]
    basic = [header.ljust(256).encode(code), *BLOCKS, trailer.ljust(256).encode(code), TM]
    for items, labels in ((compact, "compact"), (basic, "basic")):
        path = write(tmp_path, [*items, TM])
        assert (kind(path)[:2], read(path)) == (("cassette", labels), ({"DTAUS": BLOCKS}, []))


def test_lines_of_text_are_no_labels(tmp_path):
    for size in (32, 256):
        lines = [line.ljust(size).encode() for line in ("DEAR READER", "THIS IS TEXT", "GOOD BYE")]
        for items in ([*lines, TM, TM], [lines[0], TM, lines[1], TM, lines[2], TM, TM]):
            assert kind(write(tmp_path, items)) == ("tape", "none", None)


def test_a_file_on_several_cassettes_needs_the_compact_level(tmp_path):
    path = new(tmp_path, "simh", "cassette")
    put(path, "LONG", BLOCKS * 2, capacity=1000)
    assert read(path, next=[path.with_stem("tape-2")]) == ({"LONG": BLOCKS * 2}, [])
    assert items_of(path)[-3][:5].decode("cp273") == "7V001"
    for medium, labels in (("cassette", "basic"), ("streamer", "ansi"), ("tape", "none")):
        with pytest.raises(mediavol.NoSpaceError, match="cannot continue"):
            put(new(tmp_path, "aws", medium, labels=labels, force=True), "LONG", bytes(9000), capacity=3000)


@pytest.mark.parametrize(
    ("medium", "name", "data", "options"),
    [
        ("cassette", "NINE.CHAR", b"x", {}),
        ("cassette", "A", b"x", {"recfm": "VB"}),
        ("cassette", "A", b"x", {"blksize": 512}),
        ("cassette", "A", b"x", {"text": True, "lrecl": 128}),
        ("cassette", "A", b"x" * 257, {"text": True}),
        ("cassette", "A", b"x", {"expires": date(2100, 1, 1)}),
        ("streamer", "A", [b"short", b"short"], {}),
    ],
)
def test_what_does_not_fit_is_refused(medium, name, data, options, tmp_path):
    with pytest.raises(mediavol.InvalidInputError):
        put(new(tmp_path, "aws", medium), name, data, **options)


def test_the_layout_of_a_streamer(tmp_path):
    path = new(tmp_path, "simh", "streamer")
    assert (kind(path), read(path)) == (("streamer", "ansi", "V001"), ({}, []))
    put(path, "DTAUS0", [b"A" * 128] * 5, recfm="F", lrecl=128, blksize=512, modified=date(1999, 1, 2))
    fields = "1DTAUS0           V001  00010001000100 99002 00000 00000"
    assert [item and item.decode() for item in items_of(path)] == [
        f"VOL1V001{'3':>72}HDR{fields}0MEDIAVOL".ljust(512), TM,
        "A" * 512, ("A" * 128).ljust(512), TM,
        f"EOF{fields}2MEDIAVOL1 384".ljust(512), TM, TM,
    ]  # fmt: skip
    assert read(path) == ({"DTAUS0": [b"A" * 512, b"A" * 128]}, [])
    data = path.read_bytes()
    assert (
        read(write(tmp_path, data.replace(b"MEDIAVOL1 384", b"OTHER SYSTEM ")))[0]["DTAUS0"][1]
        == b"A" * 128 + b" " * 384
    )
    with pytest.raises(mediavol.UnsupportedError, match="newer"):
        read(write(tmp_path, data.replace(b"MEDIAVOL1", b"MEDIAVOL2")))
    assert put(path, "SECOND", b"x") == ["tape.streamer-files"]


def test_a_streamer_with_the_labels_of_a_cassette(tmp_path):
    header, trailer = (label.decode("cp273").ljust(512).encode() for label in (HEADER, TRAILER))
    path = write(tmp_path, [header, TM, *[b"x" * 512] * 3, TM, trailer, TM, TM])
    put(path, "MORE", b"y" * 512)
    assert (kind(path), read(path)[0]) == (
        ("streamer", "compact", "V001"),
        {"DTAUS": [b"x" * 512] * 3, "MORE": [b"y" * 512]},
    )
