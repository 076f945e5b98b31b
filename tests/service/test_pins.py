from mediavol import PinRequest
from mediavol.service.pins import Pins


def request(card="1", tries=3, holder="insured"):
    return PinRequest(holder, card, "PIN.CH", tries)


def test_a_variables_pin_goes_to_one_card_only(monkeypatch):
    monkeypatch.setenv("MEDIAVOL_PIN", "123456")
    pins = Pins()
    assert [pins(request()), pins(request("2")), pins(request())] == ["123456", None, "123456"]
    assert pins(request(holder="professional")) is None


def test_a_pin_that_was_wrong_is_not_given_again(monkeypatch):
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "111111")
    pins = Pins(lambda _: "typed")
    assert [pins(request(tries=tries, holder="professional")) for tries in (3, 2, 2)] == ["111111", None, None]
    assert pins(request()) == "typed"


def test_no_answer_at_the_prompt_holds_for_that_card():
    asked = []
    pins = Pins(asked.append)
    assert [pins(request(card)) for card in "112"] == [None] * 3
    assert [each.card for each in asked] == ["1", "2"]


def test_a_puk_and_a_can_have_variables_of_their_own(monkeypatch):
    for name in ("PIN", "PUK", "CAN", "AUTH_CAN"):
        monkeypatch.setenv(f"MEDIAVOL_{name}", name)
    pins, asked = Pins(), [("insured", "1", "CAN"), ("insured", "2", "CAN"), ("professional", "3", "CAN")]
    asked += [("insured", "1", "PUK"), ("insured", "2", "PUK"), ("insured", "1", "PIN.CH")]
    assert [pins(PinRequest(*each, 0)) for each in asked] == ["CAN", "CAN", "AUTH_CAN", "PUK", None, "PIN"]


def test_a_pin_pad_is_announced_each_time():
    asked = []
    pins = Pins(asked.append)
    assert [pins(PinRequest("insured", "1", "PIN.CH", 3, pad=True)) for _ in range(2)] == [None, None]
    assert len(asked) == 2
