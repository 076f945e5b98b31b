"""What a PC/SC reader's PIN pad is told (PC/SC part 10, 2.2 and 2.5)."""

import struct

from mediavol.card.connection import PadEntry

LIST_FEATURES = 3400
VERIFY, MODIFY = 0x06, 0x07

_DEFAULT_TIMES = bytes(2)
_BLOCK = b"\x20" + b"\xff" * 7
_FORMAT_2 = bytes((0x89, 0x47, 0x04))  # BCD from byte 1 on, left-justified; 7 bytes of it; its length in bits 4 to 7
_ENDS_WITH_OK = 0x02
_GERMAN = struct.pack("<H", 0x0407)
_PROLOGUE = bytes(3)  # of the T=1 block; the reader's driver fills it in
_CONFIRM_NEW, _ASK_CURRENT = 0x01, 0x02


def features(answer: bytes) -> dict[int, int]:
    """The control code of each feature."""
    whole = answer[: len(answer) - len(answer) % 6]
    return {tag: code for tag, length, code in struct.iter_unpack(">BBI", whole) if length == 4}


def structure(entry: PadEntry) -> bytes:
    """PIN_VERIFY_STRUCTURE, or for a new PIN PIN_MODIFY_STRUCTURE."""
    blocks, digits = _BLOCK * (1 + entry.new), bytes((entry.digits[-1], entry.digits[0]))
    apdu = entry.header + bytes((len(blocks),)) + blocks
    if entry.new:
        offsets, dialogue = bytes((0, len(_BLOCK))), bytes((_ASK_CURRENT | _CONFIRM_NEW, _ENDS_WITH_OK, 3))
        middle = offsets + digits + dialogue + _GERMAN + bytes((0, 1, 2))
    else:
        middle = digits + bytes((_ENDS_WITH_OK, 1)) + _GERMAN + bytes(1)
    return _DEFAULT_TIMES + _FORMAT_2 + middle + _PROLOGUE + struct.pack("<I", len(apdu)) + apdu
