"""Files as they arrive: with banners, without terminators, interactive, or full of small interchanges."""

import io
import random
import tarfile

import pytest

from mediavol.media.findings import Report
from mediavol.media.formats.edifact import reading
from mediavol.media.formats.edifact.checking import check
from mediavol.media.formats.edifact.reading.cutting import Cutter
from mediavol.media.formats.edifact.reading.transport import Transport
from tests.media.formats.edifact.making import UNA, body, group, interchange, message, package, read, saved, wrap
from tests.support import case, mediavol

GOOD = interchange(message("NAD+BY+Müller?'s'"))
SECOND = GOOD.replace("REF1", "REF2")
BANNER, TERMINATOR = ("warning", "banner"), ("error", "terminator")


def unterminated(text, line_end="\n"):
    return text[:9] + line_end + text[9:].replace("?'", "\0").replace("'", line_end).replace("\0", "?'")


@pytest.mark.parametrize(
    ("name", "findings"),
    [
        ("banner-before-una", [BANNER]),
        ("line-ends-as-terminators", [TERMINATOR, ("error", "eancom-una")]),
        ("interactive", [("error", "interactive")]),
        ("test-interchange", []),
        ("uno-0809-too-long", [("error", "eancom-length")]),
        ("uno-without-object-id", [("error", "eancom-object-id")]),
        ("uno-without-format", [("warning", "eancom-object-format")]),
        ("uno-interactive-elements", [("error", "eancom-interactive")]),
        ("open-code-list", [("warning", "eancom-code")]),
        ("open-code-0057", [("warning", "eancom-code"), ("warning", "eancom-group")]),
        ("group-of-own-sender", [("warning", "eancom-group")]),
    ],
)
def test_the_cases(tmp_path, name, findings):
    data = case(f"clerk/{name}.edi").read_bytes()
    assert read(tmp_path, data, profile="eancom")[1] == findings
    found, plain = read(tmp_path, data)
    assert plain == [finding for finding in findings if not finding[1].startswith("eancom")]
    assert sum(len(one["messages"]) for one in found) == (not name.startswith(("uno", "interactive")))
    assert any(one["test"] or one["password"] for one in found) == (name == "test-interchange")


def test_a_long_name_of_an_attachment_keeps_to_the_profile_and_stays_whole(tmp_path):
    attachment, out = case("clerk/a-rather-long-certificate-name-2024.p7b"), tmp_path / "out.edi"
    result = wrap(out, case("clerk/long-attachment-name.txt"), "--attach", attachment, "--profile", "eancom")
    assert "edifact.eancom-length" in result.stderr
    assert f"+13:P7B*12::{attachment.name}*48:HEX+" in out.read_text()
    mediavol("check", out, "--profile", "eancom", status=0)
    mediavol("edifact", "unwrap", out, tmp_path / "parts", status=0)
    assert (tmp_path / "parts" / attachment.name).read_bytes() == attachment.read_bytes()


@pytest.mark.parametrize("codec", ["latin-1", "cp037", "utf-16", "utf-8-sig"])
@pytest.mark.parametrize(
    "banner",
    [
        "*" * 40 + "\r\n* From: UNBELIEVABLE LTD, it's SESAME\r\n\r\n  ",
        "$$ADD ID=SESAME BID='ORDERS'".ljust(80),
        "HDR+SESAME+17'",
        "\x01SESAME\x02",
        "Line SESAME\n" * 120,
    ],
)
def test_a_banner_is_passed_over_and_not_quoted(tmp_path, codec, banner):
    plain = GOOD.replace("ü", "u")
    for text in (plain, plain[9:]):
        found, findings = read(tmp_path, (banner + text).encode(codec))
        assert (found, findings[-1:]) == (read(tmp_path, text)[0], [BANNER])
        assert set(findings[:-1]) <= {("warning", "byte-order-mark")}
    assert "SESAME" not in mediavol("check", saved(tmp_path, (banner + plain).encode(codec)), status=0).text


def test_a_mailbox_may_put_its_lines_around_each_interchange(tmp_path):
    text = f"# item 1\n{GOOD}\n# item 2\n# of 2\n{SECOND}\n# end\n"
    assert read(tmp_path, text) == (read(tmp_path, GOOD + SECOND)[0], [BANNER] * 3)
    said = wrap(tmp_path / "out", saved(tmp_path, text)).stderr
    assert said.count("[edifact.") == said.count("[edifact.banner]") + 1 == 4  # and one message is renumbered
    assert body(read(tmp_path, (tmp_path / "out").read_bytes())[0]) == [[["BY"], ["Müller's"]]]
    assert ("error", "tag") in read(tmp_path, f"{GOOD}\n# end\n")[1]


@pytest.mark.parametrize("rest", [GOOD[40:], GOOD[-14:], GOOD[40:].replace("+", "|"), "BGM+220'"])
def test_the_rest_of_an_interchange_is_no_banner(tmp_path, rest):
    assert BANNER not in read(tmp_path, f"{GOOD}\n{rest}\n{SECOND}")[1]
    mediavol("check", tmp_path / "in.edi", status=1)
    if "UNZ" in rest:
        assert mediavol("check", saved(tmp_path, f"{rest}\n{SECOND}")).status != 0


@pytest.mark.parametrize("una", ["UXA:+,?*'", "U'A:+.? '\n", "UNA:+.?  '\n"])
def test_a_damaged_una_is_no_banner(tmp_path, una):
    assert BANNER not in read(tmp_path, GOOD + una + SECOND[9:])[1]
    mediavol("check", tmp_path / "in.edi", status=1)


def test_a_quotation_and_an_archive_are_no_interchange(tmp_path):
    mediavol("check", saved(tmp_path, f'import edi\nEXAMPLE = "{GOOD}"\n'), status=2)
    with tarfile.open(tmp_path / "in.tar", "w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(saved(tmp_path, GOOD), "in.edi")
    assert "edifact" not in mediavol("check", tmp_path / "in.tar").text


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "  \r\n\r\n"])
@pytest.mark.parametrize("una", [9, 0])
def test_line_ends_in_place_of_terminators_get_one_finding(tmp_path, line_end, una):
    text = "".join(unterminated(one, line_end)[9 - una :] for one in (GOOD, SECOND))
    for form in (text, text.rstrip(), text.rstrip() + "'"):
        found, findings = read(tmp_path, form)
        assert findings == [TERMINATOR]
        assert [{**one, "separators": ""} for one in found] == [
            {**one, "separators": ""} for one in read(tmp_path, GOOD + SECOND)[0]
        ]
    said = wrap(tmp_path / "out", saved(tmp_path, text), status=2).stderr
    assert said.count("[edifact.") == said.count("line ends stand in place of the terminator '") == 1


def test_a_sound_interchange_after_one_without_terminators_is_read_by_its_own_rules(tmp_path):
    found, findings = read(tmp_path, GOOD + unterminated(SECOND) + GOOD.replace("REF1", "R3").replace("+BY", "\n+BY"))
    assert (findings, [body([one]) for one in found]) == ([TERMINATOR], [[[["BY"], ["Müller's"]]]] * 3)


def test_a_header_that_alone_lacks_its_terminator_does_not_swallow_the_message(tmp_path):
    assert read(tmp_path, GOOD.replace("'UNH", "\nUNH")) == (read(tmp_path, GOOD)[0], [TERMINATOR])


def test_wrap_names_the_cause_for_a_message_without_terminators(tmp_path):
    said = wrap(tmp_path / "out", saved(tmp_path, message().replace("'", "\n")), status=2).stderr
    assert said.count("[edifact.") == said.count("line ends stand in place") == 1


@pytest.mark.parametrize("recfm", ["FB", "VB"])
@pytest.mark.parametrize(
    ("text", "rule"), [(unterminated(GOOD), "terminator"), ("**** 17 ****\n" + GOOD.replace("'U", "'\nU"), "banner")]
)
def test_on_a_tape(tmp_path, recfm, text, rule):
    tape, source = tmp_path / "edi.aws", saved(tmp_path, text.encode())
    mediavol("create", tape, "--medium", "tape", "--volume-id", "EDI001", status=0)
    mediavol("put", tape, source, "--name", "EDI", "--text", "--recfm", recfm, "--lrecl", 80, status=0)
    assert [one["rule"] for one in mediavol("check", tape, "--json").json()["findings"]] == [f"edifact.{rule}"]
    assert body(mediavol("show", tape, "--as", "json").json()["interchanges"]) == [[["BY"], ["Müller's"]]]


@pytest.mark.parametrize("start", ["", UNA, UNA + "\r\n", "MAILBOX\n" + UNA])
def test_interactive_edifact_is_named_and_not_shown(tmp_path, start):
    text = start + "UIB+UNOB:4+SESAME'UIH+TSDUPD:D:04A+1'MSD+AAR:61'UIT+1+3'UIZ+SESAME+1'"
    assert read(tmp_path, text) == ([], [BANNER] * ("MAIL" in start) + [("error", "interactive")])
    for form in ("table", "csv"):
        assert "SESAME" not in mediavol("show", tmp_path / "in.edi", "--as", form, status=1).text
    assert wrap(tmp_path / "out", tmp_path / "in.edi", status=2).stderr.count("error: ") == 1


def outcome(data, **options):
    """The segments and the findings, and the number of runs."""
    report, pieces = Report(), iter(lambda file=io.BytesIO(data): file.read(97), b"")  # noqa: B008
    scanned = list(reading.Scanner(Transport(pieces), report))
    runs = [run for run in scanned if isinstance(run, reading.Run)]
    check(runs, report, **options)
    return [segment for run in runs for segment in run.segments()], sorted(report, key=str), len(runs)


def test_many_small_interchanges_are_one_run():
    segments, findings, runs = outcome("\r\n".join(GOOD.replace("REF1", f"R{n}") for n in range(99)).encode("latin-1"))
    assert (len(segments), findings, runs) == (5 * 99, [], 1)


def test_interchanges_read_together_give_what_they_give_one_by_one(monkeypatch):
    rng, files = random.Random(3), []
    texts = ["A", "A", "A", "a", "ü", "Ã¼", "\x84", "?x", "?'UNZ?+1", "UNB"]
    splinters = ["", "'", "?", "+", "\n", "UNZ+1+1'", "UNB+", "9"]
    for _ in range(250):
        forms = [(rng.choice(["UNOA:3", "UNOC:4"]), rng.choice(["", UNA, UNA + "\n"])) for _ in range(2)]
        text = ""
        for number in range(8):
            (syntax, una), part = forms[rng.random() < 0.2], message(f"FTX+{rng.choice(texts)}'")
            parts = rng.choice([[part]] * 6 + [[group(part)], [part, package(b"UNZ+1'")], []])
            one = interchange(*parts, syntax=syntax, una=una).replace("REF1", f"R{number % 7}")
            if rng.random() < 0.15:
                at = rng.randrange(len(one))
                one = one[:at] + rng.choice(splinters) + one[at + rng.randrange(3) :]
            text += rng.choice([one] * 20 + [one.replace("'", "\n")]) + rng.choice(["", "", "\r\n", " \0", "\nNEXT\n"])
        files.append((text.encode("latin-1"), rng.choice([None, "eancom"])))
    together = [outcome(data, profile=profile) for data, profile in files]
    spans = Cutter.interchanges
    monkeypatch.setattr(Cutter, "interchanges", lambda self, data, start, stop, _: spans(self, data, start, stop, b""))
    apart = [outcome(data, profile=profile, fast=False) for data, profile in files]
    assert [one[:2] for one in together] == [one[:2] for one in apart]
    assert sum(one[2] for one in together) < sum(one[2] for one in apart)
