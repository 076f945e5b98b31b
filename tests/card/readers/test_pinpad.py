"""mediavol, pcscd and Debian's libccid with the emulated PIN pad."""

from contextlib import contextmanager

import pytest

from mediavol import InvalidInputError
from mediavol.card.connection import PadEntry
from mediavol.card.readers import pinpad
from mediavol.emulators.readers.pinpad import PinPad
from mediavol.testing import EmulatedReader, open_image
from tests.card.egk.rig import AUTH, PIN, Spy
from tests.pcscd import Pcscd
from tests.support import mediavol, need_tool, wait_until


@contextmanager
def pad_reader(image, tmp_path, *entries):
    """Gives the card, with all that it is sent."""
    with open_image(image) as card:
        spy = Spy(card)
        spy.reset = card.reset
        with (
            EmulatedReader([spy], "ccid", tmp_path / "tty", pin_pad=entries),
            Pcscd(f"{tmp_path}/tty:GemPCPinPad") as pcscd,
        ):
            wait_until(lambda: pcscd.readers()[0].occupied, "the card")
            spy.pcscd = pcscd
            yield spy


def test_a_doctor_types_the_pin_on_the_pad(cards, tmp_path):
    read = "cat", cards / "egk_g21.xml", "NFD.xml", "--auth", "pcsc:", "--trace"
    with pad_reader(cards / "hba_doctor.xml", tmp_path, "cancel", "timeout", "12345", "7654321", PIN) as hba:
        assert "PIN pad" in hba.pcscd.run(need_tool("opensc-tool", "opensc"), "-l", text=True).stdout
        for words in ("cancelled", "time ran out", "length is wrong"):
            assert words in mediavol(*read, status=2).stderr
        assert hba.commands(0x20) == []
        assert "tries left: 2" in mediavol(*read, status=2).stderr.splitlines()[-2]
        result = mediavol(*read, status=0)
        assert result.stdout == (cards / "egk_g21.nfd.xml").read_bytes()
        assert "Type on the reader's PIN pad: PIN.CH of the professional's card" in result.stderr
        assert "from the PIN pad -> 9000" in result.stderr and "****" not in result.stderr
        assert [apdu[5:].hex() for apdu in hba.commands(0x20)] == ["277654321fffffff", "26123456ffffffff"]
        assert "PIN pad" not in mediavol(*read, env=AUTH, status=0).stderr


def test_the_pad_changes_switches_and_unblocks_and_the_last_try_is_guarded(cards, tmp_path):
    def card(*arguments, status=0):
        return mediavol("card", *arguments, "pcsc:", status=status)

    entries = (
        f"{PIN} 111111 222222  {PIN} 87654321 87654321  87654321 87654321  000000 000000  12345678 {PIN} {PIN}  {PIN}"
    )
    with pad_reader(cards / "egk_g21.xml", tmp_path, *entries.split(), "12345678") as egk:
        assert "differ" in card("pin", "change", status=2).stderr
        card("pin", "change")
        assert egk.commands(0x24)[0][4:].hex() == "1026123456ffffffff2887654321ffffff"
        card("pin", "enable")
        assert ["wrong PIN" in card("log", status=2).stderr for _ in range(2)] == [True, True]
        refusal = card("log", status=2).stderr
        assert "one try left" in refusal and "Type on" not in refusal
        card("pin", "unblock", "--new-pin")
        card("log")
        mediavol("card", "apdu", "pcsc:", *["002000010826000000FFFFFFFF"] * 3, status=0)
        assert card("pin", "unblock").text.endswith("is unblocked\n")


def test_the_structure_of_a_verification():
    wanted = "0000 894704 0806 02 01 0704 00 000000 0D000000 0020000108 20FFFFFFFFFFFFFF"
    assert pinpad.structure(PadEntry(bytes.fromhex("00200001"), range(6, 9))) == bytes.fromhex(wanted)
    assert pinpad.features(bytes.fromhex("060442330006 070442330007 12")) == {6: 0x42330006, 7: 0x42330007}


@pytest.mark.parametrize(
    ("form", "template", "block"),
    [
        ("820800", "FFFFFFFFFFFFFFFF", "31323334FFFFFFFF"),
        ("860800", "FFFFFFFFFFFFFFFF", "FFFFFFFF31323334"),
        ("414704", "20FFFFFFFFFFFFFF", "241234FFFFFFFFFF"),
        ("888710", "0000000000000000", "0401020304000000"),
    ],
)
def test_the_emulated_pad_builds_the_block_that_the_host_describes(form, template, block):
    request = bytes.fromhex(f"00 00 {form} 0804 02 01 0704 00 00000D 0020000108 {template}")
    assert PinPad(["1234"]).block(request)[8:-1].hex().upper() == block


@pytest.mark.parametrize(
    ("protocol", "slots", "options"),
    [
        ("mkt", 1, {"pin_pad": [PIN]}),
        ("ccid", 2, {"pin_pad": [PIN]}),
        ("ccid", 1, {"pin_pad": ["12x"]}),
        ("ccid", 2, {"second_address": 2}),
        ("mkt", 2, {"second_address": 1}),
    ],
)
def test_a_reader_that_cannot_be_emulated(tmp_path, protocol, slots, options):
    with pytest.raises(InvalidInputError):
        EmulatedReader([None] * slots, protocol, tmp_path / "tty", **options)
