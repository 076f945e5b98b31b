"""ECDSA as the cards do it: on a ready digest, with R and S side by side (gemSpec_COS, 6.6)."""

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

_CURVES: dict[int, tuple[ec.EllipticCurve, hashes.HashAlgorithm]] = {
    32: (ec.BrainpoolP256R1(), hashes.SHA256()),
    48: (ec.BrainpoolP384R1(), hashes.SHA384()),
    64: (ec.BrainpoolP512R1(), hashes.SHA512()),
}


def private_key(curve_name: str, value: bytes) -> ec.EllipticCurvePrivateKey | None:
    """None if that is no key on a known curve."""
    curve = next((curve for curve, _ in _CURVES.values() if curve.name == curve_name), None)
    number = int.from_bytes(value)
    if curve is None or not 0 < number.bit_length() <= curve.key_size:
        return None
    try:
        return ec.derive_private_key(number, curve)
    except ValueError:
        return None


def public_key(point: bytes) -> ec.EllipticCurvePublicKey | None:
    """The length of the point tells its curve (N095.900). None if it is not on that."""
    try:
        return ec.EllipticCurvePublicKey.from_encoded_point(_CURVES[len(point) // 2][0], point)
    except (KeyError, ValueError):
        return None


def width(key: ec.EllipticCurvePrivateKey | ec.EllipticCurvePublicKey) -> int:
    """The bytes of a digest, and of R and of S."""
    return key.curve.key_size // 8


def digest(key: ec.EllipticCurvePrivateKey | ec.EllipticCurvePublicKey, message: bytes) -> bytes:
    hasher = hashes.Hash(_CURVES[width(key)][1])
    hasher.update(message)
    return hasher.finalize()


def _on_digest(size: int) -> ec.ECDSA:
    return ec.ECDSA(utils.Prehashed(_CURVES[size][1]))


def sign(key: ec.EllipticCurvePrivateKey, value: bytes) -> bytes:
    """`value` is taken as the digest, with zeros in front if it is shorter."""
    size = width(key)
    numbers = utils.decode_dss_signature(key.sign(value.rjust(size, b"\0"), _on_digest(size)))
    return b"".join(number.to_bytes(size) for number in numbers)


def verify(key: ec.EllipticCurvePublicKey, value: bytes, signature: bytes) -> bool:
    size = width(key)
    encoded = utils.encode_dss_signature(int.from_bytes(signature[:size]), int.from_bytes(signature[size:]))
    try:
        key.verify(encoded, value.rjust(size, b"\0"), _on_digest(size))
    except InvalidSignature:
        return False
    return len(signature) == 2 * size
