"""The little that is needed of an X.509 certificate."""

import warnings
from dataclasses import dataclass

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm

from mediavol.card import tlv
from mediavol.media.errors import DamagedError

_UNREADABLE = (DamagedError, ValueError, TypeError, KeyError, UnsupportedAlgorithm, x509.InvalidVersion)


@dataclass(frozen=True)
class Certificate:
    der: bytes
    key: object
    common_name: str
    surname: str
    given_name: str


def load(data: bytes) -> Certificate | None:
    """The certificate at the start of the data, or None if there is none."""
    names = x509.NameOID.COMMON_NAME, x509.NameOID.SURNAME, x509.NameOID.GIVEN_NAME
    try:
        with warnings.catch_warnings(action="ignore"):  # the library would print its remarks on odd certificates
            der = tlv.find(data, 0x30).raw
            certificate = x509.load_der_x509_certificate(der)
            subject = {attribute.oid: str(attribute.value) for attribute in certificate.subject}
            return Certificate(der, certificate.public_key(), *(subject.get(name, "") for name in names))
    except _UNREADABLE:
        return None
