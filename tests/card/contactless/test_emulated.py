"""The driver and an emulated card without contacts."""

import shutil
from xml.etree.ElementTree import tostring

import pytest

import mediavol as api
from mediavol import AccessDeniedError, DeviceError, UnsupportedError
from mediavol.card.contactless import pace
from mediavol.card.readers.lengths import is_extended
from mediavol.emulators.card.issuing import blueprint
from mediavol.testing import EmulatedReader, open_image
from tests.card.egk.rig import AUTH, CAN, OWN, PIN, padded, rig, spend_tries
from tests.card.egk.test_reading import reset_at
from tests.emulators.card.terminal import HCA, status
from tests.pcscd import Pcscd
from tests.support import case, mediavol, sample


@pytest.fixture
def pair(cards):
    return cards / "egk_g21.xml", cards / "hba_doctor.xml"


@pytest.fixture
def nfd(cards):
    return (cards / "egk_g21.nfd.xml").read_bytes()


def test_the_nfd_is_read_and_written_and_nothing_travels_in_the_clear(pair, nfd):
    new, answers = padded(nfd, 3000), []
    with rig(*pair, contactless=True, can=CAN) as card:
        card.egk.sent.clear()
        card.egk.hook = lambda apdu: answers.append(card.egk.card.transmit(apdu)) or answers[-1]
        assert card.read("NFD.xml") == nfd
        card.volume.put("NFD.xml", new)
        assert (card.read("NFD.xml"), card.rules) == (new, [])
        assert {apdu[0] & 0x0C for apdu in card.egk.sent} == {0x0C}
        assert not any(b"\x1f\x8b\x08\x00" in each for each in (*answers, *card.egk.sent))


def test_gematiks_cards_without_contacts_through_pcscd(tmp_path):
    egk = shutil.copyfile(sample("egk/cards/egk_g21_empty.xml"), tmp_path / "egk.xml")
    document, env = sample("egk/nfd/NFD_v1_4_signed.xml"), AUTH | {"MEDIAVOL_CAN": CAN}
    api.add_card_roots(case("card/cross"))
    with Pcscd() as pcscd:
        pcscd.insert(egk, "--contactless")
        pcscd.insert(case("card/hba_doctor_2026.xml"), slot=1)
        auth = "--auth", "pcsc:"
        assert "MEDIAVOL_CAN" in mediavol("ls", "pcsc:", status=2).stderr
        mediavol("put", "pcsc:", document, "--name", "NFD.xml", "--force", *auth, env=env, status=0)
        assert mediavol("cat", "pcsc:", "NFD.xml", *auth, env=env, status=0).stdout == document.read_bytes()


def test_before_pace_only_the_free_files_can_be_read(pair):
    with open_image(pair[0], contactless=True) as card:
        assert [status(card, f"00B0{sfi}00 00") for sfi in ("9D", "91", "9C", "82")] == ["9000"] * 3 + ["6982"]
        assert [status(card, apdu) for apdu in ("80200001", HCA, "00B08100 00")] == ["6982", "9000", "6982"]


def test_a_card_without_a_can_has_only_contacts(cards):
    with pytest.raises(UnsupportedError, match="no CAN"):
        open_image(cards / "egk_g2.xml", contactless=True)


@pytest.mark.parametrize(("can", "words"), [("654321", "not this card's"), ("12312", "6 digits"), (None, "its CAN")])
def test_a_wrong_can(pair, can, words):
    with pytest.raises(AccessDeniedError, match=words) as refusal, rig(*pair, contactless=True, can=can, pin=None):
        pass
    assert "54321" not in refusal.value.message + refusal.value.hint


@pytest.mark.parametrize("failure", [b"\x6f\x00", b"\x67\x00", bytes(300), DeviceError("time-out")], ids=range(4))
@pytest.mark.parametrize("contactless", [False, True])
def test_a_reader_that_loses_long_answers_gets_short_apdus(pair, nfd, failure, contactless):
    def lose(apdu):
        answer = card.egk.card.transmit(apdu)
        if len(answer) > 258 and isinstance(failure, Exception):
            raise failure
        return failure if len(answer) > 258 else answer

    with rig(*pair, contactless=contactless, can=CAN) as card:
        card.egk.hook = lose
        assert card.read("NFD.xml") == nfd
        assert not any(map(is_extended, card.egk.sent[-20:]))


@pytest.mark.parametrize("contactless", [False, True])
def test_short_apdus_can_be_forced(pair, nfd, contactless):
    with rig(*pair, contactless=contactless, can=CAN, short_apdus=True) as card:
        card.volume.put("NFD.xml", padded(nfd, 500))
        assert card.read("NFD.xml") == padded(nfd, 500)
        assert not any(map(is_extended, card.egk.sent + card.partner.sent))


def test_the_switch_for_short_apdus(pair):
    arguments = "cat", pair[0], "PD.xml", "--trace"
    assert "Le=65536" in mediavol(*arguments, status=0).stderr
    assert "Le=65536" not in mediavol(*arguments, "--short-apdus", status=0).stderr


def test_a_reset_or_another_programs_command_leads_to_a_new_handshake(pair, nfd):
    with rig(*pair, contactless=True, can=CAN) as card:
        card.egk.card.transmit(bytes.fromhex(HCA))
        card.volume.entries()
        card.egk.hook = reset_at(card.egk, 9)
        assert card.read("NFD.xml") == nfd
        assert sum(apdu.startswith(b"\x00\x86") for apdu in card.egk.sent) == 3


def test_a_changed_mac_fails_the_read_and_the_next_one_begins_anew(pair, nfd):
    def forge(apdu):
        answer = bytearray(card.egk.card.transmit(apdu))
        answer[-3] ^= len(answer) > 1000
        return bytes(answer)

    with rig(*pair, contactless=True, can=CAN) as card:
        card.egk.hook = forge
        with pytest.raises(DeviceError, match="MAC is wrong"):
            card.read("NFD.xml")
        card.egk.hook = lambda apdu: None
        assert card.read("NFD.xml") == nfd


def test_the_emulator_refuses_a_changed_command_and_ends_the_session(pair):
    with rig(*pair, contactless=True, can=CAN) as card:
        replayed = card.egk.sent[-1]
        assert [card.egk.card.transmit(replayed).hex() for _ in range(2)] == ["6988", "6882"]


def test_no_secret_shows_in_a_trace(pair, tmp_path, monkeypatch):
    sessions, establish = [], pace.establish
    monkeypatch.setattr(pace, "establish", lambda *arguments: sessions.append(establish(*arguments)) or sessions[-1])
    spend_tries(pair[0], 3)
    env = OWN | {"MEDIAVOL_CAN": CAN, "MEDIAVOL_PUK": "12345678", "MEDIAVOL_NEW_PIN": PIN}
    with open_image(pair[0], contactless=True) as card, EmulatedReader([card], "ccid", tmp_path / "tty") as reader:
        runs = [("pin", "unblock"), ("log",)]
        trace = "".join(mediavol("card", *run, reader.source, "--trace", env=env, status=0).stderr for run in runs)
    assert all(name in trace for name in ("GENERAL AUTHENTICATE", "RESET RETRY COUNTER", "VERIFY"))
    keys = [key.hex() for each in sessions for key in (each.encryption, each.authentication)]
    for secret in (PIN, CAN, CAN.encode().hex(), *keys):
        assert secret.upper() not in trace.upper()
    assert keys[0] not in repr(sessions) and str(sessions[0].encryption) not in repr(sessions)


def test_a_professionals_card_without_contacts_has_a_can_of_its_own(pair, nfd, tmp_path):
    objects = b"".join(map(tostring, blueprint.contactless_objects()))
    pair[1].write_bytes(pair[1].read_bytes().replace(b"<children>", b"<children>" + objects, 1))
    with open_image(pair[1], contactless=True) as card, EmulatedReader([card], "mkt", tmp_path / "tty") as reader:
        read = "cat", pair[0], "NFD.xml", "--auth", reader.source
        assert "MEDIAVOL_AUTH_CAN" in mediavol(*read, env=AUTH | {"MEDIAVOL_CAN": CAN}, status=2).stderr
        assert mediavol(*read, env=AUTH | {"MEDIAVOL_AUTH_CAN": CAN}, status=0).stdout == nfd
