"""Points on brainpoolP256r1 (RFC 5639, 3.4). PACE adds two points, which the package cryptography cannot.

The time taken depends on the factor. Each is used in one handshake only.
"""

import secrets
from typing import NamedTuple

_P = 0xA9FB57DBA1EEA9BC3E660A909D838D726E3BF623D52620282013481D1F6E5377
_A = 0x7D5A0975FC2C3057EEF67530417AFFE7FB8055C126DC5C6CE94A4B44F330B5D9
_B = 0x26DC5C6CE94A4B44F330B5D9BBD77CBF958416295CF7E1CE6BCCDC18FF8C07B6
ORDER = 0xA9FB57DBA1EEA9BC3E660A909D838D718C397AA3B561A6F7901E0E82974856A7
WIDTH = 32


class Point(NamedTuple):
    x: int
    y: int

    @classmethod
    def parse(cls, data: bytes) -> "Point":
        """From the uncompressed form. ValueError unless it is on the curve."""
        x, y = int.from_bytes(data[1 : 1 + WIDTH]), int.from_bytes(data[1 + WIDTH :])
        if len(data) != 1 + 2 * WIDTH or data[0] != 4 or max(x, y) >= _P or (x**3 + _A * x + _B - y * y) % _P:
            raise ValueError("it is no point on the curve")
        return cls(x, y)

    def __bytes__(self) -> bytes:
        return b"\4" + self.x.to_bytes(WIDTH) + self.y.to_bytes(WIDTH)

    def plus(self, other: "Point") -> "Point":
        """ValueError for the point at infinity, which PACE forbids."""
        if self == other:
            slope = (3 * self.x**2 + _A) * pow(2 * self.y, -1, _P) % _P
        else:
            slope = (other.y - self.y) * pow(other.x - self.x, -1, _P) % _P
        x = (slope**2 - self.x - other.x) % _P
        return Point(x, (slope * (self.x - x) - self.y) % _P)

    def times(self, factor: int) -> "Point":
        if not 0 < factor < ORDER:
            raise ValueError("the factor is out of range")
        total = self
        for bit in f"{factor:b}"[1:]:
            total = total.plus(total)
            total = total.plus(self) if bit == "1" else total
        return total


GENERATOR = Point(
    0x8BD2AEB9CB7E57CB2C4B482FFC81B7AFB9DE27E1E3BD23C23A4453BD9ACE3262,
    0x547EF835C3DAC4FD97F8461A14611DC9C27745132DED8E545C1D54C72F046997,
)


def random_factor() -> int:
    return 1 + secrets.randbelow(ORDER - 1)
