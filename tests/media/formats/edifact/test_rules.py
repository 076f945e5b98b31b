"""Each rule, broken alone."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol.media.findings import Report
from mediavol.media.formats.edifact import checking, reading
from mediavol.media.formats.edifact.checking import check
from mediavol.media.formats.edifact.reading.transport import Transport
from tests.media.formats.edifact.making import (
    RECIPIENT,
    SENDER,
    UNA,
    UNB,
    group,
    interchange,
    message,
    package,
    read,
    saved,
)
from tests.support import ROOT, mediavol

OTHER = "4000003000003"
GOOD, GROUPED = interchange(), interchange(group().replace(SENDER, OTHER))
WITH_OBJECT = interchange(message(), package(b"abc"))


def header(tail):
    return GOOD.replace("+REF1'", f"+REF1{tail}'", 1)


ERRORS = [
    ("una", GOOD.replace(UNA, "UNA::.?*'")),
    ("una", GOOD.replace(UNA, "UNA:+.?'")),
    ("terminator", GOOD[:-1]),
    ("interactive", "UIB+UNOB:4+D1'UIH+TSDUPD:D:04A+1'UIT+1+2'UIZ+D1+1'"),
    ("tag", interchange(message("FTX+IT'", "S HERE'"))),
    ("tag", interchange(message("BGM+1'", "'"))),
    ("order", interchange("DTM+1'DTM+2'" + message())),
    ("order", GOOD + "BGM+1'"),
    ("missing-header", message()),
    ("missing-header", UNA),
    ("missing-header", interchange(message() + "UNT+2+1'")),
    ("missing-header", interchange(message() + "UNE+1+1'")),
    ("missing-header", GOOD + "UNZ+1+REF1'"),
    ("missing-trailer", GOOD.replace("UNZ+1+REF1'", "")),
    ("missing-trailer", GOOD.replace("UNT+3+1'", "")),
    ("missing-trailer", GROUPED.replace("UNE+1+G1'", "")),
    ("missing-trailer", GOOD.replace("UNZ+1+REF1'", "") + GOOD.replace("REF1", "REF2")),
    ("mixed", interchange(group() + message(reference=2))),
    ("mixed", interchange(message() + group())),
    ("mandatory", GOOD.replace(f"{SENDER}:14", "")),
    ("mandatory", GOOD.replace(":01B:", "::")),
    ("mandatory", header("+:AA")),
    ("mandatory", GOOD.replace("UNT+3", "UNT+")),
    ("mandatory", interchange(group().replace("+20240229", "+240229").replace("+UN+", "++"), syntax="UNOC:3")),
    ("length", GOOD.replace("REF1", "R" * 15)),
    ("length", GOOD.replace("20240229", "240229")),
    ("length", GOOD.replace("UNOC:4", "UNOC:3")),
    ("length", GOOD.replace("EAN010", "EAN0100")),
    ("format", GOOD.replace("UNT+3", "UNT+X")),
    ("format", header("+++1")),
    ("surplus", GOOD.replace("UNT+3+1", "UNT+3+1+X")),
    ("surplus", GOOD.replace("UNT+3+1", "UNT+3:4+1")),
    ("surplus", header("++A*B")),
    ("syntax-version", interchange(syntax="UNOC:7")),
    ("date", GOOD.replace("20240229", "20230229")),
    ("time", GOOD.replace(":1530", ":1560")),
    ("segment-count", GOOD.replace("UNT+3", "UNT+4")),
    ("group-count", GROUPED.replace("UNE+1", "UNE+2")),
    ("interchange-count", GOOD.replace("UNZ+1", "UNZ+2")),
    ("interchange-count", interchange(group(message(), message(reference=2))).replace("UNZ+1", "UNZ+2")),
    ("reference", GOOD.replace("UNT+3+1", "UNT+3+2")),
    ("reference", GROUPED.replace("UNE+1+G1", "UNE+1+G2")),
    ("reference", GOOD.replace("UNZ+1+REF1", "UNZ+1+REF2")),
    ("reference", WITH_OBJECT.replace("UNP+3+P1", "UNP+3+P2")),
    ("duplicate-reference", interchange(message(), message())),
    ("duplicate-reference", interchange(group(), group())),
    ("duplicate-reference", interchange(package(b"a"), package(b"b"))),
    ("object-length", WITH_OBJECT.replace("UNP+3", "UNP+4")),
    ("object-length", WITH_OBJECT.replace("abc", "abcd")),
    ("object-length", WITH_OBJECT.replace("abc", "ab")),
    ("object-length", WITH_OBJECT.replace("BIN+3", "BIN+3000").replace("UNP+3", "UNP+3000")),
    ("object-syntax", interchange(package(b"a"), syntax="UNOC:3")),
    ("filter", interchange(package(b"4G", "48:HEX"))),
]
WARNINGS = [
    ("banner", "MAILBOX 7\n" + GOOD),
    ("byte-order-mark", "\xef\xbb\xbf" + GOOD),
    ("character", interchange(message("FTX+lower'"), syntax="UNOA:4")),
    ("character", interchange(message("FTX+A\tB'"))),
    ("encoding", interchange(message("FTX+MÃ¼ller'"))),
    ("escape", interchange(message("FTX+\x1b$(Z0!\x1b(B'"), syntax="UNOX:4")),
    ("release", interchange(message("FTX+WHY? SO'"))),
    ("syntax-identifier", interchange(syntax="KECA:4")),
    ("una-missing", (GOOD + interchange(una="").replace("REF1", "REF2")).replace("+", "|")),
    ("repeated-interchange", GOOD + GOOD),
    ("empty", f"{UNB}UNZ+0+REF1'"),
    ("group-type", interchange(group(message(kind="INVOIC")))),
    ("objects-not-counted", WITH_OBJECT.replace("UNZ+2", "UNZ+1")),
    ("object-start", WITH_OBJECT.replace("'abc", "'\r\nabc\r\n")),
    ("object-header", interchange(package(b"41", "48:HEX+62:PKCS7"))),
    ("filter", interchange(package(b"===", "48:EDA"))),
    ("filter", interchange(package(b"1ab", "48:EDC"))),
    ("filter-unknown", interchange(package(b"QQ==", "48:B64"))),
]
EANCOM = [
    ("eancom-code", interchange(syntax="UNOC:3")),
    ("eancom-code", interchange(syntax="UNOL:4")),
    ("eancom-code", GROUPED.replace("+UN+D:01B", "+EN+D:01B")),
    ("eancom-code", GROUPED.replace("+UN+D:01B", "+UN+S:01B")),
    ("eancom-code", GROUPED.replace("+UN+D:01B", "+UN+D:96A")),
    ("eancom-required", GROUPED.replace("D:01B:EAN010", "D:01B")),
    ("eancom-qualifier", GOOD.replace(f"{SENDER}:14", f"{SENDER}:ZZZ")),
    ("eancom-qualifier", GOOD.replace(f"{RECIPIENT}:14", RECIPIENT)),
    ("eancom-gln", GOOD.replace(SENDER, SENDER[:-1] + "6")),
    ("eancom-gln", GROUPED.replace(f"{OTHER}:14+{RECIPIENT}", f"{OTHER}:14+SHOP")),
    ("eancom-length", interchange(package(b"a", f"13:{'X' * 26}"))),
    ("eancom-object-id", WITH_OBJECT.replace("1:ID1", "2:ID1")),
    *(("eancom-interactive", WITH_OBJECT.replace("BIN+3", f"BIN+3{tail}")) for tail in ("+D", "++1", "+++1", "++++1")),
    ("eancom-agreement", header("+++++OURS")),
    ("eancom-una", interchange(una="")),
    ("eancom-application", interchange(message(), message(reference=2, kind="INVOIC")).replace("REF1'", "REF1++X'", 1)),
]


EANCOM_WARNINGS = [
    ("eancom-code", header("+SECRET:CC")),
    ("eancom-code", header("+++I")),
    ("eancom-code", header("++++2")),
    ("eancom-code", header("++++++2")),
    ("eancom-code", GROUPED.replace("D:01B:EAN010", "D:01B:EAN012")),
    ("eancom-code", interchange(package(b"a", "13:BIN*47:X"))),
    ("eancom-code", WITH_OBJECT.replace("1:ID1", "1:ID1*3:ID2")),
    ("eancom-object-format", interchange(package(b"41", "48:HEX"))),
    ("eancom-group", interchange(group(), group(reference="G2"))),
]


def ids(cases):
    return [rule for rule, _ in cases]


@pytest.mark.parametrize(
    "text",
    [
        GOOD,
        GROUPED,
        WITH_OBJECT,
        header("+SECRET:BB+ORDERS+A+1+EANCOM 7+5"),
        interchange(syntax="UNOA:4", una=""),
        interchange(group(), group(reference="G2").replace(SENDER, OTHER)),
        interchange(package(b"a", f"62:PKCS7*12:{'N' * 25}").replace("1:ID1", "2:M*1:ID1")),
        interchange("USH+1'" + message() + "UST+1'"),
        interchange("UNO+P1+1:ID1+13:BIN+3:1'USH+1'a'cUNP+3+P1'"),
    ],
)
def test_sound_interchanges_have_no_finding_even_under_the_profile(tmp_path, text):
    assert read(tmp_path, text, profile="eancom")[1] == []


@pytest.mark.parametrize(("rule", "text"), ERRORS, ids=ids(ERRORS))
def test_error(tmp_path, rule, text):
    assert set(read(tmp_path, text)[1]) == {("error", rule)}


@pytest.mark.parametrize(("rule", "text"), WARNINGS, ids=ids(WARNINGS))
def test_warning(tmp_path, rule, text):
    assert read(tmp_path, text)[1] == [("warning", rule)]


@pytest.mark.parametrize(("rule", "text"), EANCOM, ids=ids(EANCOM))
def test_restriction_of_the_profile(tmp_path, rule, text):
    assert read(tmp_path, text)[1] == []
    assert read(tmp_path, text, profile="eancom")[1] == [("error", rule)]


@pytest.mark.parametrize(("rule", "text"), EANCOM_WARNINGS, ids=ids(EANCOM_WARNINGS))
def test_advice_of_the_profile(tmp_path, rule, text):
    assert read(tmp_path, text)[1] == []
    assert read(tmp_path, text, profile="eancom")[1] == [("warning", rule)]


def test_the_manual_lists_just_the_rules_that_are_tested():
    rules = (ROOT / "docs/edifact.md").read_text().partition("\n## Rules")[2]
    listed = set(re.findall(r"`edifact\.([a-z-]+)`", "".join(re.findall(r"^\| (`.*?) \|", rules, re.M))))
    tested = ids(ERRORS + WARNINGS + EANCOM + EANCOM_WARNINGS)
    assert listed == {*tested, "renumbered", "trailer-mended", "envelope", "line-break"}


@pytest.mark.parametrize("text", ["XNB" + GOOD[12:], "UNB+", "UNA:+", GOOD[9:].replace("+", "|")])
def test_a_broken_start_gets_findings(tmp_path, text):
    assert mediavol("check", saved(tmp_path, text), "--json", status=1).json()["formats"] == {"in.edi": "edifact"}


@pytest.mark.parametrize("text", ["UNABLE TO COMPLY", "UNBELIEVABLE", "UNA volta", "UNA, due, tre"])
def test_prose_is_not_taken_for_an_interchange(tmp_path, text):
    mediavol("check", saved(tmp_path, text), status=2)


@pytest.mark.parametrize("password", ["SESAME", "SESAME" * 3, "SESAME:SESAME", "SESAME*SESAME", "SESAME\xe9\x07"])
def test_passwords_are_masked_unless_asked_for(tmp_path, password):
    text = GROUPED.replace("+REF1'", f"+REF1+{password}'", 1).replace("D:01B:EAN010'", f"D:01B:EAN010+{password}'")
    path = saved(tmp_path, text)
    result = mediavol("check", path, "--profile", "eancom")
    assert "SESAME" not in result.text
    for form in ("table", "json", "csv"):
        result = mediavol("show", path, "--as", form)
        assert "SESAME" not in result.text + result.stderr
        assert result.text.count("********") == 2
        assert mediavol("show", path, "--as", form, "--passwords").text.count("SESAME") >= 2


@pytest.mark.parametrize("damage", [("UNB", "XNB"), ("UNB", "xUNB+"), ("UNA:+", "UNA:|")])
@pytest.mark.parametrize("form", ["table", "json", "csv"])
def test_a_damaged_header_does_not_give_its_password_away(tmp_path, damage, form):
    result = mediavol(
        "show", saved(tmp_path, header("+SESAME")[9 * (damage[0] == "UNB") :].replace(*damage)), "--as", form, status=1
    )
    assert "SESAME" not in result.text + result.stderr


def findings_of(data, **options):
    report = Report()
    check(reading.Scanner(Transport([data]), report), report, **options)
    return sorted(report, key=str)


def test_references_are_still_unique_once_they_leave_memory(monkeypatch):
    monkeypatch.setattr(checking, "IN_MEMORY", 3)
    text = interchange(*(message(reference=number) for number in [*range(9), 1, 7]))
    assert [one.where for one in findings_of(text.encode())] == ["segment 29 (UNH)", "segment 32 (UNH)"]


SPLINTERS = ["", *"+:*'?\n1A", "UNH+1+A:D:1:UN'", "UNT+2+1'", "UNE+1+G1'", "UNO", "X" * 14, "+1:C", "+++A:1"]


@settings(max_examples=400)
@given(
    st.sampled_from(["UNOA:1", "UNOC:3", "UNOC:4"]),
    st.booleans(),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 4), st.sampled_from(SPLINTERS)), max_size=3),
    st.sampled_from([None, "eancom"]),
)
def test_the_fast_path_finds_what_the_slow_one_does(syntax, grouped, edits, profile):
    messages = message("FTX+A?'B'", "ODI'"), message(reference=2), message(reference=3, kind="INVOIC")
    text = interchange(*([group(*messages)] if grouped else messages), syntax=syntax)
    for at, cut, splinter in edits:
        at = 12 + at % (len(text) - 12)
        text = text[:at] + splinter + text[at + cut :]
    assert findings_of(text.encode(), profile=profile) == findings_of(text.encode(), profile=profile, fast=False)
