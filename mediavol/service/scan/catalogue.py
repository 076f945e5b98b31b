"""The SQLite file that a scan keeps. Rows are keyed by path and hold no time of scanning, so two scans of
the same archive give the same tables, in whatever order their work was done.
"""

import os
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from mediavol.media.databases import belongs_to, own_errors
from mediavol.media.errors import InvalidInputError, UnsupportedError
from mediavol.media.files import read_head
from mediavol.service.scan.result import Result
from mediavol.service.scan.walking import Stamp, legible

APPLICATION_ID = int.from_bytes(b"mvol")
VERSION = 1

_TABLES = (
    """CREATE TABLE images (
        path TEXT PRIMARY KEY, size INTEGER NOT NULL, mtime_ns INTEGER NOT NULL, ctime_ns INTEGER NOT NULL,
        status TEXT NOT NULL, sha256 TEXT, medium TEXT, container TEXT, volume_id TEXT,
        errors INTEGER NOT NULL, warnings INTEGER NOT NULL
    ) WITHOUT ROWID""",
    """CREATE TABLE files (
        path TEXT NOT NULL REFERENCES images ON DELETE CASCADE, position INTEGER NOT NULL,
        name TEXT NOT NULL, size INTEGER, modified TEXT, sha256 TEXT, format TEXT,
        damaged INTEGER NOT NULL, locked INTEGER NOT NULL,
        PRIMARY KEY (path, position)
    ) WITHOUT ROWID""",
    """CREATE TABLE findings (
        path TEXT NOT NULL REFERENCES images ON DELETE CASCADE, position INTEGER NOT NULL,
        severity TEXT NOT NULL, rule TEXT NOT NULL, file TEXT, place TEXT, message TEXT NOT NULL,
        PRIMARY KEY (path, position)
    ) WITHOUT ROWID""",
    "CREATE INDEX files_by_sha256 ON files (sha256)",
)
_BELOW = "path >= :folder || '/' AND path < :folder || '0'"  # '0' follows '/'


def storable(stamp: Stamp) -> Stamp:
    """Times beyond the year 2262, which a broken clock leaves behind, do not fit SQLite's integers."""
    return Stamp(*(max(-(1 << 63), min(number, (1 << 63) - 1)) for number in stamp))


class Catalogue:
    """Paths go in and come out in their `legible` form. Each change is one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def stamps(self, folder: str) -> dict[str, Stamp | None]:
        """The images below a folder. One whose examination failed has no stamp."""
        query = f"SELECT path, status, size, mtime_ns, ctime_ns FROM images WHERE {_BELOW}"
        rows = self._connection.execute(query, {"folder": folder.rstrip("/")})
        return {path: None if status == "failed" else Stamp(*stamp) for path, status, *stamp in rows}

    def statuses(self, folder: str) -> Counter[str]:
        query = f"SELECT status, count(*) FROM images WHERE {_BELOW} GROUP BY status"
        return Counter(dict(self._connection.execute(query, {"folder": folder.rstrip("/")})))

    def drop(self, paths: Iterable[str]) -> None:
        with self._connection:
            self._connection.executemany("DELETE FROM images WHERE path = ?", ((path,) for path in paths))

    def record(self, results: Iterable[tuple[str, Stamp, Result]]) -> None:
        with self._connection as sql:
            for path, stamp, result in results:
                facts = (result.status, result.sha256, result.medium, result.container, result.volume_id)
                sql.execute("DELETE FROM images WHERE path = ?", (path,))
                sql.execute(
                    "INSERT INTO images VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    (path, *stamp, *facts, result.errors, result.warnings),
                )
                sql.executemany(
                    "INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    ((path, position, *row) for position, row in enumerate(result.files, 1)),
                )
                sql.executemany(
                    "INSERT INTO findings VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (
                        (path, position, finding.severity, finding.rule, finding.file, finding.where, finding.message)
                        for position, finding in enumerate(result.findings, 1)
                    ),
                )


@contextmanager
def open_catalogue(path: str) -> Iterator[Catalogue]:
    """Makes the catalogue if the file is absent or empty. Any other file is refused, and left as it is."""
    if os.path.exists(path) and read_head(path, 1) != b"" and not belongs_to(path, APPLICATION_ID):
        raise InvalidInputError("it is not a mediavol catalogue", where=path, hint="Give --db a new file's name.")
    with (
        own_errors("catalogue", legible(path)),
        closing(sqlite3.connect(os.path.abspath(path), timeout=30)) as connection,
    ):
        connection.execute("PRAGMA foreign_keys = ON")
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            _prepare(connection, path)
        yield Catalogue(connection)


def _prepare(connection: sqlite3.Connection, path: str) -> None:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise UnsupportedError(
            f"the catalogue has format version {version}, and this mediavol knows up to {VERSION}",
            where=path,
            hint="Upgrade mediavol, or give --db a new file's name.",
        )
    if not version:
        for statement in (*_TABLES, f"PRAGMA application_id = {APPLICATION_ID}", f"PRAGMA user_version = {VERSION}"):
            connection.execute(statement)
