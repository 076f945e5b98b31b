"""The card's side of PACE (gemSpec_COS, 14.7.2 and 15.4.2). The cryptography is imported when it begins."""

import os
from collections.abc import Generator

from mediavol.card import tlv
from mediavol.card.apdu import Response, Status
from mediavol.emulators.card.channel import Channel, RefusedError, Request, Session, require
from mediavol.emulators.card.objects import CardAccessKey
from mediavol.media.errors import DamagedError

CHOICE = (0xC1, 0xA4)
"""P1 and P2 of the MANAGE SECURITY ENVIRONMENT that chooses the CAN."""

_TEMPLATE = 0x7C


def choose(channel: Channel, request: Request) -> None:
    from mediavol.card.contactless.keys import PROTOCOL

    try:
        protocol, (reference,) = tlv.find(request.data, 0x80).value, tlv.find(request.data, 0x83).value
    except (DamagedError, ValueError):
        raise RefusedError(Status.WRONG_DATA) from None
    key = channel.search(CardAccessKey, reference)
    require(key and key.can, Status.KEY_NOT_FOUND)
    require(protocol == PROTOCOL, Status.UNSUPPORTED_FUNCTION)
    channel.access_key = key


def general_authenticate(channel: Channel, request: Request) -> Response:
    """One of the four steps. A failure ends the handshake."""
    steps, channel.handshake = channel.handshake, None
    require(request.p1 == request.p2 == 0, Status.WRONG_PARAMETERS)
    require(request.le and request.data, Status.WRONG_LENGTH)
    if channel.access_key is None or channel.session:
        raise RefusedError(Status.CONDITIONS_NOT_MET)
    channel.authorize(channel.access_key, request)
    try:
        data = tlv.find(request.data, _TEMPLATE).value
        if not data:
            answer = next(steps := _steps(channel, channel.access_key))
        elif steps:
            answer = steps.send(data)
        else:
            raise RefusedError(Status.CONDITIONS_NOT_MET)
        channel.handshake = steps
    except StopIteration as end:
        answer = end.value
    except (DamagedError, ValueError):
        raise RefusedError(Status.WRONG_DATA) from None
    return Response(tlv.encode(_TEMPLATE, answer), Status.OK)


def _steps(channel: Channel, key: CardAccessKey) -> Generator[bytes, bytes, bytes]:
    from mediavol.card.contactless.curve import GENERATOR, Point, random_factor
    from mediavol.card.contactless.keys import BLOCK, SessionKeys, nonce_cipher

    nonce, for_mapping, for_keys = os.urandom(BLOCK), random_factor(), random_factor()
    data = yield tlv.encode(0x80, nonce_cipher(key.can).encryptor().update(nonce))

    shared = Point.parse(tlv.find(data, 0x81).value).times(for_mapping)
    data = yield tlv.encode(0x82, bytes(GENERATOR.times(for_mapping)))

    host = Point.parse(tlv.find(data, 0x83).value)
    own = shared.plus(GENERATOR.times(int.from_bytes(nonce))).times(for_keys)
    data = yield tlv.encode(0x84, bytes(own))

    keys = SessionKeys.agreed(host.times(for_keys))
    require(tlv.find(data, 0x85).value == keys.token(own), Status.AUTHENTICATION_FAILED)
    channel.session = Session(keys, key.identifier)
    return tlv.encode(0x86, keys.token(host))
