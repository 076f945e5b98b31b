import pytest

from tests.emulators.card.terminal import DPE, HCA, MF, NFD, PIN, PUK, WRONG_PIN, ok, status, unlock, verify

NEW_PIN = "2887654321FFFFFF"


def pin_status(card, reference):
    return status(card, f"802000{reference}")


def test_all_aliases_share_three_tries(card):
    egk = card("egk_g21")
    assert [verify(egk, reference, WRONG_PIN) for reference in ("01", "02", "07")] == ["63C2", "63C1", "63C0"]
    assert verify(egk, "01") == "6983"
    assert pin_status(egk, "02") == pin_status(egk, "03") == "63C0"


def test_each_alias_is_verified_on_its_own_until_a_wrong_try_or_a_reset(card):
    egk = card("egk_g21")
    assert [verify(egk, "02", WRONG_PIN), verify(egk, "02")] == ["63C2", "9000"]
    assert (pin_status(egk, "02"), pin_status(egk, "01")) == ("9000", "63C3")
    assert [verify(egk, "02", WRONG_PIN), pin_status(egk, "02"), verify(egk, "02")] == ["63C2", "63C2", "9000"]
    egk.reset()
    assert pin_status(egk, "02") == "63C3"


def test_a_local_pin_is_found_and_kept_only_inside_its_folder(gematik):
    egk = gematik("egk_g2_filled")
    assert pin_status(egk, "87") == pin_status(egk, "81") == "6A88"
    ok(egk, NFD)
    assert [pin_status(egk, reference) for reference in ("83", "07", "88")] == ["62D0", "6A88", "6A88"]
    assert verify(egk, "87") == verify(egk, "02") == "9000"
    ok(egk, NFD)
    assert pin_status(egk, "87") == "9000"
    ok(egk, HCA)
    ok(egk, NFD)
    assert (pin_status(egk, "87"), pin_status(egk, "02")) == ("63C3", "9000")


@pytest.mark.parametrize(
    ("apdu", "word"),
    [
        ("00200001", "6700"),
        ("00200001 06 313233343536", "6700"),
        ("00200001 08 313233343536FFFF", "6A80"),
        ("00200001 08 27123456FFFFFFFF", "6A80"),
        (f"00200101 08 {PIN}", "6A86"),
        (f"00200005 08 {PIN}", "6A88"),
        (f"00240001 10 {WRONG_PIN} 241234FFFFFFFFFF", "6985"),
        (f"00240001 10 {PIN} 29123456789FFFFF", "6985"),
        (f"00240101 08 {NEW_PIN}", "6982"),
        (f"00260001 08 {PIN}", "6982"),
        ("00280103", "6982"),
        ("002C0301", "6982"),
    ],
)
def test_a_refused_command_costs_no_try(card, apdu, word):
    egk = card("egk_g21")
    assert status(egk, apdu) == word
    assert (pin_status(egk, "01"), verify(egk, "01")) == ("63C3", "9000")


def test_a_change_through_an_alias_changes_the_one_secret(card):
    egk = card("egk_g21")
    assert status(egk, f"00240002 10 {WRONG_PIN} {NEW_PIN}") == "63C2"
    ok(egk, f"00240002 10 {PIN} {NEW_PIN}")
    assert [pin_status(egk, "02"), verify(egk, "01"), verify(egk, "01", NEW_PIN)] == ["63C3", "63C2", "9000"]


def test_a_transport_pin_must_be_changed_first(card, gematik):
    for smcb, old in ((card("smcb_transport"), PIN), (gematik("smcb_no_rights"), "2554321FFFFFFFFF")):
        assert (pin_status(smcb, "01"), verify(smcb, "01", old)) == ("62C1", "6985")
        ok(smcb, f"00240001 10 {old} {NEW_PIN}")
        assert (pin_status(smcb, "01"), verify(smcb, "01", NEW_PIN)) == ("63C3", "9000")


def test_an_empty_pin_is_set_without_an_old_one(gematik):
    hba = gematik("hba_doctor")
    ok(hba, "00A4040C 06 D27600014603")
    assert pin_status(hba, "83") == "62C7"
    ok(hba, f"00240183 08 {PIN}")
    assert verify(hba, "83") == "9000"
    assert status(hba, f"00240183 08 {NEW_PIN}") == "6982", "but only once"


def test_the_insured_person_sets_the_representatives_pin(gematik):
    egk, setting = gematik("egk_g21_empty"), f"0024010D 08 {NEW_PIN}"
    assert [status(egk, setting), verify(egk, "01"), status(egk, setting)] == ["6982", "9000", "9000"]
    assert verify(egk, "0D", NEW_PIN) == "9000"


def test_the_puk_unblocks_ten_times(card):
    egk = card("egk_g2")
    assert [verify(egk, "01", WRONG_PIN) for _ in range(4)][-1] == "6983"
    assert status(egk, f"002C0101 08 {NEW_PIN}") == "63C9"
    ok(egk, f"002C0101 08 {PUK}")
    assert verify(egk, "01") == "9000"
    ok(egk, f"002C0001 10 {PUK} {NEW_PIN}")
    assert verify(egk, "01", NEW_PIN) == "9000"
    assert [status(egk, f"002C0101 08 {PUK}") for _ in range(8)] == ["9000"] * 7 + ["6983"]


@pytest.mark.parametrize(("stem", "reference"), [("egk_g2", "84"), ("egk_g21", "04")])
def test_a_pin_that_is_switched_on_guards_writing(card, stem, reference):
    egk = unlock(card(stem), card("hba_doctor"))
    ok(egk, DPE)
    assert status(egk, f"002800{reference} 08 {WRONG_PIN}") == "63C2"
    assert status(egk, "00D69800 01 31") == "9000"
    ok(egk, f"002800{reference} 08 {PIN}")
    assert (pin_status(egk, reference), status(egk, "00D69800 01 31")) == ("63C3", "6982")
    assert (verify(egk, reference), status(egk, "00D69800 01 31")) == ("9000", "9000")
    ok(egk, f"002600{reference} 08 {PIN}")
    assert pin_status(egk, reference) == "62D0"


def test_a_new_security_environment_has_its_own_rules_and_no_verified_pin(gematik):
    hba = gematik("hba_doctor")
    qes = "00A4040C 06 D27600006601"
    ok(hba, qes)
    assert verify(hba, "81") == "9000"
    ok(hba, "0022F302")
    assert verify(hba, "81") == "6982"
    ok(hba, MF)
    ok(hba, qes)
    assert pin_status(hba, "81") == "63C3"
