import pytest

from mediavol import DeviceError
from mediavol.card.apdu import Command, Response
from mediavol.card.channel import Channel
from mediavol.card.connection import ExtendedLengthError


class Script:
    name, short_room, there = "reader", 256, True

    def present(self):
        return self.there

    def __init__(self, *answers):
        self.answers, self.sent = iter(answers), []

    def transmit(self, apdu):
        self.sent.append(apdu.hex().upper())
        answer = next(self.answers)
        if isinstance(answer, Exception):
            raise answer
        return bytes.fromhex(answer)


def test_61xx_fetches_the_rest_on_the_same_logical_channel():
    card = Script("016102", "02036100", "046282")
    assert Channel(card).send(Command(0x81, 0xCA, 1, 0, le=256)) == Response(b"\1\2\3\4", 0x6282)
    assert card.sent == ["81CA010000", "01C0000002", "01C0000000"]


def test_6cxx_repeats_with_the_right_length():
    card = Script("6C02", "01029000")
    assert Channel(card).send(Command(0, 0xB0, 0, 0, le=256)) == Response(b"\1\2", 0x9000)
    assert card.sent == ["00B0000000", "00B0000002"]


@pytest.mark.parametrize("answer", ["6C08", "6700"])
def test_a_pin_is_never_repeated(answer):
    card = Script(answer)
    assert Channel(card).send(Command(0, 0x20, 0, 1, bytes(8))).status == int(answer, 16)


@pytest.mark.parametrize("answer", ["6101", "00" * 256 + "6100"], ids=["empty", "full"])
def test_an_answer_without_end_is_given_up(answer):
    with pytest.raises(DeviceError, match="does not end"):
        Channel(Script(*[answer] * 300)).send(Command(0, 0xB0, 0, 0, le=256))


@pytest.mark.parametrize(
    "refusal",
    ["6700", "6F00", "0000", "00" * 300, "", "6D00", ExtendedLengthError("no"), DeviceError("time-out")],
    ids=lambda each: str(each)[:8],
)
def test_extended_length_is_tried_only_once(refusal):
    card = Script(refusal, "019000", "029000")
    channel = Channel(card)
    assert [channel.send(Command(0, 0xB0, 0, 0, le=65536)).data for _ in range(2)] == [b"\1", b"\2"]
    assert card.sent == ["00B00000000000", "00B0000000", "00B0000000"]
    with pytest.raises(ExtendedLengthError):
        channel.send(Command(0, 0xD6, 0, 0, bytes(256)))


@pytest.mark.parametrize(("short", "data"), [("0102", b"\1\2"), ("0000", bytes(300))], ids=["reader", "file"])
def test_a_short_read_tells_whose_zeros_an_answer_has(short, data):
    channel = Channel(Script("00" * 300 + "9000", *[f"{short}9000"] * 2))
    assert channel.send(Command(0, 0xB0, 0, 0, le=65536)).data == data
    assert channel.extended == (not any(data))


@pytest.mark.parametrize("status", [0x6982, 0x6B00, 0x6A82, 0x6581])
def test_the_cards_own_refusal_of_a_long_command_stands(status):
    channel = Channel(Script(f"{status:04X}"))
    assert (channel.send(Command(0, 0xD6, 0, 0, bytes(300))).status, channel.extended) == (status, True)


@pytest.mark.parametrize("answer", ["90", DeviceError("time-out")])
def test_a_failed_exchange_is_not_repeated_if_it_is_short_or_the_card_has_gone(answer):
    with pytest.raises(DeviceError):
        Channel(Script(answer)).send(Command(0, 0xE2, 0, 0, bytes(46)))
    gone = Script(answer)
    gone.there = False
    with pytest.raises(DeviceError):
        Channel(gone).send(Command(0, 0xB0, 0, 0, le=65536))
