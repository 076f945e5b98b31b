"""What our SQLite files share: telling them from other programs', and their errors."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from mediavol.media.errors import BusyError, MediaError, NoSpaceError, ReadOnlyError, from_os_error
from mediavol.media.host.files import StrPath, read_head

_KINDS: dict[int, type[MediaError]] = {
    sqlite3.SQLITE_BUSY: BusyError,
    sqlite3.SQLITE_FULL: NoSpaceError,
    sqlite3.SQLITE_READONLY: ReadOnlyError,
}


def belongs_to(path: StrPath, application_id: int) -> bool:
    """By the header, since SQLite may roll back or checkpoint a foreign database that it merely opens."""
    head = read_head(path, 72) or b""
    return head.startswith(b"SQLite format 3\0") and int.from_bytes(head[68:]) == application_id


@contextmanager
def own_errors(what: str, where: str) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        kind = _KINDS.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, MediaError)
        raise kind(f"the {what} cannot be used: {error}", where=where) from error
    except OSError as error:
        raise from_os_error(error, None if error.filename else where) from error
