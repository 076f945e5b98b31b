"""SELECT, ACTIVATE and DEACTIVATE (gemSpec_COS, 14.2)."""

from mediavol.card import tlv
from mediavol.card.apdu import Response, Status
from mediavol.emulators.card.channel import Channel, RefusedError, Request, require
from mediavol.emulators.card.objects import File, Folder, LifeCycle, RecordFile, Structure, TransparentFile

_ANY_FILE, _CHILD_FOLDER, _CHILD_FILE, _PARENT, _BY_AID = range(5)
_NEXT, _NO_ANSWER = 0x02, 0x0C
_ANSWERS = (0x00, 0x04, _NO_ANSWER)
_ROOT = b"\x3f\x00"

_SELECTED = {
    LifeCycle.ACTIVATED: Status.OK,
    LifeCycle.DEACTIVATED: Status.DEACTIVATED,
    LifeCycle.TERMINATED: Status.TERMINATED,
}
_LIFE_CYCLE_BYTES = {LifeCycle.ACTIVATED: b"\x05", LifeCycle.DEACTIVATED: b"\x04", LifeCycle.TERMINATED: b"\x0c"}
_DESCRIPTORS = {Structure.LINEAR_FIXED: b"\x42", Structure.LINEAR_VARIABLE: b"\x44", Structure.CYCLIC: b"\x46"}


def select(channel: Channel, request: Request) -> Response:
    require(channel.system.life_cycle != LifeCycle.TERMINATED, Status.UNKNOWN_INSTRUCTION)
    answer = request.p2 & ~_NEXT if request.p1 == _BY_AID else request.p2
    require(answer in _ANSWERS and request.p1 <= _BY_AID, Status.WRONG_PARAMETERS)
    found = _by_aid(channel, request) if request.p1 == _BY_AID else _by_position(channel, request)
    if found is None:
        raise RefusedError(Status.FILE_NOT_FOUND)
    if isinstance(found, Folder):
        channel.enter(found)
    else:
        channel.file = found
    data = b"" if answer == _NO_ANSWER else _control_parameters(found)
    return Response(data, _SELECTED[channel.system.life_cycle_of(found)])


def _by_aid(channel: Channel, request: Request) -> Folder | None:
    """N048.000: no AID matches every application, the root first."""
    aid = request.data
    require(len(aid) <= 16, Status.WRONG_LENGTH)
    applications = (item for item in channel.system.root.walk() if isinstance(item, Folder) and item.aids)
    matching = [folder for folder in applications if not aid or aid in folder.aids]
    if request.p2 & _NEXT:
        matching = matching[matching.index(channel.folder) + 1 :] if channel.folder in matching else []
    return next(iter(matching), None)


def _by_position(channel: Channel, request: Request) -> Folder | File | None:
    if request.p1 == _PARENT:
        require(not request.data, Status.WRONG_LENGTH)
        return channel.folder.parent
    if request.p1 == _ANY_FILE and request.data in (b"", _ROOT):
        return channel.system.root
    require(len(request.data) == 2, Status.WRONG_LENGTH)
    for child in channel.folder.children:
        if isinstance(child, Folder | File) and child.fid == request.data:
            kind = _CHILD_FOLDER if isinstance(child, Folder) else _CHILD_FILE
            return child if request.p1 in (_ANY_FILE, kind) else None
    return None


def _control_parameters(item: Folder | File) -> bytes:
    """The FCP template (N013.900)."""
    objects = [(0x8A, _LIFE_CYCLE_BYTES[item.life_cycle])]
    if item.fid:
        objects.append((0x83, item.fid))
    if isinstance(item, Folder):
        objects += [(0x82, b"\x78"), *((0x84, aid) for aid in item.aids)]
    else:
        objects.append((0x88, bytes([item.sfi << 3] if item.sfi else [])))
    if isinstance(item, TransparentFile):
        objects += [(0x80, _integer(item.size)), (0x82, b"\x41"), (0xC5, _integer(item.end))]
    if isinstance(item, RecordFile):
        limits = item.max_length.to_bytes(2) + item.max_records.to_bytes(1)
        objects.append((0x82, _DESCRIPTORS[item.structure] + b"\x41" + limits))
        if item.has_record_life_cycle:
            objects.append((0x8F, b"\x01"))
        if item.structure is Structure.LINEAR_VARIABLE:
            objects.append((0x80, _integer(item.size)))
    return tlv.encode(0x62, *(tlv.encode(tag, value) for tag, value in sorted(objects)))


def _integer(number: int) -> bytes:
    return number.to_bytes(max(2, (number.bit_length() + 7) // 8))


def activate(channel: Channel, request: Request) -> None:
    _set_life_cycle(channel, request, LifeCycle.ACTIVATED)


def deactivate(channel: Channel, request: Request) -> None:
    _set_life_cycle(channel, request, LifeCycle.DEACTIVATED)


def _set_life_cycle(channel: Channel, request: Request, life_cycle: LifeCycle) -> None:
    require(request.p1 == request.p2 == 0, Status.WRONG_PARAMETERS)
    require(not request.data, Status.WRONG_LENGTH)
    item = channel.file or channel.folder
    channel.authorize(item, request)
    require(item.life_cycle != LifeCycle.TERMINATED, Status.TERMINATED)
    channel.before_write()
    item.life_cycle = life_cycle
