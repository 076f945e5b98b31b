"""Labels and sets of reels, on tapes made by hand."""

import pytest

import mediavol
from tests.media.tape.build import TM, Bad, Damaged, file, label, read, tape, variable, volume_label, write
from tests.support import mediavol as run

pytestmark = pytest.mark.usefixtures("either_path")

DATA = [b"first", b"second"]


@pytest.mark.parametrize(
    ("code", "version", "labels"), [("cp037", "", "ibm"), ("ascii", "3", "ansi"), ("cp037", "1", "ansi")]
)
def test_the_kinds_of_labels(code, version, labels, tmp_path):
    path = write(tmp_path, tape(file("PAY.DATA", DATA, code=code), code=code, version=version))
    listing = run("ls", path, "--json", status=0).json()
    assert (listing["labels"], listing["volume_id"], listing["reels"]) == (labels, "TEST01", 1)
    wanted = {"name": "PAY.DATA", "size": 11, "modified": "1987-02-01", "tape_file": 2, "largest_block": 6}
    assert listing["files"][0].items() >= wanted.items()


def test_user_and_extra_labels(tmp_path):
    items = tape(file("ONE", DATA))
    items[1:1] = [label("VOL2"), label("UVL1")]
    items[5:5] = [label("HDR3 long name") + b"\x40" * 48, label("UHL1 from the user")]
    items[-2:-2] = [label("EOF3"), label("UTLA the end")]
    path = write(tmp_path, items)
    assert read(path) == ({"ONE": DATA}, [])
    assert run("ls", path, "--json").json()["files"][0]["user_labels"] == ["UHL1 from the user", "UTLA the end"]


def test_without_hdr2_the_blocks_tell_the_format(tmp_path):
    items = tape(file("V", [variable(*DATA, flags=0x4040)], None), file("U", DATA, None, sequence=2))
    assert read(write(tmp_path, items)) == ({"V": DATA, "U": DATA}, [])


def test_an_empty_file_does_not_end_the_tape_and_unlabelled_data_may_follow(tmp_path):
    items = tape(file("EMPTY", []), file("NEXT", DATA, sequence=2), [b"loose", TM])
    assert read(write(tmp_path, items)) == ({"EMPTY": [], "NEXT": DATA, "FILE0003": [b"loose"]}, [])


def test_broken_labels_after_the_end_are_only_data(tmp_path):
    old = file("OLD", DATA, count=9)
    files, rules = read(write(tmp_path, [*tape(file("ONE", DATA)), *old[4:], *file("WHOLE", DATA), *old[:4]]))
    assert (files["ONE"], files["FILE0002"], files["WHOLE"], rules) == (DATA, DATA[1:], DATA, [])


def test_names_are_mended_and_stay_in_the_folder(tmp_path):
    names = ["../../ETC", "", "SAME", "SAME", "A\x1b[2J"]
    path = write(tmp_path, tape(*(file(name, DATA, sequence=n) for n, name in enumerate(names, 1))))
    run("extract", path, tmp_path / "out", status=0)
    found = {entry.name for entry in (tmp_path / "out").iterdir()}
    assert found == {"_._.._ETC", "FILE0002", "SAME", "SAME~2", "A_[2J"}
    assert [entry["label"] for entry in run("ls", path, "--json").json()["files"]] == names


def test_an_unlabelled_tape_may_begin_with_a_tape_mark(tmp_path):
    path = write(tmp_path, [TM, *DATA, TM, b"more", TM, TM])
    assert read(path) == ({"FILE0001": DATA, "FILE0002": [b"more"]}, [])
    assert [entry["tape_file"] for entry in run("ls", path, "--json").json()["files"]] == [2, 3]


def changed(index, position, text):
    items = tape(file("ONE", DATA, "U0010000000"))
    items[index] = items[index][: position - 1] + text.encode("cp037") + items[index][position - 1 + len(text) :]
    return items


@pytest.mark.parametrize(
    ("items", "whole", "rules"),
    [
        (changed(7, 55, "000003"), False, ["tape.block-count"]),
        (changed(7, 77, "0001"), False, ["tape.block-count"]),
        (changed(7, 5, "TWO"), False, ["tape.label-mismatch"]),
        (changed(7, 22, "      "), True, ["tape.label-mismatch"]),
        (changed(8, 5, "F"), False, ["tape.label-mismatch"]),
        (changed(7, 42, " 88001"), True, ["tape.label-mismatch"]),
        (changed(1, 42, " 87400"), True, ["tape.label", "tape.label-mismatch"]),
        (tape(file("ONE", DATA, "U0000500000")), True, ["tape.block-length"]),
        (tape(file("ONE", DATA))[:7], False, ["tape.no-trailer"]),
        (tape(file("ONE", DATA))[:9], True, []),
        (tape(file("ONE", DATA))[:10], True, []),
        (tape(file("ONE", DATA))[1:], True, []),
    ],
)
def test_check_compares_header_trailer_and_data(items, whole, rules, tmp_path):
    path = write(tmp_path, items)
    assert read(path) == ({"ONE": DATA if whole else Damaged(DATA)}, rules)
    run("extract", path, tmp_path / "out", status=int(not whole))
    assert (tmp_path / "out" / ("ONE" if whole else "ONE.damaged")).read_bytes() == b"firstsecond"


def test_the_trailer_stands_in_for_an_unreadable_header(tmp_path):
    items = tape(file("ONE", DATA), file("TWO", DATA, sequence=2))
    items[1] = Bad(bytes(range(77)))
    assert read(write(tmp_path, items, "simh")) == ({"ONE": DATA, "TWO": DATA}, ["tape.bad-block"])


def test_a_missing_trailer_or_tape_mark_costs_no_later_file(tmp_path):
    one, two = file("ONE", DATA), file("TWO", DATA, sequence=2)
    assert read(write(tmp_path, tape(one[:6], two))) == ({"ONE": Damaged(DATA), "TWO": DATA}, ["tape.no-trailer"])
    assert read(write(tmp_path, tape(one[:2], one[3:], two))) == ({"ONE": DATA, "TWO": DATA}, ["tape.no-mark"])
    assert read(write(tmp_path, tape(one[:-1], two))) == ({"ONE": DATA, "TWO": DATA}, ["tape.no-mark"])


@pytest.mark.parametrize("container", ["aws", "het"])
@pytest.mark.parametrize("size", [80, 300])
def test_data_behind_a_header_without_its_tape_mark_is_not_taken_for_labels(container, size, tmp_path):
    items = tape(file("ONE", blocks := [bytes([number]) * size for number in range(9)]))
    del items[3]
    assert read(write(tmp_path, items, container)) == ({"ONE": blocks}, ["tape.no-mark"])


def test_iso_labels_in_longer_blocks(tmp_path):
    items = tape(file("ONE", DATA, code="ascii"), code="ascii")
    longer = [item.ljust(512) if item and len(item) == 80 else item for item in items]
    assert read(write(tmp_path, longer)) == ({"ONE": DATA}, [])


def test_a_gap_in_the_sequence_numbers(tmp_path):
    assert read(write(tmp_path, tape(file("A", DATA), file("C", DATA, sequence=3))))[1] == ["tape.sequence"]


def test_a_volume_label_alone_is_an_empty_tape(tmp_path):
    assert read(write(tmp_path, [volume_label(), TM, TM])) == ({}, [])


@pytest.fixture
def reels(tmp_path):
    """One spanned record lies on all three. IBM ends a reel with one tape mark, ISO with two."""
    parts = [variable(b"a", (b"b", 1)), variable((b"c", 3)), variable((b"d", 2), b"e")]
    sections = [
        file("BIG", [part], "V0010000096", "R", section=number, end="EOV" if number < 3 else "EOF")
        for number, part in enumerate(parts, 1)
    ]
    tapes = [tape(sections[0])[:-1], tape(sections[1]), tape(sections[2], file("LAST", DATA, sequence=2, section=3))]
    return [
        write(tmp_path, items, kind, f"reel{n}") for n, (items, kind) in enumerate(zip(tapes, KINDS, strict=True), 1)
    ]


KINDS = ["aws", "simh", "het"]


def test_a_set_of_reels_is_one_volume(reels):
    assert read(reels[0], next=reels[1:]) == ({"BIG": [b"a", b"bcd", b"e"], "LAST": DATA}, [])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([0], "section 2 is missing after reel1.aws"),
        ([0, 2], "section 2 is missing before reel3.het"),
        ([2], "sections 1 to 2 are missing before reel3.het"),
        ([1, 0, 2], "give them as reel1.aws, reel2.tap, reel3.het"),
        ([0, 2, 1], "reel3.het, offset"),
    ],
)
def test_a_missing_or_misordered_reel_is_named(reels, given, message, tmp_path):
    following = [argument for index in given[1:] for argument in ("--next", reels[index])]
    assert message in run("extract", reels[given[0]], tmp_path / "out", *following, status=1).stderr
    assert (tmp_path / "out" / "BIG.damaged").exists() and not (tmp_path / "out" / "BIG").exists()


def test_what_cannot_be_the_next_reel(reels, tmp_path):
    (tmp_path / "notes").write_text("no tape")
    for name, error in [
        (reels[0], mediavol.InvalidInputError),
        (tmp_path / "notes", mediavol.UnknownMediumError),
        (tmp_path / "absent", mediavol.NotFoundError),
    ]:
        with pytest.raises(error, match=name.name):
            mediavol.open(reels[0], next=[name])
