import gzip
import hashlib
from datetime import date

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from mediavol.card import ecdsa
from mediavol.card.cvc import Certificate
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.issuing.egk import G2_1, egk_image
from mediavol.emulators.card.issuing.people import ERIKA
from mediavol.emulators.card.issuing.pki import ROOT_FLAGS, Pki
from tests.emulators.card.terminal import (
    DPE,
    ESIGN,
    NFD,
    answer_challenge,
    import_certificate,
    introduce,
    ok,
    status,
    unlock,
    verify,
)
from tests.support import expected, sample, sha256

READ_NFD = "00B09000 000000"
CARD = bytes(12)


@pytest.fixture(scope="module")
def pki():
    return Pki()


@pytest.fixture
def egk(pki, tmp_path):
    (tmp_path / "egk.xml").write_bytes(egk_image(pki, 1, G2_1, ERIKA))
    return open_image(tmp_path / "egk.xml")


def der(signature):
    return utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))


def prove(egk, holder):
    """Authenticates with a bare key, in place of a second card."""
    ok(egk, f"002281A4 11 830C {holder.name.hex()} 800100")
    iccsn8 = ok(egk, "00B08200 00")[-8:]
    return status(egk, "00820000", ecdsa.sign(holder.key.private, ok(egk, "00840000 10") + iccsn8 + b"\0"))


def can_read(egk):
    ok(egk, NFD)
    return status(egk, READ_NFD) == "9000"


def test_gematiks_doctor_opens_gematiks_egk(gematik):
    egk = gematik("egk_g2_filled")
    assert not can_read(egk)
    unlock(egk, gematik("hba_doctor"))
    digests = []
    for folder, read in ((NFD, READ_NFD), (DPE, "00B09B00 000000")):
        ok(egk, folder)
        digests.append(sha256(gzip.decompress(ok(egk, read)[2:])))
    assert all(digest in str(expected("egk/cards/egk_g2_filled.xml")) for digest in digests)
    egk.reset()
    assert not can_read(egk)


def test_gematiks_pharmacist_needs_the_pin_too(gematik):
    egk = unlock(gematik("egk_g2_filled"), gematik("hba_pharmacist"))
    assert not can_read(egk)
    assert verify(egk, "87") == "9000"
    assert can_read(egk)
    assert status(egk, "00D69000 01 00") == "6982"


def test_a_ca_without_flags_grants_none(gematik):
    smcb = gematik("smcb_no_rights")
    ok(smcb, "00240001 10 2554321FFFFFFFFF 26123456FFFFFFFF")
    assert not can_read(unlock(gematik("egk_g21_empty"), smcb))


def test_the_signed_value_is_the_padded_token_itself(gematik):
    hba, token = gematik("hba_doctor"), bytes(range(24))
    ok(hba, "002241A4 06 840106 800100")
    assert status(hba, "00880000", token, "00") == "6982"
    assert verify(hba, "01") == "9000"
    point = Certificate.parse(sample("egk/cvc/hba_doctor_ee.cvc").read_bytes()).public_point
    key = ec.EllipticCurvePublicKey.from_encoded_point(ec.BrainpoolP256R1(), point)
    signature = der(ok(hba, "00880000", token, "00"))
    key.verify(signature, bytes(7) + token + b"\0", ec.ECDSA(utils.Prehashed(hashes.SHA256())))


@pytest.mark.parametrize("partner", ["hba_doctor", "smcb"])
def test_the_professionals_card_checks_an_egk(card, gematik, partner):
    for checker, egk in ((card(partner), card("egk_g21")), (gematik("hba_doctor"), gematik("egk_g2_filled"))):
        introduce(checker, egk, key="09")
        assert status(checker, "00820000", answer_challenge(checker, egk)) == "9000"


def test_a_card_does_not_answer_its_own_challenge(card):
    egk = card("egk_g2")
    assert status(egk, "00880000", bytes(24), "00") == "6985"
    ok(egk, "002241A4 06 840109 800100")
    assert status(egk, "00880000", bytes(16) + ok(egk, "00B08200 00")[-8:], "00") == "6A80"
    assert status(egk, "00880000", bytes(23), "00") == "6700"


def test_a_challenge_serves_once_and_only_the_next_command(card):
    hba = card("hba_doctor")
    egk = unlock(card("egk_g2"), hba)
    ok(egk, "00820000", answer := answer_challenge(egk, hba))
    assert status(egk, "00820000", answer) == "6985"
    answer = answer_challenge(egk, hba)
    ok(egk, "00B08200 00")
    assert status(egk, "00820000", answer) == "6985"
    ok(egk, "00840000 10")
    assert status(egk, "00820000", answer) == "6300"
    assert not can_read(egk), "a failure ends the rights"


def test_a_second_partner_replaces_the_first(card):
    egk = unlock(unlock(card("egk_g21"), card("hba_doctor")), card("terminal"))
    assert not can_read(egk)


@pytest.mark.parametrize(
    ("apdu", "word"),
    [
        ("002281B6 0A 8308 0102030405060708", "6A88"),
        ("002281B6 02 8308", "6A80"),
        ("002241A4 03 840109", "6A80"),
        ("002241A4 06 840106 800100", "6A88"),
        ("002241A4 06 840109 800177", "6A81"),
        ("002241B6 06 840109 800100", "6A81"),
        ("002281A4 0D 8308 44454D5654800220 800100", "6A81"),
        ("002201A4 06 840109 800100", "6A86"),
        ("002A00BE 01 00", "6985"),
        ("002A8086 01 00", "6A86"),
        ("00840000 07", "6700"),
    ],
)
def test_refusals(card, apdu, word):
    assert status(card("egk_g21"), apdu) == word


def test_a_root_of_the_same_name_proves_nothing(egk, card):
    assert import_certificate(egk, ok(card("hba_doctor"), "00B08700 00")) == "6A80"


def test_a_certificate_is_refused_if_any_byte_of_it_has_changed(egk, pki):
    certificate = Certificate.parse(pki.professions.certificate)
    ok(egk, "002281B6 0A 8308" + certificate.car.hex())
    for at in range(0, len(certificate.content), 3):
        changed = bytearray(certificate.content)
        changed[at] ^= 0x04
        assert status(egk, "002A00BE", bytes(changed)) == "6A80"
    assert certificate.chr not in ok(egk, "80CA0100 000000")
    ok(egk, "002A00BE", certificate.content)
    assert b"\xb6\x0a\x83\x08" + certificate.chr in ok(egk, "80CA0100 000000")


def test_a_cards_key_cannot_certify(egk, pki):
    insured = pki.insurers.certify(b"DETST001", frozenset({18}))
    assert [import_certificate(egk, holder.certificate) for holder in (pki.insurers, insured)] == ["9000"] * 2
    assert import_certificate(egk, insured.certify(CARD, frozenset({18})).certificate) == "6A81"


def test_cross_certificates_lead_to_another_root_even_through_an_expired_one(egk, pki):
    old = pki.root.certify(b"DETST001", ROOT_FLAGS, date(2010, 1, 1), date(2012, 1, 1))
    new = old.certify(b"DETST002", ROOT_FLAGS)
    ca = new.certify(b"DETST003", frozenset({0, 18}))
    doctor = ca.certify(CARD, frozenset({15, 18}))
    assert import_certificate(egk, ca.certificate) == "6A88"
    assert [import_certificate(egk, holder.certificate) for holder in (old, new, ca, doctor)] == ["9000"] * 4
    assert prove(egk, doctor) == "9000"
    assert can_read(egk)
    assert status(egk, "00D69000 01 00") == "6982", "the CA lacks flag 15"


def test_time_moves_on_with_the_certificates_that_a_card_sees(egk, pki):
    ca = pki.root.certify(b"DETST001", frozenset({0, 18}), end=date(2030, 1, 1))
    early = ca.certify(CARD, frozenset({18}), end=date(2022, 1, 1))
    assert [import_certificate(egk, holder.certificate) for holder in (ca, early)] == ["9000"] * 2
    assert prove(egk, early) == "9000"
    assert import_certificate(egk, ca.certify(CARD, frozenset(), end=date(2030, 1, 2)).certificate) == "6A80"
    late = ca.certify(b"\1" * 12, frozenset(), date(2022, 1, 2), date(2030, 1, 1))
    assert import_certificate(egk, late.certificate) == "9000"
    assert prove(egk, early) == import_certificate(egk, early.certificate) == "6983"


def test_an_import_never_replaces_the_images_root(egk, pki):
    other = pki.root.certify(pki.root.name, ROOT_FLAGS)
    assert import_certificate(egk, other.certificate) == "9000"
    assert import_certificate(egk, other.certify(CARD, frozenset()).certificate) == "6A80"


def test_the_key_cache_drops_its_oldest(egk, pki):
    for number in range(17):
        ok(egk, f"002281B6 0A 8308 {pki.root.name.hex()}")
        ok(egk, "002A00BE", Certificate.parse(pki.root.certify(b"DETST%03d" % number, {0}).certificate).content)
    listed = ok(egk, "80CA0100 000000")
    assert [b"DETST%03d" % number in listed for number in (0, 1, 16)] == [False, True, True]


def test_the_authentication_key_signs_for_its_x509_certificate(card):
    hba = card("hba_doctor")
    ok(hba, ESIGN)
    ok(hba, "002241B6 06 840186 800100")
    digest = hashlib.sha256(b"hello").digest()
    assert (status(hba, "002A9E9A", digest, "00"), verify(hba, "01")) == ("6982", "9000")
    key = x509.load_der_x509_certificate(ok(hba, "00B08600 000000")).public_key()
    key.verify(der(ok(hba, "002A9E9A", digest, "00")), b"hello", ec.ECDSA(hashes.SHA256()))


def test_a_verification_can_be_good_for_one_use_only(cards, tmp_path):
    path = tmp_path / "hba.xml"
    path.write_bytes((cards / "hba_doctor.xml").read_bytes().replace(b"(1,INFINITY)", b"(1,01)"))
    hba = open_image(path)
    ok(hba, "002241A4 06 840106 800100")
    assert verify(hba, "01") == "9000"
    assert [status(hba, "00880000", bytes(24), "00") for _ in range(2)] == ["9000", "6982"]
