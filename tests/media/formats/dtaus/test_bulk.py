"""The NumPy path finds exactly what the record-by-record path finds."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import annexes, banks, checking
from mediavol.media.formats.dtaus import layout as layouts
from mediavol.media.formats.dtaus.checkdigit import complete
from mediavol.media.formats.dtaus.checking.rules import Rules
from mediavol.media.formats.dtaus.reading.records import Batch
from tests.media.formats.dtaus.build import a, c, cassette, disk, e, logical, packed, saved, verdict
from tests.media.formats.dtaus.test_rules import BROKEN, DM, ON_DISK, ON_TAPE

FORMS = {
    "dtaus0": (layouts.DISK, annexes.LOOSE, lambda record: disk([record])),
    "dtaus1": (layouts.DISK, annexes.STREAMER, lambda record: disk([record], "cp437")),
    "8-inch": (layouts.DISK_EBCDIC, annexes.IBM3740, lambda record: disk([record], "cp273")),
    "cassette": (layouts.CASSETTE, annexes.CASSETTE, lambda record: cassette([record])),
    "tape": (layouts.TAPE, annexes.TAPE, packed),
    "sign f": (layouts.TAPE, annexes.LOOSE, lambda record: packed(record, "f")),
}
HEADERS = [a(), a(A3="GB"), a(A3="LK"), a(A3="??"), a(**DM)]


def outcome(form, header, records, bulk):
    layout, annex, encode = FORMS[form]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checking, "WORTH_NUMPY", 0 if bulk else 10**9)
        patch.setattr(checking, "WORTH_BULK", 1)
        report, middle = Report(), len(records) // 2
        checker = checking.Checker(layout, annex, banks.directory(), report, None)
        checker.feed(Batch("A", [encode(header)], [1]))
        checker.feed(Batch("C", records[:middle], range(2, 2 + middle)))
        checker.feed(Batch("C", records[middle:], range(2 + middle, 2 + len(records))))
        checker.feed(Batch("E", [encode(e([]))], [0]))  # its findings state the sums
    return report.findings, report.count("error"), report.count("warning")


def sound(rng, header, number):
    lines = [f"02ZEILE {line}" for line in range(rng.choice([0, 0, 1, 2, 3, 6, 13]))]
    parts = ["01NAME"] * rng.randrange(2) + lines + ["03NAME"] * rng.randrange(2)
    key = 5 if header["A3"] == "LK" else rng.choice([51, 53, 67])
    purpose = complete(str(rng.randrange(10**12))) if key == 67 else rng.choice(["GRÜßE", "LOHN", ""])
    bank = rng.choice(["50010517"] * 8 + ["12345678"])
    return c(*parts, C4=bank, C5=number + 1, C7a=key, C12=rng.randrange(1, 10**11), C16=purpose, C17a=header["A12"])


@settings(max_examples=120)
@given(st.sampled_from(list(FORMS)), st.sampled_from(HEADERS), st.integers())
def test_both_paths_agree_on_spoilt_records(form, header, seed):
    rng, (layout, _, encode) = random.Random(seed), FORMS[form]
    records = [bytearray(encode(sound(rng, header, number))) for number in range(40)]
    for record in rng.sample(records, 20):
        at = rng.randrange(rng.choice([70, 190, len(record)])) % len(record)
        byte = rng.choice([*layout.encode("0123459 A"), 0, 0x0F, 0x0C, 0x99, rng.randrange(256)])
        if at != (0 if layout.packed else 4):
            record[at] = byte
    records = list(map(bytes, records))
    assert outcome(form, header, records, bulk=True) == outcome(form, header, records, bulk=False)


@pytest.mark.parametrize("header", HEADERS, ids=range(len(HEADERS)))
@pytest.mark.parametrize("form", ["dtaus0", "8-inch", "tape"])
def test_both_paths_agree_on_the_fault_of_each_rule(form, header):
    cases = BROKEN + (ON_TAPE if form == "tape" else ON_DISK)
    faulty = [record for records, *_ in cases for record in records if "parts" in record]
    records = [FORMS[form][2](record) for record in faulty * 2]
    assert outcome(form, header, records, bulk=True) == outcome(form, header, records, bulk=False)


@pytest.mark.parametrize("form", FORMS)
def test_sound_records_are_not_looked_at_one_by_one(form, monkeypatch):
    looked, slow = [], Rules.payment
    monkeypatch.setattr(Rules, "payment", lambda self, *given: (looked.append(given), slow(self, *given)))
    rng, header = random.Random(1), a(A3="GB")
    records = [
        FORMS[form][2]({**sound(rng, header, number), "C4": "50010517", "C14": "Ä" * 27}) for number in range(200)
    ]
    outcome(form, header, records, bulk=True)
    assert len(looked) <= 4


def test_one_fault_among_thousands_is_found(tmp_path):
    many = [c(C5=number + 1) for number in range(9000)]
    many[8500] = c(C15="")
    assert verdict(saved(tmp_path, disk(logical(*many)))) == [("error", "name", "record 8502, field C15")]
