"""A file that is open for writing: kept aside, and put on the medium whole when it is closed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from tempfile import SpooledTemporaryFile
from threading import RLock
from typing import BinaryIO, cast

from mediavol.media import rdw
from mediavol.media.entry import Entry
from mediavol.media.errors import InvalidInputError, MediaError, NoSpaceError, from_os_error
from mediavol.media.formats.format import DataFile
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.rewriting import KeptFormat
from mediavol.media.volume import Volume, access

IN_MEMORY = 4 << 20
"""More than any card holds, so that a card's data never reaches the host's disk."""


def store(volume: Volume, name: str, payload: Payload, options: PutOptions) -> None:
    """As `Volume.put`, but a file that is replaced has no say in the record format."""
    with access(volume).changing(name) as medium:
        medium.put(name, payload, options)


def check_name(volume: Volume, name: str) -> None:
    with access(volume).using() as medium:
        medium.check_name(name)


def kept_format(volume: Volume, entry: object) -> KeptFormat | None:
    """The record format, if it is the entry of a file that has one."""
    if isinstance(entry, Entry) and entry.recfm:
        return KeptFormat.of(entry, DataFile(volume, entry.name).chunks())
    return None


class Displaced:
    """An open file that is about to be removed. A request to rename another over it starts so too, and may yet fail."""

    def __init__(self, volume: Volume, entry: Entry) -> None:
        self._volume, self._entry = volume, entry
        self.kept = kept_format(volume, entry)
        self._file = SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._file.writelines(rdw.from_records(access(volume).chunks(entry.name)))

    def put_back(self) -> None:
        self._file.seek(0)
        payload, options = (
            Payload.of(cast(BinaryIO, self._file)),
            PutOptions(replace=True, modified=self._entry.modified),
        )
        if self.kept:
            payload, options = rdw.to_records(payload), self.kept.options(options)
        store(self._volume, self._entry.name, payload, options)

    def __del__(self) -> None:
        self._file.close()


class Draft:
    """Shared by all who have the file open for writing. After a failed write it is never committed.

    It keeps the record format of `like`, which is the `old` file unless that one's format was only a default.
    """

    def __init__(self, volume: Volume, name: str, old: Entry | None, like: Entry | None = None) -> None:
        self.volume = volume
        self.name = name
        self.users = 0
        self.writers: set[int] = set()
        """The threads that have written since the last commit."""
        self.modified: datetime | None = None
        self.pending = old is None
        self.stored = old is not None
        self.opener_killed = False
        """A process that had it open has been killed, and nobody has written since."""
        self._like = like
        self._kept: KeptFormat | None = None
        self._removed = False
        self._admitted = old is None
        self._refusal: MediaError | None = None
        self._loaded = old is None
        self._failure: MediaError | None = None
        self._file = SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._lock = RLock()
        space = volume.space()
        self._most = space and max(space.total, IN_MEMORY)

    @property
    def size(self) -> int:
        with self._lock:
            return self._file.seek(0, os.SEEK_END)

    def read_at(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._load()
            self._file.seek(offset)
            return self._file.read(size)

    def write_at(self, offset: int, data: bytes, thread: int) -> int:
        with self._changing(offset + len(data)):
            self.writers.add(thread)
            self._load()
            self._file.seek(offset)
            return self._file.write(data)

    def truncate(self, size: int) -> None:
        with self._changing(size):
            self._loaded |= size == 0
            self._load()
            if size > self.size:
                self._file.seek(size - 1)
                self._file.write(b"\0")
            self._file.truncate(size)

    def commit(self) -> None:
        with self._lock:
            self.writers.clear()
            if error := self._failure or self._refusal:
                raise error
            if self.pending and not self._removed:
                self.pending = False  # a refusal is not worth a second try, least of all on a card
                try:
                    self._store()
                except MediaError as error:
                    self._refusal = error
                    raise
                self.stored = True

    def _store(self) -> None:
        self._file.seek(0)
        payload, options = Payload.of(cast(BinaryIO, self._file)), PutOptions(replace=True, modified=self.modified)
        if not (kept := self._kept):
            return store(self.volume, self.name, payload, options)
        try:
            return store(self.volume, self.name, kept.records(payload), kept.options(options))
        except InvalidInputError as error:
            error.hint = f"It keeps its records ({kept}); 'mediavol put --force' with --recfm and --lrecl changes them."
            raise

    def load(self) -> None:
        """Fetch the file from the medium, which may be about to lose it."""
        with self._lock:
            self._load()

    def detach(self) -> None:
        """The file has been removed. As on any file system it can still be read and written, and is never stored."""
        with self._lock:
            self._removed, self._refusal, self.stored = True, None, False

    def abandon(self, reason: MediaError) -> None:
        with self._lock:
            self._failure, self.pending = reason, False

    def close(self) -> None:
        self._file.close()

    def _load(self) -> None:
        if not self._loaded:
            self._file.seek(0)
            for chunk in access(self.volume).chunks(self.name):
                self._file.write(chunk.data)
            self._loaded = True

    def _admit(self, size: int) -> None:
        """Refuse at the first change what would be refused in the end: a shell does not see a failed `close`."""
        if not self._admitted:
            check_name(self.volume, self.name)
            self._kept = kept_format(self.volume, self._like and replace(self._like, name=self.name))
            self._admitted = True
        if size and self._kept and self._kept.cut is None:
            raise self._kept.unknown_boundaries()

    @contextmanager
    def _changing(self, size: int) -> Iterator[None]:
        with self._lock:
            try:
                if self._failure:
                    raise self._failure
                if self._most and size > self._most:
                    raise NoSpaceError("the file is larger than the medium")
                if not self._removed:
                    self._admit(size)
                yield
                self.pending, self.modified, self.opener_killed, self._refusal = True, None, False, None
            except (MediaError, OSError) as error:
                self.abandon(from_os_error(error) if isinstance(error, OSError) else error)
                raise
