"""``dtaus return`` and ``dtaus check-digit``: Anhang 7, 8 and 9."""

import pytest

from mediavol.media.formats.dtaus import returns
from tests.media.formats.dtaus.build import BANK, OTHER_BANK, a, c, disk, files, logical, payments, saved, verdict
from tests.support import mediavol

PARTS = ("01UND CO", "02MEHR", "03ABTEILUNG")
DEBITS = logical(c(C7a=4), c(*PARTS, C7a=5, C6="0123456789010"), c(C7a=5, C9=241458), header=a(A3="LK"))
TRANSFERS = logical(c(*PARTS, C9=241458), c(C7a=53))
TURNED = {"C4": BANK, "C5": 532013000, "C14": "MUSTER GMBH", "C10": OTHER_BANK, "C11": 12345, "C15": "ERIKA MUSTERMANN"}


def returned(folder, records, *options, status=0):
    path = folder / "back"
    arguments = [saved(folder, disk(records)), path, "--date", "2026-01-19", "--force", *options]
    result = mediavol("dtaus", "return", *arguments, status=status)
    assert path.exists() == (status == 0)
    return path if status == 0 else result.stderr


def test_a_returned_debit_follows_anhang_7(tmp_path):
    path = returned(tmp_path, DEBITS, "--payment", 2, "--reason", 1, "--fee", "3,5", "--sender-name", "Musterbank")
    lines = [
        "VORGELEGT AM 15.01.26 NICHT",
        "BEZAHLT EU000001234,56 ENT-",
        "GELT FREMD03,50EIGEN00,00EU",
        "KONTO ERLOSCHEN",
    ]
    back = c(*(f"02{line}" for line in lines), **TURNED, C7a=9, C7b=51, C12=123806, C6="0123456789010")
    assert path.read_bytes() == disk(logical(back, header=a(A3="LB", A5=OTHER_BANK, A6="MUSTERBANK", A7="190126")))


def test_an_objection_has_its_own_lines_and_a_dm_amount_moves_into_them(tmp_path):
    (back,) = payments(returned(tmp_path, DEBITS, "--payment", 3, "--reason", "objection", "--presented", "16.1.2026"))
    assert back["purpose"][1:3] == ["BELASTET AM 160126 ZURÜCK", "190126 DM000002414,58 ENT-"]
    assert (back["purpose"][4], back["amount_cents"], back["dm_amount_cents"]) == ("WEGEN WIDERSPRUCHS", 123456, 0)


def test_the_missing_authority_is_named_by_the_text_key(tmp_path):
    found = payments(returned(tmp_path, DEBITS, "--payment", "1-2", "--reason", 3))
    assert [(one["text_key_supplement"], one["purpose"][4]) for one in found] == [
        ("043", "KEIN ABBUCHUNGSAUFTRAG"),
        ("053", "KEINE EINZUGSERMÄCHTIGUNG"),
    ]


def test_a_returned_transfer_follows_anhang_8(tmp_path):
    path = returned(tmp_path, TRANSFERS, "--payment", 1, "--reason", 2)
    assert path.read_bytes()[128:384] == disk([c("02KONTO-NR/BLZ FALSCH", **TURNED, C7a=59, C7b=512, C9=241458)])
    assert files(path)[0]["kind"] == "GB"


@pytest.mark.parametrize(
    ("records", "reasons"), [(DEBITS, returns.DEBIT_REASONS), (TRANSFERS, returns.TRANSFER_REASONS)]
)
def test_every_reason_gives_a_sound_file_and_is_in_the_help(records, reasons, tmp_path):
    manual = mediavol("dtaus", "return", "--help").text
    for name, _, text in reasons:
        path = returned(tmp_path, records, "--payment", 2, "--reason", name)
        assert (verdict(path), name in manual) == ([], True)
        assert payments(path)[0]["purpose"][-1] == (text or "GELT FREMD00,00EIGEN00,00EU")


@pytest.mark.parametrize(
    ("records", "options", "reason"),
    [
        (DEBITS, "--payment 4 --reason 1", "has 3"),
        (DEBITS, "--payment 3-1 --reason 1", "range"),
        (DEBITS, "--payment 1 --reason 9", "Choose from"),
        (DEBITS, "--payment 1 --reason 5", "text key 05"),
        (DEBITS, "--payment 1 --reason 1 --fee 100", "99.99"),
        (DEBITS, "--payment 1 --reason 1 --presented 2026-01-20", "cannot be returned"),
        (TRANSFERS, "--payment 1 --reason 0", "Choose from"),
        (TRANSFERS, "--payment 1 --reason 1 --fee 1", "no fee"),
        (TRANSFERS + DEBITS, "--payment 1 --reason 1", "--logical-file"),
        (logical(c(C7a=59, C7b=511), header=a(A3="GB")), "--payment 1 --reason 1", "return itself"),
        (logical(c(C17a=" "), header=a(A7="150199", A12=" ")), "--payment 1 --reason 1", "in DM"),
    ],
    ids=range(11),
)
def test_what_the_annexes_rule_out_is_refused(records, options, reason, tmp_path):
    assert reason in returned(tmp_path, records, *options.split(), status=2)


def test_the_check_digit_of_anhang_9():
    assert mediavol("dtaus", "check-digit", "100845456115", status=0).text == "1008454561158\n"
    assert mediavol("dtaus", "check-digit", "1008 4545 6115 8", status=0).text == "1008454561158\n"
    assert "is 8, not 7" in mediavol("dtaus", "check-digit", "1008454561157", status=1).stderr
    assert mediavol("dtaus", "check-digit", "4711", status=0).text.startswith("000000004711")
    for wrong in ("12a", "1" * 14, ""):
        mediavol("dtaus", "check-digit", wrong, status=2)
