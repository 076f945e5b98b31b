"""A file's chunks, read in batches of many blocks. Large files are unpacked ahead, on threads."""

from collections.abc import Generator, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.errors import LimitError
from mediavol.media.findings import Finding, Report
from mediavol.media.tape.ahead import ahead, made_ahead
from mediavol.media.tape.blocks import Fault
from mediavol.media.tape.containers.frames import BLOCK, END, MARK, PRIVATE, Frame
from mediavol.media.tape.containers.reel import Place
from mediavol.media.tape.labels.sections import Section
from mediavol.media.tape.records import bulk
from mediavol.media.tape.records.deblocking import Assembler
from mediavol.media.tape.reelset import DataSet

_FIRST_BATCH = 1 << 17  # a format's glance at a file, or a read after a seek, costs no more than this
_BATCH = 1 << 20
_VECTOR_BATCH = 4 << 20  # a larger one takes fewer steps, but with its copies outgrows the processor's cache
_EQUAL_BATCH = 2 << 20
_MOST_FRAMES = 8192
_MOST_BUFFERS = 512  # with their headers, as many as one system call takes
_MOST_UNPACKED = 8 << 20
_WORTH_VECTORS = 12 << 20  # from this much data on, NumPy repays its import

_CHANGED = Fault("tape.changed", "the image has changed since it was opened")


class _Batch(NamedTuple):
    """`rest` are frames left out to bound memory. If all was as usual, `quick` stands for the blocks."""

    frames: list[Frame]
    blocks: list[Bytes]
    faults: dict[int, Fault]
    quick: tuple[Chunk, int] | None
    largest: int
    rest: list[Frame]


class Reader:
    """One pass over a file from `place` on. Afterwards it knows what the listing could not."""

    def __init__(self, file: DataSet, place: Place | None, notices: Report) -> None:
        self._file = file
        self._place = place
        self._notices = notices.about(file.name)
        self._form = file.sections[0].form
        self._assembler = Assembler(self._form, bool(place and place.in_record))
        self.size = place.offset if place else 0
        self.largest_block = 0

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
                reached = yield from self._equal_blocks(part, place or Place(self.size, part.data.start, 0, number))
                yield from self._section(part, reached)
            place = None
        last = self._file.sections[-1]
        yield from self._assembler.finish(partial(last.reel.error, position=last.data.end))

    def _equal_blocks(self, section: Section, place: Place) -> Generator[Chunk, None, Place]:
        """Equal blocks of whole fixed or undefined records need neither a walk nor a second copy."""
        data, form, first = section.data, self._form, section.data.first
        if not (first and data.exact and form.plain and 512 <= first.size <= _EQUAL_BATCH):
            return place
        length = (form.letter == "F" and form.lrecl) or first.size
        slices = _slices(place.blocks, data.equal_blocks - 1 if first.size % length == 0 else 0, first.size)
        for joined in ahead(lambda run: section.reel.image.plain_blocks(first, *run), slices, threads=1):
            if joined is None:
                break
            blocks = place.blocks + len(joined) // first.size
            place = place._replace(position=data.start + blocks * (first.end - first.position), blocks=blocks)
            self.largest_block = max(self.largest_block, first.size)
            yield Chunk(joined, length)
            self._file.index.add(place._replace(offset=self.size))
        return place

    def _section(self, section: Section, place: Place) -> Iterator[Chunk]:
        count, assembler = place.blocks, self._assembler
        for batch in self._batches(section, place.position):
            self.largest_block = max(self.largest_block, batch.largest)
            if batch.quick:
                assembler.longest, assembler.lost_start = max(assembler.longest, batch.quick[1]), None
                count += len(batch.frames)
                yield batch.quick[0]
            else:
                for index, (frame, block) in enumerate(zip(batch.frames, batch.blocks, strict=True)):
                    here = partial(section.reel.error, position=frame.position, block=count + 1)
                    yield from assembler.feed(bytes(block), batch.faults.get(index), here)
                    count += frame.kind is BLOCK
                yield from assembler.flush()
            if not assembler.lost_start:
                offset, inside = self.size + len(assembler.begun or b""), assembler.begun is not None
                self._file.index.add(Place(offset, batch.frames[-1].end, count, place.part, inside))
        if count != section.data.blocks:
            yield from assembler.damage(section.reel.error(_CHANGED, section.data.start), [])

    def _batches(self, section: Section, position: int) -> Iterator[_Batch]:
        load, groups = partial(self._load, section), _groups(section, position)
        # Only inflating runs long enough without the interpreter's lock for threads to share the work.
        for batch in made_ahead(map(load, groups)) if section.data.exact else ahead(load, groups, threads=2):
            while True:
                if batch.quick and self._assembler.begun is not None:  # a spanned record lacks its end
                    batch = self._load(section, batch.frames + batch.rest, quickly=False)
                yield batch
                if not batch.rest:
                    break
                batch = self._load(section, batch.rest)

    def _load(self, section: Section, frames: list[Frame], quickly: bool = True) -> _Batch:
        """Touches no state, so that it can run on any thread."""
        image, base = section.reel.image, frames[0].position
        stored = image.stored(frames[0], frames[-1]) if frames[0].kind is BLOCK else memoryview(b"")
        if frames[0].kind is BLOCK and len(stored) < frames[-1].end - base:
            return _Batch(frames[:1], [b""], {0: _CHANGED}, None, 0, [])
        unpack, size = image.framing.unpack, 0
        blocks: list[Bytes] = []
        faults = {}
        for frame in frames:
            try:
                data, fault = unpack(frame, stored[frame.position - base : frame.end - base])
            except LimitError:
                if not blocks:
                    raise
                break
            if fault:
                faults[len(blocks)] = fault
            blocks.append(data)
            if (size := size + len(data)) > _MOST_UNPACKED:
                break
        frames, rest = frames[: len(blocks)], frames[len(blocks) :]
        if section.fill and frames[-1].position == section.data.last:
            blocks[-1] = blocks[-1][: -section.fill]
        vectors = _weight(section) >= _WORTH_VECTORS
        quick = bulk.deblock(blocks, self._form, vectors) if quickly and not faults else None
        return _Batch(frames, [] if quick else blocks, faults, quick, max(map(len, blocks)), rest)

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


def _unpacked_size(section: Section) -> int:
    """The presumed size of a compressed block."""
    return section.form.blksize or 1 << 15


def _weight(section: Section) -> int:
    data = section.data
    return data.size if data.exact else max(data.size, min(data.size * 20, data.blocks * _unpacked_size(section)))


def _slices(start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """Runs of equal blocks, each longer than the last, as their first and their number."""
    limit = _FIRST_BATCH
    while start < stop:
        count = min(stop - start, max(1, limit // size), _MOST_BUFFERS)
        yield start, count
        start, limit = start + count, min(2 * limit, _EQUAL_BATCH)


def _groups(section: Section, position: int) -> Iterator[list[Frame]]:
    """Runs of frames, each longer than the last. A frame that is faulty or very large stands alone."""
    image, end, unpacked = section.reel.image, section.data.end, _unpacked_size(section)
    most = _VECTOR_BATCH if section.form.letter == "V" else _BATCH
    limit, weight = _FIRST_BATCH, 0
    group: list[Frame] = []
    for frame in image.frames(position):
        if frame.position >= end or frame.kind is END or frame.kind is MARK:
            break
        if frame.kind is PRIVATE:
            continue
        if group and (
            frame.fault
            or group[0].fault
            or weight >= limit
            or frame.end - group[0].position > 2 * most
            or len(group) == _MOST_FRAMES
        ):
            yield group
            group, weight, limit = [], 0, min(2 * limit, most)
        group.append(frame)
        weight += max(frame.size, unpacked) if frame.packing else frame.size
    if group:
        yield group
