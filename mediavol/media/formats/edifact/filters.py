"""The filters that turn an object into printable characters: HEX, EDC and EDA (ISO 9735-5).

They work on whole columns of bytes as big integers, which is many times faster than a loop.
"""

import binascii
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

_EDC_FLAGS = (0x80, 0x20, 0x10, 0x08, 0x04, 0x02, 0x01)
_EDC_BIT = 0x40
_EDA_DIGITS = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ(),-./="
_EDA_VALUES = bytes.maketrans(_EDA_DIGITS, bytes(range(43)))


def _number(data: bytes | bytearray) -> int:
    return int.from_bytes(data, "little")


@cache
def _if_bit(bit: int, then: int, otherwise: int) -> bytes:
    return bytes(then if code & bit else otherwise for code in range(256))


def _to_edc(data: bytes) -> bytes:
    """Each byte gets bit 0x40. A control byte before each seven flags those that did not have it."""
    groups = -(-len(data) // 7)
    out, control = bytearray(len(data) + groups), _number(bytes([_EDC_BIT]) * groups)
    for index, flag in enumerate(_EDC_FLAGS):
        column = data[index::7]
        control |= _number(column.translate(_if_bit(_EDC_BIT, 0, flag)))
        out[index + 1 :: 8] = (_number(column) | _number(bytes([_EDC_BIT]) * len(column))).to_bytes(
            len(column), "little"
        )
    out[::8] = control.to_bytes(groups, "little")
    return bytes(out)


def _from_edc(data: bytes) -> bytes:
    control = data[::8]
    if len(data) % 8 == 1 or 0 in control.translate(_if_bit(_EDC_BIT, 1, 0)):
        raise ValueError
    out = bytearray(len(data) - len(control))
    for index, flag in enumerate(_EDC_FLAGS):
        column = data[index + 1 :: 8]
        kept = _number(control.translate(_if_bit(flag, 0xFF ^ _EDC_BIT, 0xFF)))
        out[index::7] = (_number(column) & kept).to_bytes(len(column), "little")
    return bytes(out)


@cache
def _eda_triples() -> list[bytes]:
    return [bytes((high, middle, low)) for high in _EDA_DIGITS for middle in _EDA_DIGITS for low in _EDA_DIGITS]


def _to_eda(data: bytes) -> bytes:
    """Two bytes become three digits of base 43, and a last single one two."""
    triples = _eda_triples()
    pairs = b"".join([triples[high << 8 | low] for high, low in zip(data[::2], data[1::2], strict=False)])
    return pairs + triples[data[-1]][1:] if len(data) % 2 else pairs


def _from_eda(data: bytes) -> bytes:
    if len(data) % 3 == 1 or data.translate(None, _EDA_DIGITS):
        raise ValueError
    single = len(data) % 3 == 2
    digits = (data[:-2] + b"0" + data[-2:] if single else data).translate(_EDA_VALUES)
    total = 0
    for place in range(3):
        lanes = bytearray(len(digits))
        lanes[2::3] = digits[place::3]
        total = total * 43 + int.from_bytes(lanes)
    out = bytearray(total.to_bytes(len(digits)))
    if any(out[::3]) or (single and out[-2]):
        raise ValueError
    del out[::3]
    if single:
        del out[-2]
    return bytes(out)


@dataclass(frozen=True)
class Filter:
    """`plain` bytes become `filtered` characters. Decoding raises ValueError for what the filter cannot have made."""

    plain: int
    filtered: int
    _encode: Callable[[bytes], bytes]
    _decode: Callable[[bytes], bytes]

    def encode(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        return map(self._encode, _in_groups(pieces, self.plain))

    def decode(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """No filter yields line ends or blanks, so they are passed over."""
        return map(self._decode, _in_groups((piece.translate(None, b"\r\n \t") for piece in pieces), self.filtered))


def _in_groups(pieces: Iterable[bytes], size: int) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        data = rest + piece
        whole = len(data) - len(data) % size
        rest = data[whole:]
        yield data[:whole]
    yield rest


FILTERS = {
    "HEX": Filter(1, 2, lambda data: binascii.hexlify(data).upper(), binascii.unhexlify),
    "EDC": Filter(7, 8, _to_edc, _from_edc),
    "EDA": Filter(2, 3, _to_eda, _from_eda),
}
