"""The record formats, seeking, and the limits."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mediavol
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.tape.blocks import MAX_BLOCK
from mediavol.media.tape.containers import reel
from mediavol.media.tape.records import blocking, deblocking, recfm
from mediavol.media.volume import access
from tests.media.tape.build import TM, Bad, Damaged, file, new, put, rdw, read, tape, variable, write

pytestmark = pytest.mark.usefixtures("either_path")

V, VBS = ("V0010000096", "B"), ("V0010000096", "R")


def records_of(tmp_path, blocks, form, attribute=" ", code="cp037", **options):
    items = tape(file("F", blocks, form, attribute, code, **options), code=code)
    files, rules = read(write(tmp_path, items, "simh"))
    return files["F"], rules


@pytest.mark.parametrize(
    ("blocks", "form", "records"),
    [
        ([b"aabbcc", b"dd"], ("F0000600002", "B"), [b"aa", b"bb", b"cc", b"dd"]),
        ([variable(b"one", b"", b"three")], V, [b"one", b"", b"three"]),
        ([variable(b"one", b"two", flags=0x4040)], V, [b"one", b"two"]),
        ([variable(b"x") + b"\x80" + bytes(8)], V, [b"x"]),
        ([b"\x80\0\0\x0b" + rdw(b"big")], V, [b"big"]),
        ([variable(b"x" * 40000)], ("V4000840004", "B"), [b"x" * 40000]),
        ([variable(b"a", (b"b", 1)), variable((b"c", 3)), variable((b"d", 2), b"e")], VBS, [b"a", b"bcd", b"e"]),
        ([b"0007one00040009three^^^^"], ("D0010000020", " ", "ascii"), [b"one", b"", b"three"]),
        ([b"00006a10006b", b"20006c^^", b"30006d00006e"], ("S0010000000", " ", "ascii"), [b"a", b"bcd", b"e"]),
        ([b"aab^", b"cc^^^"], ("F0000600002", " ", "ascii"), [b"aa", b"b^", b"cc"]),
        (["0007one".encode("cp037")], ("D0010000020",), ["one".encode("cp037")]),
    ],
)
def test_blocks_give_their_records(blocks, form, records, tmp_path):
    assert records_of(tmp_path, blocks, *form) == (records, [])


@pytest.mark.parametrize(
    ("block", "form", "prefix"),
    [
        (b"00110007one", "D0010000020", "04"),
        (b"..one", "F0000500003", "02"),
        (variable(b"one"), "V0010000020", "04"),
        (b"sixteen of these" + rdw(b"one"), "V0010000020", "16"),
    ],
)
def test_a_block_prefix_is_skipped(block, form, prefix, tmp_path):
    assert records_of(tmp_path, [block], form, " ", "ascii", prefix=prefix) == ([b"one"], [])


@pytest.mark.parametrize(
    ("blocks", "form", "saved", "rule"),
    [
        ([b"aab", b"cc"], ("F0000600002", "B"), [b"aa", b"b", b"cc"], "tape.record-length"),
        ([rdw(rdw(b"ok") + b"\0\x63\0\0zz"), variable(b"on")], V, [b"ok", b"\0\x63\0\0zz", b"on"], "tape.descriptor"),
        ([rdw(b"\0\x06\0\x07zz")], V, [b"\0\x06\0\x07zz"], "tape.descriptor"),
        ([rdw(bytes(8))], V, [bytes(8)], "tape.descriptor"),
        ([b"\0\x63\0\0" + rdw(b"one")], V, [b"one"], "tape.descriptor"),
        ([variable(b"one") + rdw(b"a hidden record")], V, [b"one", b"a hidden record"], "tape.descriptor"),
        ([variable((b"b", 2), b"c")], VBS, [b"b", b"c"], "tape.segment"),
        ([variable((b"a", 1)), variable(b"c")], VBS, [b"a", b"c"], "tape.segment"),
        ([variable(b"a", (b"b", 1))], VBS, [b"a", b"b"], "tape.segment"),
        ([variable((b"a", 1)), Bad(b""), variable((b"c", 2), b"d")], VBS, [b"a", b"c", b"d"], "tape.bad-block"),
        ([b"0007one00x9three"], ("D0010000020", " ", "ascii"), [b"one", b"00x9three"], "tape.descriptor"),
    ],
)
def test_a_bad_block_gives_what_it_can(blocks, form, saved, rule, tmp_path):
    assert records_of(tmp_path, blocks, *form) == (Damaged(saved), [rule])


def test_a_record_longer_than_the_label_says_is_a_warning(tmp_path):
    assert records_of(tmp_path, [variable(b"12345")], "V0010000008") == ([b"12345"], ["tape.record-length"])


@given(
    st.sampled_from(["V", "VB", "VS", "VBS", "D", "S"]),
    st.integers(48, 90),
    st.lists(st.binary(max_size=40), max_size=12),
    st.integers(1, 8),
)
def test_blocking_and_deblocking_undo_each_other(name, blksize, records, stretch):
    form = recfm.choose(PutOptions(recfm=name, blksize=blksize), "U")
    records = [record * stretch for record in records] if form.spanned else records
    blocks, assembler = list(blocking.blocks(Payload.of(records), form)), deblocking.Assembler(form)
    assert all(len(block) <= blksize for block in blocks)
    assert not [chunk for block in blocks for chunk in assembler.feed(block, None, None)]
    assert [record for chunk in assembler.flush() for record in chunk.records()] == records


@pytest.mark.parametrize(
    ("container", "options"),
    [
        ("aws", {"recfm": "FB", "lrecl": 100}),
        ("simh", {"recfm": "U", "blksize": 4097}),
        ("e11", {"recfm": "U", "blksize": 601}),
        ("aws", {"recfm": "VB", "lrecl": 204}),
        ("het", {"recfm": "VBS", "lrecl": 9000, "blksize": 4000}),
    ],
)
def test_seeking_in_a_large_file_on_several_reels(container, options, tmp_path):
    rng, path = random.Random(1), new(tmp_path, container)
    data = rng.randbytes(20_000_000 if options["recfm"] == "VB" else 7_000_000)
    put(path, "BIG", data, capacity=len(data) * 2 // 3, **options)
    with mediavol.open(path, next=[path.with_stem("tape-2")]) as volume, volume.open("BIG") as stream:
        for at in [len(data) - 50, *rng.sample(range(len(data)), 12)]:
            stream.seek(at)
            assert stream.read(70_000) == data[at : at + 70_000]
        assert access(volume).medium.resume(volume.entry("BIG"), len(data))[0] > len(data) // 2
        assert b"".join(chunk.data for chunk in access(volume).chunks("BIG")) == data
        assert mediavol.check(volume).findings == []


def test_a_flagged_block_within_a_long_run_of_equal_ones(tmp_path):
    blocks = [bytes([number % 250]) * 2000 for number in range(900)]
    blocks[700] = Bad(blocks[700])
    assert records_of(tmp_path, blocks, "U0200000000") == (Damaged(blocks), ["tape.bad-block"])


def test_an_image_that_changes_under_a_reader_is_not_passed_as_whole(tmp_path):
    path = write(tmp_path, tape(file("F", [b"x" * 2000] * 50)))
    with mediavol.open(path) as volume, pytest.raises(mediavol.DamagedError):
        path.write_bytes(path.read_bytes()[:30_000])
        volume.open("F").read()


def test_the_index_stays_small():
    places = reel.Index()
    for number in range(50_000):
        places.add(reel.Place(number << 20, number, number))
    assert len(places.places) <= 8192 and places.before(40_000 << 20).position > 39_980


@pytest.mark.parametrize("container", ["aws", "het", "simh"])
def test_the_limit_of_a_block(container, tmp_path):
    with mediavol.open(write(tmp_path, [bytes(MAX_BLOCK - 1) + b"x", TM, TM], container)) as volume:
        assert len(volume.open("FILE0001").read()) == MAX_BLOCK
    path = write(tmp_path, [b"before", bytes(MAX_BLOCK) + b"x", TM, b"next", TM, TM], container)
    with mediavol.open(path) as volume:
        records = volume.records("FILE0001")
        assert next(records) == b"before"
        with pytest.raises(mediavol.LimitError, match="16 MiB"):
            next(records)
        assert volume.open("FILE0002").read() == b"next"
        assert [entry.name for entry in volume.entries()] == ["FILE0001", "FILE0002"]
