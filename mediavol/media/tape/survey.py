"""Listing a tape in a drive: the labels and the start of each tape file are read, and the rest is spaced over."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from mediavol.media.chunk import Chunk
from mediavol.media.entry import Entry
from mediavol.media.findings import Finding
from mediavol.media.tape.blocks import Block, Mark
from mediavol.media.tape.containers.image import TapeImage
from mediavol.media.tape.drives.drive import Drive
from mediavol.media.tape.drives.spool import DriveReel, items
from mediavol.media.tape.labels import cassette
from mediavol.media.tape.reelset import DataSet
from mediavol.media.tape.volume import TapeMedium

_READ_OF_EACH = 1 << 16


class SurveyedReel(DriveReel):
    """`spaced` has the numbers of the tape files of which only the start is in the image."""

    def __init__(self, drive: Drive, image: TapeImage, progress: Callable[[int], None]) -> None:
        self.spaced: set[int] = set()
        super().__init__(drive, image, progress)

    def _items(self) -> Iterator[Block | Mark]:
        number, size, whole = 1, 0, False
        for item in items(self._drive):
            yield item
            if not isinstance(item, Block):
                number, size, whole = number + 1, 0, False
                continue
            whole |= not size and _may_be_basic_label(item.data)
            if (size := size + len(item.data)) > _READ_OF_EACH and not whole:
                if self._drive.skip_file():
                    self.spaced.add(number)
                else:
                    whole = True


def _may_be_basic_label(block: bytes) -> bool:
    """At a cassette's basic level, the trailer label is the last block of the data's own tape file."""
    sizes = cassette.BLOCK_SIZE, cassette.STREAMER_BLOCK_SIZE
    return len(block) in sizes and len(set(block[cassette.LABEL.size :])) == 1


def _is_spaced(file: DataSet) -> bool:
    return any(isinstance(one.reel, SurveyedReel) and one.data.number in one.reel.spaced for one in file.sections)


class SurveyedMedium(TapeMedium):
    """Of a file that was spaced over, it knows neither the size nor the number of blocks."""

    def entries(self) -> list[Entry]:
        for file in filter(_is_spaced, self._set.files.values()):
            file.parts = [
                one for one in file.parts if not (isinstance(one, Finding) and one.rule == "tape.block-count")
            ]
        return [entry if self.measurable(entry) else self._unmeasured(entry) for entry in super().entries()]

    def measurable(self, entry: Entry) -> bool:
        return not _is_spaced(self._file(entry))

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        if not self.measurable(entry):
            raise self.cannot("be read when it was opened only for a listing")
        return super().chunks(entry)

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        return 0, self.chunks(entry)

    def _unmeasured(self, entry: Entry) -> Entry:
        """Where no label gives the block length, the largest block would stand for it."""
        details = {**entry.details, "blocks": None, "largest_block": None, "likely_lrecl": None}
        return replace(entry, size=None, blksize=self._file(entry).sections[0].form.blksize or None, details=details)
