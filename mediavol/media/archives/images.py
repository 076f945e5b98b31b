"""A file that may be an image, in a temporary file of its own, since drivers seek."""

from collections.abc import Callable, Iterable

from mediavol.media.archives.store import write_sparsely
from mediavol.media.chunk import Chunk
from mediavol.media.driver import Medium
from mediavol.media.errors import DeviceError, MediaError, NoSpaceError
from mediavol.media.host.files import Source, TemporaryImage
from mediavol.media.options import OpenOptions

Offer = Callable[[Source, OpenOptions], Medium | None]
"""Offers a source to each driver. The last takes any file, as a medium that is not `recognised`."""

_GLANCE = 4 << 20  # a raw diskette is told by its size too, so any must fit


def as_image(medium: Medium | None) -> Medium | None:
    if medium is None or medium.recognised:
        return medium
    medium.close()
    return None


class Candidate(TemporaryImage):
    """At first only its start is copied, so that a large file of another kind costs little."""

    def __init__(self, name: str, chunks: Iterable[Chunk]) -> None:
        super().__init__(name)
        self.size = 0
        self._chunks = iter(chunks)

    def is_image(self, offer: Offer) -> bool:
        """Whether a driver knows it, if only to refuse it."""
        self._copy(None if self.name.lower().endswith(".tpc") else _GLANCE)  # nothing but its end proves a TPC
        try:
            medium = as_image(offer(self, OpenOptions()))
        except (DeviceError, NoSpaceError):
            raise
        except MediaError:
            return True
        if medium:
            medium.close()
        return medium is not None

    def complete(self) -> None:
        self._copy(None)

    def _copy(self, enough: int | None) -> None:
        for chunk in self._chunks:
            write_sparsely(self.file.fileno(), chunk.data, self.size)
            self.size += len(chunk.data)
            if enough and self.size > enough:
                break
        self.note_state()
