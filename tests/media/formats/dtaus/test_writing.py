"""``dtaus write``: what it takes, what it refuses, and that a refusal leaves nothing behind."""

import json
import subprocess
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mediavol as library
from mediavol.media.formats import jsonscanner
from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.dtaus.importing.values import digits
from mediavol.service.payments.writing import write_dtaus
from tests.media.formats.dtaus.build import (
    BANK,
    CREDITS,
    SENDER,
    a,
    c,
    disk,
    files,
    logical,
    payments,
    saved,
    verdict,
    write,
)
from tests.support import mediavol, need_tool

HEAD = "name,bank_code,account,amount,purpose\n"
ROW = "Erika Mustermann,50010517,12345,1234.56,Lohn\n"
RICH = [
    *logical(
        c("01UND CO", "02", "02-DREI", "03ABT. 7", C14="+MÜßIG", C16="000123", C3=BANK, C6="0123456789010"),
        c(C7a=54, C7b=1, C16=""),
        header=a(A10=7, A11b="20012026"),
    ),
    *logical(c(C7a=5, C7b=5), header=a(A3="LK")),
    *logical(c(C7a=5, C7b=5), header=a(A3="LK")),
    *logical(c(C9=241458), header=a(A3="GB", A4=0, A5=BANK, A9=0)),
    *logical(c(C9=500, C12=0, C17a=" "), header=a(A7="150199", A12=" "), E5=500),
]


def written(folder, text, *options):
    return payments(write(saved(folder, text, "in.csv"), "file", *CREDITS, *options)[0])


def refusal(folder, text, *options):
    return write(saved(folder, text, "in.csv"), "file", *CREDITS, *options, status=2)[1].stderr


@pytest.mark.parametrize("form", [["json"], ["csv"], ["csv", "--dialect", "de"], ["csv", "--dialect", "plain"]])
def test_what_show_prints_is_written_back_byte_for_byte(form, tmp_path):
    shown = mediavol("show", saved(tmp_path, disk(RICH)), "--as", *form, status=0).stdout
    path, result = write(saved(tmp_path, shown, "shown"))
    assert path.read_bytes() == disk(RICH)
    assert "ignored" not in result.stderr


@pytest.mark.parametrize("style", [{"sort_keys": True, "indent": 1}, {"separators": (",", ":")}])
def test_json_may_be_reordered_or_packed(style, tmp_path, monkeypatch):
    monkeypatch.setattr(jsonscanner, "_AHEAD", 1)
    document = {"logical_files": files(saved(tmp_path, disk(RICH)))}
    assert write(saved(tmp_path, json.dumps(document, **style).encode("utf-16"), "in"))[0].read_bytes() == disk(RICH)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + ROW,
        "Lohnliste Januar\r\n\r\nEmpfänger;BLZ;Konto-Nr.;Betrag (€);Verwendungszweck\r\n;;;;\r\n"
        "erika mustermann ;500 105 17;0000012345;1.234,56 €;Lohn\r\n\r\n",
        'Purpose\tAmount\tAccount\tBank Code\tName\nLohn\t"1,234.56"\t12345.0\t50010517\tÉrika Mustermann',
        "sep=;\nName;Bankleitzahl;Kontonummer;Betrag;Verwendungszweck 1;Verwendungszweck 2\n"
        'Erika\xa0Mustermann;50010517;="012345";1 234,56;Lohn;\n',
    ],
    ids=range(4),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_csv_is_taken_as_people_save_it(text, encoding, tmp_path):
    assert write(saved(tmp_path, text.encode(encoding), "in.csv"), "file", *CREDITS)[0].read_bytes() == disk(
        logical(c())
    )


@pytest.mark.parametrize(
    ("text", "cents"),
    {
        "12": 1200,
        "12.3": 1230,
        "12,03": 1203,
        "0,07": 7,
        ",5": 50,
        "12,-": 1200,
        "EUR 5": 500,
        "+1.00": 100,
        "1.234,56": 123456,
        "1,234.56": 123456,
        "1'234.56": 123456,
        "1\u202f234,56": 123456,
        "1 234": 123400,
        "1.234.567": 123456700,
        "1,234,567": 123456700,
        "0.500": 50,
        "1234,5000": 123450,
        "1.234,-": 123400,
        "1.98765E+03": 198765,
        "2,450000e3": 245000,
        "999.999.999,99": 10**11 - 1,
    }.items(),
)
def test_amounts(text, cents):
    assert values.amount(text) == cents


@pytest.mark.parametrize(
    ("text", "reason"),
    {
        "1.234": "ambiguous",
        "1,500": "ambiguous",
        "12.3456": "decimals",
        "0,001": "decimals",
        "-5": "negative",
        "5,00-": "negative",
        "(5)": "negative",
        "1E+05": "scientific",
        "1.9877E+03": "scientific",
        "1.987654E+03": "two decimals",
        "$5": "not an amount",
        "5 DM": "not an amount",
        "12.34.56": "not an amount",
        "1.23,45": "not an amount",
        "12 34": "not an amount",
        "1000000000": "most",
    }.items(),
)
def test_doubtful_amounts_are_refused_with_the_reason(text, reason):
    with pytest.raises(ValueError, match=reason):
        values.amount(text)


@given(st.integers(1, 10**11 - 1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amount_with_two_decimals_is_read_exactly(cents, marks):
    text = f"{cents // 100:,}.{cents % 100:02}".translate(str.maketrans(",.", marks))
    assert values.amount(text) == values.amount(text.replace(marks[0], "")) == cents


def test_the_decimal_mark_can_be_named(tmp_path):
    text = HEAD + ROW.replace("1234.56", "1.230")
    assert "--decimal" in refusal(tmp_path, text)
    assert [written(tmp_path, text, "--decimal", mark)[0]["amount_cents"] for mark in ",."] == [123000, 123]
    assert "decimal mark" in refusal(tmp_path, HEAD + ROW, "--decimal", ",")


@pytest.mark.parametrize(
    ("text", "day"),
    {"2026-01-15": 15, "15.1.26": 15, "1/15/2026": 15, "15/01/2026": 15, "01/01/26": 1, "9. Januar 2026": 9}.items(),
)
def test_dates(text, day):
    assert values.calendar_day(text) == date(2026, 1, day)


@pytest.mark.parametrize("text", ["01/02/2026", "2026-02-30", "1979-12-31", "2080-01-01", "gestern"])
def test_doubtful_dates_are_refused(text, tmp_path):
    assert f"--date: {text!r}" in refusal(tmp_path, HEAD + ROW, "--date", text)


@pytest.mark.parametrize(
    ("text", "result"),
    {
        "Jürgen Weiß": "JÜRGEN WEIß",
        "Mu\u0308ller": "MÜLLER",
        "Łucja Çelik-Ærø": "LUCJA CELIK-AERO",
        "5 € – ½": "5 EUR - 1/2",
    }.items(),
)
def test_text_is_brought_into_the_character_set(text, result):
    assert values.permitted(text) == (result, "")


def test_a_sign_that_has_to_go_is_told_and_a_letter_is_refused(tmp_path):
    path, result = write(saved(tmp_path, HEAD + ROW.replace("Lohn", "Re: Nr. (7)"), "in.csv"), "file", *CREDITS)
    assert payments(path)[0]["purpose"] == ["RE NR. 7"]
    assert "line 2, purpose: DTAUS has no ':()'" in result.stderr
    assert "'И'" in refusal(tmp_path, HEAD + ROW.replace("Erika", "Иван"))


def test_long_text_is_spread_over_extension_parts(tmp_path):
    name, sender = "Musterverein der Freunde alter Datenträger", "Mustergesellschaft mit beschränkter Haftung"
    text = f'{HEAD}{name},50010517,1,1,"Beitrag für das Jahr 2026 und eine Spende\nDanke"\n'
    text += f"{'N' * 54},50010517,1,1,{'abc ' * 94}"
    first, second = written(tmp_path, text, "--sender-name", sender)
    assert (first["name"], first["name_extension"]) == ("MUSTERVEREIN DER FREUNDE", "ALTER DATENTRÄGER")
    assert (first["sender_name"], first["sender_name_extension"]) == ("MUSTERGESELLSCHAFT MIT", "BESCHRÄNKTER HAFTUNG")
    assert first["purpose"] == ["BEITRAG FÜR DAS JAHR 2026", "UND EINE SPENDE", "DANKE"]
    assert (second["name"] + second["name_extension"], " ".join(second["purpose"])) == ("N" * 54, ("ABC " * 94).strip())


@given(st.text("AB -", max_size=400), st.sampled_from([2, 14]))
def test_text_is_never_cut(text, most):
    try:
        lines = values.spread([text], most)
    except ValueError:
        assert len(" ".join(text.split())) > 27 * most
    else:
        assert len(lines) <= most
        assert max(map(len, lines)) <= 27
        assert "".join(lines).replace(" ", "") == text.replace(" ", "")


def test_every_bad_row_is_named(tmp_path):
    rows = [",50010517,1,1,x", "A,5001051,1,1,x", "A,50010517,0,1,x", "A,50010517,1.2E+09,1,x", "A,50010517,1,,x"]
    rows += ["A,50010517,DE02100100100006820101,1,x", f"{'N' * 55},50010517,1,1,x", f"A,50010517,1,1,{'x' * 379}"]
    message = refusal(tmp_path, HEAD + ROW + "\n".join(rows))
    places = [
        "3, name",
        "4, bank_code",
        "5, field C5",
        "6, account",
        "7, amount",
        "8, account",
        "9, name",
        "10, purpose",
    ]
    assert [place for place in places if f"line {place}: " not in message] == []
    assert "nothing was written: the input has 8 errors" in message


def test_python_gets_the_findings_of_a_refusal(tmp_path):
    source = saved(tmp_path, HEAD + "A,50010517,0,1,x\nB,50010517,1,0,x\n")
    sender = {"sender_name": "Muster", "sender_bank_code": BANK, "sender_account": "1"}
    with pytest.raises(library.InvalidInputError, match="2 errors\nerror: line 2, field C5") as caught:
        write_dtaus(source, tmp_path / "out", "file", kind="GK", date=date(2026, 1, 15), **sender)
    assert [finding.rule for finding in caught.value.findings] == ["dtaus.account", "dtaus.amount"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "header row"),
        (HEAD, "no payments"),
        ("name,blz,betrag\n", "no column for account"),
        (HEAD + "A,50010517,1,12,50,x\n", "more cells"),
        (HEAD + "A,50010517,1,999999999.99,x\n" * 101, "does not fit field E8"),
        (HEAD + "A,50010517,1,12,50,\n", "may be one amount"),
        ("PK\x03\x04", "Save the sheet as CSV"),
        ('{"format": "calinx"}', "not of DTAUS"),
        ('{"logical_files": [{"payments": [\n{"name": }]}]}', "line 2"),
        ('{"logical_files": [{"payments": [{"name": "A"', "not valid JSON"),
        ('{"logical_files": [{"payments": []}]} {}', "more text"),
        ('{"logical_files": [{"payments": [{"name": "A", "name": "B"}]}]}', "twice"),
        ('{"logical_files": [{"payments": [{"name": ["A"], "amount_cents": 1.5}]}]}', "whole number of cents"),
        ('{"logical_files": [{"payments": [' + "[" * 9999, "too large"),
        ("[]", '"logical_files"'),
    ],
    ids=range(15),
)
def test_unusable_input_is_refused_with_the_reason(text, reason, tmp_path):
    assert reason in refusal(tmp_path, text)


def test_what_is_left_out_or_differs_is_told(tmp_path):
    assert "'Notiz'" in write(saved(tmp_path, f"Notiz,{HEAD}x,{ROW}"), "file", *CREDITS)[1].stderr
    (file,) = files(saved(tmp_path, disk(logical(c(), c()))))
    file["payments"] = [{**file["payments"][0], "purpos": "TYPO"}]
    told = write(saved(tmp_path, json.dumps({"logical_files": [file]})))[1].stderr
    assert "'purpos'" in told
    assert "count says 2" in told


def test_missing_options_are_named(tmp_path):
    message = write(saved(tmp_path, HEAD + ROW), "file", *SENDER[:2], status=2)[1].stderr
    assert "Give --kind, --sender-bank-code, --sender-account." in message


def test_options_replace_what_the_source_says(tmp_path):
    options = ["--date", "1.2.2026", "--execution-date", "2026-02-03", "--reference", 9, "--text-key", 53]
    path, _ = write(saved(tmp_path, disk(logical(c(C7b=888)))), "file", *options, "--sender-account", 77)
    header = a(A7="010226", A11b="03022026", A10=9, A9=77)
    assert path.read_bytes() == disk(logical(c(C7a=53, C11=77), header=header))
    assert written(tmp_path, HEAD + ROW, "--kind", "lk")[0]["text_key"] == "05"
    assert "mixed-kinds" in write(saved(tmp_path, disk(logical(c(), c()))), "file", "--kind", "LK", status=2)[1].stderr


def test_a_row_added_below_our_export_joins_its_file(tmp_path):
    source = saved(tmp_path, disk(logical(c(), header=a(A11b="20012026"))))
    shown = mediavol("show", source, "--as", "csv").text + "Max Mustermann,50010517,7,1.00\n"
    (file,) = files(write(saved(tmp_path, shown, "in.csv"))[0])
    assert (file["count"], file["execution_date"]) == (2, "2026-01-20")


def test_rows_with_another_sender_start_another_logical_file(tmp_path):
    text = f"Auftraggeberkonto,{HEAD}1,{ROW}01,{ROW}2,{ROW}"
    path, result = write(saved(tmp_path, text), "file", "--kind", "GK", *SENDER[:4])
    assert [(file["account"], file["count"]) for file in files(path)] == [("0000000001", 2), ("0000000002", 1)]
    assert "line 4: the sender" in result.stderr


def test_a_source_with_wrong_sums_is_not_made_to_look_right(tmp_path):
    assert "field E8" in write(saved(tmp_path, disk(logical(c(), E8=1))), "tape", status=2)[1].stderr


def test_a_carrier_for_one_logical_file_needs_one_chosen(tmp_path):
    source = saved(tmp_path, disk(RICH))
    assert "--logical-file" in write(source, "720k", status=2)[1].stderr
    assert files(write(source, "720k", "--logical-file", 2)[0]) == files(source)[1:2]
    assert "has 5" in write(source, "720k", "--logical-file", 6, status=2)[1].stderr
    twice = saved(tmp_path, disk(logical(c()) * 2))
    assert "one of credits and one of debits" in write(twice, "cassette", status=2)[1].stderr


def test_the_container_can_be_named(tmp_path):
    source, reel = saved(tmp_path, disk(logical(c()))), tmp_path / "reel"
    mediavol("dtaus", "write", source, reel, "--medium", "tape", "--container", "simh", status=0)
    assert mediavol("info", reel, "--json").json()["container"] == "simh"


def test_the_destination_is_overwritten_only_with_force_and_never_by_a_failure(tmp_path):
    source, old = saved(tmp_path, disk(logical(c(C14="Ü")))), saved(tmp_path, b"old", "DTAUS1.TXT")
    command = ["dtaus", "write", source, old, "--medium"]
    assert "--force" in mediavol(*command, "file", status=2).stderr
    mediavol(*command, "tape", "--force", "--volume-id", "TOOLONG", status=2)
    mediavol(*command, "720k", "--force", "--volume-id", "SHORT", status=2)
    assert old.read_bytes() == b"old"
    mediavol(*command, "file", "--force", status=0)
    assert (b"\x9a" in old.read_bytes(), verdict(old)) == (True, [])
    assert "same" in mediavol("dtaus", "write", source, source, "--medium", "file", "--force", status=2).stderr
    assert sorted(tmp_path.iterdir()) == sorted([source, old])


def test_the_key_54_gets_the_year_of_execution_unless_its_supplement_is_given(tmp_path):
    late = ["--date", "2026-12-30", "--execution-date", "2027-01-04", "--text-key"]
    assert [written(tmp_path, HEAD + ROW, *late, key)[0]["text_key_supplement"] for key in (54, 54106)] == [
        "007",
        "106",
    ]


def test_a_cassette_of_the_basic_level(tmp_path):
    source = saved(tmp_path, disk(logical(c())))
    path, _ = write(source, "cassette", "--labels", "basic")
    assert (mediavol("info", path, "--json").json()["labels"], files(path), verdict(path)) == (
        "basic",
        files(source),
        [],
    )
    assert "--labels does not apply" in write(source, "tape", "--labels", "basic", status=2)[1].stderr


@pytest.mark.parametrize(("medium", "tracks"), [("180k", 40), ("360k-ss", 80)])
def test_a_diskette_with_one_side(medium, tracks, tmp_path):
    path, _ = write(saved(tmp_path, disk(logical(c()))), medium)
    minfo, mtype = need_tool("minfo", "mtools"), need_tool("mtype", "mtools")
    assert f"heads: 1\ncylinders: {tracks}\n" in subprocess.check_output([minfo, "-i", path, "::"], text=True)
    assert (subprocess.check_output([mtype, "-i", path, "::DTAUS0"]), verdict(path)) == (disk(logical(c())), [])


def test_scientific_notation_is_a_number_only_if_it_shows_every_digit():
    assert [digits(text, 10) for text in ("5.0010517E+07", "5,32013000e8")] == ["0050010517", "0532013000"]
    with pytest.raises(ValueError, match="digits may be lost"):
        digits("5.32013E+08", 10)
