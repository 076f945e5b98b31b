import pytest

from mediavol import AccessDeniedError, DeviceError
from mediavol.service.cli import terminal
from tests.card.egk.rig import AUTH, OWN, PIN, VERIFY, pin_states, rig, spend_tries
from tests.support import mediavol, sample

NEW = {"MEDIAVOL_NEW_PIN": "87654321"}


def refusals(card, *names):
    found = []
    for name in names:
        with pytest.raises(AccessDeniedError) as refusal:
            card.read(name)
        found.append(refusal.value.message)
    return found


def test_one_pin_serves_both_documents_and_is_asked_for_once(cards):
    mediavol("card", "pin", "enable", cards / "egk_g2.xml", env=OWN, status=0)
    with rig(cards / "egk_g2.xml", cards / "hba_doctor.xml") as card:
        for name in ("NFD.xml", "DPE.xml", "DF.NFD/EF.NFD"):
            card.read(name)
        assert [request.holder for request in card.asked] == ["professional", "insured"]
        assert [apdu[3] for apdu in card.egk.commands(VERIFY)] == [0x83, 0x84]
        assert len(card.partner.commands(VERIFY)) == 1
        for spy in (card.egk, card.partner):
            assert all(spy.sent[spy.sent.index(apdu) - 1][:2] == b"\x80\x20" for apdu in spy.commands(VERIFY))


def test_after_a_wrong_pin_no_password_of_that_card_gets_another(cards):
    mediavol("card", "pin", "enable", cards / "egk_g21.xml", env=OWN, status=0)
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", pin="654321") as card:
        assert all("tries left: 2" in each for each in refusals(card, "NFD.xml", "DPE.xml", "NFD.xml"))
        assert len(card.egk.commands(VERIFY)) == 1


def test_a_wrong_professional_pin_is_sent_once_and_the_insured_person_is_not_asked(card_set):
    with rig(card_set / "egk_g21.xml", card_set / "hba_pharmacist_2019.xml", auth_pin="654321") as card:
        assert all("PIN.CH of the HBA" in each for each in refusals(card, "NFD.xml", "DF.NFD/EF.NFD"))
        assert (len(card.asked), len(card.partner.commands(VERIFY))) == (1, 1)


@pytest.mark.parametrize("pin", ["12345", "123456789", "12345a", "123456\n", " 123456", "１２３４５６", 123456])
def test_a_malformed_pin_is_never_sent(card_set, pin):
    with rig(card_set / "egk_g21.xml", pin=pin) as card:
        assert refusals(card, "DPE.xml") == ["MRPIN.home of the eGK must have 6 to 8 digits"]
        assert not card.egk.commands(VERIFY)


def test_a_pin_whose_answer_was_lost_is_not_sent_again(card_set):
    attempts = []

    def lose_it(apdu):
        if apdu[:2] == b"\x00\x20":
            attempts.append(apdu)
            raise DeviceError("time-out")

    with rig(card_set / "egk_g21.xml", hook=lose_it) as card:
        with pytest.raises(DeviceError):
            card.read("DPE.xml")
        assert "was lost" in refusals(card, "DPE.xml")[0]
    assert len(attempts) == 1


def test_a_pin_that_the_card_has_forgotten_is_not_sent_again(card_set):
    with rig(card_set / "egk_g21.xml", card_set / "hba_doctor.xml") as card:
        card.read("NFD.xml")
        card.partner.card.reset()
        assert "only once" in refusals(card, "DPE.xml")[0]
        assert len(card.partner.commands(VERIFY)) == 1


def test_a_g2_card_forgets_a_documents_pin_so_a_read_before_a_write_is_for_updating(cards):
    pair = cards / "egk_g2.xml", cards / "hba_doctor.xml"
    mediavol("card", "pin", "enable", pair[0], env=OWN, status=0)
    with rig(*pair) as card, pytest.raises(AccessDeniedError, match="only once"):
        card.volume.put("NFD.xml", card.read("NFD.xml"))
    with rig(*pair, purpose="update") as card:
        card.volume.put("NFD.xml", card.read("NFD.xml"))
        assert len(card.egk.commands(VERIFY)) == 1


@pytest.mark.parametrize("answer", [None, False, "yes", True])
def test_the_last_try_takes_a_confirmation(cards, answer):
    spend_tries(cards / "egk_g21.xml", 2)
    with rig(cards / "egk_g21.xml", confirm=lambda question: answer) as card:
        if answer is True:
            assert card.read("DPE.xml")
        else:
            assert "one try left" in refusals(card, "DPE.xml")[0]
            assert not card.egk.commands(VERIFY)


def test_no_command_uses_the_last_try_without_a_terminal(cards):
    egk = cards / "egk_g21.xml"
    spend_tries(egk, 2)
    for command in (["pin", "change"], ["pin", "enable"], ["hide"], ["log"]):
        result = mediavol("card", *command, egk, env={"MEDIAVOL_PIN": "000000"} | NEW, input="y\n", status=2)
        assert "one try left" in result.stderr
    assert pin_states(egk)["PIN.CH"] == ("enabled", 1)
    spend_tries(egk, 1)
    assert "is blocked" in mediavol("card", "log", egk, env=OWN, status=2).stderr
    assert pin_states(egk)["MRPIN.home"] == ("blocked", 0)


@pytest.mark.parametrize(("image", "variable"), [("egk_g2", "MEDIAVOL_PIN"), ("hba_doctor", "MEDIAVOL_AUTH_PIN")])
def test_a_changed_pin_replaces_the_old_one(cards, image, variable):
    change = "card", "pin", "change", cards / f"{image}.xml", "--trace"
    shown = mediavol(*change, env={variable: PIN} | NEW, status=0).stderr
    assert "CHANGE REFERENCE DATA" in shown
    assert "26123456" not in shown
    assert "87654321" not in shown
    assert "wrong PIN" in mediavol(*change, env={variable: PIN} | NEW, status=2).stderr
    assert pin_states(change[3])["PIN.CH"] == ("enabled", 2)
    mediavol(*change, env={variable: "87654321", "MEDIAVOL_NEW_PIN": PIN}, status=0)


def test_a_transport_pin_must_be_changed_first(cards):
    smcb = cards / "smcb_transport.xml"
    read = "cat", cards / "egk_g21.xml", "NFD.xml", "--auth", smcb
    assert "card pin change" in mediavol(*read, env=AUTH, status=2).stderr
    mediavol("card", "pin", "change", smcb, env=AUTH | NEW, status=0)
    mediavol(*read, env={"MEDIAVOL_AUTH_PIN": "87654321"}, status=0)


def test_gematiks_smcb_has_a_transport_pin_of_five_digits(tmp_path):
    smcb = tmp_path / "smcb.xml"
    smcb.write_bytes(sample("egk/cards/smcb_no_rights.xml").read_bytes())
    assert pin_states(smcb) == {"PIN.SMC": ("transport", None)}
    mediavol("card", "pin", "change", smcb, env={"MEDIAVOL_AUTH_PIN": "54321"} | NEW, status=0)
    assert pin_states(smcb) == {"PIN.SMC": ("enabled", 3)}


@pytest.mark.parametrize(
    ("typed", "words"),
    [([None], "no new PIN"), (["654321", "654312"], "differ"), (["1234", "1234"], "6 to 8"), (["654321"] * 2, "")],
)
def test_a_new_pin_is_typed_twice(cards, monkeypatch, typed, words):
    answers, image = iter(typed), (cards / "egk_g21.xml").read_bytes()
    monkeypatch.delenv("MEDIAVOL_NEW_PIN", raising=False)
    monkeypatch.setattr(terminal, "prompt_secret", lambda question: next(answers))
    result = mediavol("card", "pin", "change", cards / "egk_g21.xml", env=OWN, status=2 if words else 0)
    assert words in result.stderr
    assert ((cards / "egk_g21.xml").read_bytes() == image) == bool(words)


@pytest.mark.parametrize("image", ["egk_g2", "egk_g21"])
def test_the_optional_pins_are_switched_one_by_one(cards, image):
    egk = cards / f"{image}.xml"
    assert "now enabled" in mediavol("card", "pin", "enable", egk, "dpe.xml", env=OWN, status=0).text
    assert "already enabled" in mediavol("card", "pin", "enable", egk, "DPE", status=0).text
    assert [pin_states(egk)[name][0] for name in ("MRPIN.NFD", "MRPIN.DPE")] == ["disabled", "enabled"]
    mediavol("card", "pin", "disable", egk, env={"MEDIAVOL_PIN": "000000"}, status=2)
    assert pin_states(egk)["MRPIN.DPE"] == ("enabled", 2)
    mediavol("card", "pin", "disable", egk, env=OWN, status=0)
    assert pin_states(egk)["MRPIN.DPE"] == ("disabled", None)
