"""The volume interface: every medium as a set of named files.

A driver implements the underscored methods. They are called under the volume's lock, a chunk at a
time, so a driver needs no lock of its own; but two reads may take turns, so it cannot count on its
device's position between two chunks.
"""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from threading import RLock
from typing import TYPE_CHECKING, Any, BinaryIO, Self, cast

from mediavol.media.chunk import Chunk
from mediavol.media.content import ContentFile, damage_error
from mediavol.media.entry import Entry
from mediavol.media.errors import (
    ChangedError,
    InvalidInputError,
    MediaError,
    NotFoundError,
    ReadOnlyError,
    UnsupportedError,
    from_os_error,
)
from mediavol.media.findings import Report
from mediavol.media.host.files import ImageFile
from mediavol.media.options import PutOptions
from mediavol.media.payload import Data, Payload

if TYPE_CHECKING:
    from mediavol.media.picture import Picture


@dataclass(frozen=True)
class Space:
    """Room on a medium, in bytes; `unit` is the size in which it is given out."""

    total: int
    free: int
    unit: int = 512


class Volume(ABC):
    """A tape, diskette, card or loose file. Safe to use from several threads; close it when done."""

    medium: str
    container: str
    volume_id: str | None = None
    encoding: str = "utf-8"
    """The code page in which text is written unless another is named."""
    has_records: bool = False
    recognised: bool = True
    """False for a loose file, which passes as sound only if a format knows it."""
    private: bool = False
    """Its files are for the user who opened it alone, and each read may be logged on the medium."""

    def __init__(self, *, writable: bool = False) -> None:
        self.writable = writable
        self.notices = Report()
        """What opening, reading and writing have noticed so far."""
        self.revision = 0
        """Counts the changes made through this object."""
        self._changed: dict[str, int] = {}
        self._lock = RLock()
        self._closed = False
        self._listing: dict[str, Entry] | None = None
        self._measured: dict[str, Entry] = {}

    # What a driver must offer

    @abstractmethod
    def _list(self) -> list[Entry]:
        """The files, found without reading their data. Damage met on the way goes to `notices`."""

    @abstractmethod
    def _chunks(self, entry: Entry) -> Iterator[Chunk]:
        """All that can be read of a file. Damage is delivered as a chunk, not raised."""

    @abstractmethod
    def _picture(self) -> "Picture": ...

    @abstractmethod
    def _close(self) -> None: ...

    # What a driver may offer

    def _details(self) -> Mapping[str, Any]:
        """The volume's own fields for `info`, as JSON values. Never needs a PIN."""
        return {}

    def _directories(self) -> list[str]:
        return []

    def _measure(self, entry: Entry) -> Entry:
        """The entry with its size and damage, for one that `_list` left without a size and not locked."""
        size, damaged = 0, entry.damaged
        for chunk in self._noted(entry, self._chunks(entry), self.revision):
            size += len(chunk.data)
            damaged |= chunk.damage is not None
        return replace(entry, size=size, damaged=damaged)

    def _resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        """An offset at or before this one, and the chunks from there. Large media do better than 0."""
        return 0, self._chunks(entry)

    def _check(self, report: Report) -> None:  # noqa: B027
        """Add the faults that neither listing nor reading every file brings to `notices`."""

    def _space(self) -> Space | None:
        return None

    def _present(self) -> bool:
        return True

    def _put(self, name: str, payload: Payload, options: PutOptions) -> None:
        """Store a file, whole or not at all, and durably before returning. So do the other changes."""
        raise self._cannot("write files")

    def _remove(self, entry: Entry, options: PutOptions) -> None:
        raise self._cannot("remove files")

    def _rename(self, old: str, new: str, replace: bool) -> None:
        raise self._cannot("rename files")

    def _mkdir(self, name: str) -> None:
        raise self._cannot("hold directories")

    def _rmdir(self, name: str) -> None:
        raise self._cannot("hold directories")

    def _touch(self, entry: Entry, modified: date) -> None:  # noqa: B027
        """Set a file's date, where the medium can do that without writing the file again."""

    def _check_name(self, name: str) -> None:  # noqa: B027
        """Raise what `_put` would raise, whatever the content, if it were to make or replace this file."""

    def _images(self) -> Sequence[ImageFile]:
        """The host's files that the driver goes on reading from."""
        return ()

    def _forget(self) -> None:
        """Drop the cached listing. Every change does so; a driver calls it when a read unlocks a file."""
        self._listing = None
        self._measured.clear()

    # Reading

    def info(self) -> dict[str, Any]:
        """The volume described in JSON values."""
        with self._using():
            head = {"medium": self.medium, "container": self.container, "volume_id": self.volume_id}
            return {**head, **self._details()}

    def entries(self, *, measure: bool = True) -> list[Entry]:
        """The files in the medium's order. Without `measure`, a size that takes reading is left None."""
        with self._using():
            return [self.entry(name, measure=measure) for name in list(self._files())]

    def entry(self, name: str, *, measure: bool = True) -> Entry:
        """One file. The name may differ in case where that leaves no doubt."""
        with self._using():
            entry = self._files().get(name) or self._search(name)
            if measure and entry.size is None and not entry.locked and entry.name not in self._measured:
                self._measured[entry.name] = self._measure(entry)
            return self._measured.get(entry.name, entry)

    def directories(self) -> list[str]:
        """Every directory, empty ones too, each after its parent."""
        with self._using():
            names = dict.fromkeys(self._directories())
            for name in self._files():
                parts = name.split("/")
                names.update(dict.fromkeys("/".join(parts[:depth]) for depth in range(1, len(parts))))
            return list(names)

    def open(self, name: str, *, salvage: bool = False) -> BinaryIO:
        """The file's record payloads, joined, as a seekable binary file.

        A read that meets damage raises DamagedError. With `salvage` it gets what could be saved instead.
        """
        return cast(BinaryIO, io.BufferedReader(self.content(name, salvage=salvage), 1 << 16))

    def records(self, name: str, *, salvage: bool = False) -> Iterator[bytes]:
        """The file's records. A file that has none comes in pieces of any size.

        Damage raises DamagedError where it is met, or with `salvage` after all that could be saved.
        """
        chunks = self.chunks(name, salvage=salvage)
        return (record for chunk in chunks for record in chunk.records())

    def space(self) -> Space | None:
        """The room on the medium, or None if it has no fixed size."""
        with self._using():
            return self._space()

    # Changing

    def put(
        self,
        name: str,
        data: Data,
        *,
        text: bool = False,
        rdw: bool = False,
        encoding: str | None = None,
        input_encoding: str | None = None,
        **options: Any,
    ) -> None:
        """Store bytes, a binary file, or an iterable of records, whole or not at all.

        With `text` each line of the data becomes a record in `encoding`; with `rdw` the data has a
        descriptor word before each record. The other options are `recfm`, `lrecl`, `blksize`,
        `modified`, `expires`, `replace`, `force`, `schema` and `backup`.
        """
        from mediavol.media import rdw as descriptors
        from mediavol.media import rewriting
        from mediavol.media.text import lines

        settings, payload = PutOptions(**options), Payload.of(data)
        with self._changing(name):
            if not self.has_records and (text or rdw or settings.recfm or settings.lrecl or settings.blksize):
                raise self._cannot("keep records, so --text, --rdw, --recfm, --lrecl and --blksize do not apply")
            if text and rdw:
                raise InvalidInputError("--text and --rdw exclude each other")
            if text:
                payload = lines.to_records(payload, encoding or self.encoding, input_encoding, self.notices)
            elif rdw:
                payload = descriptors.to_records(payload)
            old = self._replaced(name, settings)
            if old and old.recfm:
                put = partial(self._put, name)
                rewriting.replace_file(old, self._chunks(old), payload, settings, put, self.notices.about(old.name))
            else:
                self._put(name, payload, settings)
            if (encoding or input_encoding) and not text:
                message = "the bytes were stored as they are: --encoding and --input-encoding apply only with --text"
                self.notices.about(name).warning("file.option-unused", message)

    def _replaced(self, name: str, settings: PutOptions) -> Entry | None:
        """The file that is being replaced, if no record format has been asked for."""
        if self.has_records and settings.replace and not (settings.recfm or settings.lrecl or settings.blksize):
            with suppress(NotFoundError):
                return self.entry(name, measure=False)
        return None

    def remove(self, name: str, *, force: bool = False, backup: str | None = None) -> None:
        """Remove a file or an empty directory. `force` overrides a protection."""
        with self._changing(name):
            if name.rstrip("/").casefold() in map(str.casefold, self.directories()):
                self._rmdir(name.rstrip("/"))
            else:
                self._remove(self.entry(name, measure=False), PutOptions(force=force, backup=backup))

    def rename(self, old: str, new: str, *, replace: bool = False) -> None:
        """Rename or move a file or directory."""
        with self._changing(old, new):
            self._rename(old, new, replace)

    def mkdir(self, name: str) -> None:
        with self._changing():
            self._mkdir(name)

    def rmdir(self, name: str) -> None:
        with self._changing():
            self._rmdir(name)

    def close(self) -> None:
        with self._lock:
            if not self._closed:
                self._closed = True
                self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # For the service floor; not part of the public API

    def chunks(self, name: str, *, salvage: bool = False) -> Iterator[Chunk]:
        """As `records`, but many records at a time."""
        with self._using():
            entry = self.entry(name, measure=False)
            chunks = self._noted(entry, self._chunks(entry), self.revision)
        return _heeding_damage(chunks, salvage)

    def content(self, name: str, *, salvage: bool = False) -> ContentFile:
        """As `open`, unbuffered. A locked file is refused here rather than at the first read."""
        with self._using():
            entry, opened = self.entry(name, measure=False), self.revision

        def resume(offset: int) -> tuple[int, Iterator[Chunk]]:
            with self._using():
                self._refuse_changed(entry, opened)
                start, chunks = self._resume(entry, offset)
                return start, self._noted(entry, chunks, opened)

        def measure() -> int:
            size = self.entry(entry.name).size
            return size if size is not None else sum(len(chunk.data) for chunk in resume(0)[1])

        if entry.locked:
            next(resume(0)[1], None)
        return ContentFile(entry.name, resume, measure, salvage)

    def store(self, name: str, payload: Payload, options: PutOptions) -> None:
        """As `put`, but a file that is replaced has no say in the record format."""
        with self._changing(name):
            self._put(name, payload, options)

    def outdated(self) -> bool:
        """Whether another program has changed or replaced the image since it was opened."""
        with self._lock:
            return not self._closed and any(image.overwritten() or image.replaced() for image in self._images())

    def _refuse_overwritten(self) -> None:
        """Comes after reading: a file's old place may have held other data by then."""
        for image in self._images():
            if image.overwritten() or (self.writable and image.replaced()):
                raise ChangedError("another program has changed it", where=image.name, hint="Open it again.")

    def check_medium(self, report: Report) -> None:
        """Add the faults of the medium's own structures. The files' data is the caller's to read."""
        with self._using():
            self._files()
            self._check(report)

    def check_name(self, name: str) -> None:
        """Raise if no file of this name could be written."""
        with self._using():
            self._check_name(name)

    def touch(self, name: str, modified: date) -> None:
        with self._changing():
            self._touch(self.entry(name, measure=False), modified)

    def picture(self) -> "Picture":
        with self._using():
            return self._picture()

    def present(self) -> bool:
        """False once the medium has left its drive or reader, even if another has taken its place."""
        with self._lock:
            return not self._closed and self._present()

    def _files(self) -> dict[str, Entry]:
        self._refuse_overwritten()
        if self._listing is None:
            self._listing = {entry.name: entry for entry in self._list()}
        return self._listing

    def _search(self, name: str) -> Entry:
        files = self._files().values()
        matches = [entry for entry in files if entry.name.casefold() == name.casefold() or entry.label == name]
        if len(matches) != 1:
            raise NotFoundError(f"there is no file {name!r} on this volume", hint="'mediavol ls' lists its files.")
        return matches[0]

    def _noted(self, entry: Entry, chunks: Iterator[Chunk], opened: int) -> Iterator[Chunk]:
        """The driver's chunks, each fetched under the lock, with their damage added to `notices`."""
        while True:
            with self._using():
                self._refuse_changed(entry, opened)
                chunk = next(chunks, None)
                self._refuse_overwritten()
                if chunk is None:
                    return
                if chunk.damage:
                    finding = replace(chunk.damage, file=entry.name)
                    chunk = replace(chunk, damage=finding)
                    self.notices.add(finding)
            yield chunk

    def _refuse_changed(self, entry: Entry, opened: int) -> None:
        """A file's old place may hold other data by now. `opened` is the revision at which it was found."""
        for name, revision in self._changed.items() if opened != self.revision else ():
            if revision >= opened and f"{entry.name.casefold()}/".startswith(f"{name}/"):
                raise ChangedError("it was changed while it was being read", where=entry.name)

    @contextmanager
    def _using(self) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise MediaError("the volume is closed")
            try:
                yield
            except OSError as error:
                raise from_os_error(error) from error

    @contextmanager
    def _changing(self, *names: str) -> Iterator[None]:
        """`names` are the files or directories whose content will not be the same afterwards."""
        with self._using():
            if not self.writable:
                raise ReadOnlyError("the volume is open for reading only", hint='Open it with mode="w".')
            self._refuse_overwritten()
            folded = {name.casefold() for name in names}
            outdated = [finding for finding in self.notices if finding.file and finding.file.casefold() in folded]
            self.notices.discard(outdated)
            try:
                yield
                self._changed.update(dict.fromkeys(folded, self.revision))
            except BaseException:
                for finding in outdated:
                    self.notices.add(finding)
                raise
            finally:
                for image in self._images():
                    image.note_state()
                self.revision += 1
                self._forget()

    def _cannot(self, what: str) -> UnsupportedError:
        return UnsupportedError(f"a volume of the kind {self.medium!r} cannot {what}")


def _heeding_damage(chunks: Iterator[Chunk], salvage: bool) -> Iterator[Chunk]:
    first = None
    for chunk in chunks:
        first = first or chunk.damage
        if first and not salvage:
            break
        yield chunk
    if first:
        raise damage_error(first)
