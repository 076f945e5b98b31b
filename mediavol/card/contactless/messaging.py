"""Secure messaging as a wrapper around a connection (ISO 7816-4, clause 10; gemSpec_COS, chapter 13)."""

from collections.abc import Callable
from hmac import compare_digest

from mediavol.card import tlv
from mediavol.card.apdu import ALL_EXTENDED, ALL_SHORT, Command, Response
from mediavol.card.channel import Channel, may_be_the_length
from mediavol.card.connection import CardConnection, CardResetError, ExtendedLengthError, SecureMessagingError, Wrapper
from mediavol.card.contactless import pace
from mediavol.card.contactless.keys import SessionKeys
from mediavol.card.trace import describe_status, traced
from mediavol.media.errors import DamagedError, DeviceError

_PROTECTED = 0x0C
_PLAIN, _CRYPTOGRAM, _MAC, _LE, _STATUS = 0x81, 0x87, 0x8E, 0x97, 0x99
_NO_SESSION = (0x68, 0x69)  # the SW1 of a card that has carried out nothing, since it has no keys


def protect(command: Command, keys: SessionKeys, *, extended: bool) -> Command:
    """With `extended`, a command that wants data leaves room for any answer."""
    keys.counter += 1
    header = bytes((command.cla | _PROTECTED, command.ins, command.p1, command.p2))
    objects = tlv.encode(_CRYPTOGRAM, keys.encrypt(command.data)) if command.data else b""
    if command.le:
        width = 2 if command.le > ALL_SHORT else 1
        objects += tlv.encode(_LE, (command.le % 256**width).to_bytes(width))
    objects += tlv.encode(_MAC, keys.mac(header, objects))
    le = ALL_EXTENDED if len(objects) >= ALL_SHORT or (extended and command.le) else ALL_SHORT
    return Command(header[0], command.ins, command.p1, command.p2, objects, le)


def unprotect(response: Response, keys: SessionKeys) -> Response:
    """The answer within. Only what the MAC covers counts, so the outer status word does not."""
    keys.counter += 1
    try:
        *covered, last = tlv.parse(response.data)
    except (DamagedError, ValueError):
        raise _refused(f"it is not protected (status {describe_status(response.status)})") from None
    if last.tag != _MAC or not compare_digest(last.value, keys.mac(b"".join(item.raw for item in covered))):
        raise _refused("its MAC is wrong")
    values = {item.tag: item.value for item in covered}
    if len(values.get(_STATUS, b"")) != 2:
        raise _refused("it has no status word")
    try:
        data = keys.decrypt(values[_CRYPTOGRAM]) if _CRYPTOGRAM in values else values.get(_PLAIN, b"")
    except ValueError as error:
        raise _refused(str(error)) from None
    return Response(data, int.from_bytes(values[_STATUS]))


def _refused(reason: str) -> SecureMessagingError:
    return SecureMessagingError(
        f"the card's answer under secure messaging is refused: {reason}",
        hint="Lay the card still on the reader, and try again; or put it into a contact slot.",
    )


class SecureConnection(Wrapper):
    """Takes and gives plain APDUs. It has no PIN pad, since a pad cannot encrypt the PIN.

    Any failure ends the session, and so does another program's command. To the caller that is a reset:
    the command after it begins with a new PACE. `trace` gets only that, which shows neither CAN nor keys.
    """

    def __init__(
        self, inner: CardConnection, ask_can: Callable[[], str], trace: Callable[[str], None] | None, *, extended: bool
    ) -> None:
        super().__init__(inner)
        self.short_room = 223  # with its padding, status and MAC, more would pass 256
        self._ask_can = ask_can
        self._handshake = Channel(traced(inner, trace), extended=extended)
        self._keys: SessionKeys | None = None
        self._reset_untold = False

    def transmit(self, apdu: bytes) -> bytes:
        command = Command.parse(apdu)
        with self.transaction():
            if self._reset_untold:
                self._reset_untold = False
                raise self._ended()
            self._keys = keys = self._keys or pace.establish(self._handshake, self._ask_can)
            if not self._handshake.extended and (command.extended or len(command.data) > self.short_room):
                raise ExtendedLengthError("the reader carries no APDU of extended length", where=self.name)
            try:
                return bytes(unprotect(self._exchange(protect(command, keys, extended=self._handshake.extended)), keys))
            except BaseException as error:
                self._keys, self._reset_untold = None, not isinstance(error, CardResetError)
                raise

    def _exchange(self, protected: Command) -> Response:
        try:
            response = Channel(self.inner).send_raw(bytes(protected))
        except DeviceError as error:
            if protected.extended and may_be_the_length(error, self.inner):
                raise self._shortened() from error
            raise
        if not response.data and response.status >> 8 in _NO_SESSION:
            raise self._ended()
        if protected.extended and not any(response.data):
            raise self._shortened()
        return response

    def _shortened(self) -> CardResetError:
        """Whether the card has counted the long command is unknown, so the session cannot go on."""
        self._handshake.extended = False
        return self._ended()

    def _ended(self) -> CardResetError:
        return CardResetError("the card has ended the secure channel", where=self.name, hint="Try again.")
