"""Trust lists, PACE, secure messaging from both sides, and the PIN pad."""

import base64
from contextlib import suppress
from functools import cache
from unittest.mock import patch

from mediavol import MediaError, Report
from mediavol.card import tlv
from mediavol.card.apdu import Command, Response
from mediavol.card.channel import Channel
from mediavol.card.contactless import curve, pace
from mediavol.card.contactless.keys import SessionKeys
from mediavol.card.contactless.messaging import protect, unprotect
from mediavol.card.cvc import Certificate, key_name
from mediavol.card.readers import pinpad
from mediavol.card.roots import chains, store
from mediavol.emulators.card import markup
from mediavol.emulators.card.channel import Session
from mediavol.emulators.card.issuing.egk import G2_1, egk_image
from mediavol.emulators.card.issuing.people import ERIKA
from mediavol.emulators.card.issuing.pki import Pki
from mediavol.emulators.card.loading import load
from mediavol.emulators.card.system import OperatingSystem
from mediavol.emulators.readers.pinpad import NotEnteredError, PinPad
from tests.card.egk.rig import CAN
from tests.fuzz.target import Target
from tests.fuzz.targets.egk import Recording


@cache
def _pkis():
    return Pki(), Pki(1)


def _list_seeds(_folder):
    first, second = (pki.root for pki in _pkis())
    both = first.cross_certificate(second), second.cross_certificate(first)
    items = b"".join(b"<n:CVCertificate>%b</n:CVCertificate>" % base64.b64encode(each) for each in both)
    return [b'<TrustServiceStatusList xmlns:n="urn:n">%b</TrustServiceStatusList>' % items, both[0]]


def _run_list(data, _folder):
    found = list(store.certificates_in(data, "input", Report()))
    assert all(key_name(each.car).isalnum() and key_name(each.chr).isalnum() for each in found)
    assert len(list(chains.chains_to(Certificate.parse(_pkis()[1].professions.certificate), found))) <= len(found)


@cache
def _system():
    return load(markup.Document(egk_image(_pkis()[0], 1, G2_1, ERIKA)).root)[0]


def _card():
    return OperatingSystem(_system(), lambda: None, contactless=True)


def _fixed_chance():
    """Small factors keep a run quick, and a recorded handshake valid."""
    return patch.object(curve, "random_factor", lambda: 5)


def _packed(messages):
    return b"".join(len(each).to_bytes(2) + each for each in messages)


def _handshake(side):
    card, exchanges = _card(), []
    connection = Recording(b"")
    connection.transmit = lambda apdu: exchanges.append((apdu, card.process(apdu))) or exchanges[-1][1]
    with patch.object(curve, "random_factor", iter([7, 11, 5, 5]).__next__):  # the card draws its two first
        pace.establish(Channel(connection), lambda: CAN)
    return [_packed(each[side] for each in exchanges)]


def _run_host(data, _folder):
    with _fixed_chance():
        pace.establish(Channel(Recording(data)), lambda: CAN)


def _run_card(data, _folder):
    card, commands = _card(), Recording(data)
    with _fixed_chance():
        while apdu := commands.transmit(b""):
            assert card.process(apdu)[-2] >> 4 in (0x6, 0x9)


def _keys(counter=0):
    keys = SessionKeys(bytes(16), bytes(range(16)))
    keys.counter = counter
    return keys


def _message_seeds(_folder):
    """Data objects without their MAC. The run adds a right one, so that changes reach what lies behind the check."""
    command = protect(Command(0, 0xA4, 2, 4, b"\x2f\x02", 256), _keys(), extended=False).data[:-10]
    return [command, tlv.encode(0x87, _keys(1).encrypt(bytes(40))) + b"\x99\x02\x90\x00", b"\x81\x01a\x99\x02b\x82"]


def _run_message(data, _folder):
    for objects in (data, data + tlv.encode(0x8E, _keys(1).mac(data))):
        with suppress(MediaError):
            assert 0 <= unprotect(Response(objects, 0x9000), _keys()).status <= 0xFFFF
    header, data = bytes.fromhex("0CA40204"), data[:2000]
    for objects in (data, data + tlv.encode(0x8E, _keys(1).mac(header, data))):
        card = _card()
        card._channels[0].session = Session(_keys(), 2)
        assert card.process(bytes(Command(*header, objects, 256)))[-2] >> 4 in (0x6, 0x9)


def _pad_seeds(_folder):
    block = "20FFFFFFFFFFFFFF"
    verify = f"00 00 894704 0806 02 01 0704 00 00000D 0020000108 {block}"
    modify = f"01 00 894704 0008 0806 03 02 03 0704 000102 000015 0024000110 {block} {block}"
    return [bytes.fromhex(verify), bytes.fromhex(modify)]


def _run_pad(data, _folder):
    pinpad.features(data)
    with suppress(NotEnteredError):
        assert len(PinPad(["123456"]).block(data)) < len(data)


TARGETS = [
    Target("trust-list", _list_seeds, _run_list),
    Target("pace-host", lambda _: _handshake(1), _run_host),
    Target("pace-card", lambda _: _handshake(0), _run_card),
    Target("secure-messaging", _message_seeds, _run_message),
    Target("pin-pad", _pad_seeds, _run_pad),
]
