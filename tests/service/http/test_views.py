"""Pages and searches in files that are long enough to be taken in batches."""

import pytest

import mediavol as library
from mediavol.service.http import views
from tests.media.formats.calinx.making import joined, record
from tests.media.formats.dtaus.build import c, disk, logical, saved


@pytest.fixture(scope="module")
def wages(tmp_path_factory):
    payments = [c(C14=f"MÜLLER {number}", C12=number + 1) for number in range(4500)]
    payments[4400] = c(C14='"Q", AG')
    records = [record for first in range(0, 4500, 9) for record in logical(*payments[first : first + 9])]
    return saved(tmp_path_factory.mktemp("wages"), disk(records))


def page(path, offset=0, limit=100, search=""):
    with library.open(path) as volume:
        return views.records(volume, None, offset=offset, limit=limit, search=search, encoding=None, salvage=False)


def test_a_late_page_of_payments_knows_their_logical_files(wages):
    found = page(wages, offset=3200, limit=200)
    file = found["columns"].index("logical_file")
    assert [(row[0], row[file]) for row in found["rows"]] == [(f"MÜLLER {n}", n // 9 + 1) for n in range(3200, 3400)]
    assert (found["total"], found["more"]) == (4500, True)
    assert [page(wages, offset=9999)[key] for key in ("rows", "total", "more")] == [[], 4500, False]


def test_a_late_page_of_claims(tmp_path):
    found = page(saved(tmp_path, joined(*(record(f44=number) for number in range(2000)))), offset=1650)
    assert [row[43] for row in found["rows"]] == [str(number) for number in range(1650, 1750)]


def test_a_search_finds_cells_and_not_the_marks_between_them(wages):
    totals = {"müller 44.44": 1, '"q",': 1, "50010517,": 0, "nobody": 0}
    assert {words: page(wages, search=words)["total"] for words in totals} == totals
