"""The AES-128 keys of PACE and secure messaging, and what is done with them (BSI TR-03110-3, A.2 and F)."""

import hashlib
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

from mediavol.card import tlv
from mediavol.card.contactless.curve import WIDTH, Point

PROTOCOL = bytes.fromhex("04007F00070202040202")
"""id-PACE-ECDH-GM-AES-CBC-CMAC-128"""
BLOCK = 16

_ENCRYPTION, _MAC, _PASSWORD = 1, 2, 3
_MAC_LENGTH = 8


def _derive(secret: bytes, purpose: int) -> bytes:
    return hashlib.sha1(secret + purpose.to_bytes(4)).digest()[:BLOCK]


def _cbc(key: bytes, start: bytes = bytes(BLOCK)) -> Cipher[modes.CBC]:
    return Cipher(algorithms.AES(key), modes.CBC(start))


def nonce_cipher(can: str) -> Cipher[modes.CBC]:
    return _cbc(_derive(can.encode(), _PASSWORD))


def padded(data: bytes) -> bytes:
    return data + b"\x80" + bytes(-(len(data) + 1) % BLOCK)


@dataclass(repr=False)
class SessionKeys:
    """`counter` is the send sequence counter. It goes up before each command, and before each answer."""

    encryption: bytes
    authentication: bytes
    counter: int = field(default=0, init=False)

    @classmethod
    def agreed(cls, shared: Point) -> "SessionKeys":
        secret = shared.x.to_bytes(WIDTH)
        return cls(_derive(secret, _ENCRYPTION), _derive(secret, _MAC))

    def token(self, point: Point) -> bytes:
        """Proves to the owner of this public key that both sides have the same keys."""
        return self._cmac(tlv.encode(0x7F49, tlv.encode(0x06, PROTOCOL), tlv.encode(0x86, bytes(point))))

    def mac(self, *parts: bytes) -> bytes:
        return self._cmac(self.counter.to_bytes(BLOCK) + b"".join(padded(part) for part in parts if part))

    def encrypt(self, data: bytes) -> bytes:
        """A cryptogram, after the byte that tells its padding."""
        return b"\1" + self._cipher().encryptor().update(padded(data))

    def decrypt(self, cryptogram: bytes) -> bytes:
        """ValueError if it is malformed."""
        plain = self._cipher().decryptor().update(cryptogram[1:]).rstrip(b"\0")
        if cryptogram[:1] != b"\1" or len(cryptogram) % BLOCK != 1 or not plain.endswith(b"\x80"):
            raise ValueError("the cryptogram is malformed")
        return plain[:-1]

    def _cipher(self) -> Cipher[modes.CBC]:
        return _cbc(self.encryption, _cbc(self.encryption).encryptor().update(self.counter.to_bytes(BLOCK)))

    def _cmac(self, data: bytes) -> bytes:
        running = CMAC(algorithms.AES(self.authentication))
        running.update(data)
        return running.finalize()[:_MAC_LENGTH]
