import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol.card.apdu import Command, Response
from mediavol.media.errors import DeviceError, InvalidInputError

CASES = {
    "1": ("00A4040C", Command(0x00, 0xA4, 0x04, 0x0C)),
    "2 short": ("0084000010", Command(0x00, 0x84, 0, 0, le=16)),
    "2 short, wildcard": ("00B0820000", Command(0x00, 0xB0, 0x82, 0, le=256)),
    "2 extended": ("00B00000000101", Command(0x00, 0xB0, 0, 0, le=257)),
    "2 extended, wildcard": ("80CA0100000000", Command(0x80, 0xCA, 1, 0, le=65536)),
    "3 short": ("00A4020C02D010", Command(0x00, 0xA4, 2, 0x0C, b"\xd0\x10")),
    "3 short, longest": ("00D60000FF" + "07" * 255, Command(0x00, 0xD6, 0, 0, b"\7" * 255)),
    "3 extended": ("00D60000000100" + "07" * 256, Command(0x00, 0xD6, 0, 0, b"\7" * 256)),
    "4 short": ("00A4020402D01000", Command(0x00, 0xA4, 2, 4, b"\xd0\x10", 256)),
    "4 extended": ("00A40204000002D0100000", Command(0x00, 0xA4, 2, 4, b"\xd0\x10", 65536)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_cases_of_iso_7816(case):
    encoded, command = CASES[case]
    assert bytes(command).hex().upper() == encoded
    assert Command.parse(bytes.fromhex(encoded)) == command
    assert command.extended == ("extended" in case)


@pytest.mark.parametrize(
    "apdu", ["", "00A404", "00A4020C02D0", "00A4020C01D0100000", "00B000000000", "00D6000000000201", "00D60000000000AA"]
)
def test_lengths_that_do_not_agree(apdu):
    with pytest.raises(InvalidInputError):
        Command.parse(bytes.fromhex(apdu))


@given(st.binary(min_size=4, max_size=4), st.integers(0, 700), st.none() | st.integers(1, 65536))
def test_a_command_survives_encoding(header, length, le):
    command = Command(*header, bytes(length), le)
    assert Command.parse(bytes(command)) == command


def test_a_response_is_data_and_a_status_word():
    assert Response.parse(b"ab\x62\x82") == Response(b"ab", 0x6282)
    assert bytes(Response(b"", 0x9000)) == b"\x90\x00"
    with pytest.raises(DeviceError, match="no status word"):
        Response.parse(b"\x90")
