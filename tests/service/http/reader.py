"""A reader whose media a test makes from chunks, puts in and takes out."""

from mediavol.media.chunk import Chunk
from mediavol.media.driver import Driver, Medium
from mediavol.media.entry import Entry
from mediavol.media.errors import NoMediumError
from mediavol.media.findings import Finding
from mediavol.media.picture import Part, Picture

SOURCE = "toy:"
GAP = Chunk(b"", damage=Finding("error", "toy.gap", "a stretch is missing", where="block 7"))


class Toy(Medium):
    """Its listing gives sizes and no damage, which is met only by reading. `reads` notes each file read."""

    kind = container = "toy"

    def __init__(self, files, *, volume_id="TOY", private=False, parts=None):
        super().__init__()
        self.files = {name: [Chunk(data)] if isinstance(data, bytes) else data for name, data in files.items()}
        self.volume_id, self.private, self.parts, self.reads = volume_id, private, parts, []

    def entries(self):
        locked = {name for name in self.files if self.private and name not in self.reads}
        sizes = {name: sum(len(chunk.data) for chunk in chunks) for name, chunks in self.files.items()}
        return [Entry(name, None if name in locked else size, locked=name in locked) for name, size in sizes.items()]

    def chunks(self, entry):
        self.reads.append(entry.name)
        self.listing_changed = True
        yield from self.files[entry.name]

    def picture(self):
        return Picture("strip", tuple(self.parts or (Part("data", name, 1, name) for name in self.files)))

    def present(self):
        return ToyReader.medium is self

    def close(self):
        pass


class ToyReader(Driver):
    medium = None

    def open(self, source, options):
        if source != SOURCE:
            return None
        if not ToyReader.medium:
            raise NoMediumError("the reader is empty")
        return ToyReader.medium
