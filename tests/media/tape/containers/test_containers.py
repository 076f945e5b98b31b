"""Telling the containers apart, and reading across damage to them."""

import random
import struct
import tarfile

import pytest

import mediavol
from mediavol.media.volume import access
from tests.media.tape.build import CONTAINERS, TM, Bad, Damaged, aws, file, image, read, simh, tape, write

pytestmark = pytest.mark.usefixtures("either_path")

BLOCKS = [random.Random(number).randbytes(301) for number in range(12)]
TWO_FILES = tape(file("ONE", BLOCKS[:6]), file("TWO", BLOCKS[6:], sequence=2))
WHOLE = {"ONE": BLOCKS[:6], "TWO": BLOCKS[6:]}


@pytest.mark.parametrize("container", CONTAINERS)
def test_the_content_tells_the_container(container, tmp_path):
    path = write(tmp_path, TWO_FILES, container).rename(tmp_path / "misleading.het")
    assert read(path) == (WHOLE, [])
    with mediavol.open(path) as volume:
        assert volume.info()["container"] == container


@pytest.mark.parametrize("compress", [None, 1, 2])
def test_chunks_are_joined_before_they_are_decompressed(compress, tmp_path):
    assert read(write(tmp_path, aws(TWO_FILES, chunk=50, compress=compress))) == (WHOLE, [])


def test_a_writer_may_leave_out_the_previous_lengths(tmp_path):
    data = b"".join(aws([item]) for item in TWO_FILES)
    assert read(write(tmp_path, data)) == (WHOLE, [])


def test_simh_gaps_private_records_and_pad_bytes_are_passed_over(tmp_path):
    private = struct.pack("<I2sI", 0x10000002, b"hi", 0x10000002)
    between = b"\xfe\xff\xff\xff" * 3 + b"\xff\xff\xfe\xff\xff\xff" + private + b"\x01\0\0\x70"
    data = simh(TWO_FILES[:6], b"?") + between + simh(TWO_FILES[6:], b"?") + b"\xff" * 4
    assert read(write(tmp_path, data)) == (WHOLE, [])


def test_an_aws_block_that_starts_like_a_simh_word_and_the_reverse(tmp_path):
    blocks = [b"\xa0\0" + BLOCKS[0][:78], BLOCKS[1]]
    for container in ("aws", "simh"):
        assert read(write(tmp_path, [*blocks, TM, TM], container)) == ({"FILE0001": blocks}, [])


LOOSE = {
    "empty": b"",
    "zeros": bytes(12),
    "many zeros": bytes(100_000),
    "ones": b"\xff" * 5000,
    "text": b"    VOL1 is a label, and HDR1 is another\n" * 50,
    "utf-32": (" " * 200 + "indented").encode("utf-32-le"),
    "descriptor words": (b"\0\x96\0\0\xc1" + b"\0\0\0\0\x0c" * 29) * 40,
    "table": struct.pack("<I", 8) * 400,
    "random": random.Random(1).randbytes(200_000),
}


@pytest.mark.parametrize("kind", LOOSE)
def test_a_loose_file_is_no_tape(kind, tmp_path):
    with mediavol.open(write(tmp_path, LOOSE[kind])) as volume:
        assert volume.medium == "file"


@pytest.mark.parametrize("container", ["aws", "simh"])
def test_an_archive_that_holds_tapes_is_no_tape(container, tmp_path):
    with tarfile.open(tmp_path / "all.tar", "w") as archive:
        archive.add(write(tmp_path, TWO_FILES, container), "tape")
        archive.add(write(tmp_path, TWO_FILES, container), "another")
    with mediavol.open(tmp_path / "all.tar") as volume:
        assert volume.medium == "file"


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_tape_cut_off_anywhere_gives_what_there_is_and_never_passes_it_for_whole(container, tmp_path):
    data = image(TWO_FILES, container)
    clean = {len(image(TWO_FILES[:count], container)) for count in range(len(TWO_FILES))}
    for size in range(9, len(data), 37):
        path = write(tmp_path, data[:size])
        files, rules = read(path)
        assert path.name not in files
        assert rules or size in clean
        for name, records in files.items():
            if not isinstance(records, Damaged):
                assert records == WHOLE[name]
            elif name in WHOLE:
                assert b"".join(WHOLE[name]).startswith(b"".join(records))
        if size > len(image(TWO_FILES[:8], container)):
            assert list(files["ONE"])[:4] == BLOCKS[:4]


@pytest.mark.parametrize("container", ["aws", "simh", "e11"])
@pytest.mark.parametrize(
    "junk", [b"\x11\x00", b"\xff\xf0", b"\x00\x04", b"\xff\xff\xff\xff", b"\x37\x13\x99\x99\x99\x99"]
)
def test_a_broken_length_costs_no_other_block(container, junk, tmp_path):
    data, at = bytearray(image(TWO_FILES, container)), len(image(TWO_FILES[:6], container))
    junk = junk[: 6 if container == "aws" else 4]
    data[at : at + len(junk)] = junk
    files, rules = read(write(tmp_path, bytes(data)))
    assert (files, set(rules)) == ({"ONE": Damaged(BLOCKS[:6]), "TWO": BLOCKS[6:]}, {"tape.framing"})


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("fill", [b"\0", b"\x55"])
def test_reading_goes_on_behind_a_wiped_stretch(container, fill, tmp_path):
    data, at = bytearray(image(TWO_FILES, container)), len(image(TWO_FILES[:5], container)) + 100
    data[at : at + 512] = fill * 512
    files, rules = read(write(tmp_path, bytes(data)))
    assert isinstance(files["ONE"], Damaged) and files["TWO"] == BLOCKS[6:]
    assert (files["ONE"][0], files["ONE"][-3:]) == (BLOCKS[0], BLOCKS[3:6])
    assert "tape.framing" in rules


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("wiped", [1, 4, 20, 120])
def test_a_tape_whose_start_is_damaged_is_still_a_tape(container, wiped, tmp_path):
    files, rules = read(write(tmp_path, b"\xd3" * wiped + image(TWO_FILES, container)[wiped:]))
    assert files["TWO"] == BLOCKS[6:] and BLOCKS[1:6] in [records[-5:] for records in files.values()]
    assert "tape.framing" in rules


@pytest.mark.parametrize("container", ["aws", "simh"])
def test_a_broken_tape_mark_is_named_and_costs_no_file(container, tmp_path):
    data, at = bytearray(image(TWO_FILES, container)), len(image(TWO_FILES[:3], container))
    data[at] = 0x21
    assert read(write(tmp_path, bytes(data))) == (WHOLE, ["tape.framing"])


def test_a_block_that_does_not_decompress(tmp_path):
    data, at = bytearray(image(TWO_FILES, "het")), len(image(TWO_FILES[:5], "het"))
    data[at + 40] ^= 1
    files, rules = read(write(tmp_path, bytes(data)))
    assert (files, rules) == ({"ONE": Damaged([BLOCKS[0], *BLOCKS[2:6]]), "TWO": BLOCKS[6:]}, ["tape.compression"])


def test_only_the_flagged_block_fails_to_read(tmp_path):
    path = write(tmp_path, tape(file("ONE", [BLOCKS[0], Bad(BLOCKS[1]), BLOCKS[2]])), "simh")
    with mediavol.open(path) as volume, volume.open("ONE") as stream:
        assert stream.read(301) == BLOCKS[0]
        with pytest.raises(mediavol.DamagedError, match="ONE: block 2, offset 578"):
            stream.read(1)
        stream.seek(602)
        assert stream.read() == BLOCKS[2]
        assert [finding.rule for finding in volume.notices] == ["tape.bad-block"]
        assert [part.kind for part in access(volume).picture().parts if part.file] == ["data", "damaged", "data"]


@pytest.mark.parametrize(
    ("container", "tail", "rules"),
    [
        ("aws", bytes(900), ["tape.framing"]),
        ("simh", bytes(2_000_000), []),
        ("simh", b"\xff" * 4 + b"old", ["tape.after-end"]),
    ],
    ids=["aws", "zeros", "marker"],
)
def test_padding_after_the_end_is_no_error(container, tail, rules, tmp_path):
    path = write(tmp_path, image(TWO_FILES, container) + tail)
    assert read(path) == (WHOLE, rules)
    with mediavol.open(path) as volume:
        assert mediavol.check(volume).ok
