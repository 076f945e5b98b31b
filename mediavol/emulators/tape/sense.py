"""Sense data (SPC): how a SCSI device says why a command did not end as asked."""

import struct
from enum import Enum, IntEnum, IntFlag


class Key(IntEnum):
    NO_SENSE = 0x0
    NOT_READY = 0x2
    MEDIUM_ERROR = 0x3
    ILLEGAL_REQUEST = 0x5
    UNIT_ATTENTION = 0x6
    DATA_PROTECT = 0x7
    BLANK_CHECK = 0x8
    VOLUME_OVERFLOW = 0xD


class Flag(IntFlag):
    NONE = 0
    ILI = 0x20
    EOM = 0x40
    FILEMARK = 0x80


class Condition(Enum):
    """The sense key, the additional sense code with its qualifier, and the flag that goes with them."""

    NOTHING = Key.NO_SENSE, 0x0000
    INCORRECT_LENGTH = Key.NO_SENSE, 0x0000, Flag.ILI
    FILEMARK = Key.NO_SENSE, 0x0001, Flag.FILEMARK
    EARLY_WARNING = Key.NO_SENSE, 0x0002, Flag.EOM
    BEGINNING_OF_MEDIUM = Key.NO_SENSE, 0x0004, Flag.EOM
    NO_MEDIUM = Key.NOT_READY, 0x3A00
    WRITE_ERROR = Key.MEDIUM_ERROR, 0x0C00
    READ_ERROR = Key.MEDIUM_ERROR, 0x1100
    READ_ERROR_WITH_ILI = Key.MEDIUM_ERROR, 0x1100, Flag.ILI
    PARAMETER_LIST_LENGTH = Key.ILLEGAL_REQUEST, 0x1A00
    INVALID_COMMAND = Key.ILLEGAL_REQUEST, 0x2000
    INVALID_FIELD = Key.ILLEGAL_REQUEST, 0x2400
    NO_SUCH_UNIT = Key.ILLEGAL_REQUEST, 0x2500
    INVALID_PARAMETER = Key.ILLEGAL_REQUEST, 0x2600
    SAVING_NOT_SUPPORTED = Key.ILLEGAL_REQUEST, 0x3900
    MEDIUM_CHANGED = Key.UNIT_ATTENTION, 0x2800
    POWER_ON = Key.UNIT_ATTENTION, 0x2900
    WRITE_PROTECTED = Key.DATA_PROTECT, 0x2700
    END_OF_DATA = Key.BLANK_CHECK, 0x0005
    END_OF_MEDIUM = Key.VOLUME_OVERFLOW, 0x0002, Flag.EOM

    def __init__(self, key: Key, code: int, flag: Flag = Flag.NONE) -> None:
        self.key, self.code, self.flag = key, code, flag


class CheckConditionError(Exception):
    """`residue` is what was asked for less what was done, in the command's unit. `data` was read all the same."""

    def __init__(self, condition: Condition, residue: int | None = None, data: bytes = b"") -> None:
        super().__init__(condition.name)
        self.condition, self.residue, self.data = condition, residue, data

    def sense(self) -> bytes:
        """In the fixed format."""
        response, condition = 0x70 if self.residue is None else 0xF0, self.condition
        return struct.pack(
            ">BxBiB4xH4x", response, condition.flag | condition.key, self.residue or 0, 10, condition.code
        )
