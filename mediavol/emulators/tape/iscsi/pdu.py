"""iSCSI's protocol data units (RFC 7143, section 11): a header of 48 bytes, and data padded to whole words."""

import struct
from enum import IntEnum
from io import BufferedIOBase
from typing import NamedTuple

from mediavol.media.errors import InvalidInputError

HEADER = 48
FINAL = 0x80
NO_TAG = 0xFFFFFFFF


class Opcode(IntEnum):
    NOP_OUT = 0x00
    COMMAND = 0x01
    TASK_MANAGEMENT = 0x02
    LOGIN = 0x03
    TEXT = 0x04
    DATA_OUT = 0x05
    LOGOUT = 0x06
    NOP_IN = 0x20
    RESPONSE = 0x21
    TASK_MANAGEMENT_RESPONSE = 0x22
    LOGIN_RESPONSE = 0x23
    TEXT_RESPONSE = 0x24
    DATA_IN = 0x25
    LOGOUT_RESPONSE = 0x26
    READY_TO_TRANSFER = 0x31
    REJECT = 0x3F


class ProtocolError(InvalidInputError):
    """The initiator has broken the protocol, and its connection ends."""


class Request(NamedTuple):
    header: bytes
    data: bytes

    @property
    def opcode(self) -> int:
        return self.header[0] & 0x3F

    @property
    def immediate(self) -> bool:
        return bool(self.header[0] & 0x40)

    @property
    def flags(self) -> int:
        return self.header[1]

    @property
    def unit(self) -> bytes:
        return self.header[8:16]

    @property
    def task(self) -> int:
        return self.word(16)

    @property
    def command_number(self) -> int:
        return self.word(24)

    def word(self, offset: int) -> int:
        return int.from_bytes(self.header[offset : offset + 4])


def read_request(stream: BufferedIOBase, limit: int) -> Request | None:
    """None where the input ends between two requests. No more than `limit` bytes of data are ever read."""
    if not (header := stream.read(HEADER)):
        return None
    if len(header) < HEADER:
        raise ProtocolError("the connection has ended inside a request")
    extension, length = 4 * header[4], int.from_bytes(header[5:8])
    if length > limit:
        raise ProtocolError(f"a request announces {length} bytes of data, more than the limit of {limit}")
    if len(rest := stream.read(size := extension + length + -length % 4)) < size:
        raise ProtocolError("the connection has ended inside a request")
    return Request(header, rest[extension : extension + length])


class Response(NamedTuple):
    """The fields that mean the same in every response are named. `detail` is bytes 2 and 3, `tail` is 36 to 47."""

    opcode: Opcode
    task: int
    flags: int = FINAL
    detail: tuple[int, int] = (0, 0)
    unit: bytes = b""
    transfer: int = 0
    tail: tuple[int, int, int] = (0, 0, 0)
    data: bytes = b""

    def pack(self, status_number: int, expected_command: int, last_command: int) -> bytes:
        numbers = (number & 0xFFFFFFFF for number in (status_number, expected_command, last_command))
        start = self.opcode, self.flags, *self.detail, len(self.data), self.unit, self.task, self.transfer
        return struct.pack(">4BI8s8I", *start, *numbers, *self.tail) + self.data + bytes(-len(self.data) % 4)


def parse_keys(data: bytes) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in data.decode(errors="replace").split("\0") if pair]
    if not all(0 < len(key) <= 63 and equals for key, equals, _ in pairs):
        raise ProtocolError("a request's text is not a list of key=value")
    return {key: value for key, _, value in pairs}


def pack_keys(keys: dict[str, str]) -> bytes:
    return "".join(f"{key}={value}\0" for key, value in keys.items()).encode()
