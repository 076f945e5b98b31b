import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol import NoMediumError
from mediavol.card.trace import describe_command, describe_status, traced
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.faults import CardFaults


@pytest.mark.parametrize(
    ("apdu", "text"),
    [
        ("00A4040C06D27600000102", "00A4040C D27600000102 (SELECT)"),
        ("00B09000000000", "00B09000 Le=65536 (READ BINARY, SFI 10, offset 0)"),
        ("800E0102", "800E0102 (SET LOGICAL EOF, offset 258)"),
        ("80200083", "80200083 (GET PIN STATUS, password 83)"),
        ("002000010826123456FFFFFFFF", "00200001 **************** (VERIFY, password 01)"),
        ("00D6000041" + "AB" * 65, f"00D60000 {'AB' * 64}... [65 bytes] (UPDATE BINARY, offset 0)"),
        ("00FF0000050102", "00FF0000 050102 (unknown instruction)"),
    ],
)
def test_commands_are_decoded(apdu, text):
    assert describe_command(bytes.fromhex(apdu)) == text


@given(st.integers(0, 255), st.sampled_from([0x20, 0x24, 0x26, 0x28, 0x2C]), st.binary(min_size=1, max_size=20))
def test_nothing_of_a_pin_shows_even_in_a_malformed_command(cla, instruction, body):
    header = bytes((cla, instruction, 0, 1))
    assert describe_command(header + body) == describe_command(header + b"\x08" + bytes(8))


def test_status_words_are_decoded():
    assert [describe_status(status) for status in (0x6982, 0x63C2, 0x62D0, 0x6110, 0x1234)] == [
        "6982 (access denied)",
        "63C2 (counter 2)",
        "62D0 (PIN disabled)",
        "6110 (more data)",
        "1234 (unknown)",
    ]


def test_each_exchange_gives_a_line_even_if_it_fails(card_set):
    lines = []
    with traced(open_image(card_set / "egk_g2.xml", faults=CardFaults(pull_at=2)), lines.append) as card:
        card.transmit(bytes.fromhex("00B0820002"))
        with pytest.raises(NoMediumError):
            card.transmit(bytes.fromhex("00A4040C"))
        assert not card.present()
    assert [line.partition(": ")[2] for line in lines] == [
        "00B08200 Le=2 (READ BINARY, SFI 02, offset 0) -> 5A0A 9000 (ok)",
        "00A4040C (SELECT) -> the card has been taken out",
    ]
