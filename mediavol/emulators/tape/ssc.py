"""The SCSI commands of a tape drive (SPC-3 and SSC-2), carried out on the emulated device."""

import struct
from collections.abc import Callable, Mapping

from mediavol.emulators.tape.device import Device
from mediavol.emulators.tape.sense import CheckConditionError, Condition

REQUEST_SENSE, WRITE, INQUIRY, MODE_SELECT_6, MODE_SELECT_10, REPORT_LUNS = 0x03, 0x0A, 0x12, 0x15, 0x55, 0xA0

_SEQUENTIAL_ACCESS, _NO_UNIT = 0x01, 0x7F
_IDENTITY = b"MEDIAVOL" + b"TAPE EMULATOR   "
_REVISION = b"0001"
_FIXED, _SILI = 0x01, 0x02
_BUFFERED, _WRITE_PROTECTED = 0x10, 0x80
_ALL_PAGES = 0x3F
_MODE_PAGES = {
    0x0A: bytes(10),  # control
    0x0F: b"\x40" + bytes(13),  # data compression: it may be asked for, and changes nothing
    0x10: bytes(6)
    + b"\x40\x00\x10"
    + bytes(5),  # device configuration: blocks have addresses, the end of data is marked
}


def _number(cdb: bytes, start: int, size: int) -> int:
    return int.from_bytes(cdb[start : start + size])


def _require(valid: object, condition: Condition = Condition.INVALID_FIELD) -> None:
    if not valid:
        raise CheckConditionError(condition)


class Nexus:
    """One initiator's way to the device, which is logical unit 0. Each is told once that a cartridge is new."""

    def __init__(self, device: Device, serial: str) -> None:
        self._device = device
        self._serial = serial.encode()
        self._loads = device.loads
        # st takes any unit attention to mean that the tape is at its load point.
        self._attention = None if device.position else Condition.POWER_ON

    def execute(self, unit: int, cdb: bytes, data: bytes) -> bytes:
        """The data for the initiator. `cdb` has 16 bytes; `data` is all that came with it."""
        if cdb[0] == INQUIRY:
            answer = self._inquiry(cdb)
            return (bytes([_NO_UNIT if unit else _SEQUENTIAL_ACCESS]) + answer)[: _number(cdb, 3, 2)]
        if cdb[0] == REPORT_LUNS:
            _require(cdb[2] <= 2)
            return (bytes(8) if cdb[2] == 1 else struct.pack(">I12x", 8))[: _number(cdb, 6, 4)]
        if self._loads != self._device.loads and self._device.loaded:
            self._loads, self._attention = self._device.loads, Condition.MEDIUM_CHANGED
        condition: Condition | None = Condition.NO_SUCH_UNIT
        if not unit:
            condition, self._attention = self._attention, None
        if cdb[0] == REQUEST_SENSE:  # a failed command's own sense data has gone out with its status
            idle = Condition.NOTHING if self._device.loaded else Condition.NO_MEDIUM
            return CheckConditionError(condition or idle).sense()[: cdb[4]]
        if condition:
            raise CheckConditionError(condition)
        _require(cdb[0] in _COMMANDS, Condition.INVALID_COMMAND)
        _require(len(data) == self._announced(cdb))
        return _COMMANDS[cdb[0]](self._device, cdb, data) or b""

    def _announced(self, cdb: bytes) -> int:
        """The bytes that must come with this command."""
        if cdb[0] == WRITE:
            return _number(cdb, 2, 3) * (self._device.block_size if cdb[1] & _FIXED else 1)
        return cdb[4] if cdb[0] == MODE_SELECT_6 else _number(cdb, 7, 2) if cdb[0] == MODE_SELECT_10 else 0

    def _inquiry(self, cdb: bytes) -> bytes:
        """All but the first byte."""
        if not cdb[1] & 1:
            _require(not cdb[2])
            removable, spc_3, response_format = 0x80, 5, 2
            return struct.pack(">BBBB3x", removable, spc_3, response_format, 31) + _IDENTITY + _REVISION
        name = _IDENTITY + self._serial
        pages = {0x00: b"\x00\x80\x83", 0x80: self._serial, 0x83: bytes([2, 1, 0, len(name)]) + name}
        _require(cdb[2] in pages)
        return struct.pack(">BH", cdb[2], len(pages[cdb[2]])) + pages[cdb[2]]


def _read(device: Device, cdb: bytes, _: bytes) -> bytes:
    _require(~cdb[1] & (_FIXED | _SILI))
    if cdb[1] & _FIXED:
        return device.read_fixed(_number(cdb, 2, 3))
    try:
        return device.read_variable(_number(cdb, 2, 3))
    except CheckConditionError as check:
        # SILI hides a short block, and a long one too unless a fixed length is set.
        hidden = cdb[1] & _SILI and ((check.residue or 0) > 0 or not device.block_size)
        if hidden and check.condition is Condition.INCORRECT_LENGTH:
            return check.data
        raise


def _write(device: Device, cdb: bytes, data: bytes) -> None:
    if cdb[1] & _FIXED:
        device.write_fixed(_number(cdb, 2, 3), data)
    else:
        device.write_variable(data)


def _write_filemarks(device: Device, cdb: bytes, _: bytes) -> None:
    _require(not cdb[1] & 2)  # setmarks
    device.write_filemarks(_number(cdb, 2, 3))


def _space(device: Device, cdb: bytes, _: bytes) -> None:
    moves: dict[int, Callable[[int], None]] = {0: device.space_blocks, 1: device.space_filemarks}
    moves[3] = lambda _: device.locate(len(device.tape))
    _require(cdb[1] & 0xF in moves)
    moves[cdb[1] & 0xF](int.from_bytes(cdb[2:5], signed=True))


def _locate(device: Device, cdb: bytes, _: bytes) -> None:
    _require(not (cdb[1] & 2 and cdb[8]))  # there is one partition
    device.locate(_number(cdb, 3, 4))


def _read_position(device: Device, cdb: bytes, _: bytes) -> bytes:
    _require(cdb[1] & 0x1F in (0, 1, 6))
    device.test_ready()
    position = device.position
    flags = 0x80 * (not position) | 0x40 * device.past_early_warning
    if cdb[1] & 0x1F == 6:
        return struct.pack(">B7xQQ8x", flags, position, device.tape.marks_before(position))
    return struct.pack(">B3xII8x", flags, position, position)


def _load_unload(device: Device, cdb: bytes, _: bytes) -> None:
    if cdb[4] & 1:
        device.load()
    else:
        device.unload()


def _mode_sense(device: Device, cdb: bytes, _: bytes) -> bytes:
    control, code = divmod(cdb[2], 0x40)
    _require(control != 3, Condition.SAVING_NOT_SUPPORTED)
    _require(code in (0, _ALL_PAGES, *_MODE_PAGES) and cdb[3] in (0, 0xFF))
    descriptor = b"" if cdb[1] & 8 else struct.pack(">B3xI", device.density, device.block_size)
    body = descriptor + b"".join(
        bytes([number, len(page)]) + (bytes(len(page)) if control == 1 else page)  # 1 asks what can be changed
        for number, page in _MODE_PAGES.items()
        if code in (number, _ALL_PAGES)
    )
    specific = _BUFFERED | _WRITE_PROTECTED * (device.protected and device.loaded)
    if cdb[0] < 0x20:
        return (struct.pack(">BxBB", 3 + len(body), specific, len(descriptor)) + body)[: cdb[4]]
    return (struct.pack(">HxB2xH", 6 + len(body), specific, len(descriptor)) + body)[: _number(cdb, 7, 2)]


def _mode_select(device: Device, cdb: bytes, data: bytes) -> None:
    """Only the block descriptor has an effect."""
    _require(not cdb[1] & 1)  # nothing can be saved
    if not data:
        return
    header, length = (4, _number(data, 3, 1)) if cdb[0] == MODE_SELECT_6 else (8, _number(data, 6, 2))
    _require(len(data) >= header + length, Condition.PARAMETER_LIST_LENGTH)
    _require(length in (0, 8), Condition.INVALID_PARAMETER)
    pages = data[header + length :]
    while pages:
        _require(len(pages) >= 2 and len(pages) >= 2 + pages[1], Condition.PARAMETER_LIST_LENGTH)
        _require(pages[0] & 0x7F in _MODE_PAGES, Condition.INVALID_PARAMETER)
        pages = pages[2 + pages[1] :]
    if length:
        device.set_block_size(_number(data, header + 5, 3))
        if data[header] != 0x7F:  # which leaves the density as it is
            device.density = data[header]


_COMMANDS: Mapping[int, Callable[[Device, bytes, bytes], bytes | None]] = {
    0x00: lambda device, *_: device.test_ready(),  # TEST UNIT READY
    0x01: lambda device, *_: device.locate(0),  # REWIND
    0x05: lambda device, *_: struct.pack(">IH", device.faults.max_block, 1),  # READ BLOCK LIMITS
    0x08: _read,
    WRITE: _write,
    0x10: _write_filemarks,
    0x11: _space,
    MODE_SELECT_6: _mode_select,
    0x19: lambda device, *_: device.erase(),  # ERASE
    0x1A: _mode_sense,
    0x1B: _load_unload,
    0x1E: lambda *_: None,  # PREVENT ALLOW MEDIUM REMOVAL: there is no button to lock
    0x2B: _locate,
    0x34: _read_position,
    MODE_SELECT_10: _mode_select,
    0x5A: _mode_sense,
}
