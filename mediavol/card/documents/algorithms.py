"""The digest and signature algorithms of XML signatures (XML Signature 1.1, RFC 9231). SHA-1 is not among them."""

import base64
import re

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from mediavol.card.documents import tree
from mediavol.card.documents.tree import Element

_SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
_DIGESTS: dict[str, hashes.HashAlgorithm] = {
    _SHA256: hashes.SHA256(),
    "http://www.w3.org/2001/04/xmldsig-more#sha384": hashes.SHA384(),
    "http://www.w3.org/2001/04/xmlenc#sha512": hashes.SHA512(),
}
_PSS_WITH_PARAMETERS = "http://www.w3.org/2007/05/xmldsig-more#rsa-pss"
_SCHEMES = {
    "RSA-PSS": "http://www.w3.org/2007/05/xmldsig-more#{}-rsa-MGF1",
    "RSA PKCS #1": "http://www.w3.org/2001/04/xmldsig-more#rsa-{}",
    "ECDSA": "http://www.w3.org/2001/04/xmldsig-more#ecdsa-{}",
}
_METHODS = {uri.format(each.name): (scheme, each) for scheme, uri in _SCHEMES.items() for each in _DIGESTS.values()}


class UncheckableError(Exception):
    """The signature is malformed."""

    def __init__(self, message: str, element: Element) -> None:
        super().__init__(message)
        self.element = element


class UnsupportedAlgorithmError(UncheckableError):
    """The signature may well be right, but it uses what mediavol lacks."""


def unsupported(element: Element) -> UncheckableError:
    if algorithm := element.get("Algorithm"):
        return UnsupportedAlgorithmError(f"the algorithm {algorithm[:100]!r} is not supported", element)
    return UncheckableError(f"{tree.local_name(element)} names no algorithm", element)


def decoded(element: Element) -> bytes:
    try:
        return base64.b64decode(tree.own_text(element).replace(" ", ""), validate=True)
    except ValueError:
        raise UncheckableError(f"{tree.local_name(element)} is not Base64", element) from None


def digest(method: Element, data: bytes) -> bytes:
    running = hashes.Hash(_hash(method))
    running.update(data)
    return running.finalize()


def _hash(method: Element | None) -> hashes.HashAlgorithm:
    if method is not None and method.get("Algorithm") not in _DIGESTS:
        raise unsupported(method)
    return _DIGESTS[_SHA256 if method is None else method.get("Algorithm", "")]


class SignatureMethod:
    def __init__(self, element: Element) -> None:
        algorithm = element.get("Algorithm", "")
        if algorithm == _PSS_WITH_PARAMETERS:
            self.scheme, self._hash = "RSA-PSS", _hash(element.find("{*}RSAPSSParams/{*}DigestMethod"))
        elif algorithm in _METHODS:
            self.scheme, self._hash = _METHODS[algorithm]
        else:
            raise unsupported(element)
        mask = element.find("{*}RSAPSSParams/{*}MaskGenerationFunction/{*}DigestMethod")
        salt = (element.findtext("{*}RSAPSSParams/{*}SaltLength") or "").strip()
        self._pss = padding.PSS(
            padding.MGF1(self._hash if mask is None else _hash(mask)),
            int(salt) if re.fullmatch("[0-9]{1,4}", salt) else self._hash.digest_size,
        )

    def verifies(self, key: object, signature: bytes, data: bytes) -> bool:
        try:
            if self.scheme == "ECDSA" and isinstance(key, ec.EllipticCurvePublicKey):
                half = len(signature) // 2
                numbers = int.from_bytes(signature[:half]), int.from_bytes(signature[half:])
                key.verify(utils.encode_dss_signature(*numbers), data, ec.ECDSA(self._hash))
            elif self.scheme != "ECDSA" and isinstance(key, rsa.RSAPublicKey):
                key.verify(signature, data, self._pss if self.scheme == "RSA-PSS" else padding.PKCS1v15(), self._hash)
            else:
                return False
        except (InvalidSignature, ValueError):
            return False
        return True
