from datetime import date

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from hypothesis import given
from hypothesis import strategies as st

from mediavol.card import cvc
from mediavol.card.cvc import Certificate
from mediavol.emulators.card.issuing.pki import Holder
from mediavol.media.errors import DamagedError
from tests.support import sample

OWN = Holder(b"DETST123").certify(bytes(12), frozenset({18}), date(2021, 2, 3), date(2034, 5, 6)).certificate


def gematik(name):
    return Certificate.parse(sample(f"egk/cvc/{name}.cvc").read_bytes())


def test_a_doctors_certificate():
    certificate = gematik("hba_doctor_ee")
    assert certificate.car == b"DEGXX\x10\x02\x18"
    assert certificate.chr.hex() == "000680276883110000212660"
    assert certificate.flags & {14, 15, 17, 18, 19, 20, 23, 30, 32, 33} == {15, 18, 20, 23, 30, 32}
    assert certificate.flag_list == cvc.FLAG_LIST_TI
    assert (certificate.not_before, certificate.not_after) == (date(2019, 7, 12), date(2024, 7, 12))
    assert certificate.content == sample("egk/cvc/hba_doctor_ee.cvc").read_bytes()[4:]


@pytest.mark.parametrize("card", ["egk", "hba_doctor", "hba_pharmacist", "smcb_hospital"])
def test_the_parts_are_those_that_the_ca_signed(card):
    ca, own = gematik(f"{card}_ca"), gematik(f"{card}_ee")
    assert (own.car, 0 in ca.flags, 0 in own.flags) == (ca.chr, True, False)
    signature = utils.encode_dss_signature(int.from_bytes(own.signature[:32]), int.from_bytes(own.signature[32:]))
    key = ec.EllipticCurvePublicKey.from_encoded_point(ec.BrainpoolP256R1(), ca.public_point)
    key.verify(signature, own.body, ec.ECDSA(hashes.SHA256()))


@pytest.mark.parametrize("fill", [bytes(30), b"\xff\xff", b"\x7f"])
def test_what_follows_is_ignored(fill):
    assert Certificate.parse(OWN + fill) == Certificate.parse(OWN)


def test_every_truncation_is_damage():
    for length in range(len(OWN)):
        with pytest.raises(DamagedError, match="CV certificate is broken"):
            Certificate.parse(OWN[:length])


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("5f290170", "5f290121", "profile"),
        ("5f2506020100020003", "5f2506020100020300", "no date"),
        ("5f2506020100020003", "5f250602010002000a", "no date"),
        ("5f200c", "5f210c", "5F20 is missing"),
        ("4208444554535431", "4206444554535431", "42 has 6 bytes"),
    ],
)
def test_impossible_fields(old, new, problem):
    with pytest.raises(DamagedError, match=problem):
        Certificate.parse(OWN.replace(bytes.fromhex(old), bytes.fromhex(new), 1))


def test_bit_0_is_the_top_bit_of_the_first_byte():
    assert cvc.decode_flags(bytes.fromhex("80002000000001")) == {0, 18, 55}


@given(st.frozensets(st.integers(0, 55)), st.dates(date(2000, 1, 1), date(2099, 12, 31)))
def test_flags_and_dates_survive_encoding(flags, day):
    assert cvc.decode_flags(cvc.encode_flags(flags)) == flags
    assert cvc.decode_date(cvc.encode_date(day)) == day
