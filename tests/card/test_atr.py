import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol.card.atr import Atr
from mediavol.media.errors import DeviceError


def parse(text):
    return Atr.parse(bytes.fromhex(text))


@pytest.mark.parametrize(
    ("text", "rate", "historical"),
    [
        ("3B D3 96 FF 81 B1 FE 45 1F 07 80 81 05 2D", 0x96, "808105"),
        ("3B D3 96 FF 81 B1 FE 45 1F 03 80 81 05 29", 0x96, "808105"),
        ("3B D0 96 FF 81 B1 FE 45 1F 03 2E", 0x96, ""),
        ("3B D0 97 FF 81 B1 FE 45 1F 07 2B", 0x97, ""),
        ("3B D0 97 FF 81 B1 FE 45 1F C7 EB", 0x97, ""),
    ],
)
def test_real_health_cards(text, rate, historical):
    assert parse(text) == Atr(False, (1,), False, rate, 0xFF, 254, 0x45, False, bytes.fromhex(historical))


def test_a_card_that_says_nothing_has_the_defaults_and_no_check_byte():
    assert parse("3B 02 14 50") == Atr(False, (0,), False, 0x11, 0, 32, 0x4D, False, b"\x14\x50")


def test_a_contactless_card_offers_both_protocols():
    atr = parse("3B 85 80 01 30 01 01 30 10 14")
    assert (atr.protocols, atr.ifsc, atr.historical.hex()) == ((0, 1), 32, "3001013010")


def test_ta2_is_the_specific_mode_and_not_the_ifsc():
    atr = parse("3F 90 13 11 01 93")
    assert (atr.inverse, atr.specific, atr.protocols, atr.rate, atr.ifsc) == (True, True, (1,), 0x13, 32)


def test_tc3_announces_a_crc_and_an_impossible_ifsc_is_passed_over():
    atr = parse("3B 80 81 51 FF 01 AE")
    assert (atr.crc, atr.ifsc) == (True, 32)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "processor card"),
        ("A2 13 10 91", "processor card"),
        ("3B D0 97 FF 81", "cut short"),
        ("3B D0 97 FF 81 B1 FE 45 1F 07", "cut short"),
        ("3B D0 97 FF 81 B1 FE 45 1F 07 2A", "check byte"),
    ],
)
def test_invalid(text, reason):
    with pytest.raises(DeviceError, match=reason):
        parse(text)


@given(st.integers(2, 13), st.integers(0, 7))
def test_no_changed_bit_goes_unseen_in_the_parameters(at, bit):
    raw = bytearray.fromhex("3BD396FF81B1FE451F078081052D")
    raw[at] ^= 1 << bit
    with pytest.raises(DeviceError):
        Atr.parse(bytes(raw))
