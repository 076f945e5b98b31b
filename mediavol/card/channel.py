"""Whole exchanges over a card connection: 61xx, 6Cxx (ISO 7816-4, 5.1.3), and readers without extended length."""

from dataclasses import replace

from mediavol.card.apdu import ALL_EXTENDED, ALL_SHORT, Command, Response, Status
from mediavol.card.connection import CardConnection, ExtendedLengthError
from mediavol.media.errors import DeviceError

_MORE_DATA = 0x61
_OTHER_LENGTH = 0x6C
_GET_RESPONSE = 0xC0
_LOGICAL_CHANNEL = 0x03


class Channel:
    """`extended` turns False for good once the reader or the card has refused an extended APDU."""

    def __init__(self, connection: CardConnection) -> None:
        self.connection = connection
        self.extended = True

    def send(self, command: Command) -> Response:
        """Without extended length a long answer is cut to 256 bytes, so the caller has to read on.

        Long command data raises ExtendedLengthError instead: only the caller can divide it.
        """
        if command.extended and self.extended:
            try:
                response = self._exchange(command)
                if response.status != Status.WRONG_LENGTH:
                    return response
            except ExtendedLengthError:
                pass
            self.extended = False
        short = replace(command, le=command.le and min(command.le, ALL_SHORT))
        if short.extended:
            raise ExtendedLengthError("the reader carries no APDU of extended length", where=self.connection.name)
        return self._exchange(short)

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
