"""Tapes as public archives have them: other containers, DEC's labels and text, stale data, cards without labels."""

import random
import struct

import pytest

import mediavol
from tests.media.tape.build import (
    TM,
    Bad,
    Damaged,
    aws,
    file,
    image,
    label,
    put,
    read,
    simh,
    tape,
    tpc,
    variable,
    write,
)
from tests.support import case, right_answer, sha256
from tests.support import mediavol as run

pytestmark = pytest.mark.usefixtures("either_path")

BLOCKS = [random.Random(number).randbytes(size) for number, size in enumerate([80, 81, 513, 1, 256, 4096, 33])]
BARE = [*BLOCKS, TM, b"odd", TM, TM]
CARDS = [f"CARD {number}".ljust(80).encode("cp037") for number in range(50)]
DECK = [b"".join(CARDS[:43]), b"".join(CARDS[43:])]


@pytest.mark.parametrize(
    "name", ["big_endian.tap", "rsx11.tpc", "rt11_text.tap", "stale_after_end.tap", "vms_long_names.tap"]
)
def test_a_case_gives_its_right_answer(name, tmp_path):
    path, answer = case(f"tape/{name}"), right_answer(f"tape/{name}")
    run("extract", path, tmp_path, *["--text"] * ("text" in answer), status=0)
    run("check", path, status=0)
    for wanted in answer.get("text") or answer["files"]:
        assert sha256(tmp_path / wanted["name"]) == wanted["sha256"]


@pytest.mark.parametrize("container", ["tpc", "simh-be"])
@pytest.mark.parametrize("items", [BARE, [TM, *BARE], tape(file("ONE", BLOCKS))], ids=["bare", "mark", "labelled"])
def test_the_content_tells_these_containers_too_and_convert_keeps_every_block(container, items, tmp_path):
    path = write(tmp_path, image(items, container), name="misleading")
    assert run("info", path, "--json", status=0).json()["container"] == container
    run("convert", path, tmp_path / "copy.tap", status=0)
    assert (tmp_path / "copy.tap").read_bytes() == simh(items)
    run("convert", tmp_path / "copy.tap", tmp_path / "back", "--container", container, status=0)
    assert len((tmp_path / "back").read_bytes()) == path.stat().st_size
    assert read(tmp_path / "back") == read(tmp_path / "copy.tap")


@pytest.mark.parametrize("pad", [b"", b"\0"])
def test_a_big_endian_image_is_appended_to_in_its_own_way(pad, tmp_path):
    put(path := write(tmp_path, simh(BARE, pad, ">"), "simh"), "FILE0003", b"third")
    assert path.read_bytes() == simh([*BARE[:-1], b"third", TM, TM], pad, ">")


def test_damage_to_a_big_endian_image_costs_no_other_block(tmp_path):
    data = bytearray(simh([*BLOCKS[:5], Bad(BLOCKS[5]), *BARE[6:]], b"", ">"))
    data[len(simh(BLOCKS[:2], b"")) + 2] ^= 0x40
    files, rules = read(write(tmp_path, bytes(data)))
    assert (files, rules) == ({"FILE0001": Damaged(BLOCKS), "FILE0002": [b"odd"]}, ["tape.framing", "tape.bad-block"])


def test_a_new_tpc_image_takes_files_but_no_block_that_its_length_cannot_tell(tmp_path):
    mediavol.create(path := tmp_path / "new.tpc", "tape", labels="none")
    put(path, "FILE0001", [b"odd", b"x" * 65534], blksize=70_000)
    with pytest.raises(mediavol.UnsupportedError, match="65534"):
        put(path, "FILE0002", [b"x" * 65535], blksize=70_000)
    assert path.read_bytes() == b"\3\0odd\0\xfe\xff" + b"x" * 65534 + bytes(4)


def test_a_damaged_tpc_image_opens_by_its_labels_its_extension_or_its_name(tmp_path):
    assert read(write(tmp_path, tpc(tape(file("ONE", BLOCKS)))[:1000]))[1] == ["tape.truncated", "tape.no-trailer"]
    cut, wanted = tpc(BARE)[:700], ({"FILE0001": Damaged([*BLOCKS[:4], BLOCKS[4][:12]])}, ["tape.truncated"])
    assert read(write(tmp_path, cut, "tpc")) == read(path := write(tmp_path, cut), container="tpc") == wanted
    assert run("info", path, "--json").json()["medium"] == "file"
    assert "no container for those" in run("ls", write(tmp_path, BARE), "--container", "tcp", status=2).stderr


def test_a_wrong_tpc_length_that_leads_into_zeros_is_no_stale_data(tmp_path):
    data = tpc([b"first", bytes(8) + b"\xff\xf0 and so on", TM, TM]).replace(b"\5\0", b"\x08\0", 1)
    assert "tape.truncated" in run("ls", write(tmp_path, data, "tpc"), status=1).stderr


@pytest.mark.parametrize(
    "data",
    [
        b"\2\0hi" + bytes(5000),
        b"\2\0hi\2\0ho",
        b"\2\0hi\x09\0ho\0\0",
        struct.pack(">I4sI", 4, b"once", 4) + b"and text",
    ],
)
def test_a_file_that_only_begins_so_is_no_tape(data, tmp_path):
    with mediavol.open(write(tmp_path, data)) as volume:
        assert volume.medium == "file"


def long_named(rest, sequence, fourth):
    items = file("QUARTERLY_REPORT_", [b"%d" % sequence], code="ascii", sequence=sequence)
    return [*items[:2], label(fourth(rest), "ascii"), *items[2:]]


@pytest.mark.parametrize(
    "fourth",
    [
        lambda rest: f"HDR4 {rest:62}{len(rest):02}",
        lambda rest: f"HDR4{chr(len(rest))}{rest:62}{len(rest):02}",
        lambda rest: f"HDR4{rest:63}00",
    ],
)
def test_long_names_come_from_hdr4_and_the_short_ones_still_find_them(fourth, tmp_path):
    rests = ["A.TXT", "B" * 40]
    path = write(tmp_path, tape(*(long_named(rest, n, fourth) for n, rest in enumerate(rests, 1)), code="ascii"))
    assert list(read(path)[0]) == [f"QUARTERLY_REPORT_{rest}" for rest in rests]
    assert run("cat", path, "QUARTERLY_REPORT_", status=0).stdout == b"1"
    assert run("cat", path, "quarterly_report_~2", status=0).stdout == b"2"
    run("mv", path, "QUARTERLY_REPORT_~2", "SEVENTEEN_LETTERS", status=0)
    assert list(read(path)[0]) == ["QUARTERLY_REPORT_A.TXT", "SEVENTEEN_LETTERS"]


def test_no_file_is_extracted_under_a_hidden_name(tmp_path):
    names = [".BLP.TRACE.LINSY2", ".SHORT", "_SHORT"]
    path = write(tmp_path, tape(*(file(name, [name.encode()], sequence=n) for n, name in enumerate(names, 1))))
    assert "_SHORT~2" in run("extract", path, tmp_path / "out", status=0).stderr
    found = {one.name: one.read_text() for one in (tmp_path / "out").iterdir()}
    assert found == dict(zip(["_BLP.TRACE.LINSY2", "_SHORT~2", "_SHORT"], names, strict=True))
    assert [run("cat", path, name, status=0).text for name in names] == names


@pytest.mark.parametrize(
    ("field", "expires"),
    [(" 98000", None), ("098000", None), (" 99000", None), (" 88777", None), (" 99366", "never"), ("999999", "never")],
)
def test_the_codes_of_tape_management_are_no_faults(field, expires, tmp_path):
    path = write(tmp_path, tape(file("ONE", BLOCKS, expires=field)))
    assert read(path) == ({"ONE": BLOCKS}, [])
    assert run("ls", path, "--json").json()["files"][0]["expires"] == expires


@pytest.mark.parametrize("items", [BLOCKS, BARE[:-2]])
def test_a_recording_may_end_without_a_tape_mark(items, tmp_path):
    result = run("ls", write(tmp_path, items, "simh"), "--json", status=0)
    assert (result.stderr, result.json()["files"][-1]["closed"]) == ("", False)


@pytest.mark.parametrize("container", ["aws", "het", "simh", "simh-be"])
@pytest.mark.parametrize("new", [[b"new", b"er", TM, TM], tape(file("FILE0001", [b"new", b"er"]))])
@pytest.mark.parametrize("cut", [0, 700])
def test_stale_data_behind_the_end_is_only_a_warning(container, new, cut, tmp_path):
    recording, old = image(new, container), image([*BLOCKS[2:3] * 9, TM, Bad(b"bad"), *BLOCKS[2:3] * 3, TM], container)
    path = write(tmp_path, recording + old[len(recording) : len(old) - cut])
    for command in (["ls"], ["check"], ["extract", tmp_path / "out"], ["convert", tmp_path / "copy.tap"]):
        result = run(command[0], path, *command[1:], status=0)
        assert "warning" in result.stderr + result.text
    assert (tmp_path / "out" / "FILE0001").read_bytes() == b"newer"
    assert (tmp_path / "out" / "FILE0002").read_bytes().endswith(BLOCKS[2] * 7)
    assert (tmp_path / "out" / "FILE0003.damaged").exists() == bool(cut or "simh" in container)


@pytest.mark.parametrize("container", ["aws", "het"])
@pytest.mark.parametrize("items", [[*DECK, TM, TM], tape(file("FILE0001", DECK, None)), tape(file("FILE0001", DECK))])
def test_cards_in_blocks_are_suggested_and_read(container, items, tmp_path):
    path = write(tmp_path, items, container)
    assert "--lrecl 80" in run("ls", path, status=0).stderr
    assert read(path, lrecl=80) == ({"FILE0001": CARDS}, [])
    result = run("cat", path, "FILE0001", "--lrecl", "80", "--text", "--trim", status=0)
    assert (result.text.splitlines(), result.stderr) == ([f"CARD {number}" for number in range(50)], "")
    assert "tape.record-length" in run("cat", path, "FILE0001", "--lrecl", "81", status=1).stderr


@pytest.mark.parametrize(
    ("sizes", "lrecl"), [([1330, 399], 133), ([500, 500, 150], 50), ([10240] * 3, None), ([80] * 3, None), ([70], None)]
)
def test_what_the_block_sizes_suggest(sizes, lrecl, tmp_path):
    path = write(tmp_path, [*(b"x" * size for size in sizes), TM, TM])
    assert run("ls", path, "--json").json()["files"][0]["likely_lrecl"] == lrecl


@pytest.mark.parametrize(
    ("recfm", "blocks"),
    [("vbs", [variable(b"a", (b"b", 1)), variable((b"c", 2))]), ("D", [b"0005a0006bc^^"]), ("F", [b"a", b"bc"])],
)
def test_any_record_format_can_be_stated(recfm, blocks, tmp_path):
    assert read(write(tmp_path, aws([*blocks, TM, TM])), recfm=recfm) == ({"FILE0001": [b"a", b"bc"]}, [])


def test_a_label_that_tells_the_records_wins_and_says_so(tmp_path):
    path = write(tmp_path, tape(file("ONE", DECK, "F0344000080", "B")))
    assert read(path, lrecl=40) == ({"ONE": CARDS}, ["file.option-unused"])
    assert read(path, lrecl=80) == ({"ONE": CARDS}, [])


@pytest.mark.parametrize(
    ("options", "words"),
    [(["X"], "no record format"), (["FB"], "Give --lrecl"), (["U", "--lrecl", "80"], "no common length")],
)
def test_a_format_that_cannot_be_is_refused(options, words, tmp_path):
    assert words in run("ls", write(tmp_path, BARE), "--recfm", *options, status=2).stderr
