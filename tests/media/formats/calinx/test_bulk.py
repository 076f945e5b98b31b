"""Column by column, a file gives exactly what it gives record by record."""

import random
from collections import defaultdict

from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol.media.formats.calinx import bulk, checking, showing
from mediavol.media.formats.calinx.layout import FIELDS
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.calinx.rules import faults
from tests.media.formats.calinx.making import EVERY_FIELD, REVERSAL, joined, record, saved
from tests.media.formats.calinx.test_rules import CASES
from tests.media.formats.paths import assert_both_agree, count_calls, outcome

PLAIN_FIELDS = {**EVERY_FIELD, 59: "  ours, =1;"}
CHANGES = [
    PLAIN_FIELDS,
    PLAIN_FIELDS,
    EVERY_FIELD,
    REVERSAL,
    {30: "000-", 40: "0000000-"},
    *(case[3] for case in CASES),
]


def spoilt(rng):
    text = record(*rng.sample(CHANGES, rng.randrange(3)), rng.choice([{}, PLAIN_FIELDS, REVERSAL]))
    for field in rng.sample(FIELDS, rng.choice([0, 1, 1, 3])):
        at = rng.choice([field.first - 1, field.last - 1, rng.randrange(field.first - 1, field.last)])
        change = rng.choice([*" -019X,;'\"\\=@\t\0\x7f\x85\xa0\xadé²ŁŻ", " " * field.width, "0" * field.width])
        text = (text[:at] + change + text[at + len(change) :])[:612]
    return text[: rng.choice([612] * 20 + [300])]


@settings(max_examples=25)
@given(st.integers())
def test_both_paths_agree_on_spoilt_files(tmp_path_factory, seed):
    rng = random.Random(seed)
    content = "".join(f"{line}\r\n" for line in [record(), *(spoilt(rng) for _ in range(60))])
    assert_both_agree(saved(tmp_path_factory.mktemp("spoilt"), content), kept=rng.choice([0, 1, 1000]))


def test_records_of_one_signature_break_the_same_rules_after_each_change_of_one_column():
    first, broken = record(), defaultdict(set)
    bases = [first, record(EVERY_FIELD, REVERSAL, f40="0000000 ")]
    edges = {column for field in FIELDS for column in (field.first - 1, field.last - 2, field.last - 1)} - {-1}
    texts = [base[:at] + char + base[at + 1 :] for base in bases for at in sorted(edges) for char in " -019X\x7fé²"]
    for signature, text in zip(bulk.signatures(Block.of(texts, range(len(texts))), first), texts, strict=True):
        broken[signature].add(tuple(sorted((fault.severity, fault.rule) for fault in faults(text, first))))
    assert [rules for signature, rules in broken.items() if signature and len(rules) > 1] == []


def test_ordinary_records_are_not_taken_one_by_one(monkeypatch, tmp_path):
    calls = count_calls(monkeypatch, (checking, "faults"), (showing, "_row"), (showing, "_json"))
    kinds = [{}, PLAIN_FIELDS, REVERSAL, {13: "MUÑOZ"}, {13: "O'NEIL, JR", 16: "7"}]
    outcome(saved(tmp_path, joined(*(record(kinds[number % 5], f44=number) for number in range(200)))), by_columns=True)
    assert calls.keys() == {"faults"}
    assert calls["faults"] < 10
