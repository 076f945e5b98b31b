"""BER-TLV as cards use it (ISO 7816-4, 5.2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass

from mediavol.media.errors import DamagedError


@dataclass(frozen=True)
class Tlv:
    """One data object. `raw` is all of it as it was encoded, which is what a signature covers."""

    tag: int
    value: bytes
    raw: bytes


def encode(tag: int, *values: bytes) -> bytes:
    value = b"".join(values)
    length = _shortest(len(value))
    if len(value) > 0x7F:
        length = bytes((0x80 | len(length),)) + length
    return _shortest(tag) + length + value


def _shortest(number: int) -> bytes:
    return number.to_bytes(max(1, (number.bit_length() + 7) // 8))


def parse(data: bytes) -> Iterator[Tlv]:
    """The objects of one level. Fill bytes 00 and FF between them are passed over."""
    position = 0
    while position < len(data):
        if data[position] in (0x00, 0xFF):
            position += 1
            continue
        try:
            tag, start, length = _header(data, position)
        except IndexError:
            start = length = len(data)
        if start + length > len(data):
            raise DamagedError("a TLV object runs past the end of its data", where=f"offset {position}")
        yield Tlv(tag, data[start : start + length], data[position : start + length])
        position = start + length


def _header(data: bytes, start: int) -> tuple[int, int, int]:
    position = start + 1
    if data[start] & 0x1F == 0x1F:
        while data[position] & 0x80:
            position += 1
        position += 1
    tag, first = int.from_bytes(data[start:position]), data[position]
    if first < 0x80:
        return tag, position + 1, first
    end = position + 1 + (first & 0x7F)
    return tag, end, int.from_bytes(data[position + 1 : end])


def find(data: bytes, *path: int) -> Tlv:
    """The first object at a path of tags, each inside the one before."""
    found = Tlv(0, data, data)
    for tag in path:
        inner = next((item for item in parse(found.value) if item.tag == tag), None)
        if inner is None:
            raise DamagedError(f"the TLV object {tag:02X} is missing")
        found = inner
    return found
