"""A file that is open for writing: kept aside, and put on the medium whole when it is closed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from tempfile import SpooledTemporaryFile
from threading import RLock
from typing import Any, BinaryIO, cast

from mediavol.media.entry import Entry
from mediavol.media.errors import MediaError, NoSpaceError, UnsupportedError, from_os_error
from mediavol.media.volume import Volume

IN_MEMORY = 4 << 20
"""More than any card holds, so that a card's data never reaches the host's disk."""


class Draft:
    """Shared by all who have the file open for writing. After a failed write it is never committed."""

    def __init__(self, volume: Volume, name: str, old: Entry | None) -> None:
        self.volume = volume
        self.name = name
        self.users = 0
        self.writers: set[int] = set()
        """The threads that have written since the last commit."""
        self.modified: datetime | None = None
        self.pending = old is None
        self.stored = old is not None
        self._old = old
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
            if self._failure:
                raise self._failure
            if self.pending:
                self.pending = False  # a refusal is not worth a second try, least of all on a card
                self._file.seek(0)
                data = cast(BinaryIO, self._file)
                self.volume.put(self.name, data, replace=True, modified=self.modified, **self._record_format())
                self.stored = True

    def abandon(self, reason: MediaError) -> None:
        with self._lock:
            self._failure, self.pending = reason, False

    def close(self) -> None:
        self._file.close()

    def _record_format(self) -> dict[str, Any]:
        """Fixed records stay what they were; any other boundaries cannot be told from bytes."""
        old = self._old
        if old and old.recfm and old.recfm.startswith("F") and old.lrecl and self.size % old.lrecl == 0:
            return {"recfm": old.recfm, "lrecl": old.lrecl, "blksize": old.blksize}
        return {}

    def _load(self) -> None:
        if self._loaded:
            return
        if self._old and self._old.recfm and self._old.recfm[0] not in "FU":
            raise UnsupportedError("changing it in place would lose the boundaries of its records")
        self._file.seek(0)
        for chunk in self.volume.chunks(self.name):
            self._file.write(chunk.data)
        self._loaded = True

    @contextmanager
    def _changing(self, size: int) -> Iterator[None]:
        with self._lock:
            try:
                if self._failure:
                    raise self._failure
                if self._most and size > self._most:
                    raise NoSpaceError("the file is larger than the medium")
                yield
                self.pending, self.modified = True, None
            except (MediaError, OSError) as error:
                self.abandon(from_os_error(error) if isinstance(error, OSError) else error)
                raise
