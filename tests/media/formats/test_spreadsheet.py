import csv
import io
from decimal import Decimal
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol import InvalidInputError, Report
from mediavol.media.formats import spreadsheet
from mediavol.media.formats.format import Table, Undecoded
from mediavol.media.formats.importing import Columns, read_sheet


def written(rows, dialect):
    return "".join(spreadsheet.write(Table(("name", "amount"), rows), spreadsheet.DIALECTS[dialect]))


def rows_of(text):
    known = {"name": "name", "amount": "amount"}
    return list(read_sheet(io.StringIO(text, newline=""), Columns(known.get), Report()))


def test_dialects():
    rows = [("=1+1", Decimal("-25.50")), ("0012", None)]
    assert written(rows, "plain") == "name,amount\r\n'=1+1,-25.50\r\n0012,\r\n"
    assert written(rows, "de") == "\ufeffname;amount\r\n'=1+1;-25,50\r\n0012;\r\n"
    assert written(rows, "en") == "\ufeff" + written(rows, "plain")


@given(st.text("=+-@'\"\t\r\n ,;a", max_size=5))
def test_no_text_starts_a_formula_and_all_comes_back(name):
    text = written([(name, 1)], "plain")
    cell = list(csv.reader(io.StringIO(text, newline="")))[1][0]
    assert not cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    assert rows_of(text)[0][1]["name"] == name


def test_the_header_is_found_below_a_title():
    text = 'Payroll, March\n\n Name ;Note;AMOUNT;\n;;;\nA;x;"1,5";\n="007";y\n'
    assert rows_of(text) == [(5, {"name": "A", "amount": "1,5"}), (6, {"name": "007", "amount": ""})]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("name,amount\nA,1,50\n", "line 2: the row has more cells"),
        ('name,amount\n"A,1\nB,2\n', "line 2: .* never closed"),
        ("name,amount,Amount\n", "two columns"),
        ("a,b\n", "no header"),
    ],
)
def test_what_would_be_misread_is_refused(text, reason):
    with pytest.raises(InvalidInputError, match=reason):
        rows_of(text)


@given(st.lists(st.integers(0, 4), max_size=5), st.integers(0, 12), st.integers(1, 5), st.integers(1, 5))
def test_a_page_decodes_only_its_own_rows(sizes, start, limit, beyond):
    rows, decoded = [(number,) for number in range(sum(sizes))], []

    def decode(base, first, stop):
        decoded.extend(rows[base + first : base + stop])
        return rows[base + first : base + stop]

    batches = (Undecoded(size, partial(decode, sum(sizes[:at])), None) for at, size in enumerate(sizes))
    right = rows[start : start + limit], min(len(rows), start + limit + beyond)
    assert Table(["n"], rows).page(start, start + limit, beyond) == right
    assert Table.of(["n"], batches).page(start, start + limit, beyond) == right
    assert decoded == right[0]
