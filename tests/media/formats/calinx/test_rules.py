"""The layout, the specification's worked examples, and each rule broken alone."""

import re
from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol.media.findings import Report
from mediavol.media.formats.calinx import checking, matching
from mediavol.media.formats.calinx.fields import Signed
from mediavol.media.formats.calinx.layout import FIELDS
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.columns import Pace
from tests.media.formats.calinx.making import CLAIM, EVERY_FIELD, LENGTHS, REVERSAL, joined, read, record, rules, saved
from tests.support import ROOT, mediavol


def test_the_positions_agree_with_the_lengths():
    assert [(field.number, field.width, field.last) for field in FIELDS] == list(
        zip(range(1, 60), LENGTHS, accumulate(LENGTHS), strict=True)
    )


@pytest.mark.parametrize(
    ("text", "places", "value"),
    [("0015000 ", 2, Decimal("150.00")), ("02550-", 2, Decimal("-25.50")), ("010 ", 0, 10), ("0000450-", 0, -450)],
)
def test_the_guides_signed_values(text, places, value):
    field = Signed(0, "Example", 1, len(text), "R", places)
    assert (repr(field.parse(text)), field.format(value)) == (repr(value), text)


def test_the_guides_claim_reversal_and_new_claim(tmp_path):
    found, findings = read(tmp_path, joined(record(), record(REVERSAL), record(f44="88888888888888", f19="20040102")))
    assert findings == []
    keys = "claim_number", "date_rx_filled", "quantity_dispensed", "days_supply", "net_amount_due"
    assert [(*map(one.get, keys), one["meanings"]["payment_status"]) for one in found] == [
        ("99999999999999", "2004-01-01", "30.500", 10, "150.00", "Paid"),
        ("99999999999999", "2004-01-01", "-30.500", -10, "-150.00", "Reversed"),
        ("88888888888888", "2004-01-02", "30.500", 10, "150.00", "Paid"),
    ]
    text = mediavol("show", tmp_path / "claims.txt", status=0).text
    assert "Records: 3, of which reversals: 1\nTotals: co-pay amount 10.00, net amount due 150.00" in text


def test_each_field_is_shown_with_its_type(tmp_path):
    (found,), findings = read(tmp_path, joined(record(EVERY_FIELD, f5="20")))
    assert (findings, len(found)) == ([], 60)
    assert [name for name, value in found.items() if value is None] == ["blank"]
    assert (found["batch_number"], found["ndc"], found["refill_number"]) == ("04001", "00099123401", 2)
    assert (found["psc_daw"], found["co_pay_amount"], found["filler"]) == ("1", "10.00", EVERY_FIELD[59])
    assert found["meanings"]["place_of_service"] == "Outpatient/ambulatory"


OPTIONAL_OR_CONDITIONAL = (8, 9)
RESUBMITTED = {6: "01", 7: "02", 8: ""}
CASES = [
    *(("error", "required", number, {number: ""}) for number in CLAIM if number not in OPTIONAL_OR_CONDITIONAL),
    *(("error", "format", number, {number: text}) for number, text in [(3, "4001"), (6, "0X"), (20, "0099-1234-1")]),
    *(("error", "format", 41, {41: text}) for text in ["0015000+", "00150.0 ", "  15000 ", "00150000", "-0015000"]),
    ("error", "format", 13, {13: " EXAMPLESON"}),
    ("error", "format", 21, {21: "A\tB"}),
    ("error", "format", 19, {19: "2004-1-1"}),
    ("error", "format", 32, {31: "01", 32: "1"}),
    *(("error", "date", 15, {15: text}) for text in ["19000229", "19601301", "19600431", "00000000", "00000101"]),
    ("error", "date", 39, {39: "00000000"}),
    *(
        ("error", "code", number, EVERY_FIELD | {number: code})
        for number, code in {5: "10", 7: "01", 8: "03", 11: "04", 16: "3", 17: "X", 22: "05", 31: "02", 34: "6"}.items()
    ),
    *(
        ("error", "code", number, EVERY_FIELD | {number: code})
        for number, code in {35: "y", 38: "12", 45: "2", 46: "08", 50: "1", 55: "A", 56: "7"}.items()
    ),
    *(("error", "conditional", number, EVERY_FIELD | {number: ""}) for number in (11, 22, 32, 50, 54)),
    *(("error", "not-applicable", number, {number: EVERY_FIELD[number]}) for number in (11, 22, 32, 50, 54)),
    ("error", "record-indicator", 8, {8: ""}),
    ("error", "record-indicator", 8, RESUBMITTED | {8: "00"}),
    ("error", "submission", 6, {6: "01"}),
    ("error", "submission", 6, RESUBMITTED | {6: "00"}),
    *(("error", "reversal-sign", number, REVERSAL | {number: CLAIM[number]}) for number in (29, 30, 40, 41, 42)),
    ("warning", "paid-sign", 41, {41: "0000100-"}),
    ("warning", "reversal-indicator", 8, REVERSAL | {8: "02"}),
    ("warning", "reserved", 58, {58: "X"}),
    ("warning", "character", 13, {13: "EXAMPLESØN"}),
]
PAIRS = [
    *(
        ("error", "header", number, {44: "2", number: text})
        for number, text in [(1, "B"), (2, "B"), (9, ""), (5, "20")]
    ),
    ("error", "header", 3, {44: "2", 3: "04002"}),
    ("error", "header", 4, {44: "2", 4: "20040609"}),
    *(
        ("error", "reversal-amount", number, REVERSAL | {number: "9" + REVERSAL[number][1:]})
        for number in (29, 30, 40, 41, 42)
    ),
    ("error", "reversal-date", 19, REVERSAL | {19: "20040102"}),
    ("warning", "duplicate", 44, {}),
]


@pytest.mark.parametrize(("severity", "rule", "number", "changes"), CASES)
def test_rule_about_one_record(tmp_path, severity, rule, number, changes):
    text = record(changes)
    findings = read(tmp_path, f"{text}\r\n")[1]
    assert rules(findings) == [(severity, rule)]
    assert findings[0].where == f"line 1, field {number} ({FIELDS[number - 1].title})"


@pytest.mark.parametrize(("severity", "rule", "number", "changes"), PAIRS)
def test_rule_about_two_records(tmp_path, severity, rule, number, changes):
    findings = read(tmp_path, joined(record(), record(changes)))[1]
    assert rules(findings) == [(severity, rule)]
    assert findings[0].where.startswith(f"line 2, field {number} (")


@pytest.mark.parametrize(
    "records",
    [
        [record(REVERSAL)],
        [record(RESUBMITTED)],
        [record(f40="0000000 "), record(REVERSAL, f40="0000000 ")],
        [record(f40="0000000 "), record(REVERSAL, f40="0000000-")],
        [record(f41="0000001 "), record(f8="01"), record(REVERSAL)],
        [record(f41="0000001 "), record(f8="02"), record(REVERSAL)],
        [record(f41="0000001 ", f33="OTHER"), record(REVERSAL), record()],
        [record(f15="20000229", f31="01", f32="00")],
    ],
)
def test_what_the_rules_allow(tmp_path, records):
    assert read(tmp_path, joined(*records))[1] == []


@pytest.mark.parametrize("shift", [-60, -3, -1, 1, 2, 30, 65])
def test_findings_never_show_the_patient_even_where_columns_have_slipped(tmp_path, shift):
    text = record(EVERY_FIELD)
    slipped = (text[-shift:] if shift < 0 else "0" * shift + text).ljust(612)[:612]
    result = mediavol("check", saved(tmp_path, joined(slipped)), status=1)
    assert not re.search("PATIE|EXAMP|JANE|OTHERID|1960", result.text)


def test_the_manual_lists_each_rule_and_each_key():
    manual = (ROOT / "docs/calinx.md").read_text()
    code = "".join(path.read_text() for path in (ROOT / "mediavol/media/formats/calinx").glob("*.py"))
    used = set(re.findall(r'"calinx\.([a-z-]+)"', code)) | {rule for _, rule, _, _ in CASES}
    assert set(re.findall(r"^\| `calinx\.([a-z-]+)`", manual, re.M)) == used
    assert [field.name for field in FIELDS if f"`{field.name}`" not in manual] == []


CHANGES = st.sampled_from(
    [{}, EVERY_FIELD, REVERSAL, {44: "2"}, {8: "01"}, {8: "02"}, *(case[3] for case in CASES + PAIRS)]
)
DATES = st.tuples(
    st.sampled_from([0, 4, 1900, 2000, 2003, 2004]), st.integers(0, 13), st.sampled_from([0, 1, 28, 29, 30, 31, 32])
)
RECORDS = st.builds(
    lambda changes, day: record(*changes, f39="{:04d}{:02d}{:02d}".format(*day)), st.lists(CHANGES, max_size=3), DATES
)


@settings(max_examples=60)
@given(st.lists(st.lists(RECORDS, min_size=1, max_size=4), min_size=1, max_size=3))
def test_the_fast_path_and_the_temporary_file_find_what_the_slow_path_does(groups):
    def findings():
        report = Report()
        checking.check(
            [Block(joined(*one), range(9 * n, 9 * n + len(one)), {}) for n, one in enumerate(groups)], report
        )
        return sorted(report, key=str)

    slow = findings()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Pace, "by_columns", lambda *_: True)
        patch.setattr(matching, "IN_MEMORY", 2)
        assert findings() == slow


def test_a_large_file_has_its_faults_found_at_their_lines(tmp_path):
    records = [record(f44=number) for number in range(4000)]
    records[1800] = record(f44=1800, f16="7")
    records[2500] = records[2500][:300]
    records[3999] = record(REVERSAL, f44=5, f41="0000001-")
    findings = mediavol("check", saved(tmp_path, joined(*records)), "--json", status=1).json()["findings"]
    assert [one["where"] for one in findings] == [
        "line 2501",
        "line 1801, field 16 (Patient Gender)",
        "line 4000, field 41 (Net Amount Due)",
    ]
