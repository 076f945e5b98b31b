"""Cuts the tape layout into its variable records, however much of their length fields has come along."""

import re
from collections.abc import Iterator
from itertools import islice

from mediavol.media.formats.dtaus.detection import TAPE_RECORD
from mediavol.media.formats.dtaus.layout import MOST_PARTS, PART, TAPE
from mediavol.media.formats.dtaus.reading.framing import Fault, Frame, Window, cut_off, run_pattern

LARGEST_BLOCK = 3000

_WORD = 4
_C = TAPE.encode("C")[0]
_TYPES = TAPE.encode("ACE")
_SIZES = frozenset(TAPE.unit + PART * parts for parts in range(MOST_PARTS + 1))
_DESCRIBED = {
    (size + _WORD).to_bytes(2) + flags + bytes([type]): size + _WORD
    for type in _TYPES
    for size in (_SIZES if type == _C else [TAPE.unit])
    for flags in (b"\0\0", b"@@")
}
_SURE_START = re.compile(TAPE_RECORD)
_BLOCK_START = re.compile(b"..(?:\0\0|@@)[\0-\2].(?:\0\0|@@)[%s]" % _TYPES, re.DOTALL)


def bounded(all_records: Iterator[bytes]) -> Iterator[Frame]:
    """The records of a file whose volume has divided them."""
    while records := _some(all_records):
        if all(len(record) in _SIZES and record[0] in _TYPES for record in records):
            yield records
            continue
        for record in records:
            if not record or record[0] not in _TYPES:
                yield Fault("error", "dtaus.record", f"{len(record)} bytes before it are no A, C or E record")
            elif not TAPE.unit <= len(record) <= LARGEST_BLOCK:
                message = (
                    f"a {TAPE.type_of(record)} record before it has {len(record) + _WORD} bytes, and was passed over"
                )
                yield Fault("error", "dtaus.length", message)
            else:
                yield record


def _some(records: Iterator[bytes]) -> list[bytes]:
    """A few hundred records; fewer if one is overlong, since it may have megabytes."""
    some, longest = [], max(_SIZES)
    for record in islice(records, 512):
        some.append(record)
        if len(record) > longest:
            break
    return some


class Stream:
    """A run of tape records: bare, each behind its length field, or in blocks with theirs as well."""

    def __init__(self, window: Window, lead: int, *, on_tape: bool) -> None:
        self._window, self._on_tape = window, on_tape
        self._word = min(lead, _WORD)
        self._blocked = lead > _WORD
        self._block_end: int | None = 0
        self._run = run_pattern(_DESCRIBED, _WORD)

    def __iter__(self) -> Iterator[Frame]:
        window = self._window
        while window.fill():
            if self._blocked and _BLOCK_START.match(window.data, window.at):
                yield from self._block()
            if self._word and (run := window.run(self._run, _WORD)):
                yield run
            elif self._starts(window.at):
                yield from self._record()
            else:
                self._block_end = None
                yield from window.skip_to(_SURE_START, self._word).faults(TAPE.encode(" "), b"\r\n\x15\x25")
        if self._blocked:
            yield from self._close_block()

    def _starts(self, at: int) -> bool:
        data = self._window.data
        return at + self._word < len(data) and data[at + self._word] in _TYPES

    def _block(self) -> Iterator[Fault]:
        window = self._window
        yield from self._close_block()
        size = int.from_bytes(window.data[window.at : window.at + 2])
        if size > LARGEST_BLOCK and not self._on_tape:  # a tape's own blocks are measured by its volume
            message = f"a block has {size} bytes; the most is {LARGEST_BLOCK}"
            yield Fault("warning", "dtaus.block-length", message, offset=window.offset)
        self._block_end = window.offset + size
        window.at += _WORD

    def _close_block(self) -> Iterator[Fault]:
        offset = self._window.offset
        if self._block_end not in (None, offset):
            message = f"a block ends here, but its length field puts its end at offset {self._block_end}"
            yield Fault("error", "dtaus.length", message, offset=offset)

    def _record(self) -> Iterator[Frame]:
        window = self._window
        start = window.at + self._word
        constant = window.data[start : start + TAPE.unit]
        parts = TAPE.counted_parts(constant) if constant[0] == _C else 0
        counted = None if parts is None else TAPE.unit + PART * parts
        stated = self._stated_size() if self._word else counted
        size = counted if counted and counted == stated else self._likely_size(start, stated, counted)
        record = window.data[start : start + size]
        if len(record) < size:
            yield cut_off(TAPE.type_of(record), len(record) + self._word, size + self._word, window.offset)
        else:
            if stated is not None and stated != size:
                message = f"the length field says {stated + _WORD}, but the record has {size + _WORD} bytes"
                yield Fault("error", "dtaus.length", message, field=f"{TAPE.type_of(record)}1")
            yield record
        window.at = start + len(record)

    def _stated_size(self) -> int:
        """Some writers store the length as a little-endian number that leaves out the field itself."""
        word = self._window.data[self._window.at : self._window.at + _WORD]
        little = int.from_bytes(word, "little")
        return little if little in _SIZES else int.from_bytes(word[:2]) - _WORD

    def _likely_size(self, start: int, *sizes: int | None) -> int:
        """Where the length field and C18 disagree: the size after which another record starts."""
        data = self._window.data
        likely = [size for size in sizes if size in _SIZES and size is not None]
        for size in (*likely, *sorted(_SIZES)):
            end = start + size
            if end == len(data) or _SURE_START.match(data, end + self._word) or _BLOCK_START.match(data, end):
                return size
        return likely[0] if likely else TAPE.unit
