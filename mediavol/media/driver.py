"""What a driver implements: `Driver` recognises a source, and `Medium` gives the files of one that is open."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

from mediavol.media.chunk import Chunk
from mediavol.media.entry import Entry, Space
from mediavol.media.errors import UnsupportedError
from mediavol.media.findings import Report
from mediavol.media.host.files import ImageFile, Source, read_head
from mediavol.media.options import CreateOptions, OpenOptions, PutOptions
from mediavol.media.payload import Payload

if TYPE_CHECKING:
    from mediavol.media.picture import Picture


IMAGE_EXTENSIONS = (
    ".aws",
    ".het",
    ".tap",
    ".tpc",
    ".e11",
    ".img",
    ".ima",
    ".dsk",
    ".imd",
    ".td0",
    ".hfe",
    ".hdm",
    ".flp",
    ".vfd",
)
UNLOAD_MARK = b"\xca\x6d\x0f"
_FUSE_ROOT = 1  # the inode's number
_SIGNATURES = (
    ("gzip", 0, b"\x1f\x8b\x08"),
    *(("bzip2", 0, b"BZh%d1AY&SY" % level) for level in range(1, 10)),
    *(("bzip2", 0, b"BZh%d\x17rE8P\x90" % level) for level in range(1, 10)),  # an empty stream
    ("xz", 0, b"\xfd7zXZ\0"),
    ("zip", 0, b"PK\3\4"),
    ("netdata", 1, b"\xe0\xc9\xd5\xd4\xd9\xf0\xf1"),  # a whole control record, and INMR01 in EBCDIC
    ("netdata", 1, b"\xa0\xc9\xd5\xd4\xd9\xf0\xf1"),  # its first segment
    *(("iebcopy", at, UNLOAD_MARK) for at in (1, 5, 9)),  # as it is, or behind one or two descriptor words
)


def archive_kind(head: bytes) -> str | None:
    """The kind of archive that begins with these 512 bytes. It is told here so that a listing need load no unpacker."""
    checksum = head[148:156].strip(b" \0")
    octal = len(head) >= 512 and checksum and not checksum.strip(b"01234567")
    if octal and int(checksum, 8) == sum(head[:148]) + 8 * ord(" ") + sum(head[156:512]):
        return "tar"
    return next((kind for kind, at, mark in _SIGNATURES if head.startswith(mark, at)), None)


def source_kind(source: Source) -> str | None:
    """The kind of archive that a source is. A drive is not read for this, nor the file that emulates one."""
    if isinstance(source, str) and not (os.path.isfile(source) and os.stat(source).st_ino != _FUSE_ROOT):
        return None
    return archive_kind(read_head(source, 512) or b"")


class Medium(ABC):
    """An open tape, diskette, card or loose file. Four methods make it readable; the others are optional.

    It is called by one thread at a time. Two reads may take turns, so a device may move between two chunks.
    """

    kind: str
    container: str
    volume_id: str | None = None
    encoding = "utf-8"
    """The code page in which text is written unless another is named."""
    has_records = False
    recognised = True
    """False for a loose file, which passes as sound only if a format knows it."""
    private = False
    """Its files are for the user who opened it alone, and each read may be logged on the medium."""
    heeds: tuple[str, ...] = ()
    """Those of the options `container`, `recfm`, `lrecl` and `deleted` that it has a use for. Others get a warning."""
    listing_changed = False
    """Set it when a read changes what `entries` gives, as by unlocking a file."""

    def __init__(self, *, writable: bool = False) -> None:
        self.writable = writable
        self.notices = Report()

    @abstractmethod
    def entries(self) -> list[Entry]:
        """The files, found without reading their data. Damage met on the way goes to `notices`."""

    @abstractmethod
    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        """All that can be read of a file. Damage is delivered as a chunk, not raised."""

    @abstractmethod
    def picture(self) -> "Picture": ...

    @abstractmethod
    def close(self) -> None: ...

    def details(self) -> Mapping[str, Any]:
        """Its own fields for `info`, as JSON values. Never needs a PIN."""
        return {}

    def directories(self) -> list[str]:
        return []

    def measurable(self, entry: Entry) -> bool:
        """Whether a size that the listing has left open is to be found by reading the file."""
        return not entry.locked

    def opened(self) -> list[Entry]:
        """The files that are listed as folders. Their own bytes can still be read by name."""
        return []

    def holder(self, name: str) -> tuple["Medium", str]:
        """The medium that a file lies on directly, and what stands before that medium's names here."""
        return self, ""

    def measured(self, entry: Entry, size: int, damaged: bool) -> Entry:
        """The entry of a file that has been read through."""
        return replace(entry, size=size, damaged=damaged)

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        """An offset at or before this one, and the chunks from there. Large media do better than 0."""
        return 0, self.chunks(entry)

    def check(self, report: Report) -> None:  # noqa: B027
        """Add the faults that neither listing nor reading every file brings to `notices`."""

    def space(self) -> Space | None:
        return None

    def present(self) -> bool:
        return True

    def images(self) -> Sequence[ImageFile]:
        """The host's files that it goes on reading from, which are watched for other programs' changes."""
        return ()

    def put(self, name: str, payload: Payload, options: PutOptions) -> None:
        """Store a file, whole or not at all, and durably before returning. So do the other changes."""
        raise self.cannot("write files")

    def remove(self, entry: Entry, options: PutOptions) -> None:
        raise self.cannot("remove files")

    def rename(self, old: str, new: str, replace: bool) -> None:
        raise self.cannot("rename files")

    def mkdir(self, name: str) -> None:
        raise self.cannot("hold directories")

    def rmdir(self, name: str) -> None:
        raise self.cannot("hold directories")

    def touch(self, entry: Entry, modified: date) -> None:  # noqa: B027
        """Set a file's date, where the medium can do that without writing the file again."""

    def check_name(self, name: str) -> None:  # noqa: B027
        """Raise what `put` would raise, whatever the content, if it were to make or replace this file."""

    def cannot(self, what: str) -> UnsupportedError:
        return UnsupportedError(f"a volume of the kind {self.kind!r} cannot {what}")


class Driver(ABC):
    """Every source is offered to each driver in turn. So a driver's module imports next to nothing,
    and it turns down what is not its own after a short look, without locking or changing it.
    """

    media: tuple[str, ...] = ()
    """The values of ``--medium`` that `create` takes."""
    merges = False
    """Whether `convert` heeds the option `merge`."""

    @abstractmethod
    def open(self, source: Source, options: OpenOptions) -> Medium | None:
        """None if the source is not of this family."""

    def create(self, destination: str, options: CreateOptions) -> None:
        """Make an empty volume of one of `media`."""
        raise NotImplementedError

    def convert(
        self, source: Source, destination: str, options: OpenOptions, *, container: str | None, force: bool
    ) -> Report | None:
        """Copy block for block, and say what was damaged or lost. None if the source is not of this family."""
        return None
