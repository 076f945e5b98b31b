"""User verification (gemSpec_COS, 14.6)."""

import re

from mediavol.card.apdu import Response, Status
from mediavol.emulators.card.channel import Channel, RefusedError, Request, require
from mediavol.emulators.card.objects import Password, PasswordAlias, RegularPassword, Transport

_BLOCK = 8
_TRANSPORT_STATUS = {Transport.TRANSPORT_PIN: Status.TRANSPORT_PIN, Transport.EMPTY_PIN: Status.EMPTY_PIN}


def _open(channel: Channel, request: Request) -> tuple[Password, RegularPassword]:
    """The password that P2 names, and the one that holds its secret: the same, unless it is an alias."""
    password = holder = channel.search(Password, request.p2)
    if isinstance(password, PasswordAlias):
        holder = channel.search(Password, password.reference, password.parent)
    if password is None or not isinstance(holder, RegularPassword):
        raise RefusedError(Status.KEY_NOT_FOUND)
    channel.authorize(password, request)
    return password, holder


def _blocks(request: Request, *counts: int) -> list[bytes]:
    """The format 2 PIN blocks (N008.100) of a command whose variant P1 takes `counts[P1]` of them."""
    require(request.p1 < len(counts), Status.WRONG_PARAMETERS)
    require(len(request.data) == _BLOCK * counts[request.p1], Status.WRONG_LENGTH)
    blocks = [request.data[at : at + _BLOCK] for at in range(0, len(request.data), _BLOCK)]
    for block in blocks:
        require(re.fullmatch(f"2.[0-9]{{{_digits(block)}}}f+", block.hex()), Status.WRONG_DATA)
    return blocks


def _digits(block: bytes) -> int:
    return block[0] & 0x0F


def _counter(left: int) -> int:
    return Status.COUNTER | min(left, 0x0F)


def _compare(channel: Channel, password: Password, holder: RegularPassword, block: bytes) -> None:
    if block != holder.secret:
        holder.tries -= 1
        channel.verified.pop(password, None)
        raise RefusedError(_counter(holder.tries))
    holder.tries = holder.start_tries


def _require_usable(holder: RegularPassword) -> None:
    require(holder.tries, Status.BLOCKED)
    require(holder.transport is Transport.REGULAR, Status.CONDITIONS_NOT_MET)


def _require_length(holder: RegularPassword, block: bytes) -> None:
    require(_digits(block) in holder.lengths, Status.CONDITIONS_NOT_MET)


def verify(channel: Channel, request: Request) -> None:
    (block,) = _blocks(request, 1)
    password, holder = _open(channel, request)
    _require_usable(holder)
    _compare(channel, password, holder, block)
    channel.set_verified(password)


def get_pin_status(channel: Channel, request: Request) -> Response:
    """The order of the cases is N078.800."""
    _blocks(request, 0)
    password, holder = _open(channel, request)
    require(holder.tries, Status.COUNTER)
    if not password.enabled:
        return Response(b"", Status.PIN_DISABLED)
    if channel.verified.get(password):
        return Response(b"", Status.OK)
    return Response(b"", _TRANSPORT_STATUS.get(holder.transport, _counter(holder.tries)))


def change_reference_data(channel: Channel, request: Request) -> None:
    """Ends the transport state. The new PIN still has to be verified."""
    *old, new = _blocks(request, 2, 1)
    password, holder = _open(channel, request)
    # N015.610: an empty PIN is set once. After that, only another PIN can stand in for the old one.
    if not old and holder.transport is not Transport.EMPTY_PIN:
        require(not channel.is_open_to_all(password, request), Status.ACCESS_DENIED)
    require(holder.tries, Status.BLOCKED)
    _require_length(holder, new)
    if old:
        _compare(channel, password, holder, old[0])
    channel.before_write()
    holder.secret, holder.transport = new, Transport.REGULAR
    channel.verified.pop(password, None)


def reset_retry_counter(channel: Channel, request: Request) -> None:
    """P1 0: PUK and new PIN; 1: PUK; 2: new PIN; 3: neither. A right PUK is used up like a wrong one."""
    blocks = _blocks(request, 2, 1, 1, 0)
    password, holder = _open(channel, request)
    with_puk, with_new = request.p1 < 2, request.p1 % 2 == 0
    if with_new:
        _require_length(holder, blocks[-1])
    if with_puk:
        require(holder.puk_uses, Status.BLOCKED)
        holder.puk_uses -= 1
        require(blocks[0] == holder.puk, _counter(holder.puk_uses))
    channel.before_write()
    holder.tries = holder.start_tries
    if with_new:
        holder.secret, holder.transport = blocks[-1], Transport.REGULAR
    channel.verified.pop(password, None)


def enable_verification(channel: Channel, request: Request) -> None:
    _switch(channel, request, enabled=True)


def disable_verification(channel: Channel, request: Request) -> None:
    _switch(channel, request, enabled=False)


def _switch(channel: Channel, request: Request, *, enabled: bool) -> None:
    blocks = _blocks(request, 1, 0)
    password, holder = _open(channel, request)
    if blocks:
        _require_usable(holder)
        _compare(channel, password, holder, blocks[0])
    channel.before_write()
    password.enabled = enabled
