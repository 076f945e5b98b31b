"""A source that is an archive itself: the one image that it holds, or its files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from mediavol.media.archives import limits, unpackers
from mediavol.media.archives.archive import Archive, Damage, doubt_from, doubted, without_place
from mediavol.media.archives.images import Candidate, Offer
from mediavol.media.archives.store import Store
from mediavol.media.archives.stream import peeked
from mediavol.media.archives.unpacked import Unpacked
from mediavol.media.archives.wrapper import Wrapper
from mediavol.media.chunk import Chunk
from mediavol.media.driver import IMAGE_EXTENSIONS, Medium, archive_kind, source_kind
from mediavol.media.entry import Entry
from mediavol.media.errors import DamagedError
from mediavol.media.findings import Finding, Report
from mediavol.media.host.files import ImageFile, Source
from mediavol.media.host.loose import LooseFile
from mediavol.media.options import OpenOptions

_MOST_BESIDE = 32  # among more files than these, no image is looked for


@dataclass
class PackedImage:
    """An image, unpacked. `flaw` is damage of the packing that may lie anywhere in it."""

    source: ImageFile
    image: ImageFile
    packings: list[str] = field(default_factory=list)
    report: Report = field(default_factory=Report)
    flaw: Finding | None = None


def find_image(
    source: Source, options: OpenOptions, budget: limits.Budget, offer: Offer, stack: ExitStack
) -> PackedImage | None:
    """The only image in a packed file, through any number of packings; None if there is none, or several.

    With `options.deep` it must be the only file, since the others could not be reached otherwise.
    """
    found = PackedImage(file := stack.enter_context(ImageFile(source)), file)
    for level in count(1):
        if (kind := source_kind(found.image)) not in unpackers.PACKINGS:
            break
        limits.check_level(level)
        outer = LooseFile(found.image)
        archive = Archive(outer, outer.entries()[0], options, budget)
        if (only := _only_image(kind, archive, offer, stack)) is None:
            return None
        only[0].name = f"{found.image}/{only[0]}"
        found.image, damage = only
        found.packings.append(kind)
        for finding in (*archive.report, *damage.findings):
            found.report.add(finding)
        found.flaw = found.flaw or damage.flaw or without_place(archive.report)
    return found if found.packings else None


def _only_image(kind: str, archive: Archive, offer: Offer, stack: ExitStack) -> tuple[Candidate, Damage] | None:
    found, first, others = None, None, list[str]()
    for entry, chunks, link, _ in unpackers.members(kind, archive):
        archive.budget.count_file()
        if chunks is None and link is None:
            continue
        if len(others) == _MOST_BESIDE or (archive.options.deep and (found or others)):
            return None
        head, chunks = peeked((damage := Damage()).watch(chunks or ()))
        image = stack.enter_context(Candidate(entry.name.rpartition("/")[2], chunks))
        named = entry.name.lower().endswith(IMAGE_EXTENSIONS) and not link
        wanted = named or archive_kind(head) in (*unpackers.PACKINGS, "netdata") or image.is_image(offer)
        if not wanted or entry.name.startswith("__MACOSX/"):
            others.append(entry.name)
            if archive.options.container and len(others) == 1:
                image.complete()
                first = image, damage
        elif found:
            return None
        else:
            image.complete()
            found = image, damage
    if found and others:
        names = ", ".join(others[:5]) + ", ..." * (len(others) > 5)
        message = f"only {found[0].name} was opened; the archive also holds {names}, which --deep shows"
        archive.report.warning("archive.skipped", message)
    return found or (first if len(others) == 1 else None)  # an only file is what the user says it is


class PackedMedium(Wrapper):
    """The medium in packed images, as it is, but for their packing's damage."""

    def __init__(self, medium: Medium, packed: Sequence[PackedImage], resources: ExitStack) -> None:
        super().__init__(medium, resources, [one.source for one in packed])
        self._packings = packed[0].packings
        self._doubt = next((doubt_from(one.flaw) for one in packed if one.flaw), None)
        for one in packed:
            self.notices.merge(one.report)

    def details(self) -> Mapping[str, Any]:
        return {**super().details(), "packed": self._packings}

    def entries(self) -> list[Entry]:
        return [replace(entry, damaged=True) if self._doubt else entry for entry in super().entries()]

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        return doubted(super().chunks(entry), self._doubt) if self._doubt else super().chunks(entry)

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        start, chunks = super().resume(entry, offset)
        return start, doubted(chunks, self._doubt) if self._doubt else chunks


def open_archive(source: Source, kind: str, options: OpenOptions, budget: limits.Budget) -> Medium:
    """The archive's files. If it gives none, it stays one file, with the reason in its notices."""
    with ExitStack() as stack:
        outer = stack.enter_context(closing(LooseFile(ImageFile(source))))
        archive = Archive(outer, outer.entries()[0], options, budget)
        store = stack.enter_context(closing(Store(budget)))
        try:
            inner = Unpacked.of_members(kind, unpackers.members(kind, archive), archive, store)
            if inner.entries():
                return Wrapper(inner, stack.pop_all(), outer.images())
        except DamagedError as error:
            archive.report.error("archive.not-opened", f"not opened: {error.message}")
        outer.recognised = not archive.report.ok
        outer.notices.merge(archive.report)
        return Wrapper(outer, stack.pop_all())
