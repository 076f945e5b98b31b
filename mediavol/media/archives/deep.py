"""A medium on which each file that holds further files is a folder of them."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

from mediavol.media.archives import limits, unpackers
from mediavol.media.archives.archive import Archive
from mediavol.media.archives.images import HEAD, Candidate, Offer, as_image, is_small_text
from mediavol.media.archives.store import Store
from mediavol.media.archives.stream import peeked
from mediavol.media.archives.unpacked import Unpacked
from mediavol.media.archives.wrapper import Wrapper
from mediavol.media.chunk import Chunk
from mediavol.media.driver import Medium, archive_kind
from mediavol.media.entry import Entry
from mediavol.media.errors import (
    AccessDeniedError,
    DamagedError,
    InvalidInputError,
    LimitError,
    NotFoundError,
    UnknownMediumError,
    UnsupportedError,
)
from mediavol.media.findings import Report
from mediavol.media.options import OpenOptions

_SMALLEST = 16  # a few zeros would pass for an empty tape


class Deep(Wrapper):
    """All is unpacked at once, so that the listing knows each inner file's size and damage.

    A file that cannot be opened, or gives no files, stays a file. `level` is that of the medium itself.
    """

    def __init__(self, medium: Medium, options: OpenOptions, budget: limits.Budget, offer: Offer, level: int) -> None:
        super().__init__(medium, ExitStack())
        self._options, self._budget, self._offer = options, budget, offer
        self._store = self._resources.enter_context(closing(Store(budget)))
        self._listing: list[Entry] = []
        self._opened: list[Entry] = []
        self._directories: list[str] = []
        self._places: dict[str, tuple[Medium, str, Entry]] = {}
        self._inner: dict[str, Medium] = {}
        try:
            self._list(medium, "", level)
        except BaseException:
            self._resources.close()
            raise
        self.container = medium.container

    def _list(self, medium: Medium, prefix: str, level: int) -> None:
        entries = medium.entries()
        self._directories += [prefix + name for name in medium.directories()]
        for entry in entries:
            name = prefix + entry.name
            self._places[name] = medium, prefix, entry
            inner = None if medium.private else self._open(medium, entry, name, level + 1)
            if inner is None:
                self._listing.append(replace(entry, name=name) if prefix else entry)
                continue
            self._opened.append(replace(entry, name=name, details={**entry.details, "folder": True}))
            self._directories.append(name)
            self._inner[name] = inner
            self.recognised, self.private = True, self.private or inner.private
            self.heeds += tuple(name for name in inner.heeds if name not in (*self.heeds, "container"))
            self._list(inner, f"{name}/", level + 1)

    def _open(self, medium: Medium, entry: Entry, name: str, level: int) -> Medium | None:
        if entry.locked or (entry.size is not None and entry.size < _SMALLEST):
            return None
        archive, inner, about = Archive(medium, entry, self._options, self._budget), None, self.notices.about(name)
        try:
            inner = self._unpack(archive, level)
        except (AccessDeniedError, NotFoundError):  # reading it will say so
            return None
        except LimitError as error:
            about.error("file.limit", f"not opened: {error.message}")
        except DamagedError as error:
            about.error("archive.not-opened", f"not opened: {error.message}")
        except (UnknownMediumError, UnsupportedError, InvalidInputError) as error:
            about.warning("archive.not-opened", f"not opened: {error.message}")
        if inner is None:
            return None
        _add_under(name, inner.notices, self.notices)
        for finding in archive.damage.findings:
            self.notices.add(replace(finding, file=name))
        return inner if inner.entries() else None

    def _unpack(self, archive: Archive, level: int) -> Medium | None:
        head, chunks = peeked(archive.chunks(), HEAD)
        if kind := archive_kind(head):
            limits.check_level(level)
            return Unpacked.of_members(kind, unpackers.members(kind, archive), archive, self._store)
        if is_small_text(head):
            return None
        with Candidate(archive.entry.name, chunks) as image:
            if not image.is_image(self._offer):
                return None
            limits.check_level(level)
            image.complete()
            given = self._options  # and no PIN
            options = OpenOptions(codepage=given.codepage, recfm=given.recfm, lrecl=given.lrecl, deleted=given.deleted)
            if (medium := as_image(self._offer(image, options))) is None:
                return None
            with closing(medium):
                return Unpacked.of_medium(medium, archive, self._store)

    def entries(self) -> list[Entry]:
        return self._listing

    def opened(self) -> list[Entry]:
        return self._opened

    def directories(self) -> list[str]:
        return self._directories

    def holder(self, name: str) -> tuple[Medium, str]:
        return self._places[name][:2]

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        medium, _, own = self._places[entry.name]
        return medium.chunks(own)

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        medium, _, own = self._places[entry.name]
        return medium.resume(own, offset)

    def measurable(self, entry: Entry) -> bool:
        return self._places[entry.name][0].measurable(entry)

    def measured(self, entry: Entry, size: int, damaged: bool) -> Entry:
        return self._places[entry.name][0].measured(entry, size, damaged)

    def check(self, report: Report) -> None:
        super().check(report)
        for name, inner in self._inner.items():
            inner.check(own := Report())
            _add_under(name, own, report)


def _add_under(folder: str, inner: Report, report: Report) -> None:
    for finding in inner:
        report.add(replace(finding, file=f"{folder}/{finding.file}" if finding.file else folder))
