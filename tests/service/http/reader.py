"""A reader whose media a test makes from chunks, puts in and takes out."""

from mediavol.media.chunk import Chunk
from mediavol.media.driver import Driver
from mediavol.media.entry import Entry
from mediavol.media.errors import NoMediumError
from mediavol.media.findings import Finding
from mediavol.media.picture import Part, Picture
from mediavol.media.volume import Volume

SOURCE = "toy:"
GAP = Chunk(b"", damage=Finding("error", "toy.gap", "a stretch is missing", where="block 7"))


class Toy(Volume):
    """Its listing gives sizes and no damage, which is met only by reading. `reads` notes each file read."""

    medium = container = "toy"

    def __init__(self, files, *, volume_id="TOY", private=False, parts=None):
        super().__init__()
        self.files = {name: [Chunk(data)] if isinstance(data, bytes) else data for name, data in files.items()}
        self.volume_id, self.private, self.parts, self.reads = volume_id, private, parts, []

    def _list(self):
        locked = {name for name in self.files if self.private and name not in self.reads}
        sizes = {name: sum(len(chunk.data) for chunk in chunks) for name, chunks in self.files.items()}
        return [Entry(name, None if name in locked else size, locked=name in locked) for name, size in sizes.items()]

    def _chunks(self, entry):
        self.reads.append(entry.name)
        self._forget()
        yield from self.files[entry.name]

    def _picture(self):
        return Picture("strip", tuple(self.parts or (Part("data", name, 1, name) for name in self.files)))

    def _present(self):
        return ToyReader.medium is self

    def _close(self):
        pass


class ToyReader(Driver):
    medium = None

    def open(self, source, options):
        if source != SOURCE:
            return None
        if not ToyReader.medium:
            raise NoMediumError("the reader is empty")
        return ToyReader.medium
