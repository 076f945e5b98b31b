"""Access to structured files (gemSpec_COS, 14.4). A record is written whole or not at all."""

from dataclasses import replace

from mediavol.card.apdu import Response, Status
from mediavol.emulators.card.channel import Channel, Request, Trailer, require
from mediavol.emulators.card.objects import LifeCycle, Record, RecordFile, Structure

# The low three bits of P2.
_NO_NUMBER, _RECORD_P1, _FROM_P1_ON = 0, 4, 5


def _open(channel: Channel, request: Request, *modes: int) -> RecordFile:
    sfi, mode = divmod(request.p2, 8)
    require(mode in modes and sfi < 0x1F, Status.WRONG_PARAMETERS)
    file = channel.open_file(sfi or None, RecordFile, request)
    require(mode == _NO_NUMBER or 1 <= request.p1 <= len(file.records), Status.RECORD_NOT_FOUND)
    return file


def _open_active(channel: Channel, request: Request) -> tuple[RecordFile, int]:
    """The file, and the index of the record that P1 names."""
    file = _open(channel, request, _RECORD_P1)
    require(file.records[request.p1 - 1].life_cycle == LifeCycle.ACTIVATED, Trailer.RECORD_DEACTIVATED)
    return file, request.p1 - 1


def _store(channel: Channel, file: RecordFile, records: list[Record]) -> None:
    channel.before_write()
    file.records = records


def _check_room(file: RecordFile, value: bytes, records: list[Record]) -> None:
    shortest = 1 if file.structure is Structure.LINEAR_VARIABLE else file.max_length
    require(shortest <= len(value) <= file.max_length, Status.WRONG_LENGTH)
    require(len(records) <= file.max_records, Status.DATA_TOO_BIG)
    require(sum(len(record.value) for record in records) <= file.size, Status.DATA_TOO_BIG)


def read_record(channel: Channel, request: Request) -> Response:
    require(request.le and not request.data, Status.WRONG_LENGTH)
    file, index = _open_active(channel, request)
    value = file.records[index].value
    return Response(value, Status.OK if request.wildcard or len(value) >= (request.le or 0) else Status.END_OF_FILE)


def search_record(channel: Channel, request: Request) -> Response:
    """The numbers of the active records, from P1 on, that hold the pattern."""
    require(request.le and request.data, Status.WRONG_LENGTH)
    file = _open(channel, request, _RECORD_P1)
    numbers = bytes(
        number
        for number, record in enumerate(file.records[: file.max_records], 1)
        if number >= request.p1 and record.life_cycle == LifeCycle.ACTIVATED and request.data in record.value
    )
    return Response(numbers, Status.OK if numbers else Status.END_OF_FILE)


def append_record(channel: Channel, request: Request) -> None:
    """In a cyclic file the new record is the first, and the oldest makes room."""
    require(request.p1 == 0, Status.WRONG_PARAMETERS)
    file, new = _open(channel, request, _NO_NUMBER), Record(request.data)
    records = [new, *file.records][: file.max_records] if file.structure is Structure.CYCLIC else [*file.records, new]
    _check_room(file, request.data, records)
    _store(channel, file, records)


def update_record(channel: Channel, request: Request) -> None:
    file, index = _open_active(channel, request)
    records = file.records.copy()
    records[index] = Record(request.data)
    _check_room(file, request.data, records)
    _store(channel, file, records)


def erase_record(channel: Channel, request: Request) -> None:
    require(not request.data, Status.WRONG_LENGTH)
    file, index = _open_active(channel, request)
    records = file.records.copy()
    records[index] = Record(bytes(len(records[index].value)))
    _store(channel, file, records)


def delete_record(channel: Channel, request: Request) -> None:
    require(not request.data, Status.WRONG_LENGTH)
    file, index = _open_active(channel, request)
    _store(channel, file, file.records[:index] + file.records[index + 1 :])


def activate_record(channel: Channel, request: Request) -> None:
    _set_life_cycle(channel, request, LifeCycle.ACTIVATED)


def deactivate_record(channel: Channel, request: Request) -> None:
    _set_life_cycle(channel, request, LifeCycle.DEACTIVATED)


def _set_life_cycle(channel: Channel, request: Request, life_cycle: LifeCycle) -> None:
    require(not request.data, Status.WRONG_LENGTH)
    file = _open(channel, request, _RECORD_P1, _FROM_P1_ON)
    require(file.has_record_life_cycle, Status.CONDITIONS_NOT_MET)
    records = file.records.copy()
    chosen = slice(request.p1 - 1, request.p1 if request.p2 % 8 == _RECORD_P1 else None)
    records[chosen] = [replace(record, life_cycle=life_cycle) for record in records[chosen]]
    _store(channel, file, records)
