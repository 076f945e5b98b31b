"""The card's side of card-to-card authentication, and ECDSA signatures (gemSpec_COS, 14.7 to 14.9).

The cryptography is imported when a command needs it: listing a card needs none.
"""

import os
from typing import TypeVar

from mediavol.card import cvc, tlv
from mediavol.card.apdu import Response, Status
from mediavol.emulators.card.channel import Channel, RefusedError, Request, Trailer, Use, require
from mediavol.emulators.card.commands import pace
from mediavol.emulators.card.objects import LifeCycle, PublicKey, SecretKey
from mediavol.media.errors import DamagedError

_ALGORITHM, _PUBLIC_KEY, _PRIVATE_KEY = 0x80, 0x83, 0x84
_RESTORE = 0xF3
_ROLE = b"\x00"
"""The identifier of elcRoleAuthentication and elcRoleCheck, which also ends the value that they sign."""
_ALGORITHMS = {
    (Use.INTERNAL_AUTHENTICATE, _ROLE): "elcRoleAuthentication",
    (Use.INTERNAL_AUTHENTICATE, b"\x54"): "elcSessionkey4SM",
    (Use.INTERNAL_AUTHENTICATE, b"\xd4"): "elcSessionkey4TC",
    (Use.INTERNAL_AUTHENTICATE, b"\xf4"): "elcAsynchronAdmin",
    (Use.EXTERNAL_AUTHENTICATE, _ROLE): "elcRoleCheck",
    (Use.SIGN, b"\x00"): "signECDSA",
}
_CHALLENGE = 16
_TOKEN = _CHALLENGE + 8
_CACHED_KEYS = 16

AnyKey = TypeVar("AnyKey", SecretKey, PublicKey)


def manage_security_environment(channel: Channel, request: Request) -> None:
    if request.p1 == _RESTORE:
        _restore(channel, request)
        return
    if (request.p1, request.p2) == pace.CHOICE:
        pace.choose(channel, request)
        return
    try:
        use = Use((request.p1, request.p2))
        fields = {item.tag: item.value for item in tlv.parse(request.data)}
    except ValueError:
        raise RefusedError(Status.WRONG_PARAMETERS) from None
    except DamagedError:
        raise RefusedError(Status.WRONG_DATA) from None
    private = use in (Use.INTERNAL_AUTHENTICATE, Use.SIGN)
    name = fields.get(_PRIVATE_KEY if private else _PUBLIC_KEY, b"")
    require(name and (_ALGORITHM in fields or use is Use.VERIFY_CERTIFICATE), Status.WRONG_DATA)
    key = _find_key(channel, name)
    algorithm = _ALGORITHMS.get((use, fields.get(_ALGORITHM, b"")), "")
    if isinstance(key, SecretKey):
        suits = private and algorithm in key.algorithms
    elif key.rights.certifies:
        suits = use is Use.VERIFY_CERTIFICATE
    else:
        suits = use is Use.EXTERNAL_AUTHENTICATE and bool(algorithm)
    require(suits, Status.UNSUPPORTED_FUNCTION)
    channel.keys[use] = key, algorithm


def _restore(channel: Channel, request: Request) -> None:
    require(1 <= request.p2 <= 4, Status.WRONG_PARAMETERS)
    require(not request.data, Status.WRONG_LENGTH)
    channel.environments[channel.folder] = request.p2
    channel.keys.clear()
    channel.keep_security_status(set(channel.folder.path()) - {channel.folder})


def _find_key(channel: Channel, name: bytes) -> SecretKey | PublicKey:
    key: SecretKey | PublicKey | None
    if len(name) == 1:
        key = channel.search(SecretKey, name[0])
    else:
        path = set(channel.folder.path())
        key = next((key for key in channel.public_keys() if key.identifier == name and key.parent in path), None)
    if key is None or key.life_cycle != LifeCycle.ACTIVATED:
        raise RefusedError(Status.KEY_NOT_FOUND)
    return key


def _chosen(channel: Channel, request: Request, use: Use, kind: type[AnyKey]) -> AnyKey:
    key, _ = channel.keys.get(use, (None, ""))
    if not isinstance(key, kind):
        raise RefusedError(Status.CONDITIONS_NOT_MET)
    channel.authorize(key, request)
    return key


def list_public_key(channel: Channel, request: Request) -> Response:
    require((request.p1, request.p2) == (0x01, 0x00), Status.WRONG_PARAMETERS)
    require(request.le and not request.data, Status.WRONG_LENGTH)
    return Response(b"".join(map(_key_reference, channel.public_keys())), Status.OK)


def _key_reference(key: PublicKey) -> bytes:
    aid = next((folder.aids[0] for folder in key.path() if folder.aids), b"")
    template = tlv.encode(0xB6 if key.rights.certifies else 0xA4, tlv.encode(_PUBLIC_KEY, key.identifier))
    return tlv.encode(0xE0, tlv.encode(0x4F, aid), template)


def get_challenge(channel: Channel, request: Request) -> Response:
    require(request.p1 == request.p2 == 0, Status.WRONG_PARAMETERS)
    require(request.le in (8, _CHALLENGE) and not request.data, Status.WRONG_LENGTH)
    channel.challenge = os.urandom(request.le or 0)
    return Response(channel.challenge, Status.OK)


def get_random(channel: Channel, request: Request) -> Response:
    require(request.p1 == request.p2 == 0, Status.WRONG_PARAMETERS)
    require(request.le and request.le <= 256 and not request.data, Status.WRONG_LENGTH)
    channel.authorize(channel.folder, request)
    return Response(os.urandom(request.le or 0), Status.OK)


def internal_authenticate(channel: Channel, request: Request) -> Response:
    """N086.900: the token is the partner's challenge and the end of its serial number. It is not hashed."""
    require(request.p1 == request.p2 == 0, Status.WRONG_PARAMETERS)
    require(request.le and request.data, Status.WRONG_LENGTH)
    key = _chosen(channel, request, Use.INTERNAL_AUTHENTICATE, SecretKey)
    require(channel.keys[Use.INTERNAL_AUTHENTICATE][1] == "elcRoleAuthentication", Status.UNSUPPORTED_FUNCTION)
    require(len(request.data) == _TOKEN, Status.WRONG_LENGTH)
    require(not request.data.endswith(channel.system.iccsn8), Status.WRONG_DATA)
    return _sign(key, request.data + _ROLE)


def _sign(key: SecretKey, value: bytes) -> Response:
    from mediavol.card import ecdsa

    private = ecdsa.private_key(key.curve, key.value)
    if private is None:
        raise RefusedError(Trailer.KEY_INVALID)
    require(len(value) <= ecdsa.width(private), Status.WRONG_LENGTH)
    return Response(ecdsa.sign(private, value), Status.OK)


def external_authenticate(channel: Channel, request: Request) -> None:
    """N084.400. The card holds the rights of one partner at a time, and a failure ends them."""
    from mediavol.card import ecdsa

    challenge, channel.challenge = channel.challenge, b""
    require(request.p1 == request.p2 == 0, Status.WRONG_PARAMETERS)
    require(request.data, Status.WRONG_LENGTH)
    require(len(challenge) == _CHALLENGE, Status.CONDITIONS_NOT_MET)
    key = _chosen(channel, request, Use.EXTERNAL_AUTHENTICATE, PublicKey)
    channel.partner = None
    require(key.expires >= channel.system.point_in_time, Status.BLOCKED)
    public, token = ecdsa.public_key(key.point), challenge + channel.system.iccsn8 + _ROLE
    require(public and ecdsa.verify(public, token, request.data), Status.AUTHENTICATION_FAILED)
    channel.partner = key


def perform_security_operation(channel: Channel, request: Request) -> Response | None:
    require(request.data, Status.WRONG_LENGTH)
    match request.p1, request.p2:
        case 0x00, 0xBE:
            _verify_certificate(channel, request)
            return None
        case 0x9E, 0x9A:
            require(request.le, Status.WRONG_LENGTH)
            return _sign(_chosen(channel, request, Use.SIGN, SecretKey), request.data)
    raise RefusedError(Status.WRONG_PARAMETERS)


def _verify_certificate(channel: Channel, request: Request) -> None:
    """N095.900. Roots never expire here, so that cross certificates can lead from any root to any other."""
    system, issuer = channel.system, _chosen(channel, request, Use.VERIFY_CERTIFICATE, PublicKey)
    require(issuer.rights.is_root or issuer.expires >= system.point_in_time, Status.BLOCKED)
    certificate = _issued_by(issuer, request.data)
    key = issuer.descendant(certificate.chr, certificate.public_point, certificate.flags, certificate.not_after)
    if not key.rights.is_root:
        require(certificate.not_after <= issuer.expires, Status.WRONG_DATA)
        require(certificate.not_after >= system.point_in_time, Status.BLOCKED)
    system.point_in_time = max(system.point_in_time, certificate.not_before)
    if any(own.identifier == key.identifier for own in system.own_keys()):
        return  # the image's own keys are never replaced
    if key.identifier not in system.imported and len(system.imported) >= _CACHED_KEYS:
        del system.imported[next(iter(system.imported))]
    system.imported.pop(key.identifier, None)
    system.imported[key.identifier] = key


def _issued_by(issuer: PublicKey, content: bytes) -> cvc.Certificate:
    from mediavol.card import ecdsa

    try:
        certificate = cvc.Certificate.parse(tlv.encode(cvc.CERTIFICATE, content))
    except DamagedError:
        raise RefusedError(Status.WRONG_DATA) from None
    public = ecdsa.public_key(issuer.point)
    require(
        public
        and ecdsa.verify(public, ecdsa.digest(public, certificate.body), certificate.signature)
        and certificate.flag_list == issuer.rights.flag_list
        and certificate.not_before <= certificate.not_after
        and ecdsa.public_key(certificate.public_point),
        Status.WRONG_DATA,
    )
    require(certificate.car == issuer.identifier, Status.KEY_NOT_FOUND)
    return certificate
