"""The records of EF.Logging, the card's list of its last 50 accesses (Zugriffsprotokoll)."""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from mediavol.card.egk.objects import APPLICATIONS

_RECORD = struct.Struct(">Icc10s30s")  # Unix time, data type, access type, the actor's ICCSN and name
_ENCODING = "iso8859-15"

_DATA = {application.log_type: application.name for application in APPLICATIONS} | {"2": "NFD or DPE"}
_ACCESS = {
    "N": "emergency read",
    "A": "read for updating",
    "R": "read with PIN",
    "r": "read",
    "W": "write with PIN",
    "w": "write",
    "E": "erase with PIN",
    "e": "erase",
}


@dataclass(frozen=True)
class LogRecord:
    time: datetime
    data_type: str
    access_type: str
    card: bytes
    name: str
    corrupt: bool = False

    def __bytes__(self) -> bytes:
        letters = self.data_type.encode(), self.access_type.encode()
        name = self.name.encode(_ENCODING, "replace").ljust(30)
        return _RECORD.pack(int(self.time.timestamp()), *letters, self.card, name)

    @classmethod
    def parse(cls, record: bytes, corrupt: bool = False) -> "LogRecord":
        seconds, data_type, access_type, card, name = _RECORD.unpack_from(record.ljust(_RECORD.size, b"\0"))
        try:
            text = name.decode()  # as gematik's reference code writes it
        except UnicodeDecodeError:
            text = name.decode(_ENCODING)
        letters = data_type.decode(_ENCODING), access_type.decode(_ENCODING)
        corrupt = corrupt or len(record) != _RECORD.size
        return cls(datetime.fromtimestamp(seconds, UTC), *letters, card, text.rstrip(" \0"), corrupt)

    def to_json(self) -> dict[str, Any]:
        """`data` and `access` are None for another application's record, whose letters mean other things."""
        data = _DATA.get(self.data_type)
        return {
            "time": self.time.isoformat(),
            "data": data,
            "access": data and _ACCESS.get(self.access_type),
            "data_type": self.data_type,
            "access_type": self.access_type,
            "card": self.card.hex().upper(),
            "name": self.name,
            "damaged": self.corrupt,
        }
