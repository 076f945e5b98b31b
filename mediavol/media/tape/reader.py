"""A file's chunks, made of its blocks a batch at a time, with the damage among them."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from math import gcd

from mediavol.media.chunk import Chunk
from mediavol.media.errors import LimitError
from mediavol.media.findings import Finding, Report
from mediavol.media.tape.batches import BATCH, Batch, batches
from mediavol.media.tape.containers.frames import BLOCK, CHANGED
from mediavol.media.tape.containers.reel import Place
from mediavol.media.tape.labels.sections import Section
from mediavol.media.tape.records.deblocking import Assembler
from mediavol.media.tape.reelset import DataSet


class Reader:
    """One pass over a file from `place` on. Afterwards it knows what the listing could not."""

    def __init__(self, file: DataSet, place: Place | None, notices: Report) -> None:
        self._file = file
        self._place = place
        self._notices = notices.about(file.name)
        self._form = file.sections[0].form
        self._blocks = 0
        self._assembler = Assembler(self._form, bool(place and place.in_record))
        self.size = place.offset if place else 0
        self.largest_block = self.block_unit = 0

    def chunks(self) -> Iterator[Chunk]:
        for chunk in self._parts():
            self.size += len(chunk.data)
            yield chunk
        if self._place is None:
            self._compare_lengths()

    def _parts(self) -> Iterator[Chunk]:
        place = self._place
        for number, part in islice(enumerate(self._file.parts), place.part if place else 0, None):
            if isinstance(part, Finding):
                yield from self._assembler.damage(part, [])
            else:
                yield from self._section(part, place or Place(self.size, part.data.start, 0, number))
            place = None
        last = self._file.sections[-1]
        yield from self._assembler.finish(partial(last.reel.error, position=last.data.end))

    def _section(self, section: Section, place: Place) -> Iterator[Chunk]:
        self._blocks, assembler = place.blocks, self._assembler
        for batch in batches(section, self._form, place.position):
            if (records := batch.records) and assembler.fits(records):
                self._note_sizes(records.largest_block, records.unit)
                yield from assembler.take(records, partial(section.reel.error, position=batch.position))
                self._blocks += batch.blocks
            else:
                yield from self._block_by_block(section, batch)
            if not assembler.lost_start:
                offset, inside = self.size + len(assembler.begun or b""), assembler.begun is not None
                self._file.index.add(Place(offset, batch.end, self._blocks, place.part, inside))
        if self._blocks != section.data.blocks:
            yield from assembler.damage(section.reel.error(CHANGED, section.data.start), [])

    def _block_by_block(self, section: Section, batch: Batch) -> Iterator[Chunk]:
        assembler, held = self._assembler, 0
        for frame in batch.frames:
            try:
                block, fault = section.reel.image.load(frame)
            except LimitError:
                yield from assembler.flush()
                raise
            if section.fill and frame.position == section.data.last:
                block = block[: -section.fill]
            self._note_sizes(len(block), len(block))
            here = partial(section.reel.error, position=frame.position, block=self._blocks + 1)
            yield from assembler.feed(block, fault, here)
            self._blocks += frame.kind is BLOCK
            if (held := held + len(block)) > BATCH:  # compressed blocks may be far larger than they look
                held = 0
                yield from assembler.flush()
        yield from assembler.flush()

    def _note_sizes(self, largest: int, unit: int) -> None:
        self.largest_block, self.block_unit = max(self.largest_block, largest), gcd(self.block_unit, unit)

    def _compare_lengths(self) -> None:
        form, longest = self._form, self._assembler.longest
        if form.longest_record is not None and longest > form.longest_record:
            message = f"a record has {longest} bytes of data, more than the label's record length {form.lrecl} allows"
            self._notices.warning("tape.record-length", message)
        if finding := overlong_block(self._file, self.largest_block):
            self._notices.add(finding)


def overlong_block(file: DataSet, largest: int) -> Finding | None:
    blksize = file.sections[0].form.blksize
    if not blksize or largest <= blksize:
        return None
    message = f"a block has {largest} bytes, more than the file's block length {blksize}"
    return Finding("warning", "tape.block-length", message, file.name)
