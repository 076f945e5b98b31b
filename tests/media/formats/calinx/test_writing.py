"""``calinx write``."""

import csv
import io
import json
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol import Report
from mediavol.media.formats.calinx import importing
from mediavol.media.formats.jsonscanner import Scanner
from tests.media.formats.calinx.making import EVERY_FIELD, LENGTHS, REVERSAL, joined, read, record, saved
from tests.support import mediavol

FORMS = [["json"], ["csv"], ["csv", "--dialect", "de"], ["csv", "--dialect", "plain"]]


def again(folder, data, form):
    shown = mediavol("show", saved(folder, data), "--as", *form, status=0).stdout
    mediavol("calinx", "write", saved(folder, shown, "shown"), folder / "again", "--force", status=0)
    return (folder / "again").read_bytes()


@pytest.mark.parametrize("form", FORMS)
def test_what_show_prints_gives_the_same_file(tmp_path, form):
    zeros = {30: "000-", 40: "0000000-", 41: "0000000 ", 44: "-1", 13: "MUÑOZ", 21: "'=1;2", 29: "0000001000-"}
    data = joined(record(EVERY_FIELD), record(REVERSAL), record(REVERSAL, zeros))
    assert again(tmp_path, data, form) == data


def text(number):
    printable = st.characters(min_codepoint=32, max_codepoint=126)
    return st.text(printable, min_size=1, max_size=LENGTHS[number - 1]).map(lambda one: one.strip() or "X")


def signed(number):
    width = LENGTHS[number - 1] - 1
    return st.integers(0, 10**width - 1).map(lambda value: f"{value:0{width}d}-")


@settings(max_examples=30)
@given(
    st.fixed_dictionaries(
        {number: text(number) for number in (1, 10, 13, 21, 33, 44, 59)}
        | {number: signed(number) for number in (29, 30, 40, 41, 42)}
        | {19: st.dates().map(lambda day: day.isoformat().replace("-", ""))}
    ),
    st.sampled_from(FORMS),
)
def test_any_claim_and_its_reversal_round_trip(values, form):
    paid = values | {number: values[number][:-1] for number in (29, 30, 40, 41, 42)}
    data = joined(record(paid), record(REVERSAL, values))
    with tempfile.TemporaryDirectory() as folder:
        assert again(Path(folder), data, form) == data


@pytest.fixture(scope="module")
def claim(tmp_path_factory):
    (found,), _ = read(tmp_path_factory.mktemp("claim"), joined(record()))
    del found["meanings"]
    return found


def sheet(row, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows([row, row.values()])
    return out.getvalue()


def write(folder, content, *options, status=0):
    result = mediavol("calinx", "write", saved(folder, content, "in"), folder / "out", *options, status=status)
    if status:
        assert os.listdir(folder) == ["in"]
        return result.stderr
    return (folder / "out").read_bytes()


@pytest.mark.parametrize(
    ("changes", "fields"),
    [
        ({"batch_number": "4001", "submission_number": "0", "action_code": "0", "prescriber_id_qualifier": "1"}, {}),
        ({"net_amount_due": "$1,234.5", "co_pay_amount": " 10 "}, {41: "0123450 "}),
        ({"net_amount_due": "(25.50)", "co_pay_amount": "1.00-"}, {41: "0002550-", 40: "0000100-"}),
        ({"days_supply": "10.0", "quantity_dispensed": "3.05E+01"}, {}),
        ({"run_date": "20040608", "date_of_birth": "2/29/1960", "date_rx_filled": "2004-01-01 00:00:00"}, {}),
        ({"run_date": "8.6.2004", "date_of_birth": "Feb 29, 1960", "date_rx_filled": "1-Jan-2004"}, {}),
        ({"formulary_status": "y", "label_name": "PLACEBO\xa010MG TABLET "}, {35: "Y"}),
    ],
)
def test_values_as_spreadsheets_save_them(tmp_path, claim, changes, fields):
    assert write(tmp_path, sheet(claim | changes)) == joined(record(fields))


def test_the_specifications_headings_a_title_and_an_order_of_dates(tmp_path, claim):
    row = {name.replace("_number", " #").replace("_", " ").title(): value for name, value in claim.items()}
    for heading in ("Batch", "Submission", "Refill", "Claim"):
        row[f"{heading} Number"] = row.pop(f"{heading} #")
    content = "Claims of June\n\n" + sheet(row | {"Run Date": "6/8/2004", "Note": "ours"}, ";")
    assert write(tmp_path, content.encode("utf-16"), "--date-order", "mdy") == joined(record())


def test_doubts_are_warnings_that_do_not_name_the_patient(tmp_path, claim):
    content = sheet(claim | {"patient_last_name": "MÜLLERSON", "claim_number": "77.0", "note": ""}).encode("cp1252")
    told = mediavol("calinx", "write", saved(tmp_path, content), tmp_path / "out", status=0).stderr
    expected = ["input.encoding", "calinx.unknown-column", "calinx.identifier", "calinx.character"]
    assert [line.rpartition("[")[2][:-1] for line in told.splitlines()] == expected
    assert "LLERSON" not in told
    assert (tmp_path / "out").read_bytes() == joined(record(f13="MÜLLERSON", f44="77.0"))


def test_json_numbers_are_exact(tmp_path, claim):
    content = json.dumps([claim | {"net_amount_due": "#", "batch_number": 4001}]).replace('"#"', "0.29")
    assert write(tmp_path, content) == joined(record(f41="0000029 "))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"patient_last_name": "EXAMPLESON-SMITH"}, "field 13 (Patient Last Name): it has 16 characters"),
        ({"patient_last_name": "ŁEXAMPLESON"}, "neither ASCII nor Latin-1"),
        ({"patient_last_name": "EXAMPLE\nSON"}, "control character"),
        ({"net_amount_due": "100000.00"}, "5 digits before the point"),
        ({"net_amount_due": "1.005"}, "2 decimal places"),
        ({"net_amount_due": "NaN"}, "no number"),
        ({"days_supply": "1.5"}, "0 decimal places"),
        ({"run_date": "06/08/2004"}, "--date-order"),
        ({"run_date": "2004-02-30"}, "no such date"),
        ({"run_date": "38146"}, "YYYY-MM-DD"),
        ({"claim_number": "1.23457E+14"}, "rounded number"),
        ({"ndc": "99123401"}, "fewer than 11 digits"),
        ({"patient_gender": "F"}, "calinx.code"),
        ({"payment_status": "1"}, "calinx.reversal-sign"),
    ],
)
@pytest.mark.parametrize("form", [sheet, lambda row: json.dumps({"records": [row]})])
def test_a_value_that_does_not_fit_is_an_error(tmp_path, claim, changes, reason, form):
    told = write(tmp_path, form(claim | changes), status=2)
    assert reason in told
    assert "EXAMPLE" not in told


def test_a_number_that_could_be_a_thousand_times_larger_is_refused(tmp_path, claim):
    whole = dict.fromkeys(["co_pay_amount", "net_amount_due", "ingredient_cost"], "1")
    assert "decimals or thousands" in write(tmp_path, sheet(claim | whole, ";"), status=2)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ('{"records": []}', "no records"),
        ('{"format": "dtaus"}', "not of the format calinx"),
        ('{"records": [1]}', "no JSON object"),
        ('{"records": [\n{"ndc": "1", "ndc": "2"}]}', "line 2: this is not valid JSON"),
        ('{"records": [{"ndc": true}]}', "a string, a number or null"),
        ('{"records": [{"ndc": 1e999999}]}', "does not fit"),
        ('{"records": [{}', "not valid JSON"),
        ('{"records": []} x', "more text follows"),
        ("[" * 200_000, "too deep"),
        ("ndc,label name\n1,A\n", "required columns are missing"),
        ("", "no header row"),
    ],
    ids=range(11),
)
def test_input_that_is_not_ours(tmp_path, content, reason):
    assert reason in write(tmp_path, content, status=2)


def test_json_is_read_as_it_comes():
    lines = iter(["[", *(f'{{"filler": "{"x" * 999}"}},\n' for _ in range(2000)), "{}]"])
    records = importing.json_records(Scanner(lines, ""), Report())
    next(records)
    assert len(lines_left := list(lines)) > 1500
    assert len(list(importing.json_records(Scanner(["[", *lines_left], ""), Report()))) == len(lines_left)


def test_nothing_is_overwritten_without_force_and_never_the_input(tmp_path, claim):
    source, out = saved(tmp_path, sheet(claim), "in"), saved(tmp_path, "old", "out")
    mediavol("calinx", "write", source, out, status=2)
    mediavol("calinx", "write", source, source, "--force", status=2)
    assert (out.read_text(), source.read_bytes()) == ("old", sheet(claim).encode())


def test_the_source_may_be_records_on_a_tape(tmp_path, claim):
    tape = tmp_path / "csv.aws"
    mediavol("create", tape, "--medium", "tape", "--volume-id", "RX0001", status=0)
    mediavol("put", tape, saved(tmp_path, sheet(claim)), "--text", "--recfm", "FB", "--lrecl", 2000, status=0)
    mediavol("calinx", "write", tape, tmp_path / "out", status=0)
    assert (tmp_path / "out").read_bytes() == joined(record())
