"""What ``wrap`` must keep of an envelope, and the mistakes in a message that it must not cover up."""

import pytest

from tests.support import case, mediavol

PARTIES = "--sender", "A", "--recipient", "B"
HEAD, MESSAGE = "UNH+1+ORDERS:D:01B:UN'", "UNH+1+ORDERS:D:01B:UN'BGM+220'UNT+3+1'"


def wrap(tmp_path, *texts, options=(), status=0):
    paths = [tmp_path / f"{number}.txt" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    out = tmp_path / "out"
    result = mediavol("edifact", "wrap", out, *paths, *PARTIES, "--reference", "R", "--force", *options, status=status)
    return result.stderr, out.read_text().partition("+R")[2].partition("'")[0] if out.exists() else None


def interchange(tail):
    return f"UNB+UNOC:4+A+B+20240229:1530+1{tail}'{MESSAGE}UNZ+1+1'"


def test_the_envelopes_elements_are_kept_unless_an_option_sets_them(tmp_path):
    given = case("clerk/test-interchange.edi").read_bytes()
    assert wrap(tmp_path, given)[1] == "+X1:AA+ORDERS+A+1+EANCOM-X+1"
    options = "--password=P?:BB", "--application=", "--priority=B", "--no-acknowledgement", "--agreement=Z", "--live"
    assert wrap(tmp_path, given, options=options)[1] == "+P??:BB++B++Z"


def test_interchanges_that_disagree(tmp_path):
    test, live = interchange("++++++1"), interchange("++INVOIC")
    assert "some are not" in wrap(tmp_path, test, live, status=2)[0]
    said, tail = wrap(tmp_path, test, live, options=["--test"])
    assert (tail, "give --application" in said) == ("++++++1", True)
    assert "now goes to 'B'" in wrap(tmp_path, live.replace("+B+", "+C+"))[0]


def test_unwrap_says_that_the_parts_were_a_test(tmp_path):
    (tmp_path / "in").write_text(interchange("++++++1"))
    assert "--test" in mediavol("edifact", "unwrap", tmp_path / "in", tmp_path / "parts", status=0).stderr


def test_the_cases(tmp_path):
    assert "line 3" in wrap(tmp_path, case("clerk/terminator-forgotten.txt").read_bytes(), status=2)[0]
    assert "line 2: a line break" in wrap(tmp_path, case("clerk/line-break-in-text.txt").read_bytes())[0]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"{HEAD}\nFTX+AAI+++Really?'\nQTY+21:5'\nUNT+4+1'\n", 2),
        (f"{HEAD}\r\nQTY+21:5\r\nPRI+AAA:1'\r\n", 2),
        (f"{HEAD}\nBGM+220'FTX+AAI+++Really?'QTY+21:5'UNT+5+1'", 2),
        (f"{HEAD}QTY+21:5PRI+AAA:1'UNT+4+1'", 1),
        (f"{HEAD}QTY+21:5UNT+3+1'", 1),
        (f"UNB+UNOC:4+A+B+20240229:1530+1'\n{HEAD}\nQTY+21:5\nUNS+S'\nUNT+4+1'\nUNZ+1+1'", 3),
    ],
)
def test_a_swallowed_segment_is_refused_by_its_line(tmp_path, text, line):
    assert f"line {line}" in wrap(tmp_path, text, status=2)[0]


@pytest.mark.parametrize("width", range(20, 40))
def test_a_file_that_is_cut_at_one_width_needs_no_warning(tmp_path, width):
    text = f"{HEAD}FTX+AAI+++It?'s a long text'NAD+BY+ACME+X'QTY+21:5'UNT+5+1'"
    assert wrap(tmp_path, "\n".join(text[at : at + width] for at in range(0, len(text), width)))[0] == ""
