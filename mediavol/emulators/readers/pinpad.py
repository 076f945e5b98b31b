"""The PIN pad of a CCID reader (USB CCID 1.1, 6.1.11). It builds each PIN block from the host's description."""

import re
from collections.abc import Sequence
from itertools import cycle

from mediavol.emulators.readers.blocks import checksum
from mediavol.media.errors import InvalidInputError

_VERIFY, _MODIFY = 0, 1
_ENDINGS = {"cancel": 0xEF, "timeout": 0xF0}
_BAD_PARAMETER = 0x0A  # the offset of the data in the command
_MISMATCH, _WRONG_LENGTH = b"\x64\x02", b"\x64\x03"
_CONFIRM_NEW, _ASK_CURRENT = 0x01, 0x02
_IN_BYTES, _RIGHT_JUSTIFIED, _LENGTH_IN_BYTES = 0x80, 0x04, 0x10
_DIGITS = {0: (8, 0), 1: (4, 0), 2: (8, 0x30)}  # binary, BCD and ASCII: the bits of a digit, and the code of 0
_DATA = 3 + 5  # after the T=1 prologue and the APDU's header


class NotEnteredError(Exception):
    """The card is sent nothing. `outcome` is the reader's error code, or a status word of its own."""

    def __init__(self, outcome: int | bytes) -> None:
        self.outcome = outcome


class PinPad:
    """`entries` are what a person types at each prompt, over and over: digits, ``cancel`` or ``timeout``."""

    def __init__(self, entries: Sequence[str]) -> None:
        if not all(entry in _ENDINGS or re.fullmatch("[0-9]{1,15}", entry) for entry in entries):
            raise InvalidInputError("an entry on the PIN pad is up to 15 digits, 'cancel' or 'timeout'")
        self._entries = cycle(entries)

    def block(self, request: bytes) -> bytes:
        """The T=1 block for the card. A GemPC Pinpad always takes three message indexes for a change."""
        operation, form = request[:1], request[2:5]
        if operation == bytes([_VERIFY]) and len(request) > 12 + _DATA:
            block, pins = bytearray(request[12:]), [(0, self._entry(request[5:7]))]
        elif operation == bytes([_MODIFY]) and len(request) > 17 + _DATA:
            block, pins = bytearray(request[17:]), self._change(request[5], request[6], request[7:9], request[9])
        else:
            raise NotEnteredError(_BAD_PARAMETER)
        for offset, digits in pins:
            _insert(block, 8 * (_DATA + offset), digits, *form)
        return bytes(block) + bytes([checksum(block)])

    def _change(self, old_offset: int, new_offset: int, limits: bytes, prompts: int) -> list[tuple[int, str]]:
        pins = [(old_offset, self._entry(limits))] if prompts & _ASK_CURRENT else []
        new = self._entry(limits)
        if prompts & _CONFIRM_NEW and self._entry(limits) != new:
            raise NotEnteredError(_MISMATCH)
        return [*pins, (new_offset, new)]

    def _entry(self, limits: bytes) -> str:
        entry, (most, least) = next(self._entries), limits
        if entry in _ENDINGS:
            raise NotEnteredError(_ENDINGS[entry])
        if not least <= len(entry) <= most:
            raise NotEnteredError(_WRONG_LENGTH)
        return entry


def _insert(block: bytearray, start: int, digits: str, form: int, sizes: int, length_form: int) -> None:
    """By bmFormatString, bmPINBlockString and bmPINLengthFormat. Positions count bits from the block's first."""
    width, zero = _DIGITS.get(form & 0x03, (0, 0))
    spare = 8 * (sizes & 0x0F) - width * len(digits)
    if not width or spare < 0:
        raise NotEnteredError(_BAD_PARAMETER)
    position = start + (form >> 3 & 0x0F) * (8 if form & _IN_BYTES else 1) + (spare if form & _RIGHT_JUSTIFIED else 0)
    for index, digit in enumerate(digits):
        _set_bits(block, position + width * index, width, zero + int(digit))
    length_position = start + (length_form & 0x0F) * (8 if length_form & _LENGTH_IN_BYTES else 1)
    _set_bits(block, length_position, sizes >> 4, len(digits))


def _set_bits(block: bytearray, position: int, width: int, value: int) -> None:
    shift, mask = 8 * len(block) - position - width, (1 << width) - 1
    if shift < 0:
        raise NotEnteredError(_BAD_PARAMETER)
    block[:] = (int.from_bytes(block) & ~(mask << shift) | (value & mask) << shift).to_bytes(len(block))
