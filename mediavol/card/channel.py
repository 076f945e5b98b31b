"""Whole exchanges over a card connection: 61xx, 6Cxx (ISO 7816-4, 5.1.3), and readers without extended length."""

from dataclasses import replace

from mediavol.card.apdu import ALL_EXTENDED, ALL_SHORT, Command, Response
from mediavol.card.connection import CardConnection, CardResetError, ExtendedLengthError, SecureMessagingError
from mediavol.media.errors import DeviceError, NoMediumError

_MORE_DATA = 0x61
_OTHER_LENGTH = 0x6C
_GET_RESPONSE = 0xC0
_READ_BINARY = 0xB0
_LOGICAL_CHANNEL = 0x03
_WITH_DATA = (0x62, 0x90)
_VERDICTS = frozenset({0x62, 0x63, 0x65, 0x69, 0x6A, 0x6B, 0x90})
"""The SW1 of a card that has understood a command. Readers answer a long one with 6700, 6F00, 0000 and more."""


class Channel:
    """`extended` turns False for good once an APDU of extended length has failed and the card is still there."""

    def __init__(self, connection: CardConnection, *, extended: bool = True) -> None:
        self.connection = connection
        self.extended = extended
        self._has_carried_long = False

    @property
    def short_data(self) -> int:
        """The bytes of data that a command can have without extended length."""
        return min(self.connection.short_room, ALL_SHORT - 1)

    def send(self, command: Command) -> Response:
        """Without extended length a long answer is cut short, so the caller has to read on.

        Long command data raises ExtendedLengthError instead: only the caller can divide it.
        A long command may reach the card twice, so it must be one that bears that.
        """
        too_long = len(command.data) > self.short_data
        if not (too_long or command.extended):
            return self._exchange(command)
        short = replace(command, le=command.le and min(command.le, self.connection.short_room))
        if self.extended and (response := self._exchange_long(command, short)):
            return response
        self.extended = False
        if too_long:
            raise ExtendedLengthError("the reader carries no APDU of extended length", where=self.connection.name)
        return self._exchange(short)

    def _exchange_long(self, command: Command, short: Command) -> Response | None:
        """None if it has failed."""
        try:
            response = self._exchange(command)
        except DeviceError as error:
            if may_be_the_length(error, self.connection):
                return None
            raise
        if response.status >> 8 not in _VERDICTS:
            return None
        self._has_carried_long |= any(response.data[ALL_SHORT:])
        blank = command.ins == _READ_BINARY and response.status >> 8 in _WITH_DATA and not any(response.data)
        # It is a blank file, or the reader's blank buffer. A short read tells which.
        return None if blank and not self._has_carried_long and any(self._exchange(short).data) else response

    def send_raw(self, apdu: bytes) -> Response:
        """Send these bytes, well-formed or not, and fetch all of the answer."""
        response = Response.parse(self.connection.transmit(apdu))
        data = response.data
        while response.status >> 8 == _MORE_DATA:
            fetch = Command(apdu[0] & _LOGICAL_CHANNEL, _GET_RESPONSE, 0, 0, le=_announced(response))
            response = Response.parse(self.connection.transmit(bytes(fetch)))
            data += response.data
            if len(data) > ALL_EXTENDED or (not response.data and response.status >> 8 == _MORE_DATA):
                raise DeviceError("the card's answer does not end", where=self.connection.name)
        return Response(data, response.status)

    def _exchange(self, command: Command) -> Response:
        response = self.send_raw(bytes(command))
        # A command that wants no data is never repeated: it may hold a PIN.
        if response.status >> 8 == _OTHER_LENGTH and command.le is not None:
            return self.send_raw(bytes(replace(command, le=_announced(response))))
        return response


def _announced(response: Response) -> int:
    return response.status & 0xFF or ALL_SHORT


def may_be_the_length(error: DeviceError, connection: CardConnection) -> bool:
    """Whether short APDUs are worth a try after a long one has ended in this error."""
    return not isinstance(error, CardResetError | NoMediumError | SecureMessagingError) and connection.present()
