"""APDUs as text for a person. Nothing of a PIN block is shown, not even the PIN's length."""

from collections.abc import Callable

from mediavol.card.apdu import Command, Status
from mediavol.card.connection import CardConnection, PadEntry, Wrapper
from mediavol.media.errors import InvalidInputError, MediaError

_SHOWN_BYTES = 64

_INSTRUCTIONS = {
    0x04: "DEACTIVATE",
    0x0E: "ERASE BINARY",
    0x20: "VERIFY",
    0x21: "VERIFY",
    0x22: "MANAGE SECURITY ENVIRONMENT",
    0x24: "CHANGE REFERENCE DATA",
    0x25: "CHANGE REFERENCE DATA",
    0x26: "DISABLE VERIFICATION REQUIREMENT",
    0x28: "ENABLE VERIFICATION REQUIREMENT",
    0x2A: "PERFORM SECURITY OPERATION",
    0x2C: "RESET RETRY COUNTER",
    0x2D: "RESET RETRY COUNTER",
    0x44: "ACTIVATE",
    0x82: "EXTERNAL AUTHENTICATE",
    0x84: "GET CHALLENGE",
    0x86: "GENERAL AUTHENTICATE",
    0x88: "INTERNAL AUTHENTICATE",
    0xA4: "SELECT",
    0xB0: "READ BINARY",
    0xB2: "READ RECORD",
    0xC0: "GET RESPONSE",
    0xD0: "WRITE BINARY",
    0xD6: "UPDATE BINARY",
    0xE2: "APPEND RECORD",
}
_PROPRIETARY = {0x0E: "SET LOGICAL EOF", 0x20: "GET PIN STATUS", 0xCA: "LIST PUBLIC KEY"}
_WITH_SECRET = frozenset({0x20, 0x21, 0x24, 0x25, 0x26, 0x28, 0x2C, 0x2D})
_BINARY = frozenset({0x0E, 0xB0, 0xD0, 0xD6})
_MEANINGS = {status.value: status.name.lower().replace("_", " ").replace("pin", "PIN") for status in Status}


def describe_command(apdu: bytes) -> str:
    """Such as ``00B09000 Le=256 (READ BINARY, SFI 10, offset 0)``."""
    if len(apdu) < 4:
        return f"{apdu.hex().upper()} (no APDU)"
    try:
        command = Command.parse(apdu)
    except InvalidInputError:
        command = Command(apdu[0], apdu[1], apdu[2], apdu[3], apdu[4:])
    body = [_shortened(command.data), f"Le={command.le}" if command.le else ""]
    if command.ins in _WITH_SECRET and len(apdu) > 4:
        body = ["*" * 16]
    return " ".join(filter(None, (apdu[:4].hex().upper(), *body, f"({_purpose(command)})")))


def describe_status(status: int) -> str:
    """Such as ``6982 (access denied)``."""
    if status & 0xFFF0 == Status.COUNTER:
        meaning = f"counter {status & 0x0F}"
    else:
        meaning = _MEANINGS.get(status) or {0x61: "more data", 0x6C: "other length"}.get(status >> 8, "unknown")
    return f"{status:04X} ({meaning})"


def _purpose(command: Command) -> str:
    proprietary = _PROPRIETARY.get(command.ins) if command.cla & 0x80 else None
    name = proprietary or _INSTRUCTIONS.get(command.ins, "unknown instruction")
    if command.ins in _BINARY and command.p1 & 0x80:
        return f"{name}, SFI {command.p1 & 0x1F:02X}, offset {command.p2}"
    if command.ins in _BINARY:
        return f"{name}, offset {command.p1 << 8 | command.p2}"
    if command.ins in _WITH_SECRET:
        return f"{name}, password {command.p2:02X}"
    return name


def _shortened(data: bytes) -> str:
    text = data[:_SHOWN_BYTES].hex().upper()
    return f"{text}... [{len(data)} bytes]" if len(data) > _SHOWN_BYTES else text


def traced(connection: CardConnection, trace: Callable[[str], None] | None) -> CardConnection:
    """The same card, giving `trace` a line for each exchange."""
    return _TracedConnection(connection, trace) if trace else connection


class _TracedConnection(Wrapper):
    def __init__(self, inner: CardConnection, trace: Callable[[str], None]) -> None:
        super().__init__(inner)
        self._trace = trace

    def transmit(self, apdu: bytes) -> bytes:
        return self._noting(describe_command(apdu), lambda: self.inner.transmit(apdu))

    def has_pad(self, *, new: bool) -> bool:
        return self.inner.has_pad(new=new)

    def transmit_from_pad(self, entry: PadEntry) -> bytes:
        command = f"{describe_command(entry.header)} from the PIN pad"
        return self._noting(command, lambda: self.inner.transmit_from_pad(entry))

    def _noting(self, command: str, exchange: Callable[[], bytes]) -> bytes:
        sent = f"{self.name}: {command} ->"
        try:
            answer = exchange()
        except MediaError as error:
            self._trace(f"{sent} {error.message}")
            raise
        status = describe_status(int.from_bytes(answer[-2:])) if len(answer) >= 2 else "no status word"
        self._trace(" ".join(filter(None, (sent, _shortened(answer[:-2]), status))))
        return answer
