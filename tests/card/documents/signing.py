"""Signed NFDs made without the product's code: the texts are written in canonical form to begin with."""

import base64
import hashlib
from datetime import datetime
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

NAMESPACE = "http://ws.gematik.de/fa/nfds/NFD_Document/v1.4"
DS = "http://www.w3.org/2000/09/xmldsig#"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
METHODS = {
    "ecdsa": "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256",
    "pss": "http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1",
    "pss-defaults": "http://www.w3.org/2007/05/xmldsig-more#rsa-pss",
    "pkcs1": "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
}
PERSON = (
    "<NFD_Versicherter><Versicherter><Versicherten_ID>A000000002</Versicherten_ID>"
    "<Vorname>Jürgen</Vorname><Nachname>Mustermann</Nachname></Versicherter></NFD_Versicherter>"
)
ALLERGY = "<Allergien_Unvertraeglichkeiten><Substanz>Penicillin</Substanz></Allergien_Unvertraeglichkeiten>"
BODY = (
    f'<Notfalldaten xmlns="{NAMESPACE}" ID="data">{PERSON}<NFD_Befunddaten>{ALLERGY}</NFD_Befunddaten></Notfalldaten>'
)


def document(body=BODY, signature=""):
    return f'<NFD_Document xmlns="{NAMESPACE}">{body}<SignatureArzt>{signature}</SignatureArzt></NFD_Document>'


def b64(data):
    return base64.b64encode(data).decode()


@cache
def signer(kind, name="Dora Musterärztin"):
    """A key and its certificate, in Base64."""
    key = ec.generate_private_key(ec.BrainpoolP256R1()) if kind == "ecdsa" else rsa.generate_private_key(65537, 2048)
    return key, certificate(key, name)


def certificate(key, name):
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, datetime(2024, 1, 1), datetime(2029, 1, 1))
    return b64(builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.DER))


def digest_of(data):
    method = '<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"></DigestMethod>'
    return f"{method}<DigestValue>{b64(hashlib.sha256(data).digest())}</DigestValue>"


def reference(uri, canonical, transforms=(EXCLUSIVE,)):
    steps = "".join(f'<Transform Algorithm="{each}"></Transform>' for each in transforms)
    return f'<Reference URI="{uri}"><Transforms>{steps}</Transforms>{digest_of(canonical.encode())}</Reference>'


def signature(kind="ecdsa", references=None, more=""):
    key, certified = signer("ecdsa" if kind == "ecdsa" else "rsa")
    info = (
        f'<SignedInfo xmlns="{DS}"><CanonicalizationMethod Algorithm="{EXCLUSIVE}"></CanonicalizationMethod>'
        f'<SignatureMethod Algorithm="{METHODS[kind]}"></SignatureMethod>'
        f"{references or reference('#data', BODY)}</SignedInfo>"
    )
    if kind == "ecdsa":
        numbers = utils.decode_dss_signature(key.sign(info.encode(), ec.ECDSA(hashes.SHA256())))
        value = b"".join(number.to_bytes(32) for number in numbers)
    else:
        scheme = padding.PKCS1v15() if kind == "pkcs1" else padding.PSS(padding.MGF1(hashes.SHA256()), 32)
        value = key.sign(info.encode(), scheme, hashes.SHA256())
    return (
        f'<Signature xmlns="{DS}">{info}<SignatureValue>{b64(value)}</SignatureValue>'
        f"<KeyInfo><X509Data><X509Certificate>{certified}</X509Certificate></X509Data></KeyInfo>{more}</Signature>"
    )
