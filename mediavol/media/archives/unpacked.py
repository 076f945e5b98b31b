"""The files of an archive or of an inner image, copied into the store, as a medium."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from mediavol.media.archives.archive import Archive, Member, doubt_from, doubted, without_place
from mediavol.media.archives.store import Content, Store
from mediavol.media.chunk import Chunk
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, Names
from mediavol.media.errors import AccessDeniedError, MediaError, NotFoundError
from mediavol.media.findings import Finding, Report
from mediavol.media.picture import Part, Picture

_MEDIA = {"iebcopy": "library", "netdata": "netdata"}
_CHECKSUMMED = ("gzip", "bzip2", "xz", "zip")
_MOST_FOLDERS, _LONGEST_PATH = 40, 400  # so that a host can hold the path; the rest goes into the file's name


class Unpacked(Medium):
    """It needs neither the file that it came from nor a descriptor of its own, so there may be thousands."""

    def __init__(self, kind: str, container: str) -> None:
        super().__init__()
        self.kind, self.container = kind, container
        self._files: dict[str, tuple[Entry, Content | MediaError]] = {}
        self._directories: list[str] = []
        self._details: Mapping[str, Any] = {}
        self._checked = Report()
        self._doubts: dict[str, Finding] = {}

    @classmethod
    def of_members(cls, kind: str, members: Iterable[Member], archive: Archive, store: Store) -> "Unpacked":
        self, paths = cls(_MEDIA.get(kind, "archive"), kind), _Paths(archive, split=kind not in _MEDIA)
        self.notices, self._details = archive.report, archive.details
        kept: dict[str, Content] = {}
        files = []
        for entry, chunks, link, position in members:
            archive.budget.count_file()
            if link is not None and link not in kept:
                archive.skip(entry.name, f"it is a link to {link}, which the archive does not hold")
            elif link is not None:
                archive.budget.spend(kept[link].size)
                files.append((position, entry, kept.setdefault(entry.name, kept[link])))
            elif chunks is None:
                paths.folder(entry.name)
            else:
                kept[entry.name] = store.keep(chunks)
                files.append((position, entry, kept[entry.name]))
        archive.read_out()
        outer = None if kind in _CHECKSUMMED else without_place(archive.damage.findings)
        flaw = without_place(archive.report) or outer
        for _, entry, content in sorted(files, key=lambda file: file[0]):
            name, label = paths.file(entry.name), entry.name.rpartition("/")[2]
            changed = name.rpartition("/")[2] != label
            self._add(replace(entry, name=name, label=entry.label or (label if changed else None)), content, flaw)
        self._directories = paths.directories
        return self

    @classmethod
    def of_medium(cls, medium: Medium, archive: Archive, store: Store) -> "Unpacked":
        entries = medium.entries()
        self = cls(medium.kind, medium.container)
        self.volume_id, self.private, self.heeds = medium.volume_id, medium.private, medium.heeds
        self.notices, self._details, self._directories = medium.notices, medium.details(), medium.directories()
        free = archive.read_out()
        medium.check(self._checked)

        def counted(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
            nonlocal free
            for chunk in chunks:
                archive.budget.spend(max(0, len(chunk.data) - free))  # an image may be compressed itself
                free = max(0, free - len(chunk.data))
                yield chunk

        for entry in entries:
            archive.budget.count_file()
            try:
                if entry.locked:
                    raise AccessDeniedError("it is locked", where=entry.name, hint="Extract the image, and open that.")
                content = store.keep(counted(medium.chunks(entry)))
            except (AccessDeniedError, NotFoundError) as error:
                self._files[entry.name] = entry, error
            else:
                self._add(medium.measured(entry, content.size, entry.damaged), content, archive.damage.flaw)
        return self

    def _add(self, entry: Entry, content: Content, flaw: Finding | None) -> None:
        damage = content.damage()
        if doubt := without_place(damage) or (flaw and doubt_from(flaw)):
            self._doubts[entry.name] = doubt
            damage.append(doubt)
        for finding in damage:
            self.notices.add(replace(finding, file=entry.name))
        self._files[entry.name] = replace(entry, size=content.size, damaged=entry.damaged or bool(damage)), content

    def entries(self) -> list[Entry]:
        return [entry for entry, _ in self._files.values()]

    def directories(self) -> list[str]:
        return self._directories

    def details(self) -> Mapping[str, Any]:
        return self._details

    def measurable(self, entry: Entry) -> bool:
        return False

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        return self.resume(entry, 0)[1]

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        if isinstance(content := self._files[entry.name][1], MediaError):
            raise content.with_traceback(None)
        start, chunks = content.resume(offset)
        return start, doubted(chunks, self._doubts[entry.name]) if entry.name in self._doubts else chunks

    def check(self, report: Report) -> None:
        report.merge(self._checked)

    def picture(self) -> Picture:
        parts = (
            Part("damaged" if one.damaged else "data", one.name, one.size or 0, one.name) for one in self.entries()
        )
        return Picture("strip", tuple(parts), f"The files in this {self.container} file, unpacked")

    def close(self) -> None:
        """The store belongs to the whole source."""


class _Paths:
    """Makes stored paths safe and unique. With `split`, a slash in them parts folders."""

    def __init__(self, archive: Archive, split: bool) -> None:
        self.directories: list[str] = []
        self._archive, self._split = archive, split
        self._names = {"": Names()}
        self._folders: dict[tuple[str, str], str] = {}

    def file(self, path: str) -> str:
        *folders, name = (self._parts(path) if self._split else None) or [path]
        parent, rest = self._enter(folders)
        name = parent + self._names[parent].claim("_".join([*rest, name]), "FILE")
        if rest or ".." in folders:
            self._archive.report.about(name).warning("archive.renamed", f"it is stored as {path[:_LONGEST_PATH]}")
        return name

    def folder(self, path: str) -> None:
        self._enter(self._parts(path))

    def _parts(self, path: str) -> list[str]:
        return [part for part in path.split("/") if part not in ("", ".")]

    def _enter(self, folders: list[str]) -> tuple[str, list[str]]:
        """The folder's safe path, with a slash, and the names that did not fit into it."""
        parent = ""
        for depth, folder in enumerate(folders):
            if depth == _MOST_FOLDERS or len(parent.encode()) > _LONGEST_PATH:
                return parent, folders[depth:]
            if (parent, folder) not in self._folders:
                self._archive.budget.count_file()
                self.directories.append(parent + self._names[parent].claim(folder, "FOLDER"))
                self._folders[parent, folder] = f"{self.directories[-1]}/"
                self._names[self._folders[parent, folder]] = Names()
            parent = self._folders[parent, folder]
        return parent, []
