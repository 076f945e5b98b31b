"""How documents lie in their files (gemSpec_eGK_Fach_NFDM 1.1.0, tables 2 to 5; EF.PD and EF.VD likewise)."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from mediavol.card.documents.kinds import LARGEST, too_large
from mediavol.card.egk.cos import Content
from mediavol.media.errors import LimitError
from mediavol.media.findings import Finding

PREFIX = 2
OPEN, CLOSED = b"1", b"0"

_FLAG, _TIME, _STRUCTURE = slice(0, 1), slice(1, 15), slice(20, 25)
_KNOWN_STRUCTURE = bytes.fromhex("0010000000")
_GZIP = 16 + zlib.MAX_WBITS
_GZIP_MAGIC = b"\x1f\x8b"
_STEP = 16  # zlib withholds all output of the call that meets an error, so small steps salvage most


@dataclass(frozen=True)
class StatusRecord:
    raw: bytes

    @classmethod
    def now(cls, flag: bytes) -> "StatusRecord":
        return cls(flag + f"{datetime.now(UTC):%Y%m%d%H%M%S}".encode() + bytes(5) + _KNOWN_STRUCTURE)

    @property
    def state(self) -> str:
        if not any(self.raw):
            return "never written"
        return {OPEN: "write left open", CLOSED: "closed"}.get(self.raw[_FLAG], "invalid")

    @property
    def time(self) -> datetime | None:
        if self.raw[_TIME].isdigit():
            with suppress(ValueError):
                return datetime.strptime(self.raw[_TIME].decode(), "%Y%m%d%H%M%S").replace(tzinfo=UTC)
        return None

    @property
    def structure(self) -> str | None:
        """The version of the storage structure, from BCD digits XXXYYYZZZZ."""
        digits = self.raw[_STRUCTURE].hex()
        if not any(self.raw[_STRUCTURE]):
            return None
        parts = re.fullmatch(r"(\d{3})(\d{3})(\d{4})", digits)
        return ".".join(str(int(part)) for part in parts.groups()) if parts else digits

    def to_json(self) -> dict[str, Any]:
        return {"state": self.state, "time": self.time and self.time.isoformat(), "structure_version": self.structure}


@dataclass(frozen=True)
class Stored:
    """An application's two files as they were read."""

    status: Content
    data: Content


@dataclass(frozen=True)
class Document:
    """What a file turned out to hold. With `damage`, `data` is what could be saved.

    `state` is ``stored``, ``damaged``, ``empty`` or ``never written``.
    """

    state: str
    data: bytes = b""
    damage: Finding | None = None
    warnings: tuple[Finding, ...] = ()
    other_person: bool | None = None
    """Whether its insured id differs from the card's, where both can be read."""


def pack(document: bytes) -> bytes:
    """The length and the gzip stream. A length that two bytes cannot hold fits no card either."""
    stream = zlib.compress(document, 9, _GZIP)
    return min(len(stream), 0xFFFF).to_bytes(PREFIX) + stream


def unpack(stored: Stored) -> Document:
    """An application's document. While its status is in doubt, none of it is given out."""
    status, blank = StatusRecord(stored.status.data), not any(stored.data.data)
    if status.state == "write left open":
        return _damaged("egk.write-open", 'write left open (status "1"): the last write was cut off; write it again')
    if status.state == "never written" and blank:
        return Document("never written")
    if status.state != "closed" or stored.status.corrupt:
        return _damaged("egk.status", "the status file is invalid, so the data cannot be trusted")
    if status.raw[_STRUCTURE] != _KNOWN_STRUCTURE and (status.structure or not blank):
        return _damaged("egk.structure-version", f"unknown structure version {status.structure or '0.0.0'}, not 1.0.0")
    return unpack_prefixed(stored.data)


def unpack_prefixed(content: Content) -> Document:
    length = int.from_bytes(content.data[:PREFIX])
    return _unzip(content, PREFIX, length) if length or content.corrupt else Document("empty")


def unpack_vd(content: Content) -> Document:
    """EF.VD begins with the offsets of the first and the last byte of the insurance data, and of the protected data.

    Those may follow as a second gzip stream, and are never given out, whatever the offsets say.
    """
    if not any(content.data):
        return Document("empty")
    first, last, protected = (int.from_bytes(content.data[at : at + 2]) for at in (0, 2, 4))
    if protected > max(first, last) and content.data.startswith(_GZIP_MAGIC, protected):
        content = Content(content.data[:protected], content.corrupt)
    return _unzip(content, first, last + 1 - first, one_member=True)


def _unzip(content: Content, start: int, length: int, *, one_member: bool = False) -> Document:
    """gzip marks its own end and has a checksum, so it counts for more than the stated length."""
    output, end = bytearray(), start
    try:
        end = _inflate(content.data, end, output)
        while not one_member and end < start + length and content.data.startswith(_GZIP_MAGIC, end):
            end = _inflate(content.data, end, output)
    except zlib.error as error:
        return _damaged("egk.gzip", f"broken gzip: {str(error).rpartition(': ')[2]}", bytes(output))
    if content.corrupt:
        return corrupt(bytes(output))
    if end - start == length:
        return Document("stored", bytes(output))
    relation = "twice" if length == 2 * (end - start) else "not"
    message = f"the length prefix {length} is {relation} the gzip length {end - start}; the gzip checksum is right"
    return Document("stored", bytes(output), warnings=(Finding("warning", "egk.length-prefix", message),))


def _inflate(data: bytes, position: int, output: bytearray) -> int:
    """Add one gzip member to `output`, and give the offset after it."""
    inflater = zlib.decompressobj(_GZIP)
    while not inflater.eof:
        piece = data[position : position + _STEP]
        if not piece:
            raise zlib.error("the stream is cut off")
        output += inflater.decompress(piece)
        position += len(piece)
        if len(output) > LARGEST:
            raise LimitError(too_large("unzipped, the document"))
    return position - len(inflater.unused_data)


def corrupt(saved: bytes) -> Document:
    return _damaged("egk.checksum", "the card reports that the file is corrupt (status 6281)", saved)


def _damaged(rule: str, message: str, saved: bytes = b"") -> Document:
    return Document("damaged", saved, Finding("error", rule, message))
