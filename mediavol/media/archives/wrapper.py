"""A medium that stands for another, which it only reads."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from mediavol.media.chunk import Chunk
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, Space
from mediavol.media.findings import Report
from mediavol.media.host.files import ImageFile

if TYPE_CHECKING:
    from mediavol.media.picture import Picture


class Wrapper(Medium):
    """It closes `resources`, and watches `sources` for changes besides the other medium's own images."""

    def __init__(self, medium: Medium, resources: ExitStack, sources: Sequence[ImageFile] = ()) -> None:
        super().__init__()
        self._medium, self._resources, self._sources = medium, resources, sources
        self.notices = medium.notices
        self.kind, self.container, self.volume_id = medium.kind, medium.container, medium.volume_id
        self.encoding, self.has_records, self.heeds = medium.encoding, medium.has_records, medium.heeds
        self.recognised, self.private = medium.recognised, medium.private

    def entries(self) -> list[Entry]:
        entries = self._medium.entries()
        self.container, self._medium.listing_changed = self._medium.container, False
        return entries

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        return self._passed_on(self._medium.chunks(entry))

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        start, chunks = self._medium.resume(entry, offset)
        return start, self._passed_on(chunks)

    def _passed_on(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            self.listing_changed |= self._medium.listing_changed
            yield chunk

    def measurable(self, entry: Entry) -> bool:
        return self._medium.measurable(entry)

    def measured(self, entry: Entry, size: int, damaged: bool) -> Entry:
        return self._medium.measured(entry, size, damaged)

    def details(self) -> Mapping[str, Any]:
        return self._medium.details()

    def directories(self) -> list[str]:
        return self._medium.directories()

    def picture(self) -> "Picture":
        return self._medium.picture()

    def check(self, report: Report) -> None:
        self._medium.check(report)

    def space(self) -> Space | None:
        return self._medium.space()

    def present(self) -> bool:
        return self._medium.present()

    def images(self) -> Sequence[ImageFile]:
        return [*self._sources, *self._medium.images()]

    def close(self) -> None:
        with self._resources:
            self._medium.close()
