"""Selection, transparent files and records."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol.card import tlv
from mediavol.emulators.card.connection import open_image
from tests.emulators.card.terminal import DPE, HCA, MF, NFD, exchange, ok, status, unlock, verify


@pytest.fixture
def nfd(card):
    egk = unlock(card("egk_g21"), card("hba_doctor"))
    ok(egk, NFD)
    return egk


def fcp(card, header):
    return {item.tag: item.value.hex().upper() for item in tlv.parse(tlv.find(exchange(card, header)[0], 0x62).value)}


@pytest.mark.parametrize(
    ("apdu", "word"),
    [
        ("00A4", "6700"),
        ("00A4020C 03 2F02", "6700"),
        ("00A4020C 01 2F", "6700"),
        ("00A4020C 02 D010", "6A82"),
        ("00A4010C 02 2F02", "6A82"),
        ("00A4040C 05 D276000001", "6A82"),
        ("00A4030C", "6A82"),
        ("00A4080C 02 2F02", "6A86"),
        ("00A4020E 02 2F02", "6A86"),
        ("00A4000C 02 3F00", "9000"),
        ("00B00000 00", "6986"),
        ("00B08200", "6700"),
        ("00B08300 00", "6A82"),
        ("00B09F00 00", "6A86"),
        ("00B09E00 00", "6981"),
        ("00B20114 00", "6981"),
        ("00B201F0 00", "6A86"),
        ("00B200F4 00", "6A83"),
        ("00B205F4 00", "6A83"),
        ("00D68200 01 00", "6982"),
        ("00040000", "6982"),
        ("00CA0100 00", "6D00"),
        ("80B08200 00", "6D00"),
        ("FFCA0000 00", "6E00"),
        ("0CB08200 00", "6882"),
        ("10D68200 01 00", "6884"),
        ("01A4040C", "6881"),
        ("00700000 01", "6981"),
    ],
)
def test_status_words_after_a_reset(card, apdu, word):
    assert exchange(card("egk_g21"), apdu) == (b"", word)


def test_control_parameters(gematik):
    egk = gematik("egk_g2_filled")
    assert fcp(egk, "00A40404 00") == {0x82: "78", 0x83: "3F00", 0x84: "D2760001448000", 0x8A: "05"}
    version = {0x80: "003C", 0x82: "41", 0x83: "2F11", 0x88: "88", 0x8A: "05", 0xC5: "002D"}
    assert fcp(egk, "00A40204 02 2F11 00") == version
    assert fcp(egk, "00A40204 02 2F00 00")[0x80] == "00C8"
    ok(egk, HCA)
    assert fcp(egk, "00A40204 02 D006 00") == {0x82: "4641002E32", 0x83: "D006", 0x88: "30", 0x8A: "05"}
    assert ok(egk, "00A40204 02 D006 01") == b"\x62"


def test_next_occurrence_visits_each_application_once(card):
    egk = card("egk_g21")
    assert [fcp(egk, "00A40406 00")[0x84] for _ in range(3)] == ["D27600000102", "D27600014407", "D27600014408"]
    assert status(egk, "00A4040E") == "6A82"
    assert fcp(egk, "00A40304 00")[0x84] == "D27600000102"


def test_a_failed_selection_keeps_the_file_and_a_folder_drops_it(card):
    egk = card("egk_g2")
    serial = ok(egk, "00B08200 00")
    assert status(egk, "00A4020C 02 1234") == "6A82"
    assert ok(egk, "00B00002 00") == serial[2:]
    ok(egk, MF)
    assert status(egk, "00B00000 00") == "6986"


@pytest.mark.parametrize(
    ("offset", "le", "length", "word"),
    [
        ("00", "0C", 12, "9000"),
        ("00", "0D", 12, "6282"),
        ("00", "00", 12, "9000"),
        ("00", "000000", 12, "9000"),
        ("00", "000100", 12, "6282"),
        ("0B", "00", 1, "9000"),
        ("0C", "00", 0, "6B00"),
    ],
)
def test_reading_at_the_end(card, offset, le, length, word):
    data, got = exchange(card("egk_g2"), f"00B082{offset}", le=le)
    assert (len(data), got) == (length, word)


def test_a_body_shorter_than_its_logical_end_goes_on_in_zeros(gematik):
    egk = unlock(gematik("egk_g2_filled"), gematik("hba_doctor"))
    ok(egk, NFD)
    data = ok(egk, "00B09000 000000")
    assert (data[:4].hex(), data[4835:]) == ("25c21f8b", bytes(12075 - 4835))


def test_the_command_buffer_is_that_of_ef_atr(nfd):
    assert status(nfd, "00D69000", bytes(2057 - 7)) == "9000"
    assert status(nfd, "00D69000", bytes(2057 - 6)) == "6700"


def test_the_response_buffer_is_that_of_ef_atr(image, card):
    image.write_bytes(image.read_bytes().replace(b"0203008002", b"0203000402"))
    egk = unlock(open_image(image), card("hba_doctor"))
    ok(egk, NFD)
    assert len(ok(egk, "00B09000 000000")) == len(ok(egk, "00B09000 000400")) == 1024
    assert status(egk, "00B09000 000401") == "6700"


def test_writing_within_the_file(nfd):
    ok(nfd, "00A4020C 02 D010")
    assert status(nfd, "00D62F2A 01 AA") == "9000"
    assert status(nfd, "00D62F2A 02 BBBB") == "6A84"
    assert status(nfd, "00D62F2B 01 BB") == status(nfd, "000E2F2B") == "6B00"
    assert status(nfd, "00D00000 01 BB") == "6A84"
    assert ok(nfd, "00B02F29 00") == b"\0\xaa"


def test_the_logical_end(nfd):
    ok(nfd, "800E9000")
    assert status(nfd, "00B09000 00") == "6B00"
    ok(nfd, "00D09000", b"ab")
    ok(nfd, "00D00000", b"cd")
    ok(nfd, "00D60006", b"g")
    assert ok(nfd, "00B00000 00") == b"abcd\0\0g"
    ok(nfd, "000E0001")
    assert ok(nfd, "00B00000 00") == b"a" + bytes(6)


@given(st.lists(st.tuples(st.integers(0, 1724), st.none() | st.binary(min_size=1, max_size=300)), max_size=8))
def test_a_file_behaves_like_an_array(card_set, changes):
    egk = unlock(open_image(card_set / "egk_blank.xml"), open_image(card_set / "smcb.xml"))
    ok(egk, DPE)
    model = bytearray(ok(egk, "00B09B00 000000"))
    for offset, data in changes:
        if data is None:
            ok(egk, f"000E{offset:04X}")
            model[offset:] = bytes(1725 - offset)
        elif offset + len(data) > 1725:
            assert status(egk, f"00D6{offset:04X}", data) == "6A84"
        else:
            ok(egk, f"00D6{offset:04X}", data)
            model[offset : offset + len(data)] = data
    assert ok(egk, "00B00000 000000") == model


def test_the_log_keeps_the_newest_fifty_records(nfd):
    ok(nfd, HCA)
    assert status(nfd, "00E20030", bytes(45)) == status(nfd, "00E20030", bytes(47)) == "6700"
    for number in range(1, 53):
        ok(nfd, "00E20030", bytes([number]) * 46)
    assert status(nfd, "00B20134 00") == "6982"
    assert verify(nfd, "02") == "9000"
    assert (ok(nfd, "00B20134 00")[0], ok(nfd, "00B23234 2E")[0]) == (52, 3)
    assert status(nfd, "00B23334 00") == "6A83"
    assert exchange(nfd, "00B20104 2F") == (bytes([52]) * 46, "6282")
    assert ok(nfd, "00A20134 02 3232 00") == b"\3"
    assert status(nfd, "00A20434 02 3232 00") == "6282"


def test_records_with_a_life_cycle(gematik):
    egk = gematik("egk_g21_empty")
    ok(egk, HCA)
    assert verify(egk, "02") == "9000"
    assert fcp(egk, "00A40204 02 D009 00")[0x8F] == "01"
    length = len(ok(egk, "00B2014C 00"))  # EF.Verweis, which is the insured person's own
    ok(egk, "00DC024C", b"x" * length)
    ok(egk, "0006024C")
    assert status(egk, "00B2024C 00") == status(egk, "00DC024C", bytes(length)) == "6287"
    assert status(egk, "00B2034C 00") == "9000"
    ok(egk, "0006014D")
    assert status(egk, "00B2034C 00") == "6287"
    ok(egk, "0008014D")
    assert ok(egk, "00B2024C 00") == b"x" * length


def test_records_of_variable_length(image):
    image.write_bytes(image.read_bytes().replace(b"00||a2||??||??", b"??||??||??||??"))
    egk = open_image(image)  # EF.DIR: 200 bytes, of which 41 are used, in records of up to 32
    assert [status(egk, "00E200F0", bytes(length)) for length in (33, 32, 32, 32, 32, 32, 31)] == [
        "6700",
        *["9000"] * 4,
        "6A84",
        "9000",
    ]
    assert [status(egk, "00DC02F4", b"x" * length) for length in (11, 3)] == ["6A84", "9000"]
    ok(egk, "000C02F4")
    ok(egk, "800C01F4")
    assert ok(egk, "00B201F4 00") == bytes(3)
    assert status(egk, "000601F4") == "6985"


def test_a_hidden_folder_can_be_selected_but_not_used(gematik):
    egk = unlock(gematik("egk_g2_hidden"), gematik("hba_for_hidden"))
    assert fcp(egk, "00A40404 06 D27600014408 00")[0x8A] == "04"
    assert status(egk, DPE) == status(egk, "00A4020C 02 D01B") == "6283"
    assert verify(egk, "02") == "9000"
    assert status(egk, "00B00000 00") == "6982"
    assert status(egk, "00440000") == "6982", "with a current file, the command is aimed at that"
    assert status(egk, DPE) == "6283"
    ok(egk, "00440000")
    assert status(egk, "00B09B00 00") == "9000"


def test_each_logical_channel_has_its_own_state(card):
    hba = card("hba_doctor")
    assert verify(hba, "01") == "9000"
    assert [exchange(hba, "00700000 01") for _ in range(4)][2:] == [(b"\3", "9000"), (b"", "6981")]
    assert (status(hba, "80200001"), status(hba, "82200001")) == ("9000", "63C3")
    assert [status(hba, "02708000"), status(hba, "82200001"), status(hba, "00708000")] == ["9000", "6881", "6A86"]
    ok(hba, "00704000")
    assert (status(hba, "80200001"), status(hba, "81200001")) == ("63C3", "63C3")
    ok(hba, "00704001")
    assert status(hba, "81200001") == "6881"
