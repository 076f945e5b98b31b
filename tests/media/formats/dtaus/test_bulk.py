"""Column by column, a file gives exactly what it gives record by record."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mediavol as library
from mediavol.media.formats.dtaus import annexes, reading
from mediavol.media.formats.dtaus.checkdigit import complete
from mediavol.media.formats.dtaus.checking.rules import Rules
from mediavol.media.formats.dtaus.reading import records as batching
from mediavol.media.formats.dtaus.reading.sections import Sections
from tests.media.formats.dtaus.build import a, c, cassette, described, disk, logical, packed, payments, saved, verdict
from tests.media.formats.dtaus.test_rules import BROKEN, DM, ON_DISK, ON_TAPE
from tests.media.formats.paths import assert_both_agree, count_calls, outcome

FORMS = {
    "dtaus0": lambda record: disk([record]),
    "dtaus1": lambda record: disk([record], "cp437"),
    "dtaus in utf-8": lambda record: disk([record], "cp437").replace(b"GR\x9a\xe1E  ", "GRÜßE".encode()),
    "8-inch": lambda record: disk([record], "cp273"),
    "cassette": lambda record: cassette([record]),
    "tape": lambda record: described(packed(record)),
    "sign f": lambda record: described(packed(record, "f")),
}
HEADERS = [a(), a(A11b="20012026"), a(A3="GB"), a(A3="LK"), a(A3="??"), a(**DM), a(A12=" ", A7="150121")]
TEXTS = ["GRÜßE", "LOHN", "", "MEIER, ERIKA", "-5", " LINKS", "A;B", "NUL\0\0", "0"]
ODD_BYTES = [b"\0", b"\0\0\0", b"\x0f", b"\x0c", b"\x90", b"\x99", b"\xc4", *map(str.encode, "ÜÜÐéŁ€"), b"\x90\xc3\x9c"]


def sound(rng, header, number, texts=TEXTS[:4]):
    lines = [f"02{rng.choice(texts)}" for _ in range(rng.choice([0, 0, 0, 0, 1, 2, 3, 6, 13]))]
    parts = ["01NAME"] * (rng.random() < 0.2) + lines + ["03"] * (rng.random() < 0.2)
    key, supplement = (5, 0) if header["A3"] == "LK" else rng.choice([(51, 0), (51, 0), (54, 6), (67, 0)])
    purpose = complete(str(rng.randrange(10**12))) if key == 67 else rng.choice(texts)
    amounts = {
        rng.choice(["C12", "C9"] if header["A12"] == " " else ["C12"]): rng.randrange(10 ** rng.choice([1, 9])) + 1
    }
    return c(*parts, **{"C12": 0, **amounts}, C5=number + 1, C7a=key, C7b=supplement, C16=purpose, C17a=header["A12"])


def spoilt(rng, form, record):
    data, text = bytearray(record), rng.choice([*"0123459 A\"'\\a", " " * 8, "0" * 11, "01", "03"])
    change = rng.choice([text.encode("ascii" if "dtaus" in form else "cp273")] * 12 + ODD_BYTES + [rng.randbytes(1)])
    at = rng.randrange(5, min(rng.choice([70, 190, 999]), len(data)))
    data[at : at + len(change)] = change
    return data[: len(record)]


@settings(max_examples=40)
@given(st.sampled_from(list(FORMS)), st.integers())
def test_both_paths_agree_on_spoilt_files(tmp_path_factory, form, seed):
    rng, pieces = random.Random(seed), []
    for header in rng.choices(rng.sample(HEADERS, 2), k=8):
        few = [sound(rng, header, rng.randrange(9), TEXTS) for _ in range(2)]
        pieces += map(FORMS[form], logical(*rng.choices(few, k=rng.choice([0, 1, 3, 30])), header=header))
    pieces[1:] = [spoilt(rng, form, one) if rng.random() < 0.5 else one for one in pieces[1:] if rng.random() < 0.95]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batching, "BATCH", rng.choice([17, 50, 4000]))
        patch.setattr(annexes, "LOOSE", replace(annexes.LOOSE, sorted=rng.random() < 0.5))
        patch.setitem(annexes.TARGETS, "file", annexes.LOOSE)
        assert_both_agree(saved(tmp_path_factory.mktemp("spoilt"), b"".join(pieces)), kept=rng.choice([0, 1, 1000]))


@pytest.mark.parametrize("form", ["dtaus0", "8-inch", "tape"])
def test_both_paths_agree_on_the_fault_of_each_rule(form, tmp_path):
    faulty = [record for records, *_ in BROKEN + (ON_TAPE if form == "tape" else ON_DISK) for record in records]
    alone = [record for record in faulty if "parts" in record and record != c()]
    records = [*logical(c()), *faulty * 2, *(record for header in HEADERS for record in (header, *alone))]
    assert_both_agree(saved(tmp_path, b"".join(map(FORMS[form], records))))


@pytest.mark.parametrize(
    ("form", "per_file", "fault"),
    [
        *((form, 300, {}) for form in FORMS),
        ("dtaus0", 3, {}),
        ("tape", 3, {}),
        ("dtaus0", 300, {"C14": "lower".ljust(27)}),
    ],
)
def test_ordinary_records_are_not_taken_one_by_one(form, per_file, fault, monkeypatch, tmp_path):
    calls, rng = count_calls(monkeypatch, (Rules, "record"), (reading, "read_payment")), random.Random(1)
    shapes, records = [{**sound(rng, a(), 0), **fault} for _ in range(5)], []
    for file in range(300 // per_file):
        some = [{**rng.choice(shapes), "C5": f"{rng.randrange(1, 10**10):010}"} for _ in range(per_file)]
        records += logical(*some, header=a(A6=f"SENDER {file}", A9=file + 1, A10=file))
    outcome(saved(tmp_path, b"".join(map(FORMS[form], records))), by_columns=True)
    assert calls["record"] < 15
    assert calls["read_payment"] < 5


@pytest.mark.parametrize("section", [128, 10**6], ids=["each section", "each record"])
def test_lines_are_cut_in_runs(section, monkeypatch, tmp_path):
    calls, rng = count_calls(monkeypatch, (Sections, "_record")), random.Random(2)
    records = [disk([record]) for record in logical(*(sound(rng, a(), number) for number in range(50)))]
    lines = [one[at : at + section] + b"\r\n" for one in records for at in range(0, len(one), section)]
    with library.open(saved(tmp_path, b"".join(lines))) as broken:
        document = library.decode(broken)
    assert calls["_record"] == 2
    with library.open(saved(tmp_path, b"".join(records))) as whole:
        assert document == library.decode(whole)


def test_trimmed_lines_that_add_up_to_a_records_size_are_still_lines(tmp_path):
    data = disk([record for length in range(1, 28) for record in logical(c(C14="N" * length))])
    path = saved(tmp_path, b"".join(data[at : at + 128].rstrip() + b"\r\n" for at in range(0, len(data), 128)))
    assert {rule for _, rule, _ in verdict(path)} == {"line-ends", "section"}
    assert [(one["name"], one["purpose"]) for one in payments(path)] == [("N" * n, ["LOHN"]) for n in range(1, 28)]


def test_among_thousands_one_fault_is_found_and_a_common_one_is_counted(tmp_path):
    many = [c(C5=number + 1, C4="12345678") for number in range(9000)]
    many[8500] = c(C15="")
    path = saved(tmp_path, disk(logical(*many)))
    assert verdict(path)[1000:] == [("error", "name", "record 8502, field C15"), ("warning", "unknown-bank", None)]
    with library.open(path) as volume:
        assert library.check(volume).count("warning") == 8999
        (file,) = library.decode(volume)["logical_files"]
    assert (file["count"], file["sum_cents"], file["payments"][8999]["account"]) == (9000, 9000 * 123456, "0000009000")
