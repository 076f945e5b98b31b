"""Each quick way through the import and the writers gives what the plain one does."""

import io
import random
import textwrap

from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol.media.formats.calinx import values as claim_values
from mediavol.media.formats.calinx.layout import FIELD
from mediavol.media.formats.dtaus import codes, layout, writing
from mediavol.media.formats.dtaus.importing import table, values
from mediavol.media.formats.dtaus.model import Payment
from mediavol.media.formats.importing.cells import Day, Number, parse_each
from mediavol.media.text import textinput


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except ValueError as error:
        return str(error)


def texts(seed, pieces, most, count=3000):
    rng = random.Random(seed)
    return ("".join(rng.choices(pieces, k=rng.randrange(most))) for _ in range(count))


def test_wrapping_is_that_of_textwrap():
    for text in texts(1, ["AB", "1234567", "ÄÖß", "-", " ", " ", " ", ",", "/"], 30):
        assert values.wrap(text) == textwrap.wrap(text, layout.LINE), text


def test_text_that_is_ready():
    for text in texts(2, ["abcdefghi", "Ü", "ü", "ß", "é", " ", "|", ":", "1", "\n"], 9):
        lines = [line.strip() for line in text.replace("\n", "|").split("|")]
        assert outcome(table._purpose, text) == outcome(table._spread, lines, 14)
        assert outcome(table._name, text) == outcome(table._spread, [text], 2)


def test_plain_amounts():
    for text in texts(3, ["1", "0", "00", "234", ".", ",", " €"], 7):
        for mark in (None, ",", "."):
            assert outcome(values.amount, text, mark) == outcome(values.amount, f" {text}", mark)


def test_the_values_of_claims():
    for number in (1, 3, 4, 16, 20, 29, 30, 32, 41, 59):
        for mark in (None, ",", "."):
            field, convert = FIELD[number], claim_values.converter(FIELD[number], mark, None)
            for text in texts(number, ["1", "0", "234", "-", ".", ",", " ", "2024-02-", "29", "E+", "é"], 5, 500):
                assert outcome(convert, text) == outcome(claim_values.columns, field, text, mark, None), text


def test_equal_cells_of_different_kinds_are_parsed_apart():
    assert parse_each(type, ["1", Number("1"), Day("1"), "1"], None)[0] == [str, Number, Day, str]
    assert parse_each(type, [1, True, 1, 1], None)[0] == [int, bool, int, int]


LINES, DIGITS = st.text("AZ9 Üß", max_size=28), st.text("019", max_size=8)
PAYMENTS = st.builds(
    Payment,
    *(LINES, DIGITS, DIGITS, st.integers(0, 10**11), st.lists(LINES, max_size=14).map(tuple)),
    *(st.just("51"), st.just("000"), LINES, DIGITS, DIGITS, st.none() | LINES, st.none() | LINES),
)


@settings(max_examples=60)
@given(st.lists(PAYMENTS, min_size=1, max_size=4), st.sampled_from([layout.TAPE, layout.DISK, layout.CASSETTE]))
def test_records_made_a_field_at_a_time(payments, form):
    encoder = writing.Encoder(form, codes.DTAUS1)
    plain = [outcome(encoder.payment, one) for one in payments]
    quick = encoder.payments(payments)
    assert all(made in (None, right) for made, right in zip(quick, plain, strict=True))
    assert (None in quick) == any(isinstance(one, str) for one in plain)


def test_sorting_in_runs(monkeypatch):
    monkeypatch.setattr(writing, "SORTED_IN_MEMORY", 300)
    for count in (0, 299, 300, 1000):
        records = [random.Random(index).randbytes(3) for index in range(count)]
        assert list(writing._sorted(iter(records), lambda one: one[:1])) == sorted(records, key=lambda one: one[:1])


def test_lines_are_the_same_wherever_a_block_ends(monkeypatch):
    monkeypatch.setattr(textinput, "_BLOCK", 3)
    for text in texts(5, ["a", "ü", "\r", "\n", "\r\n", "\x0c"], 12, 500):
        assert list(textinput.read_lines(io.BytesIO(text.encode()), "utf-8")) == io.StringIO(text, "").readlines()
