"""Access to transparent files (gemSpec_COS, 14.3)."""

from mediavol.card.apdu import Response, Status
from mediavol.emulators.card.channel import Channel, Request, require
from mediavol.emulators.card.objects import TransparentFile
from mediavol.media.errors import NoMediumError

_BY_SFI = 0x80


def _open(channel: Channel, request: Request) -> tuple[TransparentFile, int]:
    """The file and the offset."""
    if request.p1 & _BY_SFI:
        require(request.p1 - _BY_SFI < 0x1F, Status.WRONG_PARAMETERS)
        return channel.open_file(request.p1 - _BY_SFI or None, TransparentFile, request), request.p2
    return channel.open_file(None, TransparentFile, request), request.p1 << 8 | request.p2


def _write(channel: Channel, file: TransparentFile, offset: int, data: bytes) -> None:
    try:
        channel.before_write()
    except NoMediumError:
        if not file.transaction_mode:
            file.write(offset, data[: len(data) // 2])
        raise
    file.write(offset, data)


def read_binary(channel: Channel, request: Request) -> Response:
    require(request.le and not request.data, Status.WRONG_LENGTH)
    file, offset = _open(channel, request)
    require(offset < file.end, Status.OFFSET_TOO_BIG)
    data = file.read(offset, request.le or 0)
    return Response(data, Status.OK if request.wildcard or len(data) == request.le else Status.END_OF_FILE)


def update_binary(channel: Channel, request: Request) -> None:
    require(request.data, Status.WRONG_LENGTH)
    file, offset = _open(channel, request)
    require(offset < file.size, Status.OFFSET_TOO_BIG)
    require(offset + len(request.data) <= file.size, Status.DATA_TOO_BIG)
    _write(channel, file, offset, request.data)


def write_binary(channel: Channel, request: Request) -> None:
    """Appends at the logical end."""
    require(request.data, Status.WRONG_LENGTH)
    file, offset = _open(channel, request)
    require(offset == 0, Status.WRONG_PARAMETERS)
    require(file.end + len(request.data) <= file.size, Status.DATA_TOO_BIG)
    _write(channel, file, file.end, request.data)


def erase_binary(channel: Channel, request: Request) -> None:
    require(not request.data, Status.WRONG_LENGTH)
    file, offset = _open(channel, request)
    require(offset < file.size, Status.OFFSET_TOO_BIG)
    _write(channel, file, offset, bytes(max(0, file.end - offset)))


def set_logical_eof(channel: Channel, request: Request) -> None:
    require(not request.data, Status.WRONG_LENGTH)
    file, offset = _open(channel, request)
    require(offset < file.size, Status.OFFSET_TOO_BIG)
    channel.before_write()
    file.end = min(file.end, offset)
    file.body = file.body[: file.end]
