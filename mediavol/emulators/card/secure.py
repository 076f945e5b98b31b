"""The card's side of secure messaging (gemSpec_COS, chapter 13). Of the host's side it shares only the ciphers."""

from dataclasses import replace

from mediavol.card import tlv
from mediavol.card.apdu import Command, Response
from mediavol.emulators.card.channel import RefusedError, Session, Trailer, require
from mediavol.media.errors import DamagedError

_PLAIN, _CRYPTOGRAM, _MAC, _LE, _STATUS = 0x81, 0x87, 0x8E, 0x97, 0x99
_ORDERS = [[*data, *le, _MAC] for data in ([], [_PLAIN], [_CRYPTOGRAM]) for le in ([], [_LE])]
_ENVELOPE = 19  # the head of a cryptogram, the status and the MAC


def opened(command: Command, session: Session) -> tuple[Command, bool]:
    """The command within, and whether its Le was all zeros."""
    keys = session.keys
    keys.counter += 1
    try:
        items = list(tlv.parse(command.data))
        require([item.tag for item in items] in _ORDERS and command.le, Trailer.WRONG_PROTECTION)
        header, values = bytes(command)[:4], {item.tag: item.value for item in items}
        require(values[_MAC] == keys.mac(header, b"".join(item.raw for item in items[:-1])), Trailer.WRONG_PROTECTION)
        data = keys.decrypt(values[_CRYPTOGRAM]) if _CRYPTOGRAM in values else values.get(_PLAIN, b"")
    except (DamagedError, ValueError):
        raise RefusedError(Trailer.WRONG_PROTECTION) from None
    session.command_encrypted, session.encrypt_answer = _PLAIN not in values, False
    if _LE not in values:
        return replace(command, data=data, le=None), False
    require(len(values[_LE]) in (1, 2), Trailer.WRONG_PROTECTION)
    le = int.from_bytes(values[_LE])
    return replace(command, data=data, le=le or 256 ** len(values[_LE])), not le


def sealed(response: Response, session: Session) -> Response:
    keys, objects = session.keys, b""
    keys.counter += 1
    if response.data and session.encrypt_answer:
        objects = tlv.encode(_CRYPTOGRAM, keys.encrypt(response.data))
    elif response.data:
        objects = tlv.encode(_PLAIN, response.data)
    objects += tlv.encode(_STATUS, response.status.to_bytes(2))
    return Response(objects + tlv.encode(_MAC, keys.mac(objects)), response.status)


def room_within(outer: int) -> int:
    """The bytes of data that a sealed answer of this length can hold."""
    return max(0, (outer - _ENVELOPE) // 16 * 16 - 1)
