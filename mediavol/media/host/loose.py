"""Any other file, as a volume that holds just that file."""

import os
import stat
from collections.abc import Iterator
from datetime import datetime

from mediavol.media.chunk import Chunk
from mediavol.media.driver import Driver, Medium
from mediavol.media.entry import Entry, Names
from mediavol.media.errors import InvalidInputError, UnknownMediumError
from mediavol.media.host.files import ImageFile, Source, is_file
from mediavol.media.options import OpenOptions
from mediavol.media.picture import Part, Picture

_CHUNK = 1 << 20


class LooseDriver(Driver):
    def open(self, source: Source, options: OpenOptions) -> Medium | None:
        if not (is_file(source) or (os.path.exists(str(source)) and stat.S_ISFIFO(os.stat(str(source)).st_mode))):
            return None
        if options.writable:
            raise UnknownMediumError(
                "it is no tape, diskette or card", where=str(source), hint="'mediavol create' makes an empty one."
            )
        if options.next:
            raise InvalidInputError("it is no volume of a set, so --next does not apply", where=str(source))
        if is_file(source):
            return LooseFile(ImageFile(source))
        with open(str(source), "rb") as pipe:  # a format may read its file more than once
            return LooseFile(ImageFile.copied(pipe, str(source)))


class LooseFile(Medium):
    kind = "file"
    container = "file"
    recognised = False

    def __init__(self, image: ImageFile) -> None:
        super().__init__()
        self._image, self._file = image, image.file
        status = os.fstat(image.file.fileno())
        modified = datetime.fromtimestamp(int(status.st_mtime))
        self._entry = Entry(Names().claim(os.path.basename(image.name), "FILE"), status.st_size, modified)

    def entries(self) -> list[Entry]:
        return [self._entry]

    def chunks(self, entry: Entry, offset: int = 0) -> Iterator[Chunk]:
        while data := os.pread(self._file.fileno(), _CHUNK, offset):
            offset += len(data)
            yield Chunk(data)

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        return offset, self.chunks(entry, offset)

    def picture(self) -> Picture:
        entry = self._entry
        return Picture("strip", (Part("data", entry.name, entry.size or 0, entry.name),), "A loose file")

    def images(self) -> list[ImageFile]:
        return [self._image]

    def close(self) -> None:
        self._file.close()
