import random
import subprocess
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mediavol as api
from tests.media.archives.build import (
    Library,
    cards,
    contents,
    ebcdic,
    netdata,
    opened,
    rules,
    sent,
    spanned,
    unload_file,
)
from tests.media.tape import build as tapes
from tests.support import case, mediavol, need_tool, right_answer, sample, sha256

NOISE = random.Random(1).randbytes
CARDS = {name: cards(name, count) for name, count in {"ZULU": 7, "$ALPHA": 12, "MIKE#1": 1, "@LAST": 9}.items()}
WHOLE = {name: b"".join(records) for name, records in CARDS.items()}
RAGGED = {"TWO": [NOISE(size) for size in (1, 90, 17, 100, 3)], "ONE": [NOISE(size) for size in (60, 24, 8)]}
LIBRARIES = {
    "fixed": Library(CARDS, aliases=[("OTHER", "ZULU")], statistics=True),
    "unblocked": Library(CARDS, "F", 80, 80),
    "variable": Library(RAGGED, "VB", 104, 212),
    "undefined": Library(RAGGED, "U", 0, 6144, per_record=3),
    "empty member": Library({"FIRST": cards("A", 2), "EMPTY": [], "LAST": cards("B", 4)}),
    "note list": Library(RAGGED, "U", 0, 6144, note_lists=["ONE"]),
    "extents": Library({f"M{99 - n}": cards(n, 8) for n in range(14)}, tracks=3, per_track=2),
}


def on_tape(blocks, container="aws", **fields):
    return tapes.image(tapes.tape(unload_file("LIB", blocks, **fields)), container)


def inside(files):
    return {name.rpartition("/")[2]: data for name, data in files.items()}


@pytest.mark.parametrize("name", ["message_and_library.xmi", "pdse.xmi", "later_extent.xmi", "two_unloads.het"])
def test_real_libraries(name, tmp_path):
    result = mediavol("extract", case(f"library/{name}"), tmp_path, "--deep", status=0)
    assert not result.stderr
    outer = [file["name"] for file in mediavol("ls", case(f"library/{name}"), "--json", status=0).json()["files"]]
    for own, right in zip(outer, right_answer(f"library/{name}")["files"], strict=True):
        assert own.partition("~")[0] == (right["name"] or "MESSAGE")
        if "members" in right:
            hashes = {path.name: sha256(path) for path in (tmp_path / own).iterdir()}
            assert hashes == {member["name"]: member["sha256"] for member in right["members"]}
        else:
            assert sha256(tmp_path / own) == right["sha256"]


def test_a_real_tape_gives_the_same_from_its_unload_and_from_its_transmissions():
    files, damaged, report = contents(sample("tape/xmilib.aws").read_bytes())
    assert not damaged and not list(report)
    for member in ("JES2HIST", "JES2JPG", "SNAKE", "XMIT"):
        assert files[f"PYTHON.XMI.PDS/{member}"] == files[f"PYTHON.PDS.XMIT/PYTHON.XMI.PDS/{member}"]
    assert files["PYTHON.XMI.PDS/JES2JPG"].startswith(b"\xff\xd8\xff")
    assert files["PYTHON.SEQ.XMIT/FILE1"] == files["PYTHON.XMI.SEQ"]


@pytest.mark.parametrize("kind", LIBRARIES)
def test_hercules_finds_the_same_members(kind, tmp_path):
    library = LIBRARIES[kind]
    (tmp_path / "a.xmi").write_bytes(library.transmitted())
    (tmp_path / "c.ctl").write_text("TST001 3390 5\nT.A XMIT a.xmi\n")

    def run(tool, *arguments):
        """dasdcat ends with 1 even when all is well."""
        command = [need_tool(tool, "hercules"), *arguments]
        return subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True).stdout

    run("dasdload", "-0", "c.ctl", "v.3390", "0")
    with api.open(tmp_path / "a.xmi", deep=True) as volume:
        names = [entry.label for entry in volume.entries()]
        assert [name.upper() for name in run("dasdcat", "-i", "v.3390", "T.A/?").decode().split()] == names
        for name in names:
            ours = Library({name: list(volume.records(f"TEST.LIB/{name}"))}, library.recfm, 80, 240)
            assert b"".join(ours.blocks(name)) == run("dasdcat", "-i", "v.3390", f"T.A/{name}")
            assert ours.members[name] == library.members[dict(library.aliases).get(name, name)]
        assert not list(volume.notices)


FORMS = {
    "labelled": lambda records: on_tape(spanned(records)),
    "spanned and compressed": lambda records: on_tape(spanned(records, 50), "het"),
    "unlabelled": lambda records: tapes.aws([*spanned(records, 200), None, None]),
    "loose blocks": lambda records: b"".join(spanned(records, 200)),
    "loose with descriptors": lambda records: b"".join(map(tapes.rdw, records)),
    "loose and joined": b"".join,
    "loose with a short header": lambda records: b"".join([records[0][:52], *records[1:]]),
}


@settings(max_examples=25)
@given(
    st.dictionaries(
        st.text("ABZ$#@", min_size=1, max_size=8),
        st.lists(st.binary(min_size=1, max_size=40), max_size=6),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(["V", "VB", "U"]),
    st.integers(1, 4),
    st.sampled_from(list(FORMS)),
)
def test_any_library_in_any_form_gives_its_records(members, recfm, per_record, form):
    library = Library(members, recfm, 44, 100, tracks=2, per_track=3, per_record=per_record)
    with opened(FORMS[form](library.records())) as volume:
        assert {entry.label: list(volume.records(entry.name)) for entry in volume.entries()} == members
        assert [entry.label for entry in volume.entries()] == sorted(members, key=lambda name: ebcdic(name, 8))
        assert volume.notices.ok


def test_a_member_has_its_format_its_aliases_its_dates_and_its_text(tmp_path):
    (path := tmp_path / "a.aws").write_bytes(on_tape(spanned(LIBRARIES["fixed"].records())))
    with api.open(path, deep=True) as volume:
        entry, alias = volume.entry("LIB/ZULU"), volume.entry("lib/other")
    assert (entry.recfm, entry.lrecl, entry.blksize, entry.size) == ("FB", 80, 240, 560)
    assert entry.modified == datetime(2024, 2, 29, 23, 58, 59)
    assert entry.details == {
        "alias": False,
        "alias_of": None,
        "version": "01.02",
        "user": "HERC01",
        "created": "1999-12-31",
    }
    assert (alias.details["alias"], alias.details["alias_of"], alias.size) == (True, "ZULU", 560)
    assert mediavol("cat", path, "LIB/MIKE#1", "--deep", "--text", "--trim", status=0).text == "MIKE#1 LINE 0\n"


@pytest.mark.parametrize("pack", [lambda library: on_tape(spanned(library.records())), Library.transmitted])
def test_cut_anywhere_it_gives_the_members_before_the_cut_and_an_error(pack):
    library = Library(CARDS)
    data, counts = pack(library), []
    for size in range(400, data.rindex(CARDS["@LAST"][-1][:12]) + 80, 53):
        files, _, report = contents(data[:size])
        sound = {name: content for name, content in inside(files).items() if name in WHOLE}
        assert sound == dict(list(WHOLE.items())[: len(sound)]) and not report.ok
        counts.append(len(sound))
    assert counts == sorted(counts) and set(counts) == {0, 1, 2, 3}


@pytest.mark.parametrize("lost", range(3, len(Library(CARDS).records())))
@pytest.mark.parametrize("fault", ["missing", "cut", "flagged"])
def test_a_bad_record_costs_one_member(lost, fault):
    records = Library(CARDS).records()
    blocks = spanned(records)
    bad = {"missing": [], "cut": spanned([records[lost][:-5]]), "flagged": [tapes.Bad(blocks[lost])]}[fault]
    files, damaged, report = contents(on_tape([*blocks[:lost], *bad, *blocks[lost + 1 :]], "simh"))
    assert len(files) == 3 and inside(files).items() < WHOLE.items()
    assert {finding.file for finding in report if finding.severity == "error"} >= set(damaged) != set()


def test_a_broken_segment_costs_one_member(tmp_path):
    data = Library(CARDS).transmitted()
    at = data.index(CARDS["$ALPHA"][3]) - 14
    (tmp_path / "a.xmi").write_bytes(data[:at] + bytes(80) + data[at + 80 :])
    result = mediavol("extract", tmp_path / "a.xmi", tmp_path / "out", "--deep", status=1)
    files = {path.name: path.read_bytes() for path in (tmp_path / "out/TEST.LIB").iterdir()}
    assert files.pop("$ALPHA.damaged") == b"".join(CARDS["$ALPHA"][:3] + CARDS["$ALPHA"][6:])
    assert files == {name: WHOLE[name] for name in ("ZULU", "MIKE#1", "@LAST")}
    assert "error: TEST.LIB/$ALPHA: " in result.stderr


def test_without_its_directory_the_data_is_still_given():
    records = Library(CARDS).records()
    with opened(on_tape(spanned(records[:2] + records[3:]))) as volume:
        assert all(entry.damaged and entry.label.startswith("UNNAMED.") for entry in volume.entries())
        assert [volume.open(entry.name, salvage=True).read() for entry in volume.entries()] == list(WHOLE.values())


def test_an_unload_that_calls_itself_incomplete_is_an_error():
    first, *rest = Library(CARDS).records()
    files, _, report = contents(on_tape(spanned([b"\x80" + first[1:], *rest])))
    assert inside(files) == WHOLE and rules(report) == {("LIB", "archive.truncated")}


def test_a_transmission_is_a_volume_of_its_files():
    note, block = [ebcdic("Hello"), b"", ebcdic("x" * 600)], b"".join(cards("A", 33))
    data = netdata(sent(None, note, "VB", 700), sent("MY.DATA", [block]), sent("MY.DATA", []))
    with opened(data, deep=False) as volume:
        assert {entry.name: list(volume.records(entry.name)) for entry in volume.entries()} == {
            "MESSAGE": note,
            "MY.DATA": cards("A", 33),
            "MY.DATA~2": [],
        }
        info = volume.info()
        assert (info["medium"], info["from_user"], info["sent"]) == ("netdata", "SENDER", "1999-12-31T23:59:58")
        assert not list(api.check(volume))
    assert rules(contents(data + b"more")[2]) == {(None, "archive.after-end")}


def test_a_short_record_of_a_fixed_file_does_not_shift_the_others():
    with opened(netdata(sent("A", [b"1" * 8, b"22", b"3" * 4], lrecl=4))) as volume:
        assert list(volume.records("A")) == [b"1111", b"1111", b"22", b"3333"]


def test_a_transmission_in_a_library_in_a_transmission():
    inner = Library(CARDS).transmitted("INNER")
    outer = Library({"SENT": [inner[at : at + 80] for at in range(0, len(inner), 80)]}).transmitted("OUTER")
    assert contents(outer)[0] == {f"OUTER/SENT/INNER/{name}": data for name, data in WHOLE.items()}


def test_a_members_name_leads_nowhere_else():
    files, _, _ = contents(Library({"../../X": cards("A", 1), "..": [], "/ETC": []}).transmitted("A/B"))
    assert sorted(files) == ["A_B/.._.._X", "A_B/_ETC", "A_B/__"]
