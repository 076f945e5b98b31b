"""A medium as the ways in use it: under a lock, with its listing cached, and with damage reported in one way."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from threading import RLock
from typing import TYPE_CHECKING
from weakref import WeakSet

from mediavol.media.chunk import Chunk
from mediavol.media.content import ContentFile, damage_error
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, find_entry
from mediavol.media.errors import ChangedError, LimitError, MediaError, ReadOnlyError, from_os_error
from mediavol.media.findings import Report
from mediavol.media.options import OpenOptions

if TYPE_CHECKING:
    from mediavol.media.picture import Picture


class Access:
    """When another program has changed the image, `reopen` gives the next `medium`. `revision` counts all changes."""

    def __init__(
        self,
        medium: Medium,
        reopen: Callable[[], Medium] | None = None,
        progress: Callable[[int], None] = OpenOptions.progress,
        sources: Sequence[str] = (),
    ) -> None:
        self.medium = medium
        self.sources = sources
        """The host's files that it was opened from, which no output may replace."""
        self.revision = 0
        self._reopen, self._progress = reopen, progress
        self._earlier = WeakSet[Medium]()  # of images that were replaced while a file was being read
        self._changed: dict[str, int] = {}
        self._lock = RLock()
        self._closed = self._writing = self._outdated = False
        self._listing: dict[str, Entry] | None = None
        self._measured: dict[str, Entry] = {}

    @contextmanager
    def using(self) -> Iterator[Medium]:
        """The medium as it is now, for this thread alone."""
        with self._locked():
            self._follow()
            yield self.medium

    @contextmanager
    def changing(self, *names: str) -> Iterator[Medium]:
        """As `using`. `names` are the files or directories whose content will not be the same afterwards."""
        with self.using() as medium:
            if not medium.writable:
                raise ReadOnlyError("the volume is open for reading only", hint='Open it with mode="w".')
            folded = {name.casefold() for name in names}
            outdated = [finding for finding in medium.notices if finding.file and finding.file.casefold() in folded]
            medium.notices.discard(outdated)
            try:
                self._writing = True
                yield medium
                self._changed.update(dict.fromkeys(folded, self.revision))
            except BaseException:
                for finding in outdated:
                    medium.notices.add(finding)
                raise
            finally:
                self._writing, self._listing, self.revision = False, None, self.revision + 1
                for image in medium.images():
                    image.note_state()

    def files(self) -> dict[str, Entry]:
        """The listing, by name."""
        with self.using() as medium:
            if self._listing is None or medium.listing_changed:
                self._listing, self._measured = {entry.name: entry for entry in medium.entries()}, {}
                medium.listing_changed = False
            return self._listing

    def entries(self, measure: bool) -> list[Entry]:
        with self._locked():
            return [
                self.entry(name, True) if measure and entry.size is None else self._measured.get(name, entry)
                for name, entry in list(self.files().items())
            ]

    def entry(self, name: str, measure: bool) -> Entry:
        with self._locked():
            entry = (files := self.files()).get(name) or self._find(files, name)
            if measure and entry.size is None and entry.name not in self._measured and self.medium.measurable(entry):
                try:
                    for chunk in self._read(self.medium, entry, self.medium.chunks(entry), self.revision, 0):
                        self._progress(len(chunk.data))
                except LimitError as error:  # the other files can still be listed
                    self.medium.notices.about(entry.name).error("file.limit", error.message, error.where)
                    self._measured[entry.name] = replace(entry, damaged=True)
            return self._measured.get(entry.name, entry)

    def _find(self, files: dict[str, Entry], name: str) -> Entry:
        opened = self.medium.opened()
        named = [entry for entry in opened if entry.name.casefold() == name.casefold()]
        return find_entry(named or [*files.values(), *opened], name)

    def chunks(self, name: str, *, salvage: bool = False) -> Iterator[Chunk]:
        """As `Volume.records`, but many records at a time."""
        with self._locked():
            entry = self.entry(name, False)
            return _heeding_damage(self._read(self.medium, entry, self.medium.chunks(entry), self.revision, 0), salvage)

    def content(self, name: str, *, salvage: bool = False) -> ContentFile:
        """As `Volume.open`, unbuffered. A locked file is refused here rather than at the first read."""
        with self._locked():
            entry, medium, opened = self.entry(name, False), self.medium, self.revision

        def resume(offset: int) -> tuple[int, Iterator[Chunk]]:
            with self._locked():
                self._refuse_changed(medium, entry, opened)
                start, chunks = medium.resume(entry, offset)
                return start, self._read(medium, entry, chunks, opened, start)

        def measure() -> int:
            size = self.entry(entry.name, True).size if entry.size is None else entry.size
            self._refuse_changed(medium, entry, opened)
            return size if size is not None else sum(len(chunk.data) for chunk in resume(0)[1])

        if entry.locked:
            next(resume(0)[1], None)
        return ContentFile(entry.name, resume, measure, salvage)

    def check_medium(self, report: Report) -> None:
        """Add the faults of the medium's own structures. The files' data is the caller's to read."""
        with self._locked():
            self.files()
            self.medium.check(report)

    def picture(self) -> "Picture":
        with self.using() as medium:
            return medium.picture()

    def present(self) -> bool:
        with self._lock:
            return not self._closed and self.medium.present()

    def close(self) -> None:
        with self._lock:
            closed, self._closed = self._closed, True
            for medium in () if closed else (*self._earlier, *[self.medium] * (not self._outdated)):
                medium.close()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise MediaError("the volume is closed")
            try:
                yield
            except OSError as error:
                raise from_os_error(error) from error

    def _follow(self) -> None:
        """Open the source anew if another program has changed it. A replaced image is whole for those who read it."""
        images = () if self._writing or self._outdated else self.medium.images()
        if overwritten := any(image.overwritten() for image in images):
            if not self._reopen:
                raise ChangedError("another program has changed the image", hint="Open it again.")
            self.medium.close()
        if self._reopen and (overwritten or self._outdated or any(image.replaced() for image in images)):
            self._earlier.update([] if overwritten or self._outdated else [self.medium])
            self._outdated, self._listing, self.revision = True, None, self.revision + 1
            self.medium, self._outdated = self._reopen(), False

    def _read(self, medium: Medium, entry: Entry, chunks: Iterator[Chunk], opened: int, start: int) -> Iterator[Chunk]:
        """The medium's chunks from offset `start`, each fetched under the lock, with their damage in `notices`."""
        size, damaged = 0, entry.damaged
        while True:
            with self._locked():
                self._refuse_changed(medium, entry, opened)
                chunk = next(chunks, None)
                self._refuse_changed(medium, entry, opened)
                if chunk is None:
                    if not (start or entry.locked) and opened == self.revision:
                        self._measured[entry.name] = medium.measured(entry, size, damaged)
                    return
                if chunk.damage:
                    medium.notices.add(finding := replace(chunk.damage, file=entry.name))
                    chunk, damaged = replace(chunk, damage=finding), True
            size += len(chunk.data)
            yield chunk

    def _refuse_changed(self, medium: Medium, entry: Entry, opened: int) -> None:
        """A file's old place may hold other data by now. `opened` is the revision at which it was found."""
        path, changes = f"{entry.name.casefold()}/", self._changed.items() if opened != self.revision else ()
        still_open = (medium is self.medium and not self._outdated) or medium in self._earlier
        if (
            not still_open
            or any(revision >= opened and path.startswith(f"{name}/") for name, revision in changes)
            or (not self._writing and any(image.overwritten() for image in medium.images()))
        ):
            raise ChangedError("it was changed while it was being read", where=entry.name, hint="Read it again.")


def _heeding_damage(chunks: Iterator[Chunk], salvage: bool) -> Iterator[Chunk]:
    first = None
    for chunk in chunks:
        first = first or chunk.damage
        if first and not salvage:
            break
        yield chunk
    if first:
        raise damage_error(first)
