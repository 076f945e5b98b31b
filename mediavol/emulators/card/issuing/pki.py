"""A fresh test PKI: a CV root with its CAs (gemSpec_PKI, 6), and an X.509 CA. No real card trusts either."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from mediavol.card import cvc, ecdsa, tlv

START = date(2020, 1, 1)
END = date(2099, 12, 31)
"""The last date that a CV certificate can state."""

ROOT_FLAGS = frozenset(range(56))
_CERTIFYING_KEY = bytes.fromhex("2A8648CE3D040302")  # ecdsa-with-SHA256
_AUTHENTICATING_KEY = bytes.fromhex("2B2403050301")  # authS_gemSpec-COS-G2_ecc-with-sha256
_NON_REPUDIATION = x509.KeyUsage(False, True, *[False] * 7)


@dataclass(frozen=True)
class KeyPair:
    private: ec.EllipticCurvePrivateKey = field(default_factory=lambda: ec.generate_private_key(ec.BrainpoolP256R1()))

    @property
    def value(self) -> bytes:
        return self.private.private_numbers().private_value.to_bytes(ecdsa.width(self.private))

    @property
    def point(self) -> bytes:
        form = serialization.PublicFormat.UncompressedPoint
        return self.private.public_key().public_bytes(serialization.Encoding.X962, form)


@dataclass(frozen=True)
class Holder:
    """A key with its name (CHR) and its CV certificate, which a root lacks."""

    name: bytes
    key: KeyPair = field(default_factory=KeyPair)
    certificate: bytes = b""

    def certify(self, name: bytes, flags: frozenset[int], start: date = START, end: date = END) -> "Holder":
        return self._certify(name, KeyPair(), flags, start, end)

    def cross_certificate(self, other: "Holder") -> bytes:
        """In which this root certifies another."""
        return self._certify(other.name, other.key, ROOT_FLAGS, START, END).certificate

    def _certify(self, name: bytes, key: KeyPair, flags: frozenset[int], start: date, end: date) -> "Holder":
        purpose = _CERTIFYING_KEY if 0 in flags else _AUTHENTICATING_KEY
        body = tlv.encode(
            cvc.BODY,
            tlv.encode(cvc.PROFILE, cvc.GENERATION_2),
            tlv.encode(cvc.CAR, self.name),
            tlv.encode(cvc.PUBLIC_KEY, tlv.encode(cvc.OID, purpose), tlv.encode(cvc.POINT, key.point)),
            tlv.encode(cvc.CHR, name),
            tlv.encode(cvc.CHAT, tlv.encode(cvc.OID, cvc.FLAG_LIST_TI), tlv.encode(cvc.FLAGS, cvc.encode_flags(flags))),
            tlv.encode(cvc.NOT_BEFORE, cvc.encode_date(start)),
            tlv.encode(cvc.NOT_AFTER, cvc.encode_date(end)),
        )
        signature = ecdsa.sign(self.key.private, ecdsa.digest(self.key.private, body))
        return Holder(name, key, tlv.encode(cvc.CERTIFICATE, body, tlv.encode(cvc.SIGNATURE, signature)))


@cache
def rsa_key() -> rsa.RSAPublicKey:
    """One for all cards: such a key is slow to make, and the emulator never signs with it."""
    return rsa.generate_private_key(65537, 2048).public_key()


class Pki:
    def __init__(self, generation: int = 0) -> None:
        """As with gematik's, the names of each `generation` (0 to 9) tell a year two later than the last."""
        ending = bytes.fromhex(f"02{20 + 2 * generation}")
        self.root = Holder(b"DEMVT" + bytes([0x80 + generation]) + ending)
        self.insurers = self.root.certify(b"DEMVT\x11" + ending, frozenset({0}))
        self.professions = self.root.certify(b"DEMVT\x10" + ending, ROOT_FLAGS - {1})
        self._x509_ca = KeyPair()

    def x509_certificate(
        self, subject: x509.Name, key: rsa.RSAPublicKey | ec.EllipticCurvePublicKey, *, signing: bool = False
    ) -> bytes:
        """For authentication, or for `signing` documents."""
        use = _NON_REPUDIATION if signing else x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])
        return (
            x509.CertificateBuilder(
                issuer_name=name("mediavol CA TEST-ONLY"),
                subject_name=subject,
                public_key=key,
                serial_number=x509.random_serial_number(),
                not_valid_before=datetime.combine(START, time.min, UTC),
                not_valid_after=datetime.combine(END, time.min, UTC),
            )
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(use, critical=signing)
            .sign(self._x509_ca.private, hashes.SHA256())
            .public_bytes(serialization.Encoding.DER)
        )


def name(common_name: str, given_name: str = "", surname: str = "") -> x509.Name:
    parts = {
        NameOID.COUNTRY_NAME: "DE",
        NameOID.SURNAME: surname,
        NameOID.GIVEN_NAME: given_name,
        NameOID.COMMON_NAME: common_name,
    }
    return x509.Name([x509.NameAttribute(oid, value) for oid, value in parts.items() if value])
