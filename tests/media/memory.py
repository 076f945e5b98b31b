"""A volume made of given chunks, for testing what lies above the drivers."""

from mediavol import Entry, Finding, Volume
from mediavol.media.chunk import Chunk
from mediavol.media.picture import Picture


def damage(data=b""):
    return Chunk(data, damage=Finding("error", "test.damage", "it is broken", where="block 2"))


class MemoryVolume(Volume):
    medium = container = "memory"

    def __init__(self, **files):
        super().__init__(writable=True)
        self.files = files

    def _list(self):
        return [Entry(name, None) for name in self.files]

    def _chunks(self, entry):
        return iter(self.files[entry.name])

    def _put(self, name, payload, options):
        self.files[name] = [Chunk(piece) for piece in payload.pieces]

    def _picture(self):
        return Picture("strip", ())

    def _close(self):
        pass
