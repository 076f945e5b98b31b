"""``edifact wrap`` and ``unwrap``."""

import os
import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mediavol as api
from mediavol.media.formats.edifact import unwrapping, writing
from mediavol.media.formats.format import DataFile
from tests.media.formats.edifact.making import (
    RECIPIENT,
    SENDER,
    body,
    group,
    interchange,
    message,
    package,
    read,
    saved,
    wrap,
)
from tests.support import mediavol, need_module, sample, samples_under


def shown(path):
    return mediavol("show", path, "--as", "json", status=0).json()["interchanges"]


def test_the_bytes_of_a_plain_interchange(tmp_path):
    first = saved(tmp_path, "UNH+1+ORDERS:D:01B:UN'\r\n  NAD+BY+Müller?'s'\r\nUNT+9+1'\r\n".encode(), "a.txt")
    second = saved(tmp_path, "UNH+1+ORDERS:D:01B:UN'BGM+220'", "b.txt")
    options = "--reference", "R7", "--date", "2024-02-29T15:30", "--test", "--profile", "eancom"
    told = wrap(tmp_path / "out.edi", first, second, *options).stderr
    assert (tmp_path / "out.edi").read_text("latin-1") == (
        f"UNA:+.?*'UNB+UNOC:4+{SENDER}:14+{RECIPIENT}:14+20240229:1530+R7++++++1'"
        "UNH+1+ORDERS:D:01B:UN'NAD+BY+Müller?'s'UNT+3+1'UNH+2+ORDERS:D:01B:UN'BGM+220'UNT+3+2'UNZ+2+R7'"
    )
    assert (told.count("[edifact.trailer-mended]"), told.count("[edifact.renumbered]")) == (2, 1)


def test_typed_asterisks_and_question_marks_are_text(tmp_path):
    assert "was kept" in wrap(tmp_path / "out.edi", saved(tmp_path, message("FTX+WHY? 5*3'"))).stderr
    assert b"'FTX+WHY?? 5?*3'" in (tmp_path / "out.edi").read_bytes()


@pytest.mark.parametrize(
    "options", [[], ["--syntax", "UNOC:3", "--lines"], ["--separators", "^|.\\~!"], ["--syntax", "UNOB:2"]]
)
def test_pydifact_reads_the_same_segments(tmp_path, options):
    need_module("pydifact", "test")
    from pydifact.segmentcollection import Interchange

    text = message("FTX+AAI+++IT?'S 5?*3?+1?: WHY??:^|\\~!'", "NAD+BY+123::9'") + message(reference=2)
    wrap(tmp_path / "out.edi", saved(tmp_path, text), *options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = Interchange.from_str((tmp_path / "out.edi").read_text("latin-1")).segments
    ours = [segment for one in shown(tmp_path / "out.edi")[0]["messages"] for segment in one["segments"]]
    assert ours[1]["elements"][3] == ["IT'S 5*3+1: WHY?", "^|\\~!"]
    assert ours == [
        {"tag": one.tag, "elements": [part if isinstance(part, list) else [part] for part in one.elements]}
        for one in theirs
    ]


def test_senders_that_differ_get_groups_and_keep_them_through_unwrap(tmp_path):
    orders, invoice = saved(tmp_path, message(), "a"), saved(tmp_path, message(kind="INVOIC"), "b")
    others = "--from", "SHOP:ZZ", orders, "--from", "SHOP:ZZ", invoice
    wrap(tmp_path / "one.edi", orders, *others, "--attach", orders)
    mediavol("edifact", "unwrap", tmp_path / "one.edi", tmp_path / "parts", status=0)
    wrap(tmp_path / "two.edi", *sorted((tmp_path / "parts").glob("*.edi")), "--attach", tmp_path / "parts/a")
    (one,), (two,) = shown(tmp_path / "one.edi"), shown(tmp_path / "two.edi")
    expected = [(SENDER, "ORDERS"), ("SHOP", "ORDERS"), ("SHOP", "INVOIC"), (SENDER, None)]
    assert [(each["sender"], each["type"]) for each in two["groups"]] == expected
    assert (one["messages"], one["objects"]) == (two["messages"], two["objects"])


def test_whole_interchanges_can_be_joined(tmp_path):
    polish = interchange(message("NAD+Łódź'"), syntax="UNOD:3").replace(SENDER, "SHOP").encode("iso8859-2")
    wrap(tmp_path / "out.edi", saved(tmp_path, polish))
    found = shown(tmp_path / "out.edi")
    assert (found[0]["syntax"], found[0]["groups"][0]["sender"], body(found)) == ("UNOW:4", "SHOP", [[["Łódź"]]])


@pytest.mark.parametrize("name", samples_under("edifact"))
def test_the_messages_of_real_files_can_be_wrapped_again(tmp_path, name):
    def bodies(path):
        messages = mediavol("show", path, "--as", "json").json()["interchanges"][0]["messages"]
        return [one["segments"][1:-1] for one in messages]

    paths = mediavol("edifact", "unwrap", sample(name), tmp_path / "parts").text.splitlines()
    syntax = ["--syntax", "UNOC:1"] if "release_character" in name else []
    result = wrap(tmp_path / "out.edi", *paths, *syntax, status=2 if "with-group" in name else 0)
    assert bodies(tmp_path / "out.edi") == bodies(sample(name)) if result.status == 0 else "0057" in result.stderr


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("Dear Sir", [], "no message in it"),
        (message("FTX+IT'S'"), [], "terminator not released"),
        (message()[:-1], [], "no terminator"),
        (message(kind="TOOLONGTYPE"), [], "0065"),
        (message("FTX+é'"), ["--syntax", "UNOA:4"], "UNOA has no character 'é'"),
        ("UNA:+.?*'" + message("COM+A*B'"), ["--separators", ":+.? '"], "repeated"),
        (message("FTX+A?+B'"), ["--separators", ":+. *'"], "no release character"),
        (message(), ["--separators", "::.?*'"], "two tasks"),
        (message(), ["--reference", "R" * 15], "0020"),
        (message(), ["--reference", "A\nB"], "cannot be sent"),
        (message(), ["--syntax", "UNOZ:4"], "no syntax"),
        (message(), ["--syntax", "UNOC:3", "--attach", __file__], "syntax 4"),
        (message(), ["--syntax", "UNOC:3", "--profile", "eancom"], "eancom-code"),
        ("UNA:+,? '" + message(), ["--syntax", "3", "--separators", ":+.? '"], "decimal mark"),
        (message(), ["--attach", "/nonexistent/file"], "/nonexistent/file"),
        (interchange(message(), package(b"a")), [], "unwrap it"),
    ],
)
def test_what_cannot_be_sent_leaves_no_file(tmp_path, text, options, reason):
    assert reason in wrap(tmp_path / "out.edi", saved(tmp_path, text.encode()), *options, status=2).stderr
    assert os.listdir(tmp_path) == ["in.edi"]


def test_an_attachment_is_held_to_the_limit_after_its_filter(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "LARGEST_OBJECT", 8)
    wrap(tmp_path / "a.edi", "--attach", saved(tmp_path, "1234"))
    assert "256 MiB" in wrap(tmp_path / "b.edi", "--attach", saved(tmp_path, "12345"), status=2).stderr


def test_nothing_is_overwritten_without_force_and_never_the_input(tmp_path):
    source, out = saved(tmp_path, message() + message(reference=2)), saved(tmp_path, "old", "out.edi")
    wrap(out, source, status=2)
    wrap(source, source, "--force", status=2)
    assert out.read_text() == "old"
    wrap(out, source, "--force")
    second = saved(tmp_path, "old", "000002-ORDERS-2.edi")
    mediavol("edifact", "unwrap", out, tmp_path, status=2)
    assert (second.read_text(), len(os.listdir(tmp_path))) == ("old", 3)
    mediavol("edifact", "unwrap", out, tmp_path, "--force", status=0)
    assert second.read_text() == message(reference=2).replace("'", "'\n")


def test_unwrap_mends_names_marks_damage_and_leaves_passwords_behind(tmp_path):
    parts = (
        message(reference="../x"),
        message(reference=2).replace("UNT+3", "UNT+4"),
        package(b"a", "12:../up"),
        package(b"b", "12:../up", "P2"),
        package(b"4G", "48:HEX", "P3"),
        package(b"abc", reference="P4").replace("abc", "ab"),
    )
    text = interchange(group(*parts).replace(SENDER, "SHOP").replace("D:01B:EAN010'", "D:01B:EAN010+SESAME'"))
    mediavol("edifact", "unwrap", saved(tmp_path, text), tmp_path / "out", status=1)
    files = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert b"SESAME" not in files.pop("000001-ORDERS-.._x.edi") + files.pop("000002-ORDERS-2.edi.damaged")
    assert files == {".._up": b"a", ".._up~2": b"b", "P3.bin.damaged": b"4G", "P4.bin.damaged": b"ab"}


def test_an_object_that_is_cut_off_is_delivered_as_damaged(tmp_path):
    text = interchange(package(b"abcdef")).partition("def")[0]
    mediavol("edifact", "unwrap", saved(tmp_path, text), tmp_path, status=1)
    assert (tmp_path / "P1.bin.damaged").read_bytes() == b"abc"


def test_an_object_whose_filter_fails_is_kept_as_sent_and_ends_with_status_1(tmp_path):
    mediavol("edifact", "unwrap", saved(tmp_path, interchange(package(b"1ab", "48:EDC"))), tmp_path, status=1)
    assert (tmp_path / "P1.bin.damaged").read_bytes() == b"1ab"


VALUES = st.text("AB z09:+.,?*'|^~!\\\x1dÃ©é€見", max_size=6)
ELEMENTS = st.lists(st.lists(VALUES, min_size=1, max_size=3), min_size=1, max_size=2)
MESSAGES = st.lists(st.lists(st.lists(ELEMENTS, max_size=3), min_size=1, max_size=3), max_size=2)


@given(
    MESSAGES,
    st.lists(st.binary(max_size=40), min_size=1, max_size=2),
    st.permutations(":+?*'|^~!\\-]\x1c\x1d\x1f\t"),
    st.sampled_from([None, "HEX", "EDC", "EDA"]),
    st.booleans(),
)
def test_round_trip_with_any_separators_and_objects(messages, objects, characters, filter, lines):
    def released(value):
        return "".join(f"?{char}" if char in ":+?*'" else char for char in value)

    def segment(elements):
        texts = ("*".join(":".join(map(released, one)) for one in element) for element in elements)
        return "+".join(["FTX", *texts]) + "'"

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        texts = [message(*map(segment, one), reference=number) for number, one in enumerate(messages)]
        sources = [saved(folder, f"UNA:+.?*'{text}".encode(), f"{number}.txt") for number, text in enumerate(texts)]
        files = [saved(folder, data, f"{number}'+.bin") for number, data in enumerate(objects)]
        separators = "".join([*characters[:2], ".", *characters[2:5]])
        settings = {"sender": "A+", "recipient": "B?", "attachments": files, "filter": filter, "lines": lines}
        writing.wrap_edifact(folder / "out", sources, separators=separators, **settings)
        (found,), findings = read(folder, (folder / "out").read_bytes())
        assert {rule for _, rule in findings} <= {"character"}
        assert [[one["elements"] for one in each["segments"][1:-1]] for each in found["messages"]] == [
            [[one[0] if len(one) == 1 else {"repeats": one} for one in elements] for elements in each]
            for each in messages
        ]
        with api.open(folder / "out") as volume:
            paths, _ = unwrapping.unwrap(DataFile(volume, "out"), folder / "parts")
        assert [(folder / "parts" / file.name).read_bytes() for file in files] == objects
        writing.wrap_edifact(folder / "again", paths[: len(messages)], **settings)
        assert read(folder, (folder / "again").read_bytes())[0][0]["messages"] == found["messages"]
