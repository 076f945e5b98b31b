"""The PUK, and the question that ``card apdu`` asks at a terminal."""

import pytest

from mediavol import AccessDeniedError, unblock_pin
from mediavol.service.cli import terminal
from tests.card.egk.rig import OWN, pin_states, spend_tries
from tests.support import mediavol

PUK = "12345678"
WRONG_PIN, RIGHT_PUK = "002000010826000000FFFFFFFF", "002C0101082812345678FFFFFF"


@pytest.fixture
def blocked(cards):
    spend_tries(cards / "egk_g21.xml", 3)
    return cards / "egk_g21.xml"


def unblock(image, *options, status=0, **variables):
    env = {f"MEDIAVOL_{name.upper()}": value for name, value in variables.items()}
    return mediavol("card", "pin", "unblock", image, "--trace", *options, env=env, status=status)


@pytest.mark.parametrize(("stem", "name"), [("egk_g2", "PIN.CH"), ("hba_doctor", "PIN.CH"), ("smcb", "PIN.SMC")])
def test_the_puk_gives_a_pin_its_tries_back(cards, stem, name):
    image = cards / f"{stem}.xml"
    spend_tries(image, 3)
    result = unblock(image, puk=PUK)
    assert result.text.endswith("is unblocked\n")
    assert "002C0101 ****" in result.stderr and PUK not in result.stderr
    assert pin_states(image)[name] == ("enabled", 3)


def test_a_blocked_pin_names_the_command(blocked):
    assert "card pin unblock" in mediavol("card", "log", blocked, env=OWN, status=2).stderr


def test_no_use_is_spent_on_a_pin_that_is_not_blocked(cards):
    result = unblock(cards / "egk_g21.xml", puk=PUK)
    assert "not blocked" in result.text and "RESET RETRY" not in result.stderr


def test_a_forgotten_pin_is_replaced(cards):
    unblock(cards / "egk_g21.xml", puk=PUK, new_pin="7654321")
    mediavol("card", "log", cards / "egk_g21.xml", env={"MEDIAVOL_PIN": "7654321"}, status=0)


@pytest.mark.parametrize(
    ("options", "variables", "words"),
    [
        ((), {"pin": "12345678"}, "MEDIAVOL_PUK"),
        ((), {"puk": "123456"}, "8 digits"),
        ((), {"puk": "1234567x"}, "8 digits"),
        ((), {"puk": PUK, "new_pin": "123"}, "6 to 8 digits"),
        (("--new-pin",), {"puk": PUK}, "no new PIN"),
    ],
)
def test_what_cannot_be_right_is_never_sent(blocked, options, variables, words):
    result = unblock(blocked, *options, status=2, **variables)
    assert words in result.stderr and "RESET RETRY" not in result.stderr


@pytest.mark.parametrize("last_but_one", ["00000000", PUK])
def test_the_last_use_takes_a_yes(blocked, monkeypatch, last_but_one):
    mediavol("card", "apdu", blocked, "--rw", *["002C0101082800000000FFFFFF"] * 7, status=0)
    assert "uses left: 2" in unblock(blocked, puk="00000000", status=2).stderr
    unblock(blocked, puk=last_but_one, status=0 if last_but_one == PUK else 2)
    spend_tries(blocked, 3)
    result = unblock(blocked, puk=PUK, status=2)
    assert "one use left" in result.stderr and "RESET RETRY" not in result.stderr
    with pytest.raises(AccessDeniedError, match="one use left"):
        unblock_pin(blocked, puk=PUK)
    monkeypatch.setattr(terminal, "confirm", lambda question: True)
    unblock(blocked, puk=PUK)
    spend_tries(blocked, 3)
    assert "used up" in unblock(blocked, puk=PUK, status=2).stderr


def test_from_python(blocked):
    assert [unblock_pin(blocked, puk=PUK), unblock_pin(blocked, puk=PUK)] == [True, False]
    assert unblock_pin(blocked, puk=PUK, new_pin="654321")
    mediavol("card", "log", blocked, env={"MEDIAVOL_PIN": "654321"}, status=0)


@pytest.mark.parametrize(
    ("apdus", "asked", "tries"),
    [
        ([WRONG_PIN] * 2, 0, 1),
        ([WRONG_PIN] * 3, 1, 1),
        ([WRONG_PIN] * 2 + ["002800030826000000FFFFFFFF"], 1, 1),
        ([WRONG_PIN] * 2 + ["80200001", "00B0820000"], 0, 1),
        ([WRONG_PIN, RIGHT_PUK], 1, 2),
    ],
)
def test_at_a_terminal_card_apdu_asks_before_a_last_try(cards, monkeypatch, apdus, asked, tries):
    questions = []
    monkeypatch.setattr(terminal, "interactive", lambda: True)
    monkeypatch.setattr(terminal, "confirm", questions.append)
    mediavol("card", "apdu", cards / "egk_g21.xml", "--rw", *apdus, status=2 if asked else 0)
    assert (len(questions), pin_states(cards / "egk_g21.xml")["PIN.CH"][1]) == (asked, tries)
    monkeypatch.setattr(terminal, "confirm", lambda question: True)
    mediavol("card", "apdu", cards / "egk_g21.xml", "--rw", WRONG_PIN, WRONG_PIN, status=0)
    assert pin_states(cards / "egk_g21.xml")["PIN.CH"] == ("blocked", 0)
