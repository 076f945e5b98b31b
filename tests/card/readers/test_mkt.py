"""The MKT driver against terminals that answer otherwise than our emulator."""

import pytest

from mediavol.card.connection import ExtendedLengthError
from mediavol.card.readers.mkt import MktTerminal
from mediavol.emulators.readers.blocks import BlockServer
from mediavol.media.errors import DeviceError, NoMediumError, UnknownMediumError
from mediavol.testing import EmulatedReader, open_image
from tests.card.egk.rig import AUTH
from tests.card.readers.fakes import Playback
from tests.support import mediavol

STATUS, REQUEST, RESET = "12 2013008000", "12 2012010100", "12 2011010100"


def terminal(*script):
    """Each line is "NAD and command > NAD and answer"."""
    lines = list(script)

    def application(nad, apdu):
        expected, answer = map(bytes.fromhex, lines.pop(0).split(">"))
        assert bytes([nad]) + apdu == expected
        return answer[0], answer[1:]

    driver = MktTerminal(Playback(BlockServer(application, ifsc=32).answer))
    driver.greet()
    assert driver.line.sent == [bytes.fromhex("12C000D2")]
    return driver


@pytest.mark.parametrize("states", ["800103", "03", "01", "80020300"])
def test_the_states_come_with_or_without_a_tag(states):
    assert terminal(f"{STATUS} > 21 {states} 9000", f"{REQUEST} > 21 3B00 9001").activate(1) == b"\x3b\x00"


def test_a_card_left_active_is_reset():
    driver = terminal(f"{STATUS} > 21 05 9000", f"{REQUEST} > 21 6201", f"{RESET} > 21 3B00 9001")
    assert driver.activate(1) == b"\x3b\x00"


SECOND_SLOT = f"{STATUS} > 21 0003 9000", "12 2012020100 > 21 3B00 9001"


@pytest.mark.parametrize(
    ("search", "exchange"),
    [
        (["22 00A4040C > 22 9000"], "22 00B0000000 > 22 019000"),
        (["22 00A4040C > 21 6F00", "32 00A4040C > 23 6A82"], "32 00B0000000 > 23 019000"),
        (["22 00A4040C > 22 64A1", "32 00A4040C > 23 9000"], "32 00B0000000 > 23 019000"),
        (["22 00A4040C > 20 9000", "32 00A4040C > 21 6F00"], "22 00B0000000 > 20 019000"),
        (["22 00A4040C > 20 9000", "32 00A4040C > 23 9000"], "32 00B0000000 > 23 019000"),
    ],
)
def test_the_second_slot_is_unit_2_and_its_address_is_sought_once(search, exchange):
    driver = terminal(*SECOND_SLOT, *search, *SECOND_SLOT, exchange)
    driver.activate(2)
    driver.activate(2)
    assert driver.transmit(2, bytes.fromhex("00B0000000")) == b"\x01\x90\x00"


def test_a_terminal_that_is_silent_about_address_2():
    driver = terminal(*SECOND_SLOT, "32 00A4040C > 23 9000", "32 00B0000000 > 23 019000")
    respond = driver.line._respond
    driver.line._respond = lambda block: b"" if block[0] == 0x22 else respond(block)
    driver.activate(2)
    assert driver.transmit(2, bytes.fromhex("00B0000000")) == b"\x01\x90\x00"


def test_a_second_slot_at_neither_address():
    with pytest.raises(DeviceError, match="neither address"):
        terminal(*SECOND_SLOT, "22 00A4040C > 21 6F00", "32 00A4040C > 21 6F00").activate(2)


@pytest.mark.parametrize("address", [2, 3])
def test_the_emulated_terminal_with_either_address(cards, tmp_path, address):
    with (
        open_image(cards / "egk_g21.xml") as egk,
        open_image(cards / "hba_doctor.xml") as hba,
        EmulatedReader([egk, hba], "mkt", tmp_path / "tty", second_address=address) as reader,
    ):
        read = mediavol("cat", reader.source, "NFD.xml", "--auth", f"{reader.source}#2", env=AUTH, status=0)
    assert read.stdout == (cards / "egk_g21.nfd.xml").read_bytes()


@pytest.mark.parametrize(
    ("answer", "error", "words"),
    [
        ("A2131091 9000", UnknownMediumError, "KVK"),
        ("6200", NoMediumError, "no card"),
        ("6400", DeviceError, "does not answer"),
        ("6D00", DeviceError, "status 6D00"),
    ],
)
def test_a_card_that_cannot_be_started(answer, error, words):
    with pytest.raises(error, match=words):
        terminal(f"{STATUS} > 21 03 9000", f"{REQUEST} > 21 {answer}").activate(1)


@pytest.mark.parametrize("answer", ["21 64A1", "20 64A2", "20 6F00"])
def test_a_removal_is_told_from_the_cards_own_error_by_the_slots_state(answer):
    apdu = bytes.fromhex("00B0000000")
    with pytest.raises(NoMediumError):
        terminal(f"02 {apdu.hex()} > {answer}", f"{STATUS} > 21 03 9000").transmit(1, apdu)
    still_there = terminal(f"02 {apdu.hex()} > {answer}", f"{STATUS} > 21 05 9000")
    assert still_there.transmit(1, apdu) == bytes.fromhex(answer)[1:]


def test_only_the_terminals_own_refusal_is_one_of_extended_length():
    apdu = bytes.fromhex("00B00000000000")
    with pytest.raises(ExtendedLengthError):
        terminal(f"02 {apdu.hex()} > 21 6700", f"{STATUS} > 21 05 9000").transmit(1, apdu)
    assert terminal(f"02 {apdu.hex()} > 20 6700").transmit(1, apdu) == b"\x67\x00"


def test_some_other_device():
    with pytest.raises(DeviceError, match="no MKT terminal answers"):
        MktTerminal(Playback(lambda _: b"$GPGGA,123519")).greet()
