"""However a sheet's rows and columns are shuffled, all its money is written, or none."""

import io
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mediavol as api
from tests.media.formats.importing.books import KINDS, Page, book, claimed, paid
from tests.support import case, mediavol

SENDER = {"kind": "GK", "sender_name": "Muster", "sender_bank_code": "37040044", "sender_account": "532013000"}
FLAGS = [part for name, value in SENDER.items() for part in (f"--{name.replace('_', '-')}", value)]
PAYMENT = {"Name": "Anna Probe", "BLZ": "37040044", "Konto": "53201300{}", "Betrag": "{}1.50", "Zweck": "Miete"}
# fmt: off
CLAIM = {
    "health_plan_name": "Plan", "health_plan_id": "0099", "batch_number": "04001", "run_date": "2024-06-08",
    "version_release_number": "20", "submission_number": "00", "action_code": "00", "record_indicator": "00",
    "patient_id": "P{}", "patient_last_name": "Probe", "patient_first_name": "Anna", "date_of_birth": "1970-03-04",
    "patient_gender": "2", "patient_relation": "1", "date_rx_filled": "2024-05-06", "ndc": "00093005801",
    "label_name": "Tablet", "quantity_dispensed": "30.000", "days_supply": "30", "new_refill_indicator": "00",
    "prescription_number": "123456{}", "drug_type": "3", "co_pay_amount": "0.00", "net_amount_due": "{}1.50",
    "ingredient_cost": "99.00", "product_type": "COMM", "claim_number": "C{}", "payment_status": "0",
    "prescriber_id_qualifier": "01", "prescriber_id": "AB1234563", "product_line_category_code": "0",
}
# fmt: on
EDITS = [
    *("move row", "copy row", "move header", "copy header", "title", "blank row", "second list"),
    *("move column", "copy column", "blank column", "notes", "notes without heading", "lose heading"),
]
edits = st.lists(st.tuples(st.sampled_from(EDITS), st.integers(0, 99), st.integers(0, 99)), max_size=3)


def edited(template, changes):
    """The rows, each with its amount; None for one that is no record."""
    rows = [(None, list(template))]
    rows += [(Decimal(f"{n}1.50"), [cell.format(n) for cell in template.values()]) for n in range(1, 5)]
    header = rows[0]
    for edit, a, b in changes:
        width, row = len(header[1]), rows[a % len(rows)]
        if edit in ("move row", "move header"):
            row = header if edit == "move header" else row
            rows = [other for other in rows if other is not row]
            rows.insert(b % (len(rows) + 1), row)
        elif edit in ("copy row", "copy header"):
            amount, cells = header if edit == "copy header" else row
            rows.insert(b % (len(rows) + 1), (amount, list(cells)))
        elif edit in ("title", "blank row"):
            rows.insert(b % (len(rows) + 1), (None, ["List of 2026" * (edit == "title")] + [""] * (width - 1)))
        elif edit == "second list":
            rows += [(amount, cells[b % width :] + cells[: b % width]) for amount, cells in (header, row)]
        elif edit == "lose heading":
            header[1][a % width] = ""
        else:
            for one in rows:
                cells = one[1]
                notes = "Remark" * (edit == "notes") if one is header else "see file" * (edit != "blank column")
                new = (
                    cells.pop(a % width)
                    if edit == "move column"
                    else cells[a % width]
                    if edit == "copy column"
                    else notes
                )
                cells.insert(b % width, new)
    return rows


@pytest.mark.parametrize("kind", ["payments", "claims"])
def test_the_count_and_sum_are_the_sheets_or_nothing_is_written(kind, tmp_path):
    source, out, outcomes = tmp_path / "in.csv", tmp_path / "out", set()

    @settings(max_examples=200)
    @given(edits, st.sampled_from(",;\t"))
    def run(changes, separator):
        rows = edited(PAYMENT if kind == "payments" else CLAIM, changes)
        source.write_text("".join(separator.join(cells) + "\n" for _, cells in rows))
        out.unlink(missing_ok=True)
        try:
            if kind == "payments":
                api.write_dtaus(source, out, "file", **SENDER)
            else:
                api.write_calinx(io.BytesIO(source.read_bytes()), out)
        except api.InvalidInputError:
            assert changes and not out.exists()
            return outcomes.add("refused")
        with api.open(out) as volume:
            document = api.decode(volume)
        if kind == "payments":
            written = [
                Decimal(one["amount_cents"]) / 100 for file in document["logical_files"] for one in file["payments"]
            ]
        else:
            written = [Decimal(record["net_amount_due"]) for record in document["records"]]
        assert sorted(written) == sorted(amount for amount, _ in rows if amount)
        return outcomes.add("written" if changes else "plain")

    run()
    assert outcomes >= {"refused", "written"}


@pytest.mark.parametrize("kind", ["payments", "claims"])
def test_so_it_is_in_a_workbook_with_hidden_rows_and_other_sheets(kind, tmp_path, in_process):
    template, outcomes = PAYMENT if kind == "payments" else CLAIM, set()

    @settings(max_examples=50)
    @given(edits, st.sampled_from(KINDS), st.sets(st.integers(0, 6), max_size=2), st.integers(0, 12), st.booleans())
    def run(changes, form, hidden, cut, notes):
        rows = edited(template, changes)
        typed = [[float(cell) if cell.endswith("1.50") else cell for cell in cells] for _, cells in rows]
        cut = cut if cut < len(rows) else 0
        pages = [Page([["Please check"]], "Notes")] * notes + [Page(typed[: cut or None], "First", tuple(hidden))]
        content = book(form, *pages, *[Page(typed[cut:], "Second")] * bool(cut))
        try:
            records, told = (paid if kind == "payments" else claimed)(tmp_path, content)
        except api.InvalidInputError:
            assert changes or cut
            return outcomes.add("refused")
        written = [Decimal(one.get("net_amount_due") or Decimal(one["amount_cents"]) / 100) for one in records]
        assert sorted(written) == sorted(amount for amount, _ in rows if amount)
        assert ("'Notes'" in told) == notes
        assert "input.hidden" in told or not any(rows[row][0] for row in hidden if row < (cut or len(rows)))
        return outcomes.add("written")

    run()
    assert outcomes == {"refused", "written"}


def write(source, tmp_path, status):
    return mediavol("dtaus", "write", source, tmp_path / "out", "--medium", "file", *FLAGS, status=status).stderr


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("rows-above-header", 2, "lines 1 and 2"),
        ("column-without-heading", 0, "column 2"),
        ("currency-heading", 2, "USD"),
    ],
)
def test_the_cases(name, status, words, tmp_path):
    assert words in write(case(f"clerk/{name}.csv"), tmp_path, status)


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("Löhne 2026;Stand 15.01.2026\nName;BLZ;Konto;Betrag\nA;37040044;1;1,00", 0, "line 1: the text above"),
        ("B;;;12,50\nName;BLZ;Konto;Betrag\nA;37040044;1;1,00", 2, "line 1: data stands above"),
        ("Alle Beträge in CHF\nName;BLZ;Konto;Betrag\nA;37040044;1;1,00", 2, "CHF"),
        ("Name;BLZ;Konto;Betrag;Einheit\nA;37040044;1;1,00;usd", 2, "USD"),
        ("Name;BLZ;Konto;Betrag;Einheit\nA;37040044;1;1,00;EUR", 0, "'Einheit'"),
        ("Name,BLZ,Konto,Betrag,Notiz\nA,37040044,1,12,50", 2, "12,50 may be one amount"),
        (";;;Name;BLZ;Konto;Betrag\nB;50010517;2,00;A;37040044;1;1,00", 2, "without a heading"),
        (
            "Name;BLZ;Konto;Betrag\nA;37040044;1;1,00\nName;Konto;BLZ;Betrag\nB;37040044;50010517;1,00",
            2,
            "second header",
        ),
        ('{"logical_files": [], "payments": [{"name": "A"}]}', 2, "seems to hold records"),
    ],
)
def test_all_else_on_a_sheet_is_named_or_refused(text, status, words, tmp_path):
    (tmp_path / "in").write_text(text)
    assert words in write(tmp_path / "in", tmp_path, status)
