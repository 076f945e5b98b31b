"""Any other file, as a volume that holds just that file."""

import os
import stat
from collections.abc import Iterator
from datetime import datetime

from mediavol.media.chunk import Chunk
from mediavol.media.driver import Driver
from mediavol.media.entry import Entry, Names
from mediavol.media.errors import InvalidInputError, UnknownMediumError
from mediavol.media.host.files import ImageFile
from mediavol.media.options import OpenOptions
from mediavol.media.picture import Part, Picture
from mediavol.media.volume import Volume

_CHUNK = 1 << 20


class LooseDriver(Driver):
    def open(self, source: str, options: OpenOptions) -> Volume | None:
        if not os.path.exists(source):
            return None
        mode = os.stat(source).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
            return None
        if options.writable:
            raise UnknownMediumError(
                "it is no tape, diskette or card", where=source, hint="'mediavol create' makes an empty one."
            )
        if options.next:
            raise InvalidInputError("it is no volume of a set, so --next does not apply", where=source)
        if stat.S_ISFIFO(mode):
            return LooseVolume(os.path.basename(source), _copied(source))
        return LooseVolume(os.path.basename(source), ImageFile(source))


def _copied(pipe: str) -> ImageFile:
    """A pipe is copied aside, since a format may read its file more than once."""
    import shutil
    import tempfile

    with open(pipe, "rb") as file, tempfile.NamedTemporaryFile(prefix="mediavol-") as copy:
        shutil.copyfileobj(file, copy)
        copy.flush()
        return ImageFile(copy.name)


class LooseVolume(Volume):
    medium = "file"
    container = "file"
    recognised = False

    def __init__(self, label: str, image: ImageFile) -> None:
        super().__init__()
        self._image, self._file = image, image.file
        status = os.fstat(image.file.fileno())
        modified = datetime.fromtimestamp(int(status.st_mtime))
        self._entry = Entry(Names().claim(label, "FILE"), status.st_size, modified)

    def _list(self) -> list[Entry]:
        return [self._entry]

    def _chunks(self, entry: Entry, offset: int = 0) -> Iterator[Chunk]:
        while data := os.pread(self._file.fileno(), _CHUNK, offset):
            offset += len(data)
            yield Chunk(data)

    def _resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        return offset, self._chunks(entry, offset)

    def _picture(self) -> Picture:
        entry = self._entry
        return Picture("strip", (Part("data", entry.name, entry.size or 0, entry.name),), "A loose file")

    def _images(self) -> list[ImageFile]:
        return [self._image]

    def _close(self) -> None:
        self._file.close()
