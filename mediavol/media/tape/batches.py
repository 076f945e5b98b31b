"""A section's blocks in batches, which the kernel has already turned into records if it could.

A large file is read ahead on threads, so nothing here touches a reader's state.
"""

from array import array
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from mediavol.media import kernel
from mediavol.media.tape.ahead import ahead, made_ahead
from mediavol.media.tape.containers.frames import END, MARK, PRIVATE, Frame, Framing
from mediavol.media.tape.containers.image import TapeImage
from mediavol.media.tape.labels.sections import Section
from mediavol.media.tape.records.deblocking import Deblocked, deblock
from mediavol.media.tape.records.recfm import RecordFormat

BATCH = 1 << 20
"""With its copies it stays in the processor's cache."""

_FIRST_BATCH = 1 << 17  # a format's glance at a file, or a read after a seek, costs no more than this
_MOST_BLOCKS = 1 << 14
_MOST_EXPANDED = 8 << 20
_LOOK_AHEAD = 6  # an AWS block is confirmed by the header that follows it


class _Stored(NamedTuple):
    """Sound blocks as the image has them, joined, with tables of their sizes and their compression flags."""

    data: bytearray
    sizes: bytearray
    packings: bytearray


class Batch(NamedTuple):
    """The image from `position` up to `end`. Its `records`, made of `blocks` blocks, spare the look at its `frames`."""

    position: int
    end: int
    frames: Iterable[Frame]
    blocks: int = 0
    stored: _Stored | None = None
    records: Deblocked | None = None


def batches(section: Section, form: RecordFormat, position: int) -> Iterator[Batch]:
    if not kernel.enabled:
        return _read(section, position)
    work, read = partial(_deblocked, section.reel.image.framing, form), _read(section, position)
    # Only inflating long blocks runs long enough without the interpreter's lock for two threads to share the work.
    if section.data.compressed and section.data.size > 256 * section.data.blocks:
        return ahead(work, read, threads=2)
    return made_ahead(map(work, read))


def _read(section: Section, position: int) -> Iterator[Batch]:
    """Each batch is longer than the last. Where the kernel stops, a short one comes without it."""
    image, data, size = section.reel.image, section.data, _FIRST_BATCH
    stop = data.last if section.fill else data.end
    most, longest = _limits(section)
    while position < data.end:
        if kernel.enabled:
            wanted = min(size, data.end + _LOOK_AHEAD - position)
            end, *parts = kernel.native.load(
                image.file.fileno(), image.framing.kernel_code, position, stop, wanted, min(most, wanted // 4)
            )
            if end > position:
                stored = _Stored(*parts)
                yield Batch(position, end, _frames(image, position, end), len(stored.sizes) // 4, stored)
                position, size = end, min(2 * size, longest)
                continue
        if not (frames := list(_frames(image, position, data.end, _FIRST_BATCH))):
            return
        yield Batch(position, frames[-1].end, frames)
        position, size = frames[-1].end, min(2 * size, longest)


def _limits(section: Section) -> tuple[int, int]:
    """The most blocks in a batch, and the most bytes of the image."""
    data = section.data
    if not data.compressed:
        return _MOST_BLOCKS, BATCH
    stride = (data.end - data.start) // data.blocks + 1
    most = min(_MOST_BLOCKS, 1 + BATCH // (section.form.blksize or max(stride, min(1 << 15, 100 * stride))))
    return most, min(BATCH, max(_FIRST_BATCH, most * stride))


def _frames(image: TapeImage, position: int, end: int, size: int | None = None) -> Iterator[Frame]:
    """The blocks and gaps up to `end`, or up to the one that fills `size` bytes."""
    for frame in image.frames(position):
        if frame.position >= end or frame.kind is END or frame.kind is MARK:
            return
        if frame.kind is not PRIVATE:
            yield frame
            if size and frame.end - position >= size:
                return


def _deblocked(framing: Framing, form: RecordFormat, batch: Batch) -> Batch:
    stored = batch.stored
    if stored and stored.packings.count(0) < len(stored.packings):
        stored = _expanded(framing, stored)
    return batch._replace(stored=None, records=deblock(stored.data, stored.sizes, form) if stored else None)


def _expanded(framing: Framing, stored: _Stored) -> _Stored | None:
    view, blocks, start, total = memoryview(stored.data), [], 0, 0
    for size, packing in zip(kernel.numbers(stored.sizes), kernel.numbers(stored.packings), strict=True):
        block, whole = framing.expand(view[start : (start := start + size)], packing)
        if not whole or (total := total + len(block)) > _MOST_EXPANDED:
            return None
        blocks.append(block)
    return _Stored(bytearray().join(blocks), bytearray(array("I", map(len, blocks))), bytearray())
