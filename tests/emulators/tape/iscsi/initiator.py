"""Requests put together by hand from RFC 7143, and a session that answers them without a socket."""

import io
import struct
from typing import NamedTuple

from mediavol.emulators.tape.iscsi.session import Session
from mediavol.emulators.tape.iscsi.target import NAME

NO_TAG = 0xFFFFFFFF


def pdu(opcode, flags, *words, data=b"", unit=bytes(8), tail=b""):
    """`words` are the header's from byte 16 on."""
    header = bytes([opcode, flags, 0, 0]) + len(data).to_bytes(4) + unit + struct.pack(f">{len(words)}I", *words)
    return (header.ljust(32, b"\0") + tail).ljust(48, b"\0") + data + bytes(-len(data) % 4)


def text(**keys):
    return "".join(f"{key}={value}\0" for key, value in keys.items() if value is not None).encode()


def login(flags=0x87, unit=b"isid..\0\0", **keys):
    return pdu(0x43, flags, 1, 0, 0, unit=unit, data=text(**{"InitiatorName": "iqn.test", "TargetName": NAME} | keys))


def command(number, cdb, reads=0, writes=0, data=b"", unit=bytes(8)):
    """Its task's tag is its number."""
    flags = 0x80 | 0x40 * bool(reads) | 0x20 * bool(writes)
    return pdu(0x01, flags, number, reads or writes, number, unit=unit, tail=bytes.fromhex(cdb), data=data)


def data_out(task, offset, data, final=True):
    return pdu(0x05, 0x80 * final, task, 0, 0, 0, 0, 0, offset, data=data)


class Reply(NamedTuple):
    opcode: int
    flags: int
    response: int
    status: int
    task: int
    numbers: tuple[int, int, int]  # StatSN, ExpCmdSN, MaxCmdSN
    tail: tuple[int, int, int]
    data: bytes

    @classmethod
    def unpack(cls, raw):
        *start, length, task, _, a, b, c, d, e, f = struct.unpack_from(">4BI8x8I", raw)
        assert len(raw) == 48 + length + -length % 4
        return cls(*start, task, (a, b, c), (d, e, f), raw[48 : 48 + length])

    @property
    def keys(self):
        return dict(pair.split("=") for pair in self.data.decode().split("\0") if pair)


def converse(requests, execute, replies):
    session = Session(io.BytesIO(requests), lambda raw: replies.append(Reply.unpack(raw)), NAME, "127.0.0.1:3260", 7)
    if session.log_in():
        session.serve(execute)
    return replies
