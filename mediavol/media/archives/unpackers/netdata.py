"""NETDATA, the format of TSO's TRANSMIT (XMI files): a stream of segments that join into records.

Control records come first: INMR01 for the transmission, and an INMR02 for each step that each file has been through.
Then INMR03 starts each file's records, and INMR06 ends all. A library is sent as its IEBCOPY unload.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import groupby, islice
from operator import itemgetter

from mediavol.media.archives.archive import TRUNCATED, Archive, Member
from mediavol.media.archives.stream import Record, Stream, chunks_of, gap
from mediavol.media.archives.unpackers.unload import record_format
from mediavol.media.entry import Entry

_FIRST, _LAST, _CONTROL, _RECORD_NUMBER, _RESERVED = 0x80, 0x40, 0x20, 0x10, 0x0F
_HEADER, _STEP, _DATA, _END = (f"INMR0{digit}".encode("cp037") for digit in "1236")
_NAME, _MEMBER, _MESSAGE, _BLKSIZE, _LRECL, _RECFM = 0x0002, 0x0003, 0x0028, 0x0030, 0x0042, 0x0049
_TIME, _UTILITY = 0x1024, 0x1028
_PARTIES = {"from_node": 0x1011, "from_user": 0x1012, "to_node": 0x1001, "to_user": 0x1002}
_KEYS = {_NAME, _MEMBER, _MESSAGE, _BLKSIZE, _LRECL, _RECFM, _TIME, _UTILITY, *_PARTIES.values()}
_LONGEST_RECORD = 1 << 20
_PROOF = 8  # so many segments that fit each other show where the stream goes on behind damage
_WINDOW = 1 << 14
_RECORD_START = re.compile(rb"(?=[\x02-\xff][\x80\xa0\xc0\xe0])")

Units = dict[int, list[bytes]]
"""A control record's text units: the values under each key."""


def members(archive: Archive) -> Iterator[Member]:
    return _Transmission(archive).members()


class _Transmission:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._codepage = archive, archive.ebcdic()
        self._files: dict[int, Units] = {}
        self._sent: datetime | None = None

    def members(self) -> Iterator[Member]:
        for number, run in groupby(self._contents(), itemgetter(0)):
            entry = self._entry(number)
            lrecl = (entry.lrecl or 0) if (entry.recfm or "").startswith("F") else 0
            yield Member(entry, chunks_of((record for _, record in islice(run, 1, None)), lrecl))
        for number in list(self._files):
            yield Member(self._entry(number), chunks_of([gap("its data is missing", TRUNCATED)]))

    def _contents(self) -> Iterator[tuple[int, Record]]:
        """Each file's number with an empty record, and then with each of its own."""
        stream, number, report = Stream(self._archive.chunks()), 0, self._archive.report
        for flags, record in _records(stream):
            if flags & _CONTROL and record.data.startswith(_HEADER[:5]):
                if record.data.startswith(_END):
                    return self._archive.note_rest(stream)
                if record.data.startswith(_DATA):
                    yield (number := number + 1), Record(b"")
                self._note(record.data)
            elif not number:
                report.error("archive.structure", "the control records are broken", f"byte {stream.position}")
            elif flags & _CONTROL:
                yield number, gap("a record is marked as a control record, and is none")
            elif not flags & _RECORD_NUMBER:
                yield number, record
        report.error(TRUNCATED, "the transmission is cut off: it has no INMR06")
        if number:
            yield number, gap("it is cut off", TRUNCATED)

    def _note(self, record: bytes) -> None:
        if record.startswith(_HEADER):
            units = _units(record[6:])
            with suppress(ValueError):
                sent = datetime.strptime(self._text(units, _TIME)[:14].ljust(14, "0"), "%Y%m%d%H%M%S")
                self._sent = sent if 1900 < sent.year < 3000 else None
            self._archive.details |= {title: self._text(units, key) or None for title, key in _PARTIES.items()}
            self._archive.details["sent"] = self._sent and self._sent.isoformat()
        elif record.startswith(_STEP):
            number, units = int.from_bytes(record[6:10]), _units(record[10:])
            if self._text(units, _UTILITY) == "AMSCIPHR":
                self._archive.report.warning("archive.skipped", f"file {number} is enciphered, and is given as it is")
            self._files[number] = units | self._files.get(number, {})  # the first step describes the file itself
            self._archive.budget.expect(files=len(self._files))

    def _entry(self, number: int) -> Entry:
        units = self._files.pop(number, {})
        label = self._text(units, _NAME) or None
        name = label or ("MESSAGE" if _MESSAGE in units else f"FILE{number}")
        details = {"message": _MESSAGE in units, "member": self._text(units, _MEMBER) or None}
        entry = Entry(name, None, self._sent, label, encoding=self._codepage, details=details)
        if self._text(units, _UTILITY) == "IEBCOPY":
            return replace(entry, recfm="VS")
        code, lrecl, blksize = (b"".join(units.get(key, [])) for key in (_RECFM, _LRECL, _BLKSIZE))
        recfm = record_format(code[0]) if code[:1] >= b"\x40" else "V"
        return replace(entry, recfm=recfm, lrecl=_number(lrecl), blksize=_number(blksize))

    def _text(self, units: Units, key: int) -> str:
        return ".".join(value.decode(self._codepage, "replace").strip() for value in units.get(key, []))


def _number(value: bytes) -> int | None:
    return int.from_bytes(value[-4:]) or None


def _units(data: bytes) -> Units:
    """Each has a key and a count, and then that many values behind their lengths."""
    units: Units = {}
    at = 0
    while at + 4 <= len(data):
        key, count, at = int.from_bytes(data[at : at + 2]), int.from_bytes(data[at + 2 : at + 4]), at + 4
        values = list[bytes]()
        while len(values) < count and at + 2 <= len(data):
            start, at = at + 2, at + 2 + int.from_bytes(data[at : at + 2])
            values.append(data[start:at])
        if key in _KEYS:
            units[key] = values[:32]
    return units


def _records(stream: Stream) -> Iterator[tuple[int, Record]]:
    """Each record with the flags of its first segment."""
    parts: list[bytes] = []
    start = first = 0
    while len(head := stream.peek(2)) == 2:
        length, flags = head
        if not _fits(length, flags, bool(parts)) or (parts and stream.position - start > _LONGEST_RECORD):
            yield 0, gap(f"the segment at byte {stream.position} is broken, and records are lost")
            parts = []
            _find_record(stream)
            continue
        if not parts:
            start, first = stream.position, flags
        if len(segment := stream.read(length)) < length:
            return
        parts.append(segment[2:])
        if flags & _LAST:
            yield first, Record(b"".join(parts), stream.damage_since(start))
            parts = []


def _fits(length: int, flags: int, within_record: bool) -> bool:
    return length >= 2 and not flags & _RESERVED and bool(flags & _FIRST) != within_record


def _find_record(stream: Stream) -> None:
    """Move on to the next place where a record begins beyond doubt, or to the end."""
    while window := stream.peek(_WINDOW + _PROOF * 256):
        starts = (match.start() for match in _RECORD_START.finditer(window, 0, _WINDOW + 1))
        found = next((at for at in starts if _goes_on(window, at)), None)
        stream.skip(min(len(window), _WINDOW) if found is None else found)
        if found is not None:
            return


def _goes_on(window: bytes, at: int) -> bool:
    within_record = False
    for _ in range(_PROOF):
        if at + 2 > len(window) or not _fits(window[at], flags := window[at + 1], within_record):
            return False
        if flags & _CONTROL and not within_record and window.startswith(_END, at + 2):
            break
        at, within_record = at + window[at], not flags & _LAST
    return True
