"""A file that may be an image, in a temporary file of its own, since drivers seek."""

from collections.abc import Callable, Iterable
from contextlib import closing

from mediavol.media.archives.store import write_sparsely
from mediavol.media.chunk import Chunk
from mediavol.media.driver import IMAGE_EXTENSIONS, Medium
from mediavol.media.errors import DeviceError, MediaError, NoSpaceError
from mediavol.media.host.files import Source, TemporaryImage
from mediavol.media.options import OpenOptions

Offer = Callable[[Source, OpenOptions], Medium | None]
"""Offers a source to each driver. The last takes any file, as a medium that is not `recognised`."""

HEAD = 1 << 17  # less than any raw diskette; every other image but a card's has zeros
_GLANCE = 4 << 20  # a raw diskette is told by its size too, so any must fit


def is_small_text(head: bytes) -> bool:
    """Whether a file whose first `HEAD` bytes these are is no image, which spares asking the drivers about most."""
    return len(head) < HEAD and b"\0" not in head and b"<card" not in head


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
        """Whether a driver knows it, if only to refuse it. Unless it is named as an image, it must be convincing."""
        self._copy(None if self.name.lower().endswith(".tpc") else _GLANCE)  # nothing but its end proves a TPC
        try:
            if (medium := as_image(offer(self, OpenOptions()))) is None:
                return False
            with closing(medium):
                return self.name.lower().endswith(IMAGE_EXTENSIONS) or self._convinces(medium)
        except (DeviceError, NoSpaceError):
            raise
        except MediaError:
            return True

    def _convinces(self, medium: Medium) -> bool:
        """About one binary file in a thousand passes for a broken tape without labels."""
        if medium.volume_id or any(not entry.damaged for entry in medium.entries()):
            return True
        rules = {finding.rule for finding in medium.notices}
        return "tape.framing" not in rules and (self.size > _GLANCE or "tape.truncated" not in rules)

    def complete(self) -> None:
        self._copy(None)

    def _copy(self, enough: int | None) -> None:
        for chunk in self._chunks:
            write_sparsely(self.file.fileno(), chunk.data, self.size)
            self.size += len(chunk.data)
            if enough and self.size > enough:
                break
        self.note_state()
