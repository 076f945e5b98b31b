from datetime import date

import pytest

from mediavol import InvalidInputError
from mediavol.media.text.layout import JulianDate, Layout, Number, Text

LABEL = Layout(Text("file_id", 1, 4), Number("section", 5, 7), JulianDate("created", 8, 13), size=15)


def test_one_layout_reads_and_writes():
    values = {"file_id": "AB", "section": 7, "created": date(2021, 12, 14)}
    assert LABEL.format(**values) == "AB  007021348  "
    assert LABEL.parse("AB  007021348") == values


@pytest.mark.parametrize(
    ("text", "day"),
    [(" 78032", date(1978, 2, 1)), (" 21068", date(2021, 3, 9)), (" 00000", None), ("100001", date(2100, 1, 1))],
)
def test_the_century(text, day):
    assert LABEL["created"].parse(text) == day


def test_unreadable_fields_are_named():
    assert [field.name for field in LABEL.unreadable("AB  0x7021366")] == ["section", "created"]


@pytest.mark.parametrize("values", [{"file_id": "ABCDE"}, {"section": 1000}, {"created": date(1950, 1, 1)}])
def test_what_does_not_fit_is_an_error(values):
    with pytest.raises(InvalidInputError, match="does not fit"):
        LABEL.format(**values)
