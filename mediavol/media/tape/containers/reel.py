"""One reel as a row of tape files, found by walking its frames. Labels mean nothing here."""

import os
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import gcd
from typing import NamedTuple

from mediavol.media.errors import LimitError
from mediavol.media.findings import KEPT_PER_RULE, Finding
from mediavol.media.tape.blocks import Fault
from mediavol.media.tape.containers.frames import BLOCK, CHANGED, END, MARK, Frame, Run
from mediavol.media.tape.containers.image import TapeImage
from mediavol.media.tape.containers.tail import Edit, edit_image

_MOST = 8192


class Place(NamedTuple):
    """`offset` in the file's payload is reached at `position` in the image, after `blocks` blocks of `part`."""

    offset: int
    position: int
    blocks: int
    part: int = 0
    in_record: bool = False


class Index:
    """When it is full, every other place is dropped."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self._spacing = self.next_offset = 1 << 18

    def add(self, place: Place) -> None:
        if place.offset >= self.next_offset:
            if len(self.places) == _MOST:
                del self.places[::2]
                self._spacing *= 2
            self.places.append(place)
            self.next_offset = place.offset + self._spacing

    def before(self, offset: int) -> Place | None:
        """Never at the offset itself, where damage without data may lie just ahead of the place."""
        found = bisect_left(self.places, (offset,))
        return self.places[found - 1] if found else None


_KEPT_EMPTY = 4  # no label layout has more tape marks in a row
_LONGEST_LABEL = 1 << 16
_NO_MARK = Fault("tape.no-mark", "a tape mark is missing after the labels")


@dataclass(slots=True)
class TapeFile:
    """A tape file: the blocks from `start` up to `end`, where `closer` is the tape mark or the recording's end.

    `size`, `largest`, `unit` (the sizes' common divisor) and `index` hold for the data only if `exact`.
    `faults` has each faulty frame with its block's number. `last` is the last block's position.
    """

    number: int
    start: int
    closer: Frame
    blocks: int = 0
    size: int = 0
    largest: int = 0
    unit: int = 0
    compressed: bool = False
    last: int = 0
    faults: list[tuple[Frame, int]] = field(default_factory=list)
    index: Index | None = None

    @property
    def end(self) -> int:
        return self.closer.position

    @property
    def exact(self) -> bool:
        return not (self.compressed or self.faults)

    @property
    def closed(self) -> bool:
        return self.closer.kind is MARK

    @property
    def empty(self) -> bool:
        return not (self.blocks or self.faults)


class Reel:
    """`title` is set where the reel is one of several, so that findings name it.

    With a `step`, each scan stops after that many tape files, and the reel is `partial` until one finds the end.
    """

    def __init__(
        self, image: TapeImage, progress: Callable[[int], None], name: str | None = None, *, step: int | None = None
    ) -> None:
        self.image = image
        self.name = name or image.source.name
        self.title: str | None = None
        self.findings: list[Finding] = []
        self.logical_end: int | None = None
        """Where the tape marks that end the recording are. What follows them is left from an earlier use."""
        self._progress = progress
        self.tape_files: list[TapeFile] = []
        self.step, self.partial = step, False
        self.scan(0)

    @property
    def container(self) -> str:
        return self.image.container

    @property
    def end(self) -> Frame:
        return self.tape_files[-1].closer

    def scan(self, changed: int) -> None:
        """Walk again from the tape file in which the image has changed. The last tape file is never closed."""
        kept = [tape_file for tape_file in self.tape_files if tape_file.closed and tape_file.closer.end <= changed]
        while kept and kept[-1].closer.fault == _NO_MARK:
            kept.pop()
        number, start = (kept[-1].number, kept[-1].closer.end) if kept else (0, 0)
        runs, empty, most = self.image.runs(start), 0, self.step and len(kept) + self.step
        while not kept or kept[-1].closed:
            self.partial = len(kept) == most
            runs = iter(()) if self.partial else runs
            tape_file = self._next_file(number := number + 1, start, runs)
            start, empty = tape_file.closer.end, empty + 1 if tape_file.empty and tape_file.closed else 0
            if empty <= _KEPT_EMPTY:
                kept.append(tape_file)
            elif marks := self.image.repeats(tape_file.closer):
                number, start = number + marks, start + marks * (start - tape_file.end)
                runs = self.image.runs(start)
        self.tape_files = kept

    def split(self, index: int, position: int) -> TapeFile:
        """Part a tape file where the labels show that a tape mark is missing, and give the first half."""
        whole = self.tape_files[index]
        first, second = self.within(whole, whole.start, position), self.within(whole, position, whole.end)
        first.closer = first.closer._replace(fault=_NO_MARK)
        self.tape_files[index : index + 1] = [first, second]
        return first

    def within(self, tape_file: TapeFile, start: int, end: int) -> TapeFile:
        """A part of a tape file, as if it were one."""
        closer = Frame(MARK, end, end) if end < tape_file.end else tape_file.closer
        runs = (run if run.position < end else closer for run in self.image.runs(start, end))
        return self._next_file(tape_file.number, start, runs)

    def _next_file(self, number: int, start: int, runs: Iterator[Frame | Run]) -> TapeFile:
        tape_file, reported, packings = TapeFile(number, start, Frame(END, start, start)), start, 0
        for run in runs:
            if isinstance(run, Run):
                position, _, blocks, size, largest, unit, last, packing = run
            else:
                kind, position, _, size, packing, fault = run
                if kind is MARK or kind is END:
                    tape_file.closer = run
                    break
                if fault and len(tape_file.faults) <= KEPT_PER_RULE:
                    tape_file.faults.append((run, tape_file.blocks + 1))
                if kind is not BLOCK:
                    continue
                blocks, largest, unit, last = 1, size, size, position
            if position - reported >= 1 << 20:
                tape_file.index = tape_file.index or Index()
                tape_file.index.add(Place(tape_file.size, position, tape_file.blocks))
                self._progress(position - reported)
                reported = position
            tape_file.last, tape_file.largest = last, max(tape_file.largest, largest)
            tape_file.unit = gcd(tape_file.unit, unit)
            tape_file.blocks += blocks
            tape_file.size += size
            packings |= packing
        tape_file.compressed = self.image.framing.compresses(packings)
        return tape_file

    def labels(self, start: int, end: int) -> Iterator[tuple[Frame, bytes, bool]]:
        """The frames of a range that may hold labels, each with its data and whether that is sound."""
        for frame in self.image.frames(start):
            if frame.position >= end:
                return
            if frame.kind is BLOCK or frame.fault:
                try:
                    data, fault = self.image.load(frame) if frame.size <= _LONGEST_LABEL else (b"", None)
                except LimitError:
                    data, fault = b"", None
                yield frame, data, fault is None

    def where(self, position: int, block: int | None = None) -> str:
        return ", ".join(filter(None, (self.title, f"block {block}" if block else "", f"offset {position}")))

    def error(self, fault: Fault, position: int, block: int | None = None) -> Finding:
        """Damage to stale data is only a warning, unless it may be what made the recording seem to end."""
        stale = self.logical_end is not None and position > self.logical_end and self.image.framing.confirms_lengths
        return Finding(
            "warning" if stale and fault != CHANGED else "error",
            fault.rule,
            fault.message,
            where=self.where(position, block),
        )

    def warning(self, rule: str, message: str, position: int) -> Finding:
        return Finding("warning", rule, message, where=self.where(position))

    def errors(self, tape_file: TapeFile) -> list[Finding]:
        return [self.error(frame.fault, frame.position, block) for frame, block in tape_file.faults if frame.fault]

    def edit(self, position: int, *, shrinking: bool = False) -> Edit:
        """Replace all from this position on. With `shrinking`, no more than a few labels take its place."""
        return edit_image(self.image, position, self.end.position, shrinking)

    def path_of_reel(self, number: int) -> str | None:
        """The name for a further reel of the set that begins with this one."""
        stem, extension = os.path.splitext(self.name)
        return f"{stem}-{number}{extension}"

    def close(self) -> None:
        self.image.close()
