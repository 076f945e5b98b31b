"""The card operating system: one command APDU in, one response APDU out."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from mediavol.card import tlv
from mediavol.card.apdu import ALL_EXTENDED, ALL_SHORT, Command, Response, Status
from mediavol.emulators.card import secure
from mediavol.emulators.card.channel import Channel, RefusedError, Request, Trailer, require
from mediavol.emulators.card.commands import authentication, binary, folders, pace, passwords, records
from mediavol.emulators.card.objects import ObjectSystem, TransparentFile
from mediavol.media.errors import DamagedError, InvalidInputError

_Handler = Callable[[Channel, Request], Response | None]
"""None stands for success without data."""

_COMMANDS: dict[tuple[int, int], _Handler] = {
    (0x00, 0x04): folders.deactivate,
    (0x00, 0x06): records.deactivate_record,
    (0x00, 0x08): records.activate_record,
    (0x00, 0x0C): records.erase_record,
    (0x80, 0x0C): records.delete_record,
    (0x00, 0x0E): binary.erase_binary,
    (0x80, 0x0E): binary.set_logical_eof,
    (0x00, 0x20): passwords.verify,
    (0x80, 0x20): passwords.get_pin_status,
    (0x00, 0x22): authentication.manage_security_environment,
    (0x00, 0x24): passwords.change_reference_data,
    (0x00, 0x26): passwords.disable_verification,
    (0x00, 0x28): passwords.enable_verification,
    (0x00, 0x2A): authentication.perform_security_operation,
    (0x00, 0x2C): passwords.reset_retry_counter,
    (0x00, 0x44): folders.activate,
    (0x00, 0x82): authentication.external_authenticate,
    (0x00, 0x84): authentication.get_challenge,
    (0x80, 0x84): authentication.get_random,
    (0x00, 0x86): pace.general_authenticate,
    (0x00, 0x88): authentication.internal_authenticate,
    (0x00, 0xA2): records.search_record,
    (0x00, 0xA4): folders.select,
    (0x00, 0xB0): binary.read_binary,
    (0x00, 0xB2): records.read_record,
    (0x80, 0xCA): authentication.list_public_key,
    (0x00, 0xD0): binary.write_binary,
    (0x00, 0xD6): binary.update_binary,
    (0x00, 0xDC): records.update_record,
    (0x00, 0xE2): records.append_record,
}
_MANAGE_CHANNEL, _GENERAL_AUTHENTICATE = (0x00, 0x70), (0x00, 0x86)

# The class byte (ISO 7816-4, 5.4.1).
_PROPRIETARY, _CHAINING, _SECURE_MESSAGING, _CHANNEL = 0x80, 0x10, 0x0C, 0x03

_EF_ATR = b"\x2f\x01"
_BUFFER_SIZES = 0xE0


class _Buffers(NamedTuple):
    """The longest APDUs."""

    command: int
    response: int


_GUARANTEED_SIZES = _Buffers(1033, 32770), _Buffers(1033, 1033)  # N029.890


def is_extended(apdu: bytes) -> bool:
    return len(apdu) >= 7 and apdu[4] == 0


class OperatingSystem:
    """A `contactless` one follows the image's rules for that interface."""

    def __init__(self, system: ObjectSystem, before_write: Callable[[], None], *, contactless: bool = False) -> None:
        self._system = system
        self._before_write = before_write
        self._contactless = contactless
        self._plain, self._protected = _buffer_sizes(system)
        self.reset()

    def reset(self) -> None:
        self._channels = {0: self._new_channel()}

    def _new_channel(self) -> Channel:
        return Channel(self._system, self._contactless, self._before_write, self._system.root)

    def process(self, apdu: bytes) -> bytes:
        return bytes(_answer(lambda: self._receive(apdu)))

    def _receive(self, apdu: bytes) -> Response | None:
        """A session outlasts only a command that it has rightly protected."""
        number = apdu[0] & _CHANNEL if apdu else 0
        channel, session = self._channels.get(number), None
        if channel:
            session, channel.session = channel.session, None
        command = self._decode(apdu)
        if not command.cla & _SECURE_MESSAGING:
            wildcard = command.le == (ALL_EXTENDED if is_extended(apdu) else ALL_SHORT)
            return self._run(number, command, wildcard, self._plain.response - 2)
        if channel is None or session is None:
            raise RefusedError(Trailer.NO_SECURE_MESSAGING)
        inner, wildcard = secure.opened(command, session)
        channel.session = session
        room = secure.room_within(min(self._protected.response - 2, command.le or 0))
        return secure.sealed(_answer(lambda: self._run(number, inner, wildcard, room)), session)

    def _decode(self, apdu: bytes) -> Command:
        buffers = self._protected if apdu and apdu[0] & _SECURE_MESSAGING else self._plain
        require(len(apdu) <= buffers.command, Status.WRONG_LENGTH)
        try:
            command = Command.parse(apdu)
        except InvalidInputError:
            raise RefusedError(Status.WRONG_LENGTH) from None
        require(not command.cla & ~(_PROPRIETARY | _CHAINING | _SECURE_MESSAGING | _CHANNEL), Status.UNKNOWN_CLASS)
        return command

    def _run(self, number: int, command: Command, wildcard: bool, room: int) -> Response | None:
        """`room` is what the answer's data can have."""
        name = command.cla & _PROPRIETARY, command.ins
        require(name in (*_COMMANDS, _MANAGE_CHANNEL), Status.UNKNOWN_INSTRUCTION)
        require(not command.cla & _CHAINING or name == _GENERAL_AUTHENTICATE, Trailer.NO_CHAINING)
        require(wildcard or (command.le or 0) <= room, Status.WRONG_LENGTH)
        request = Request(*name, command.p1, command.p2, command.data, command.le and min(command.le, room), wildcard)
        require(number in self._channels, Trailer.CHANNEL_CLOSED)
        if name == _MANAGE_CHANNEL:
            return self._manage_channel(number, request)
        channel, handler = self._channels[number], _COMMANDS[name]
        if handler is not authentication.external_authenticate:
            channel.challenge = b""  # it is good for the next command only
        if name != _GENERAL_AUTHENTICATE:
            channel.handshake = None
        response = handler(channel, request)
        return response and replace(response, data=response.data[: request.le or 0])

    def _manage_channel(self, number: int, request: Request) -> Response | None:
        require(not request.data, Status.WRONG_LENGTH)
        match request.p1, request.p2:
            case 0x00, 0x00:
                require(request.le, Status.WRONG_LENGTH)
                free = [other for other in range(self._system.channels) if other not in self._channels]
                require(free, Trailer.NO_MORE_CHANNELS)
                self._channels[free[0]] = self._new_channel()
                return Response(bytes(free[:1]), Status.OK)
            case 0x80, 0x00 if number:
                del self._channels[number]
            case 0x40, 0x00:
                self._channels[number] = self._new_channel()
            case 0x40, 0x01 if not number:
                self.reset()
            case _:
                raise RefusedError(Status.WRONG_PARAMETERS)
        return None


def _answer(work: Callable[[], Response | None]) -> Response:
    try:
        return work() or Response(b"", Status.OK)
    except RefusedError as refusal:
        return Response(b"", refusal.status)


def _buffer_sizes(system: ObjectSystem) -> tuple[_Buffers, _Buffers]:
    """Without secure messaging and with it, as EF.ATR announces them."""
    for file in system.root.children:
        if isinstance(file, TransparentFile) and file.fid == _EF_ATR:
            with suppress(DamagedError, ValueError):
                sizes = [int.from_bytes(item.value) for item in tlv.parse(tlv.find(file.body, _BUFFER_SIZES).value)]
                command, response, *protected = sizes
                plain = _Buffers(command, max(response, 3))
                return plain, _Buffers(*protected[:2]) if len(protected) >= 2 else plain
    return _GUARANTEED_SIZES
