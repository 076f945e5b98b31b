"""Card images, APDUs to the emulated card, TLV objects and CV certificates."""

import re
from functools import cache

from mediavol.card import tlv
from mediavol.card.cvc import Certificate
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.image import is_card_image
from mediavol.emulators.card.issuing.egk import G2, egk_image
from mediavol.emulators.card.issuing.people import MAX
from mediavol.emulators.card.issuing.pki import Pki
from mediavol.emulators.card.issuing.professional import HBA, Professional, professional_image
from mediavol.media.errors import MediaError
from tests.fuzz.target import Target

PIN = "26123456FFFFFFFF"


@cache
def _pki():
    return Pki()


@cache
def _egk():
    """Without most of its zeros, so that mutations find the structure."""
    return re.sub(rb"(?:00){50,}", b"", egk_image(_pki(), 1, G2, MAX))


@cache
def _script():
    """A tour of the commands."""
    content = Certificate.parse(_pki().professions.certificate).content
    apdus = f"""
        00A4040400 00A4040600 00A4030C 00A40204022F0000 00B201F400 00A201F401D200 00B0820000 00B09D00000000
        00D09D0001AA 80200001 0020000208{PIN} 002000010826000000FFFFFFFF 0024000110{PIN}2887654321FFFFFF
        002C0001102812345678FFFFFF{PIN} 0020000208{PIN} 002281B60A8308{_pki().root.name.hex()}
        002A00BE{len(content):02X}{content.hex()} 80CA0100000000 002241A406840109800100 0088000018{"01" * 24}00
        0084000010 0082000040{"01" * 64} 8084000008 0070000001 00A4040C06D27600014408 0028008408{PIN} 00B09B0010
        00D69B1002AAAA 000E9B08 800E9B00 00A4040C06D27600014408 00040000 00440000 00A4040C06D27600000102
        00E200302E{"41" * 46} 00B2013400 00DC01342E{"42" * 46} 00060134 00080135 000C0134 800C0134 0022F301 00704001
    """
    return [bytes.fromhex(apdu) for apdu in apdus.split()]


def _image_seeds(_folder):
    point = _pki().professions.key.point.hex()
    kept = f'<attribute id="mediavolImportedKeys">{_pki().root.name.hex()}:01:{point}:80:020000010001</attribute>'
    with_key = _egk().replace(b"</objectSystem>", f"{kept}</objectSystem>".encode())
    return [with_key, professional_image(_pki(), 2, Professional(HBA, "005D29DAA0BB00", "Muster", "Dora"))]


def _run_image(data, folder):
    """Whatever loads must answer, and must load again once it is saved."""
    path = folder / "card.xml"
    path.write_bytes(data)
    is_card_image(path)
    with open_image(path, writable=True) as card, card.transaction():
        for apdu in _script():
            assert len(card.transmit(apdu)) >= 2
    try:
        open_image(path)
    except MediaError as error:
        raise AssertionError("saving broke the image") from error


def _apdu_seeds(_folder):
    """APDUs, each behind its length."""
    return [b"".join(bytes([len(apdu)]) + apdu for apdu in _script())]


def _run_apdus(data, folder):
    """The card has no rules here, so that every command is reached."""
    path = folder / "open-card.xml"
    if not path.exists():
        anything = b"CB{[ACTIVATED,??,{({??||??||??||??},ALW)}],[DEACTIVATED,??,{({??||??||??||??},ALW)}]}"
        path.write_bytes(re.sub(rb"CB\{[^<]*", anything, _egk()))
    card = open_image(path)
    while data:
        apdu, data = data[1 : 1 + data[0]], data[1 + data[0] :]
        try:
            assert card.transmit(apdu)[-2] >> 4 in (0x6, 0x9)
        except MediaError as error:
            raise AssertionError("a card answers with a status word") from error


def _certificate_seeds(_folder):
    return [_pki().professions.certificate, _pki().insurers.certify(bytes(12), frozenset({18})).certificate + bytes(4)]


def _run_tlv(data, _folder):
    level = [data]
    for _ in range(4):
        items = [item for value in level for item in tlv.parse(value)]
        assert all(item.raw in data and item.raw.endswith(item.value) for item in items)
        level = [item.value for item in items if item.raw[0] & 0x20]


def _run_certificate(data, _folder):
    certificate = Certificate.parse(data)
    assert Certificate.parse(tlv.encode(0x7F21, certificate.content)) == certificate


TARGETS = [
    Target("card-image", _image_seeds, _run_image),
    Target("card-apdus", _apdu_seeds, _run_apdus),
    Target("tlv", _certificate_seeds, _run_tlv),
    Target("cv-certificate", _certificate_seeds, _run_certificate),
]
