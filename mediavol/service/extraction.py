"""A volume's files as bytes for the host: plain, as lines of text, or with descriptor words."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.content import MinorDamageError
from mediavol.media.entry import Entry
from mediavol.media.errors import (
    AccessDeniedError,
    DamagedError,
    ExistsError,
    InvalidInputError,
    LimitError,
    NotFoundError,
    from_os_error,
)
from mediavol.media.findings import Report
from mediavol.media.host.files import Draft, StrPath, refuse_existing, refuse_same
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume, access, select


@dataclass(frozen=True)
class Form:
    """How records are written out. By default their payloads are joined."""

    text: bool = False
    encoding: str | None = None
    trim: bool = False
    rdw: bool = False

    def __post_init__(self) -> None:
        if self.text and self.rdw:
            raise InvalidInputError("--text and --rdw exclude each other")
        if (self.encoding or self.trim) and not self.text:
            raise InvalidInputError("--encoding and --trim apply only with --text")
        if self.encoding:
            from mediavol.media.text import codepages

            codepages.lookup(self.encoding)


def render(
    volume: Volume, name: str, form: Form, progress: Callable[[int], None] = OpenOptions.progress
) -> Iterator[Bytes]:
    """All that can be read of a file. If it is damaged, DamagedError follows the last piece."""
    entry = volume.entry(name, measure=False)
    chunks = _counted(access(volume).chunks(name, salvage=True), progress)
    if form.text:
        from mediavol.media.text import lines

        notices = volume.notices.about(entry.name)
        return lines.from_records(
            chunks, form.encoding or entry.encoding, trim=form.trim, report=notices, recfm=entry.recfm
        )
    if form.rdw:
        from mediavol.media import rdw

        if not entry.recfm:
            volume.notices.about(entry.name).warning("file.option-unused", "it has no records, so --rdw added nothing")
        return rdw.from_records(chunks)
    return (chunk.data for chunk in chunks)


def _counted(chunks: Iterable[Chunk], progress: Callable[[int], None]) -> Iterator[Chunk]:
    for chunk in chunks:
        progress(len(chunk.data))
        yield chunk


def extract(
    volume: Volume,
    folder: StrPath,
    names: Iterable[str] | None = None,
    *,
    text: bool = False,
    encoding: str | None = None,
    trim: bool = False,
    rdw: bool = False,
    force: bool = False,
    progress: Callable[[int], None] = OpenOptions.progress,
) -> Report:
    """Copy the named files and folders, or all, into a folder. A damaged file becomes ``NAME.damaged``.

    The report names the damage. If the medium refuses a file, that is raised after the others are done.
    """
    form, root = Form(text, encoding, trim, rdw), os.fspath(folder)
    entries = volume.entries(measure=False)
    places = _Places(entries, volume.directories(), access(volume).medium.has_records)
    if names is not None:
        entries = select(volume, names)
    report, refusal = Report(), None
    try:
        for path in (os.path.join(root, places.of(entry.name)) for entry in entries):
            refuse_same(access(volume).sources, path)
            if not force:
                refuse_existing(path)
        os.makedirs(root, exist_ok=True)
        for directory in volume.directories() if names is None else ():
            _make_folder(root, places.of(directory))
        for entry in entries:
            try:
                _extract(volume, entry, root, form, force, places, report.about(entry.name), progress)
            except AccessDeniedError as error:
                refusal = refusal or error
    except OSError as error:
        raise from_os_error(error, root) from error
    if refusal:
        raise refusal
    report.merge(volume.notices)
    return report


class _Places:
    """The files' paths in the folder. Among data sets, a leading dot was never meant to hide one, and becomes ``_``."""

    def __init__(self, entries: list[Entry], directories: list[str], has_records: bool) -> None:
        self.taken = {name.casefold() for name in (*directories, *(entry.name for entry in entries))}
        self._renamed: dict[str, str] = {}
        names = [entry.name for entry in entries if has_records or entry.recfm] + directories * has_records
        for parts in (name.split("/") for name in names if "/." in f"/{name}"):
            for depth in (depth for depth, part in enumerate(parts) if part.startswith(".")):
                if (path := "/".join(parts[: depth + 1])) not in self._renamed:
                    self._renamed[path] = self._free("/".join([*parts[:depth], ""]), f"_{parts[depth][1:]}")

    def _free(self, folder: str, name: str) -> str:
        names = (f"{name}~{number}" if number > 1 else name for number in count(1))
        name = next(name for name in names if (folder + name).casefold() not in self.taken)
        self.taken.add((folder + name).casefold())
        return name

    def of(self, name: str) -> str:
        parts = name.split("/")
        return "/".join(self._renamed.get("/".join(parts[:depth]), part) for depth, part in enumerate(parts, 1))


def _make_folder(root: str, name: str) -> str:
    """A link that is already in the way could lead out of the root, so none is followed."""
    path = root
    for part in filter(None, name.split("/")):
        path = os.path.join(path, part)
        with suppress(FileExistsError):
            os.mkdir(path)
        if os.path.islink(path) or not os.path.isdir(path):
            raise ExistsError("it is in the way of a folder", where=path, hint="Extract into an empty folder.")
    return path


def _extract(
    volume: Volume,
    entry: Entry,
    root: str,
    form: Form,
    force: bool,
    places: _Places,
    report: Report,
    progress: Callable[[int], None],
) -> None:
    name = places.of(entry.name)
    if name != entry.name:
        report.warning("file.renamed", f"it is extracted as {name}, so that it is not hidden")
    with Draft(_make_folder(root, name.rpartition("/")[0]), 0o600 if access(volume).medium.private else 0o666) as draft:
        try:
            draft.file.writelines(render(volume, entry.name, form, progress))
        except NotFoundError as error:
            report.warning("file.absent", f"not extracted: {error.message}")
            return
        except (DamagedError, LimitError) as error:
            name += ".damaged"
            while name.casefold() in places.taken:
                name += ".damaged"
            reason = f"{error.message}; " if isinstance(error, LimitError) else ""
            note = report.warning if isinstance(error, MinorDamageError) else report.error
            note("file.damaged", f"{reason}what could be read is in {name}")
        draft.file.flush()
        if (time := entry.timestamp) is not None:
            os.utime(draft.path, (time, time))
        refuse_same(access(volume).sources, os.path.join(root, name))
        draft.publish(os.path.join(root, name), overwrite=force, durable=False)
