"""The emulators' answers, byte for byte, where real clients check nothing."""

from threading import Event, Thread

import pytest

from mediavol.emulators.readers.blocks import BlockServer, checksum
from mediavol.emulators.readers.ccid import CcidFirmware
from mediavol.emulators.readers.faults import LineFaults, Wire
from mediavol.emulators.readers.mkt import MktFirmware
from mediavol.emulators.readers.slot import CardSlot
from tests.card.readers.fakes import EGK_ATR, EchoCard


def sealed(text):
    return bytes.fromhex(text) + bytes([checksum(bytes.fromhex(text))])


def converse(answer, lines, prefix=""):
    for line in lines:
        sent, expected = line.split(">")
        assert answer(sealed(prefix + sent)).hex() == sealed(prefix + expected).hex(), line


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param(["00 20 02 0102 > 00 90 00", "00 40 01 03 > 00 00 03 010203"], id="a chain comes in"),
        pytest.param(["00 C1 01 01 > 00 E1 01 01", "00 00 02 0102 > 00 20 01 01", "00 90 00 > 00 40 01 02"], id="IFS"),
        pytest.param(["00 00 01 07 > 00 00 01 07", "00 81 00 > 00 00 01 07"], id="resend"),
        pytest.param(["00 00 01 07 > 00 00 01 07", "00 00 01 07 > 00 92 00"], id="a block comes twice"),
        pytest.param(["00 00 05 0102030405 > 00 82 00"], id="longer than the IFSC"),
        pytest.param(["00 00 01 07 > 00 00 01 07", "00 C0 00 > 00 E0 00", "00 00 01 08 > 00 00 01 08"], id="resynch"),
        pytest.param(["00 20 01 01 > 00 90 00", "00 C2 00 > 00 E2 00", "00 40 01 02 > 00 00 01 02"], id="abort"),
        pytest.param(["00 E3 01 01 > 00 82 00", "00 C1 01 FF > 00 82 00"], id="bad S-blocks"),
    ],
)
def test_t1(lines):
    converse(BlockServer(lambda nad, command: (0, command), ifsc=4).answer, lines)


def test_t1_repeats_a_request_for_time_until_it_is_granted():
    server = BlockServer(lambda nad, command: (0, command), ifsc=4, wtx=1)
    assert server.answer(bytes.fromhex("00000107FF")) == sealed("00 81 00")
    converse(server.answer, ["00 00 01 07 > 00 C3 01 01", "00 81 00 > 00 C3 01 01", "00 E3 01 01 > 00 00 01 07"])


def test_ccid_messages():
    atr = EGK_ATR.hex()
    lines = [
        "65 00000000 00 11 000000 > 81 00000000 00 11 010000",
        "65 00000000 01 12 000000 > 81 00000000 01 12 420500",
        "6F 04000000 00 13 000000 00C000C0 > 80 00000000 00 13 41FE00",
        "62 00000000 00 14 040000 > 80 00000000 00 14 410700",
        f"62 00000000 00 15 010000 > 80 0E000000 00 15 000000 {atr}",
        "6F 04000000 00 16 000000 FF119678 > 80 04000000 00 16 000000 FF119678",
        "6F 04000000 00 17 000000 00C000C0 > 80 00000000 00 17 40FE00",  # the reader is still at the old rate
        "61 07000000 00 18 010000 9610FF4500FE00 > 82 07000000 00 18 000001 9610FF4500FE00",
        "6F 04000000 00 19 000000 00C000C0 > 80 04000000 00 19 000000 00E000E0",
        "6D 00000000 00 1A 000000 > 82 07000000 00 1A 000001 1110004D002000",
        "6E 00000000 00 1B 000000 > 81 00000000 00 1B 400000",
        "63 00000000 00 1C 000000 > 81 00000000 00 1C 010000",
    ]
    converse(CcidFirmware([CardSlot(EchoCard())], Wire(LineFaults())).answer, lines, "0306")


def test_ccid_framing():
    slot, status = CardSlot(EchoCard()), sealed("0306 65 00000000 00 01 000000")
    twin, two_slots = (CcidFirmware(slots, Wire(LineFaults())) for slots in ([slot], [slot, CardSlot()]))
    assert (twin.echo(status), two_slots.echo(status)) == (status, b"")
    assert twin.answer(status[:-1] + b"\xff") == twin.answer(status[:5]) == bytes.fromhex("031516")
    slot.remove()
    empty = sealed("0306 81 00000000 00 01 020000")
    assert (twin.answer(status), twin.answer(status), two_slots.answer(status)) == (b"\x50\x02" + empty, empty, empty)


@pytest.mark.parametrize(
    ("nad", "apdu", "answer"),
    [
        ("12", "2013008000", "21 80020300 9000"),
        ("12", "2013028000", "21 800100 9000"),
        ("12", "2013008100", "21 81020102 9000"),
        ("12", "2011010200", "21 808105 9001"),
        ("12", "2011020100", "21 6400"),
        ("12", "2012020100", "21 6200"),
        ("12", "2012030100", "21 6A00"),
        ("12", "20170000", "21 6D00"),
        ("12", "00110000", "21 6E00"),
        ("12", "2011", "21 6700"),
        ("02", "00A4040C", "21 64A2"),
        ("32", "00A4040C", "21 64A1"),
        ("72", "00A4040C", "21 6F00"),
    ],
)
def test_ct_bcs(nad, apdu, answer):
    terminal = MktFirmware([CardSlot(EchoCard()), CardSlot()], Wire(LineFaults()))
    back, *data = bytes.fromhex(answer)
    converse(terminal.answer, [f"{nad} 00 {len(apdu) // 2:02x} {apdu} > {bytes([back, 0, len(data), *data]).hex()}"])


def test_the_wire_spoils_the_blocks_that_it_is_told_to():
    wire, block = Wire(LineFaults(corrupt_blocks=[2], lost_blocks=[3])), sealed("00 00 02 9000")
    assert [wire.carry(block).hex() for _ in range(4)] == ["000002900092", "000002900192", "", "000002900092"]


def test_a_busy_card_is_reset_without_waiting_for_it():
    card, busy, done = EchoCard(), Event(), Event()
    card.transmit = lambda apdu: busy.set() or (done.wait() and bytes([card.resets]))
    slot = CardSlot(card)
    slot.power_on()
    Thread(target=slot.transmit, args=[b"slow"], daemon=True).start()
    busy.wait()
    assert slot.power_on() == EGK_ATR
    done.set()
    assert slot.transmit(b"next") == b"\x02"
