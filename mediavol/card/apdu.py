"""Command and response APDUs (ISO 7816-4, 5.1), and the status words of gemSpec_COS."""

from dataclasses import dataclass
from enum import IntEnum

from mediavol.media.errors import DeviceError, InvalidInputError

ALL_SHORT = 256
ALL_EXTENDED = 65536


class Status(IntEnum):
    OK = 0x9000
    CORRUPT_DATA = 0x6281
    END_OF_FILE = 0x6282
    DEACTIVATED = 0x6283
    TERMINATED = 0x6285
    TRANSPORT_PIN = 0x62C1
    EMPTY_PIN = 0x62C7
    PIN_DISABLED = 0x62D0
    AUTHENTICATION_FAILED = 0x6300
    COUNTER = 0x63C0
    """Its low nibble holds the tries left after VERIFY, and the retries that a write took."""
    MEMORY_FAILURE = 0x6581
    WRONG_LENGTH = 0x6700
    WRONG_FILE_TYPE = 0x6981
    ACCESS_DENIED = 0x6982
    BLOCKED = 0x6983
    CONDITIONS_NOT_MET = 0x6985
    NO_CURRENT_FILE = 0x6986
    WRONG_DATA = 0x6A80
    UNSUPPORTED_FUNCTION = 0x6A81
    FILE_NOT_FOUND = 0x6A82
    RECORD_NOT_FOUND = 0x6A83
    DATA_TOO_BIG = 0x6A84
    WRONG_PARAMETERS = 0x6A86
    KEY_NOT_FOUND = 0x6A88
    OFFSET_TOO_BIG = 0x6B00
    UNKNOWN_INSTRUCTION = 0x6D00
    UNKNOWN_CLASS = 0x6E00


@dataclass(frozen=True)
class Command:
    """`le` is the longest answer wanted, or None for no data. 256 and 65536 mean "all there is"."""

    cla: int
    ins: int
    p1: int
    p2: int
    data: bytes = b""
    le: int | None = None

    @property
    def extended(self) -> bool:
        return len(self.data) > 255 or (self.le or 0) > ALL_SHORT

    def __bytes__(self) -> bytes:
        width = 2 if self.extended else 1
        lc = len(self.data).to_bytes(width) if self.data else b""
        le = b"" if self.le is None else (self.le % 256**width).to_bytes(width)
        return bytes((self.cla, self.ins, self.p1, self.p2)) + bytes(width - 1) + lc + self.data + le

    @classmethod
    def parse(cls, apdu: bytes) -> "Command":
        if len(apdu) < 4:
            raise InvalidInputError("an APDU has at least four bytes")
        width = 2 if len(apdu) >= 7 and apdu[4] == 0 else 1
        body, data = apdu[3 + width :], b""
        if len(body) > width:
            length = int.from_bytes(body[:width])
            data, body = body[width : width + length], body[width + length :]
            if not length or len(data) != length or len(body) not in (0, width):
                raise InvalidInputError("the APDU's length does not agree with its Lc field")
        le = (int.from_bytes(body) or 256**width) if body else None
        return cls(apdu[0], apdu[1], apdu[2], apdu[3], data, le)


@dataclass(frozen=True)
class Response:
    data: bytes
    status: int

    def __bytes__(self) -> bytes:
        return self.data + self.status.to_bytes(2)

    @classmethod
    def parse(cls, answer: bytes) -> "Response":
        if len(answer) < 2:
            raise DeviceError("the card's answer has no status word", hint="Clean the contacts and try again.")
        return cls(answer[:-2], int.from_bytes(answer[-2:]))
