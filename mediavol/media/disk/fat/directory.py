"""Directory entries: slots of 32 bytes, a long name in the slots before its short one."""

import struct
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import takewhile
from typing import NamedTuple

SLOT = 32
END, ERASED = 0x00, 0xE5
ESCAPED = b"\x05"
"""Stands for a name's first byte where that is E5."""
UNWRITTEN = b"\xf6" * SLOT
"""As formatting left it."""
DOT, DOT_DOT = b".".ljust(11), b"..".ljust(11)

READ_ONLY, HIDDEN, SYSTEM, LABEL, DIRECTORY, ARCHIVE = (1 << bit for bit in range(6))
LOWER_BASE, LOWER_EXTENSION = 0x08, 0x10

_FIELDS = struct.Struct("<11sBB9sHHHI")
_LONG = 0x0F
_FIRST_OF_LONG = 0x40
_LONG_BYTES = 26


class Fields(NamedTuple):
    """A short entry. `others` ends in the two bytes that FAT32 adds to the cluster, and OS/2 uses otherwise."""

    name: bytes
    attributes: int
    case: int = 0
    others: bytes = bytes(9)
    time: int = 0
    day: int = 0
    cluster: int = 0
    size: int = 0

    def pack(self) -> bytes:
        return _FIELDS.pack(*self)

    @property
    def modified(self) -> datetime | None:
        try:
            day = datetime(1980 + (self.day >> 9), self.day >> 5 & 15, self.day & 31)
        except ValueError:
            return None
        hour, minute, second = self.time >> 11, self.time >> 5 & 63, (self.time & 31) * 2
        return day.replace(hour=hour, minute=minute, second=second) if hour < 24 and max(minute, second) < 60 else day

    def dated(self, when: date | None) -> "Fields":
        """With that time, or the present one. FAT counts local time from 1980 to 2107, in steps of two seconds."""
        when = when or datetime.now()
        moment = when if isinstance(when, datetime) else datetime(when.year, when.month, when.day)
        moment = moment.astimezone().replace(tzinfo=None) if moment.tzinfo else moment
        moment = min(max(moment, datetime(1980, 1, 1)), datetime(2107, 12, 31, 23, 59, 58))
        day = moment.year - 1980 << 9 | moment.month << 5 | moment.day
        return self._replace(day=day, time=moment.hour << 11 | moment.minute << 5 | moment.second // 2)

    def short_name(self, codepage: str | None, *, cased: bool = False) -> str:
        text = self._unescaped()
        base, extension = (decode(part.rstrip(b" \0"), codepage) for part in (text[:8], text[8:]))
        if cased:
            base = base.lower() if self.case & LOWER_BASE else base
            extension = extension.lower() if self.case & LOWER_EXTENSION else extension
        return f"{base}.{extension}" if extension else base

    def label(self, codepage: str | None) -> str:
        return decode(self._unescaped().rstrip(b" \0"), codepage)

    def _unescaped(self) -> bytes:
        return bytes([ERASED]) + self.name[1:] if self.name.startswith(ESCAPED) else self.name


class Record(NamedTuple):
    """An entry with the slots that it takes. `stray` is set if parts of another long name lay before it."""

    fields: Fields
    long_name: str | None
    slots: range
    stray: bool = False


def decode(text: bytes, codepage: str | None) -> str:
    """Without a code page it is 437, unless 850 makes more capitals of it: DOS stores no small letters."""
    if codepage:
        return text.decode(codepage, "replace")
    if text.isascii():
        return text.decode()
    return max((text.decode("cp437"), text.decode("cp850")), key=lambda name: sum(map(str.isupper, name)))


def unpack(slot: bytes) -> Fields:
    return Fields(*_FIELDS.unpack(slot))


def parse(slots: Iterable[bytes], first: int = 0) -> Iterator[Record]:
    """The entries in use, up to the slot that ends the directory. `first` is the number of the first slot given."""
    parts: list[bytes] = []
    for index, slot in enumerate(slots, first):
        if slot[0] == END:
            return
        if slot[0] == ERASED or slot == UNWRITTEN:
            parts = []
        elif slot[11] & 0x3F == _LONG:
            parts.append(slot)
        else:
            fields = unpack(slot)
            name, count = _long_name(parts, fields.name)
            yield Record(fields, name, range(index - count, index + 1), count < len(parts))
            parts = []


def parse_erased(slots: Iterable[bytes], codepage: str | None) -> Iterator[Record]:
    """The erased entries. A short name gets its first letter back where a long name proves it, and ``_`` otherwise."""
    parts: list[bytes] = []
    for index, slot in enumerate(slots):
        if slot[0] == END:
            return
        if slot[11] & 0x3F == _LONG:  # a system that knows no long names erases only the short entry
            parts.append(slot)
            continue
        if slot[0] == ERASED:
            name, first = _erased_long_name(parts, slot[1:11], codepage)
            yield Record(unpack(first + slot[1:]), name, range(index, index + 1))
        parts = []


def _erased_long_name(parts: list[bytes], rest: bytes, codepage: str | None) -> tuple[str | None, bytes]:
    """The long name and the short one's first byte, if the checksum fits them.

    The parts have lost their numbers, and a new entry may have taken the first slots, which hold the name's end.
    """
    own = list(takewhile(lambda part: part[13] == parts[-1][13], reversed(parts)))
    name, ended, _ = b"".join(map(_letters, own)).decode("utf-16-le", "replace").partition("\0")
    first = name.lstrip(". ")[:1].upper().encode(codepage or "cp437", "ignore")[:1].replace(b"\xe5", ESCAPED)
    for byte in (first, b"_") if name else ():
        if _checksum(byte + rest) == parts[-1][13]:
            whole = ended or name.upper().endswith(f".{decode(rest[7:], codepage).strip()}")
            return name if whole else f"{name}_", byte
    return None, b"_"


def _letters(part: bytes) -> bytes:
    return part[1:11] + part[14:26] + part[28:]


def _long_name(parts: list[bytes], short: bytes) -> tuple[str | None, int]:
    """The name and its number of slots. A system that knows no long names leaves ones that no longer match."""
    text, check = b"", _checksum(short) if parts else 0
    for number, part in enumerate(reversed(parts), 1):
        if part[0] & ~_FIRST_OF_LONG != number or part[13] != check:
            break
        text += _letters(part)
        if part[0] & _FIRST_OF_LONG:
            return text.decode("utf-16-le", "replace").partition("\0")[0].rstrip("\uffff") or None, number
    return None, 0


def _checksum(short: bytes) -> int:
    total = 0
    for byte in short:
        total = ((total >> 1 | total << 7) + byte) & 0xFF
    return total


def pack(fields: Fields, long_name: str | None) -> list[bytes]:
    """The slots of an entry, in their order."""
    text, slots = (long_name or "").encode("utf-16-le"), [fields.pack()]
    count = -(-len(text) // _LONG_BYTES)
    text += b"\0\0" + b"\xff" * _LONG_BYTES
    for number in range(1, count + 1):
        part = text[(number - 1) * _LONG_BYTES : number * _LONG_BYTES]
        order = number | _FIRST_OF_LONG if number == count else number
        middle = bytes([_LONG, 0, _checksum(fields.name)])
        slots.insert(0, bytes([order]) + part[:10] + middle + part[10:22] + b"\0\0" + part[22:])
    return slots
