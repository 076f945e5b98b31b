"""A card with gematik's operating system, be it an eGK, an HBA or an SMC-B (gemSpec_COS, chapter 14)."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeVar

from mediavol.card import tlv
from mediavol.card.apdu import ALL_EXTENDED, ALL_SHORT, Command, Response, Status
from mediavol.card.channel import Channel
from mediavol.card.connection import CardConnection, CardResetError, ExtendedLengthError
from mediavol.card.egk import objects
from mediavol.card.egk.objects import File
from mediavol.card.identify import card_kind
from mediavol.card.trace import describe_status, traced
from mediavol.media.errors import AccessDeniedError, DamagedError, DeviceError, MediaError, UnknownMediumError
from mediavol.media.options import OpenOptions, PinRequest

T = TypeVar("T")

_ATTEMPTS = 3
_LAST_OFFSET = 0x7FFF
_LAST_RECORD = 254
_SHORT_DATA = 255
_EXTENDED_HEADER = 7
_STATUS_WORD = 2
_PROTECTION = 40
"""The most that secure messaging adds to an APDU: tags, padding, Le or status, and the MAC."""
_NO_OPTIONS = OpenOptions()


class StatusError(DeviceError):
    """The card answered with a status word that the driver has no use for."""

    def __init__(self, what: str, status: int) -> None:
        super().__init__(f"the card could not {what}: status {describe_status(status)}")
        self.status = status


@dataclass(frozen=True)
class Content:
    """A file up to its logical end. It is `corrupt` if the card's own checksum says so."""

    data: bytes
    corrupt: bool = False


@dataclass(frozen=True)
class Buffers:
    """The longest command and response, each counted as a whole APDU. The defaults are those of short APDUs."""

    command: int = _SHORT_DATA + _EXTENDED_HEADER
    response: int = ALL_SHORT + _STATUS_WORD

    @classmethod
    def parse(cls, ef_atr: bytes, *, protected: bool = False) -> "Buffers":
        """The first two sizes hold for plain APDUs, the other two for `protected` ones (N029.890)."""
        start, overhead = (2, _PROTECTION) if protected else (0, 0)
        with suppress(DamagedError):
            sizes = [int.from_bytes(item.value) - overhead for item in tlv.parse(tlv.find(ef_atr, 0xE0).value)][start:]
            if len(sizes) >= 2 and min(sizes[:2]) > _EXTENDED_HEADER:
                return cls(min(sizes[0], ALL_EXTENDED), min(sizes[1], ALL_EXTENDED))
        return cls(cls.command - overhead, cls.response - overhead)


def refusal(what: str, status: int) -> MediaError:
    if status == Status.ACCESS_DENIED:
        return AccessDeniedError(f"access denied: the card would not {what} (status {status:04X})")
    return StatusError(what, status)


class Commands:
    """The commands on files. A file of None is the current one; any other must lie in the current folder."""

    def __init__(self, connection: CardConnection, *, extended: bool = True) -> None:
        self.channel = Channel(connection, extended=extended)
        self.buffers = Buffers()

    @property
    def connection(self) -> CardConnection:
        return self.channel.connection

    def exclusively(self, work: Callable[[], T]) -> T:
        """Do `work` with other programs kept away, and from its start again after a reset.

        They may have used the card just before, so `work` can count on no selection and no authentication.
        """
        for _ in range(_ATTEMPTS - 1):
            with suppress(CardResetError), self.connection.transaction():
                return work()
        with self.connection.transaction():
            return work()

    def do(self, command: Command, what: str) -> bytes:
        """Send a command that holds no PIN. After those, 63Cx means done, at a second attempt."""
        response = self.channel.send(command)
        if response.status != Status.OK and response.status & 0xFFF0 != Status.COUNTER:
            raise refusal(what, response.status)
        return response.data

    def select(self, aid: bytes = b"") -> int:
        """Select a folder, or the MF. Gives OK, DEACTIVATED, TERMINATED or FILE_NOT_FOUND."""
        status = self.channel.send(Command(0x00, 0xA4, 0x04, 0x0C, aid)).status
        if status not in (Status.OK, Status.DEACTIVATED, Status.TERMINATED, Status.FILE_NOT_FOUND):
            raise refusal(f"select the folder {aid.hex().upper() or 'MF'}", status)
        return status

    def size_of(self, file: File) -> int:
        """The bytes that the file can hold. This selects it."""
        response = self.channel.send(Command(0x00, 0xA4, 0x02, 0x04, file.fid.to_bytes(2), ALL_SHORT))
        try:
            return min(int.from_bytes(tlv.find(response.data, 0x62, 0x80).value), _LAST_OFFSET)
        except DamagedError:
            return file.size

    def read(self, file: File | None) -> Content:
        data, corrupt = b"", False
        while len(data) <= _LAST_OFFSET:
            room = self.buffers.response - _STATUS_WORD
            wanted = ALL_EXTENDED if room > _LAST_OFFSET else room
            response = self.channel.send(Command(0x00, 0xB0, *_address(file, len(data)), le=wanted))
            if response.status == Status.OFFSET_TOO_BIG:
                break
            if response.status not in (Status.OK, Status.END_OF_FILE, Status.CORRUPT_DATA):
                raise refusal(f"read {file.name if file else 'the file'}", response.status)
            data += response.data
            corrupt |= response.status == Status.CORRUPT_DATA
            if self._was_last(response, wanted, file is not None and len(data) == file.size):
                break
        return Content(data, corrupt)

    def _was_last(self, response: Response, wanted: int, usual_size: bool) -> bool:
        """A short answer alone proves no end, since a card may give less than it announced."""
        short = len(response.data) < (wanted if self.channel.extended else min(wanted, self.connection.short_room))
        return not response.data or response.status == Status.END_OF_FILE or (short and usual_size)

    def read_optional(self, file: File) -> bytes:
        """Nothing, if the card has no such file."""
        try:
            return self.read(file).data
        except StatusError as error:
            if error.status != Status.FILE_NOT_FOUND:
                raise
            return b""

    def update(self, file: File, data: bytes) -> None:
        """Write from the file's start. This selects it."""
        offset = 0
        while offset < len(data):
            room = self.buffers.command - _EXTENDED_HEADER
            piece = data[offset : offset + (room if self.channel.extended else min(room, self.channel.short_data))]
            try:
                self.do(Command(0x00, 0xD6, *_address(file, offset), piece), f"write {file.name} at offset {offset}")
            except ExtendedLengthError:
                if len(piece) <= self.channel.short_data:
                    raise
            else:
                offset += len(piece)

    def erase(self, file: File, offset: int) -> None:
        """Zeros from the offset on, if the file reaches that far. Unless the offset is 0, it must be selected."""
        try:
            self.do(Command(0x00, 0x0E, *_address(file, offset)), f"erase {file.name}")
        except StatusError as error:
            if error.status != Status.OFFSET_TOO_BIG:
                raise

    def records(self, file: File) -> list[Content]:
        found = []
        for number in range(1, _LAST_RECORD + 1):
            response = self.channel.send(Command(0x00, 0xB2, number, file.sfi << 3 | 0x04, le=ALL_SHORT))
            if response.status == Status.RECORD_NOT_FOUND:
                break
            if response.status not in (Status.OK, Status.END_OF_FILE, Status.CORRUPT_DATA):
                raise refusal(f"read record {number} of {file.name}", response.status)
            found.append(Content(response.data, response.status == Status.CORRUPT_DATA))
        return found

    def append(self, file: File, record: bytes) -> None:
        self.do(Command(0x00, 0xE2, 0x00, file.sfi << 3, record), f"append to {file.name}")


def _address(file: File | None, offset: int) -> tuple[int, int]:
    """P1 and P2. The first access names the file by its short identifier, which also selects it."""
    return (0x80 | file.sfi, 0) if file and not offset else divmod(offset, 256)


class Card(Commands):
    """A card that has told what it is: `kind` is ``egk``, ``hba`` or ``smcb``. The connection stays the caller's.

    A card that keeps even its serial number back has no contacts. It is then spoken to under secure messaging.
    """

    def __init__(self, connection: CardConnection, options: OpenOptions = _NO_OPTIONS) -> None:
        super().__init__(traced(connection, options.trace), extended=not options.short_apdus)
        self.contactless = False
        self.kind = self.exclusively(self._tell_kind)
        try:
            self.serial, self.version = self.exclusively(self._identify)
        except AccessDeniedError:
            self._secure(connection, options)
            self.serial, self.version = self.exclusively(self._identify)

    @property
    def holder(self) -> Literal["insured", "professional"]:
        return "insured" if self.kind == "egk" else "professional"

    @property
    def iccsn(self) -> str:
        return self.serial.hex().upper()

    @property
    def object_system(self) -> str | None:
        return ".".join(map(str, self.version)) or None

    @property
    def title(self) -> str:
        return {"egk": "eGK", "hba": "HBA", "smcb": "SMC-B"}[self.kind]

    def _tell_kind(self) -> str:
        kind = card_kind(self.connection)
        if kind not in ("egk", "hba", "smcb"):
            raise UnknownMediumError("the card is no eGK, HBA or SMC-B", where=self.connection.name)
        return kind

    def _identify(self) -> tuple[bytes, tuple[int, ...]]:
        self.select()
        try:
            self.buffers = Buffers.parse(self.read_optional(objects.ATR), protected=self.contactless)
            gdo, versions = self.read(objects.GDO).data, self.read_optional(objects.VERSION)
            return tlv.find(gdo, 0x5A).value, tuple(tlv.find(versions, 0xEF, 0xC1).value) if versions else ()
        except DamagedError as error:
            raise DeviceError(
                f"the card's serial number or version is unreadable: {error.message}", where=self.connection.name
            ) from error

    def _secure(self, connection: CardConnection, options: OpenOptions) -> None:
        from mediavol.card.contactless.messaging import SecureConnection

        ask_can = cache(lambda: self._can(options))
        secured = SecureConnection(connection, ask_can, options.trace, extended=self.channel.extended)
        self.channel.connection = traced(secured, options.trace)
        self.contactless, self.buffers = True, Buffers.parse(b"", protected=True)

    def _can(self, options: OpenOptions) -> str:
        where, insured = self.connection.name, self.holder == "insured"
        can = (insured and options.can) or options.ask_pin(PinRequest(self.holder, where, "CAN", 0))
        if isinstance(can, str) and re.fullmatch("[0-9]{6}", can):
            return can
        variable = "MEDIAVOL_CAN" if insured else "MEDIAVOL_AUTH_CAN"
        raise AccessDeniedError(
            "a CAN must have 6 digits" if can else f"access denied: without contacts, the {self.title} takes its CAN",
            where=where,
            hint=f"Set {variable} to the six digits on the card, type them at a terminal, or use a contact slot.",
        )
