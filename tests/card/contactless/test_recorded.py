"""PACE and secure messaging against recordings of a physical card."""

import json

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol import DeviceError
from mediavol.card.apdu import Command, Response
from mediavol.card.channel import Channel
from mediavol.card.connection import SecureMessagingError
from mediavol.card.contactless import curve, pace
from mediavol.card.contactless.keys import SessionKeys
from mediavol.card.contactless.messaging import SecureConnection, protect, unprotect
from mediavol.card.egk.pins import pin_block
from mediavol.emulators.card import secure
from mediavol.emulators.card.channel import Session
from tests.card.egk.test_recorded import Replay
from tests.support import case

MF, READ_ALL = "00A4040C", "00B00000 000000"
PIN, PUK = pin_block("123456").hex(), pin_block("12345678").hex()
PLAIN = {
    "establish-secure-channel": [],
    "get-random": [MF, "80840000 20"],
    "verify-pin": [MF, "80200002", f"00200002 08 {PIN}"],
    "unlock-egk-with-puk": [MF, f"002C0102 08 {PUK}"],
    "change-pin-with-puk": [MF, f"002C0002 10 {PUK} {PIN}"],
    "read-vsd": [MF, "00A4040C 06 D27600000102", "00A4020C 02 D002", READ_ALL, "00B00230 000000"],
    "read-certs": [
        *("00A4040C 0A A000000167455349474E", "00A40204 000002 C504 0000", READ_ALL, "00B0036E 000000"),
        *(MF, "00A40204 000002 2F06 0000", READ_ALL, "00B000DE 000000"),
    ],
}


def recording(name, monkeypatch):
    """The exchanges from the choice of EF.CardAccess on, and the CAN. The recorded keys take the place of chance."""
    head, *lines = map(json.loads, case(f"card/traces/{name}.jsonl").read_text().splitlines())
    monkeypatch.setattr(curve, "random_factor", iter([int(key, 16) for key in head["keys"]]).__next__)
    exchanges = [(bytes.fromhex(line["tx"]), bytes.fromhex(line["rx"])) for line in lines[2:]]
    return [(bytes.fromhex(MF), b"\x90\x00"), *exchanges], lambda: head["can"]


@pytest.mark.parametrize("name", [name for name in PLAIN if PLAIN[name]])
def test_the_wrapper_sends_the_recorded_commands_and_accepts_every_answer(name, monkeypatch):
    exchanges, can = recording(name, monkeypatch)
    card = SecureConnection(Replay(exchanges), can, None, extended=True)
    answers = [card.transmit(bytes.fromhex(apdu)) for apdu in PLAIN[name]]
    assert not card.inner.left
    assert [answer[-2:] for answer in answers] == [answer[-2:] for _, answer in exchanges[8:]]
    if name == "read-vsd":
        assert answers[3].startswith(bytes.fromhex("0008 014D 014E 022F 1F8B"))


@pytest.mark.parametrize("name", PLAIN)
def test_the_handshake_is_the_recorded_one_and_the_emulator_protects_as_the_card_did(name, monkeypatch):
    exchanges, can = recording(name, monkeypatch)
    card = Replay(exchanges)
    keys = pace.establish(Channel(card), can)
    session = Session(SessionKeys(keys.encryption, keys.authentication), 2)
    for plain, (command, answer) in zip(PLAIN[name], card.left, strict=True):
        inner, _ = secure.opened(Command.parse(command), session)
        assert bytes(inner)[1:] == bytes.fromhex(plain)[1:]
        keys.counter += 1
        session.encrypt_answer = answer[0] == 0x87
        assert bytes(secure.sealed(unprotect(Response.parse(answer), keys), session)) == answer


def test_a_change_of_any_byte_that_the_mac_covers_is_refused(monkeypatch):
    exchanges, can = recording("get-random", monkeypatch)
    keys, answer = pace.establish(Channel(Replay(exchanges)), can), exchanges[-1][1]
    changed = [answer[:at] + bytes([answer[at] ^ 0x10]) + answer[at + 1 :] for at in range(len(answer) - 2)]
    for forged in (*changed, answer[-2:], answer[:-12] + answer[-2:], exchanges[-2][1]):
        keys.counter = 3
        with pytest.raises(SecureMessagingError):
            unprotect(Response.parse(forged), keys)
    keys.counter = 3
    assert len(unprotect(Response.parse(answer), keys).data) == 32


@pytest.mark.parametrize(("step", "words"), [(5, "no point on the curve"), (6, "no point"), (7, "does not prove")])
def test_a_changed_point_or_token_is_refused(monkeypatch, step, words):
    exchanges, can = recording("get-random", monkeypatch)
    command, answer = exchanges[step]
    exchanges[step] = command, answer[:-3] + bytes([answer[-3] ^ 1]) + answer[-2:]
    with pytest.raises(DeviceError, match=words):
        pace.establish(Channel(Replay(exchanges)), can)


@settings(max_examples=8)
@given(st.integers(1, curve.ORDER - 1))
def test_the_curve_agrees_with_openssl(factor):
    theirs = ec.derive_private_key(factor, ec.BrainpoolP256R1()).public_key().public_numbers()
    assert curve.GENERATOR.times(factor) == (theirs.x, theirs.y)


@given(st.binary(max_size=600), st.sampled_from([None, 1, 223, 256, 257, 65536]), st.booleans())
def test_the_emulator_gets_any_command_as_it_was_meant(data, le, extended):
    host, card = SessionKeys(bytes(16), bytes(range(16))), Session(SessionKeys(bytes(16), bytes(range(16))), 2)
    sent = Command.parse(bytes(protect(Command(0x80, 0xB0, 1, 2, data, le), host, extended=extended)))
    assert secure.opened(sent, card) == (Command(0x8C, 0xB0, 1, 2, data, le), le in (256, 65536))
    card.encrypt_answer = extended
    assert unprotect(secure.sealed(Response(data, 0x6282), card), host) == Response(data, 0x6282)
