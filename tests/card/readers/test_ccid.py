"""The CCID driver, frame by frame."""

import pytest

from mediavol.card.readers.ccid import CcidReader
from mediavol.card.readers.ccid_frames import Message, Mishap, Type, read_frame
from mediavol.card.t1 import lrc
from mediavol.emulators.readers.ccid import CcidFirmware
from mediavol.emulators.readers.faults import LineFaults, Wire
from mediavol.emulators.readers.slot import CardSlot
from mediavol.media.errors import DeviceError, UnknownMediumError
from tests.card.readers.fakes import OK, EchoCard, Playback, echo, wired

NAK = bytes.fromhex("031516")
STATUS = "0306 81 00000000 00 07 000000 83"


def atr(text):
    body = bytes.fromhex(text)
    return body + bytes([lrc(body[1:])])


def reader_for(card, spoil=lambda sent, answer: answer, slots=1):
    reader = CcidReader(wired(CcidFirmware([CardSlot(card), CardSlot()][:slots], Wire(LineFaults())), spoil))
    reader.greet()
    return reader


def sent(reader, kind):
    return [frame[12:-1].hex() for frame in reader.line.sent if frame[2] == kind]


def test_a_frame_as_libccid_sends_it():
    assert Message(Type.ESCAPE, 0, 0, bytes(3), b"\x02").framed().hex() == "03066b010000000000000000026d"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (STATUS, Message(0x81, 0, 7, bytes(3), b"")),
        (f"5003 80 FF 5002 {STATUS}", Message(0x81, 0, 7, bytes(3), b"")),
        ("", Mishap.SILENCE),
        ("031516", Mishap.REFUSAL),
        ("031517", Mishap.NOISE),
        ("41", Mishap.NOISE),
        (STATUS[:-2] + "82", Mishap.NOISE),
        (STATUS[:-2], Mishap.NOISE),
        ("0306 80 FFFFFFFF 00 07 000000", Mishap.NOISE),
    ],
)
def test_reading_frames(text, expected):
    line = Playback(lambda _: bytes.fromhex(text))
    line.send(b"")
    assert read_frame(line, 10) == expected


@pytest.mark.parametrize(
    ("card_atr", "slots", "pps", "parameters"),
    [
        pytest.param("3B9096 8131FE45", 1, ["ff119678"], "9610004500fe00", id="as libccid does"),
        pytest.param("3BD097FF 81B1FE45 1F07", 1, ["ff119678"], "9610ff4500fe00", id="faster than the reader"),
        pytest.param("3B80 81312045", 1, [], "11100045002000", id="no TA1"),
        pytest.param("3B9070 8131FE45", 1, [], "1110004500fe00", id="reserved TA1"),
        pytest.param("3B80 80 01", 1, ["ff01fe"], "1110004d002000", id="T=0 first"),
        pytest.param("3B9013 1101", 1, [], "1310004d002000", id="specific mode"),
        pytest.param("3B9096 8131FE45", 2, [], "1110004500fe00", id="another reader"),
    ],
)
def test_protocol_and_rate(card_atr, slots, pps, parameters):
    reader = reader_for(EchoCard(atr=atr(card_atr)), slots=slots)
    assert reader.activate(1) == atr(card_atr)
    assert sent(reader, Type.TRANSFER) == [*pps, "00c101fe3e"]
    assert sent(reader, Type.SET_PARAMETERS) == [parameters]
    assert reader.transmit(1, echo(bytes(range(100)))) == bytes(range(100))[::-1] + OK


def test_a_failed_pps_is_followed_by_a_reset_and_the_default_rate():
    card = EchoCard()
    reader = reader_for(card, lambda frame, answer: b"" if frame[12:14] == b"\xff\x11" else answer)
    reader.activate(1)
    assert (card.resets, sent(reader, Type.SET_PARAMETERS)[0][:2]) == (2, "11")
    assert reader.transmit(1, echo(b"ab")) == b"ba" + OK


def test_a_card_without_t1():
    with pytest.raises(UnknownMediumError, match="does not speak T=1"):
        reader_for(EchoCard(atr=bytes.fromhex("3B021450"))).activate(1)


def test_a_mute_card_is_tried_at_each_voltage():
    def mute(frame, answer):
        return Message(0x80, 0, frame[8], b"\x41\xfe\0", b"").framed() if frame[2] == Type.POWER_ON else answer

    reader = reader_for(EchoCard(), mute)
    with pytest.raises(DeviceError, match="right way round"):
        reader.activate(1)
    assert [frame[9] for frame in reader.line.sent if frame[2] == Type.POWER_ON] == [1, 2, 3]


@pytest.mark.parametrize(
    "trouble",
    [
        pytest.param(lambda frame, answer: answer[:-3] + b"X" + answer[-2:], id="damaged"),
        pytest.param(lambda frame, answer: frame, id="only the echo"),
        pytest.param(lambda frame, answer: bytes.fromhex(STATUS) + answer, id="an old answer first"),
        pytest.param(
            lambda frame, answer: Message(0x80, 0, frame[8], b"\x80\x02\0", b"").framed() + answer, id="more time"
        ),
    ],
)
def test_trouble_with_one_frame_does_not_run_the_command_twice(trouble):
    card, troubles = EchoCard(), []
    reader = reader_for(card, lambda frame, answer: troubles.pop()(frame, answer) if troubles else answer)
    reader.activate(1)
    troubles.append(trouble)
    assert reader.transmit(1, echo(b"ab")) == b"ba" + OK
    assert card.commands == [echo(b"ab")]


def test_a_refused_frame_is_sent_again():
    answers = [bytes.fromhex("0306 81 00000000 00 01 000000 85"), NAK]
    reader = CcidReader(Playback(lambda _: answers.pop()))
    assert reader.active(1)
    assert reader.line.sent[0] == reader.line.sent[1]


@pytest.mark.parametrize("answer", [b"", NAK, b"$GPGGA,123519"])
def test_some_other_device(answer):
    with pytest.raises(DeviceError, match="no serial CCID reader answers"):
        CcidReader(Playback(lambda _: answer)).greet()
