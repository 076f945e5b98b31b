"""A volume made of given chunks, for testing what lies above the drivers."""

from mediavol import Entry, Finding, Volume
from mediavol.media.access import Access
from mediavol.media.chunk import Chunk
from mediavol.media.driver import Medium
from mediavol.media.picture import Picture


def damage(data=b""):
    return Chunk(data, damage=Finding("error", "test.damage", "it is broken", where="block 2"))


class Memory(Medium):
    kind = container = "memory"

    def __init__(self, **files):
        super().__init__(writable=True)
        self.files = files

    def entries(self):
        return [Entry(name, None) for name in self.files]

    def chunks(self, entry):
        return iter(self.files[entry.name])

    def put(self, name, payload, options):
        self.files[name] = [Chunk(piece) for piece in payload.pieces]

    def picture(self):
        return Picture("strip", ())

    def close(self):
        pass


def volume_of(medium):
    return Volume(Access(medium))


def memory_volume(**files):
    return volume_of(Memory(**files))
