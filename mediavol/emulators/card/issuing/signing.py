"""The doctor's signature on a test NFD: enveloped XAdES with ECDSA and exclusive canonical XML."""

import base64
import hashlib
from datetime import datetime

from lxml import etree

from mediavol.card import ecdsa
from mediavol.emulators.card.issuing.people import DOCTOR
from mediavol.emulators.card.issuing.pki import KeyPair, Pki, name

_DS = "http://www.w3.org/2000/09/xmldsig#"
_XADES = "http://uri.etsi.org/01903/v1.3.2#"
_CANONICAL = 'Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"'
_HOLDER = b"<SignatureArzt />"


def signed(document: bytes, pki: Pki, time: datetime) -> bytes:
    """The NFD with a signature in its empty SignatureArzt. All else stays byte for byte."""
    key = KeyPair()
    subject = name(f"{DOCTOR.given_name} {DOCTOR.surname} TEST-ONLY", DOCTOR.given_name, DOCTOR.surname)
    certificate = pki.x509_certificate(subject, key.private.public_key(), signing=True)
    properties = (
        f'<xades:SignedProperties xmlns:ds="{_DS}" xmlns:xades="{_XADES}" Id="Properties">'
        f"<xades:SignedSignatureProperties><xades:SigningTime>{time.isoformat()}Z</xades:SigningTime>"
        f"<xades:SigningCertificateV2><xades:Cert><xades:CertDigest>{_digest(certificate)}</xades:CertDigest>"
        "</xades:Cert></xades:SigningCertificateV2></xades:SignedSignatureProperties></xades:SignedProperties>"
    )
    data = etree.fromstring(document)[0]
    references = _reference(f'URI="#{data.get("ID")}"', data) + _reference(
        'Type="http://uri.etsi.org/01903#SignedProperties" URI="#Properties"', etree.fromstring(properties)
    )
    info = (
        f'<ds:SignedInfo xmlns:ds="{_DS}"><ds:CanonicalizationMethod {_CANONICAL}/>'
        '<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"/>'
        f"{references}</ds:SignedInfo>"
    )
    value = ecdsa.sign(key.private, ecdsa.digest(key.private, _canonical(etree.fromstring(info))))
    signature = (
        f'<SignatureArzt><ds:Signature xmlns:ds="{_DS}" Id="Signature">{info}'
        f"<ds:SignatureValue>{_base64(value)}</ds:SignatureValue>"
        f"<ds:KeyInfo><ds:X509Data><ds:X509Certificate>{_base64(certificate)}</ds:X509Certificate></ds:X509Data>"
        f'</ds:KeyInfo><ds:Object><xades:QualifyingProperties xmlns:xades="{_XADES}" Target="#Signature">'
        f"{properties}</xades:QualifyingProperties></ds:Object></ds:Signature></SignatureArzt>"
    )
    return document.replace(_HOLDER, signature.encode("ascii"))


def _reference(attributes: str, target: etree._Element) -> str:
    transforms = f"<ds:Transforms><ds:Transform {_CANONICAL}/></ds:Transforms>"
    return f"<ds:Reference {attributes}>{transforms}{_digest(_canonical(target))}</ds:Reference>"


def _digest(data: bytes) -> str:
    method = '<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>'
    return f"{method}<ds:DigestValue>{_base64(hashlib.sha256(data).digest())}</ds:DigestValue>"


def _canonical(element: etree._Element) -> bytes:
    return etree.tostring(element, method="c14n", exclusive=True)


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
