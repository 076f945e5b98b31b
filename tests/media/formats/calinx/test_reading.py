"""Files as they really arrive."""

import unicodedata

import pytest

from mediavol.media.formats.calinx import framing
from tests.media.formats.calinx.making import EVERY_FIELD, REVERSAL, joined, read, record, rules, saved
from tests.support import mediavol

RECORDS = [record(), record(REVERSAL), record(EVERY_FIELD, f44="2")]
CLEAN = joined(*RECORDS)
TRIMMED = joined(*(one.rstrip() for one in RECORDS))


@pytest.mark.parametrize(
    ("data", "warnings"),
    [
        (CLEAN.replace(b"\r", b""), ["line-end"]),
        (CLEAN.replace(b"\n", b""), ["line-end"]),
        (CLEAN.replace(b"\r\n", b""), ["line-end"]),
        (CLEAN.replace(b"\r\n", b"") + b"\r\n", ["line-end"]),
        (CLEAN.replace(b"\r\n", b"").rstrip(), ["line-end", "trimmed"]),
        (CLEAN.replace(b"\r\n", b"\n", 1), ["line-end"]),
        (CLEAN[:-2], ["line-end"]),
        (TRIMMED, ["trimmed"]),
        (TRIMMED.replace(b"\r", b"")[:-1], ["line-end", "trimmed"]),
        (CLEAN.replace(b"\r", b"  \r"), ["padded"]),
        (b"\xef\xbb\xbf" + CLEAN, ["byte-order-mark"]),
        (CLEAN.decode().encode("utf-16"), ["byte-order-mark"]),
        (CLEAN + b"\x1a", ["end-mark"]),
        (CLEAN + b"\x1a\r\n", ["end-mark"]),
        (CLEAN[:-2] + b"\x1a", ["line-end", "end-mark"]),
        (CLEAN.replace(b"\r\n", b"") + b"\x1a" * 700, ["line-end", "end-mark"]),
        (b"\r\n" + CLEAN.replace(b"\r\n", b"\r\n\r\n"), ["blank-line"]),
        (CLEAN + b" " * 612 + b"\r\n", ["blank-line"]),
        (CLEAN.decode().encode("cp037"), []),
        (CLEAN.decode().replace("\r\n", "").encode("cp037"), []),
        (CLEAN.decode().replace("\r\n", "\x85").encode("cp037"), []),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, list) else "",
)
@pytest.mark.parametrize("piece", [1 << 20, 613])
def test_the_same_records_with_a_warning(tmp_path, monkeypatch, data, warnings, piece):
    expected = read(tmp_path, CLEAN)[0]
    monkeypatch.setattr(framing, "PIECE", piece)
    found, findings = read(tmp_path, data)
    assert found == expected
    assert sorted(rules(findings)) == sorted(("warning", rule) for rule in warnings)


def by_bytes(text):
    return text.replace("MUÑOZ-ÉTÉ   ", "MUÑOZ-ÉTÉ").replace("Renée ", "Renée").encode()


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("latin-1"),
        lambda text: text.encode(),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: text.encode("cp850"),
        lambda text: text.encode("cp037"),
        by_bytes,
    ],
)
@pytest.mark.parametrize("layout", [lambda one: one + "\r\n", lambda one: one.rstrip() + "\n", lambda one: one])
def test_a_name_beyond_ascii_shifts_no_column(tmp_path, encode, layout):
    names = {13: "MUÑOZ-ÉTÉ", 52: "Renée"}
    records = [record(names), record(f44="2"), record(EVERY_FIELD, names, f44="3")]
    found, findings = read(tmp_path, encode("".join(map(layout, records))))
    assert [(one["patient_last_name"], one["pcp_last_name"]) for one in found[::2]] == [("MUÑOZ-ÉTÉ", "Renée")] * 2
    assert found == read(tmp_path, joined(*records))[0]
    assert {severity for severity, _ in rules(findings)} == {"warning"}


def test_a_guessed_code_page_is_named_and_may_be_mixed_with_utf_8(tmp_path):
    data = f"{record(f13='MUÑOZ', f14='Renée')}\r\n".encode().replace("é".encode(), b"\xe9")
    (found,), findings = read(tmp_path, data)
    assert (found["patient_last_name"], found["patient_first_name"], found["date_of_birth"]) == (
        "MUÑOZ",
        "Renée",
        "1960-02-29",
    )
    assert [one.rule for one in findings if "read as latin-1" in one.message] == ["calinx.encoding"]


def test_the_option_names_another_code_page(tmp_path):
    for page in ("cp1250", "cp273"):
        name = {"cp1250": "ŁĄKA", "cp273": "MÜßIG"}[page]
        assert read(tmp_path, record(f13=name).encode(page), encoding=page)[0][0]["patient_last_name"] == name


@pytest.mark.parametrize("end", ["", "\r\n", "\n"])
def test_many_records_in_any_layout(tmp_path, end):
    data = "".join(record(f44=number, f13="Ö" if number % 700 == 0 else "O") + end for number in range(2000)).encode()
    findings = mediavol("check", saved(tmp_path, data), "--json", status=0).json()["findings"]
    assert [one["where"].split(",")[0] for one in findings if "field" in one["where"]] == [
        "line 1",
        "line 701",
        "line 1401",
    ]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN[:100],
        CLEAN[:-300],
        CLEAN[:-10],
        CLEAN.replace(b"\r\n", b"")[:-10],
        CLEAN.replace(b" \r", b" X\r", 1),
        b"CLAIMS FOR JUNE\r\n" + CLEAN,
    ],
    ids=range(6),
)
def test_a_record_that_is_cut_off_or_too_long_is_an_error(tmp_path, data):
    findings = read(tmp_path, data)[1]
    assert [rule for rule in rules(findings) if rule[0] == "error"] == [("error", "length")]


def test_a_garbled_first_record_does_not_put_the_others_in_the_wrong(tmp_path):
    assert {one.where.split(",")[0] for one in read(tmp_path, b"X" + CLEAN)[1]} == {"line 1"}


@pytest.mark.parametrize("text", ["1" * 612, "12345678 " * 200, "name,ndc\n" * 9, " " * 614])
def test_other_text_is_not_taken_for_claims(tmp_path, text):
    mediavol("check", saved(tmp_path, text), status=2)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (CLEAN, ["--text", "--recfm", "FB", "--lrecl", 612]),
        (TRIMMED, ["--text", "--recfm", "FB", "--lrecl", 612]),
        (CLEAN, ["--text", "--recfm", "FB", "--lrecl", 800]),
        (CLEAN, ["--text", "--recfm", "VB", "--lrecl", 616]),
        (TRIMMED, ["--text", "--recfm", "VB", "--lrecl", 616]),
        (CLEAN, ["--recfm", "FB", "--lrecl", 614]),
        (CLEAN, ["--recfm", "U", "--blksize", 500]),
        (CLEAN.decode().replace("\r\n", "").encode("cp037"), ["--recfm", "FB", "--lrecl", 102]),
        (CLEAN.decode().replace("\r\n", "").encode("cp037"), ["--recfm", "U", "--blksize", 1224]),
    ],
    ids=range(9),
)
def test_records_of_a_labelled_tape(tmp_path, data, options):
    tape = tmp_path / "rx.aws"
    mediavol("create", tape, "--medium", "tape", "--volume-id", "RX0001", status=0)
    mediavol("put", tape, saved(tmp_path, data), "--name", "CLAIMS", *options, status=0)
    findings = mediavol("check", tape, "--json", status=0).json()["findings"]
    assert findings == [] or (data == TRIMMED and [one["rule"] for one in findings] == ["calinx.trimmed"])
    assert mediavol("show", tape, "--as", "json", status=0).json()["records"] == read(tmp_path, CLEAN)[0]
    assert "3 added" in mediavol("calinx", "apply", tmp_path / "ledger", tape, status=0).text
