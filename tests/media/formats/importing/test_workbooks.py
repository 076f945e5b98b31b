"""Workbooks: the kinds of their cells, the choice of a sheet, and the limits."""

import io
import random
import zipfile
from datetime import date, datetime, time

import pytest

from mediavol import InvalidInputError, LimitError
from mediavol.media.formats.importing import workbook
from mediavol.media.formats.importing.workbook.survey import Shown, shown_by
from tests.media.formats.importing.books import (
    ANNA,
    BERT,
    ERROR,
    FORMULA,
    HEAD,
    KINDS,
    Formatted,
    Page,
    book,
    claimed,
    paid,
    refusal,
)
from tests.media.formats.importing.test_accounting import CLAIM

SHEET = "xl/worksheets/sheet1.xml"


def anna(**changes):
    return [changes.get(heading, cell) for heading, cell in zip(HEAD, ANNA, strict=True)]


def patched(content, part, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as copy:
        assert old in source.read(part)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return result.getvalue()


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("kind", KINDS)
class TestEachKind:
    def test_floats_become_exact_cents_whatever_the_decimal_mark(self, kind, tmp_path):
        rng = random.Random(1)
        cents = [rng.randrange(1, 10 ** rng.randrange(1, 12)) for _ in range(100)]
        amounts = [0.1 + 0.2, 1000.1 - 1000, 3 * 19.99, 1234, *(one / 100 for one in cents)]
        payments, told = paid(tmp_path, book(kind, [HEAD, *(anna(Betrag=one) for one in amounts)]), decimal=",")
        assert ([one["amount_cents"] for one in payments], told) == ([30, 10, 5997, 123400, *cents], "")

    @pytest.mark.parametrize(
        ("changes", "reason"),
        [
            ({"Betrag": 1.234}, "row 3, amount: '1.234' has more than two decimals"),
            ({"Betrag": date(2026, 5, 12)}, "is a date"),
            ({"Konto": date(2026, 1, 15)}, "is a date"),
            ({"Konto": 12.345}, "not a whole number"),
            ({"Zweck": 1234567890123456789.0}, "cell E3: it is a number of which only 15 digits"),
            ({"Zweck": FORMULA}, "cell E3: it is a formula without a stored value"),
            ({"Zweck": ERROR}, "cell E3: it holds an error"),
            (dict.fromkeys(HEAD, FORMULA), "cell A3: it is a formula"),
            ({"Betrag": Formatted(5, "#,##0.00 [$CHF-807]", "5.00 CHF")}, "cell D3: its format says CHF"),
        ],
    )
    def test_a_cell_that_would_be_misread_is_refused(self, kind, changes, reason, tmp_path):
        assert reason in refusal(paid, tmp_path, book(kind, [HEAD, BERT, anna(**changes)]), decimal=",")

    def test_what_cannot_be_read_is_no_fault_in_a_column_that_is_left_out(self, kind, tmp_path):
        euros = anna(Betrag=Formatted(5, '#,##0.00\\ "€"', "5,00 €"))
        (payment,), told = paid(tmp_path, book(kind, [[], ["", *HEAD, "Probe"], ["", *euros, FORMULA, "", ERROR]]))
        assert payment["amount_cents"] == 500
        assert "'Probe'" in told and "column I holds data" in told

    def test_claims_keep_dates_quantities_and_the_zeros_that_a_format_shows(self, kind, tmp_path):
        cells = {name: text.format(1) for name, text in CLAIM.items()} | {
            "health_plan_id": Formatted(99, "0000", "0099"),
            "ndc": Formatted(93005801, "00000\\-0000\\-00", "00093-0058-01"),
            "strength": Formatted(0.025, "0.0%", "2.5%"),
            "date_of_birth": date(1970, 3, 4),
            "quantity_dispensed": 2.125,
            "net_amount_due": "11,50",
            "batch_number": 4001,
        }
        (record,), told = claimed(tmp_path, book(kind, [list(cells), list(cells.values())]), date_order="dmy")
        right = {"health_plan_id": "0099", "ndc": "00093005801", "strength": "2.5%", "date_of_birth": "1970-03-04"}
        right |= {"quantity_dispensed": "2.125", "net_amount_due": "11.50", "batch_number": "04001"}
        assert ({name: str(record[name]) for name in right}, told) == (right, "")
        cells["strength"] = date(2026, 5, 10)
        assert "turned it into a date" in refusal(claimed, tmp_path, book(kind, [list(cells), list(cells.values())]))

    def test_hidden_rows_are_taken_and_named(self, kind, tmp_path):
        payments, told = paid(tmp_path, book(kind, Page([HEAD, ANNA, BERT, [], BERT], hidden_rows=(2, 3, 4))))
        assert len(payments) == 3
        assert "rows 3 and 5: hidden" in told

    def test_a_merged_cell_may_be_a_heading_but_not_a_value(self, kind, tmp_path):
        rows = [["Name", "Bank", "", "Betrag", "Zweck"], ["", "BLZ", "Konto", "", ""], ANNA, [*BERT[:4], ""]]
        header = ((0, 0), (0, 3), (0, 4))
        assert len(paid(tmp_path, book(kind, Page(rows, merged=header)))[0]) == 2
        assert "cell E4: it is merged" in refusal(paid, tmp_path, book(kind, Page(rows, merged=(*header, (2, 4)))))

    def test_the_sheet_with_data_is_found_or_must_be_chosen(self, kind, tmp_path):
        others = Page([["Stand", date(2026, 1, 1)]], "Notiz"), Page([], "Leer"), Page([HEAD], "Muster")
        may, june = Page([HEAD, ANNA], "Mai"), Page([HEAD, BERT], "Juni")
        (payment,), told = paid(tmp_path, book(kind, *others, may))
        assert payment["name"] == "ANNA"
        assert "only the sheet 'Mai' was read; left out: 'Notiz', 'Muster'" in told
        both = book(kind, may, june)
        assert "'Mai', 'Juni'\nChoose with --sheet" in refusal(paid, tmp_path, both)
        assert "--sheet" in refusal(paid, tmp_path, book(kind, may, Page([BERT], "Rest")))
        assert [paid(tmp_path, both, sheet=name)[0][0]["name"] for name in ("juni", 1)] == ["BERT", "ANNA"]
        assert "The sheets are 'Mai', 'Juni'" in refusal(paid, tmp_path, both, sheet="Juli")

    def test_a_workbook_that_is_cut_short_is_refused(self, kind, tmp_path):
        content = book(kind, [HEAD, *[ANNA] * 50])
        for size in (8, 600, len(content) // 2, len(content) - 600):
            assert "damaged" in refusal(paid, tmp_path, content[:size])


def test_times(tmp_path, in_process):
    content = book("xlsx", [[*HEAD, "Ausführungsdatum"], [*ANNA, datetime(2026, 1, 20, 9, 30)]])
    assert len(paid(tmp_path, content)[0]) == 1
    assert b"20012026" in (tmp_path / "out").read_bytes()
    assert "it holds a time" in refusal(paid, tmp_path, book("xlsx", [HEAD, anna(Zweck=time(9, 30))]))


def test_a_formula_gives_its_stored_value_unless_that_is_a_writers_zero(tmp_path, in_process):
    def stored(value, type=b"n"):
        content = patched(book("xlsx", [HEAD, anna(Zweck=FORMULA)]), SHEET, b'r="E2"', b'r="E2" t="%s"' % type)
        return patched(content, SHEET, b"</f><v></v>", b"</f><v>%s</v>" % value)

    assert paid(tmp_path, stored(b"2"))[0][0]["purpose"] == ["2"]
    assert paid(tmp_path, stored(b"", b"str"))[0][0]["purpose"] == []
    assert "without a stored value" in refusal(paid, tmp_path, stored(b"0"))
    calculated = patched(stored(b"0"), "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert paid(tmp_path, calculated)[0][0]["purpose"] == ["0"]


def test_text_without_a_type_is_not_lost(tmp_path, in_process):
    content = patched(book("ods", [HEAD, ANNA]), "content.xml", b' office:value-type="string"', b"")
    assert paid(tmp_path, content)[0][0]["purpose"] == ["MIETE"]


@pytest.mark.parametrize(
    ("code", "shown"),
    {
        "General": None,
        "0": None,
        "#,##0.00;[Red]-#,##0.00": None,
        "[$-407]0.00": None,
        "0.00E+00": None,
        '_-* #,##0.00\\ "€"_-;\\-* #,##0.00\\ "€"_-': Shown(currency="€"),
        "#,##0.00\\ _€": None,
        "[$$-409]#,##0.00": Shown(currency="$"),
        '0.00 "DM"': Shown(currency="DM"),
        "000\\ 000\\ 00": Shown(mask="000 000 00"),
        "0.0%": Shown(percent=True),
    }.items(),
)
def test_format_codes(code, shown):
    assert shown_by(code) == shown


@pytest.mark.parametrize("column", [b"BZ", b"XFD"])
def test_a_small_file_that_spreads_hugely_is_refused(column, tmp_path):
    distant = b'<row r="1048576"><c r="%s1048576"><v>1</v></c></row></sheetData>' % column
    with pytest.raises(LimitError, match="512 MB of memory"):
        paid(tmp_path, patched(book("xlsx", [HEAD, ANNA]), SHEET, b"</sheetData>", distant))


def test_so_is_one_that_repeats_a_cell(tmp_path, in_process):
    row = b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
    row += b'office:value="1" table:number-columns-repeated="1000"/></table:table-row></table:table>'
    with pytest.raises(LimitError, match="512 MB of memory"):
        paid(tmp_path, patched(book("ods", [HEAD, ANNA]), "content.xml", b"</table:table>", row))


def test_the_limits_of_size(tmp_path, monkeypatch, in_process):
    content = patched(book("xlsx", [HEAD, ANNA]), SHEET, b"</sheetData>", b" " * (2 << 20) + b"</sheetData>")
    monkeypatch.setattr(workbook, "MOST_UNPACKED", 1 << 20)
    with pytest.raises(LimitError, match="unpacks to more than 1 MB"):
        paid(tmp_path, content)
    monkeypatch.setattr(workbook, "MOST_BYTES", 1000)
    with pytest.raises(LimitError, match="larger than"):
        paid(tmp_path, content)


def test_other_files_are_named(tmp_path):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as one:
        one.writestr("xl/workbook.bin", "x")
        one.writestr("[Content_Types].xml", "x")
    with pytest.raises(InvalidInputError, match="no workbook"):
        claimed(tmp_path, archive.getvalue())
    assert "HTML or XML" in refusal(paid, tmp_path, "<html><table><tr><td>Name</td></tr></table></html>")
    assert "--sheet does not apply" in refusal(paid, tmp_path, "Name;IBAN;Betrag\n", sheet="Mai")
