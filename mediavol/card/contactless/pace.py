"""The host's side of PACE with generic mapping (BSI TR-03110-2, 3.2; gemSpec_COS 15.4.2)."""

from collections.abc import Callable
from hmac import compare_digest

from mediavol.card import tlv
from mediavol.card.apdu import ALL_EXTENDED, Command, Status
from mediavol.card.channel import Channel
from mediavol.card.contactless import curve
from mediavol.card.contactless.curve import GENERATOR, Point
from mediavol.card.contactless.keys import BLOCK, PROTOCOL, SessionKeys, nonce_cipher
from mediavol.card.trace import describe_status
from mediavol.media.errors import AccessDeniedError, DamagedError, DeviceError, UnsupportedError

_CARD_ACCESS = b"\x01\x1c"
_BRAINPOOL_P256 = b"\x0d"
_CAN = b"\x02"
_CHAINED, _LAST = 0x10, 0x00
_TEMPLATE = 0x7C
_NONCE, _OUR_MAPPING, _ITS_MAPPING, _OUR_KEY, _ITS_KEY, _OUR_TOKEN, _ITS_TOKEN = range(0x80, 0x87)
_CONTACTS = "Put the card into a contact slot."


def establish(channel: Channel, ask_can: Callable[[], str]) -> SessionKeys:
    """Agree on keys with the card, and leave its MF selected. A wrong CAN costs no try."""
    try:
        _send(channel, Command(0x00, 0xA4, 0x04, 0x0C))
        _require_our_protocol(channel)
        return _agree(channel, ask_can())
    except (DamagedError, ValueError) as error:
        message = f"the card's answer in PACE is invalid: {error}"
        raise DeviceError(message, where=channel.connection.name, hint=_CONTACTS) from None


def _require_our_protocol(channel: Channel) -> None:
    offers = []
    if channel.send(Command(0x00, 0xA4, 0x02, 0x0C, _CARD_ACCESS)).status == Status.OK:
        infos = tlv.find(_send(channel, Command(0x00, 0xB0, 0, 0, le=ALL_EXTENDED)), 0x31).value
        offers = [[field.value for field in tlv.parse(info.value)] for info in tlv.parse(infos)]
    if not any(offer[:1] == [PROTOCOL] and offer[2:] == [_BRAINPOOL_P256] for offer in offers):
        message = "the card demands secure messaging, but offers no PACE with brainpoolP256r1 and AES-128"
        raise UnsupportedError(message, where=channel.connection.name, hint=_CONTACTS)


def _agree(channel: Channel, can: str) -> SessionKeys:
    def step(cla: int, ours: bytes, wanted: int) -> bytes:
        answer = _send(channel, Command(cla, 0x86, 0, 0, tlv.encode(_TEMPLATE, ours), ALL_EXTENDED))
        return tlv.find(answer, _TEMPLATE, wanted).value

    _send(channel, Command(0x00, 0x22, 0xC1, 0xA4, tlv.encode(0x80, PROTOCOL) + tlv.encode(0x83, _CAN)))
    if len(cryptogram := step(_CHAINED, b"", _NONCE)) != BLOCK:
        raise ValueError(f"the nonce has {len(cryptogram)} bytes")
    nonce = int.from_bytes(nonce_cipher(can).decryptor().update(cryptogram))

    factor = curve.random_factor()
    mapping = Point.parse(step(_CHAINED, tlv.encode(_OUR_MAPPING, bytes(GENERATOR.times(factor))), _ITS_MAPPING))
    generator = GENERATOR.times(nonce).plus(mapping.times(factor))

    factor = curve.random_factor()
    ours = generator.times(factor)
    theirs = Point.parse(step(_CHAINED, tlv.encode(_OUR_KEY, bytes(ours)), _ITS_KEY))
    keys = SessionKeys.agreed(theirs.times(factor))

    token = step(_LAST, tlv.encode(_OUR_TOKEN, keys.token(theirs)), _ITS_TOKEN)
    if theirs == ours or not compare_digest(token, keys.token(ours)):
        raise ValueError("it does not prove that it knows the CAN")
    return keys


def _send(channel: Channel, command: Command) -> bytes:
    response = channel.send(command)
    where = channel.connection.name
    if response.status >> 8 == Status.AUTHENTICATION_FAILED >> 8:
        hint = "Take the six digits from the card's front. A wrong CAN costs no try."
        raise AccessDeniedError("the CAN is not this card's", where=where, hint=hint)
    if response.status not in (Status.OK, Status.END_OF_FILE):
        raise DeviceError(
            f"the card refuses PACE: status {describe_status(response.status)}", where=where, hint=_CONTACTS
        )
    return response.data
