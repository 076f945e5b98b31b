"""Places from which a long file can be read on, kept in flat memory."""

from bisect import bisect_left
from typing import NamedTuple

_MOST = 8192


class Place(NamedTuple):
    """`offset` in the file's payload is reached at `position` in the image, after `blocks` blocks of `part`."""

    offset: int
    position: int
    blocks: int
    part: int = 0
    in_record: bool = False


class Index:
    """When it is full, every other place is dropped."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self._spacing = self.next_offset = 1 << 20

    def add(self, place: Place) -> None:
        if place.offset >= self.next_offset:
            if len(self.places) == _MOST:
                del self.places[::2]
                self._spacing *= 2
            self.places.append(place)
            self.next_offset = place.offset + self._spacing

    def before(self, offset: int) -> Place | None:
        """Never at the offset itself, where damage without data may lie just ahead of the place."""
        found = bisect_left(self.places, (offset,))
        return self.places[found - 1] if found else None
