"""The SQLite file that a scan keeps. Rows are keyed by path and hold no time of scanning, so two scans of
the same archive give the same tables, in whatever order their work was done.
"""

import os
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from mediavol.media.errors import InvalidInputError, UnsupportedError
from mediavol.media.findings import Finding
from mediavol.media.host.databases import belongs_to, own_errors
from mediavol.media.host.files import read_head
from mediavol.service.scan.result import Reading, Result
from mediavol.service.scan.walking import Stamp, legible

APPLICATION_ID = int.from_bytes(b"mvol")
VERSION = 2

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
_HISTORY = """CREATE TABLE history (
    path TEXT NOT NULL, position INTEGER NOT NULL, event TEXT NOT NULL, size INTEGER NOT NULL,
    mtime_ns INTEGER NOT NULL, status TEXT NOT NULL, sha256 TEXT NOT NULL, medium TEXT, volume_id TEXT,
    settled INTEGER NOT NULL,
    PRIMARY KEY (path, position)
) WITHOUT ROWID"""
_READINGS = (
    """CREATE TABLE readings (
        path TEXT PRIMARY KEY REFERENCES images ON DELETE CASCADE, deep INTEGER, container TEXT
    ) WITHOUT ROWID""",
    # No scan has a depth of null, so the next one looks again at what version 1 did not know, such as packed images.
    "INSERT INTO readings SELECT path, NULL, NULL FROM images WHERE status = 'unknown'",
)
_MIGRATIONS = (_TABLES, (_HISTORY, *_READINGS))
"""The statements that lead from each version to the next."""
_BELOW = "path >= :folder || '/' AND path < :folder || '0'"  # '0' follows '/'


_SETTLE = "UPDATE history SET settled = 1 WHERE path = ?"


class Difference(NamedTuple):
    """An image's SHA-256 before it changed, and now; None if it has gone."""

    earlier: str
    now: str | None

    def __str__(self) -> str:
        return f"changed: SHA-256 {self.now}, was {self.earlier}" if self.now else f"gone: SHA-256 was {self.earlier}"


def storable(stamp: Stamp) -> Stamp:
    """Times beyond the year 2262, which a broken clock leaves behind, do not fit SQLite's integers."""
    return Stamp(*(max(-(1 << 63), min(number, (1 << 63) - 1)) for number in stamp))


class Catalogue:
    """Paths go in and come out in their `legible` form. Each change is one transaction.

    An image that changes or goes leaves its row in `history`. That row is unsettled until the content is back,
    or the user accepts the change.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def stamps(self, folder: str, reading: Reading) -> dict[str, Stamp | None]:
        """The images below a folder. One whose examination failed, or had other options, has no stamp."""
        values = {"folder": folder.rstrip("/")}
        rows = self._connection.execute(f"SELECT path, deep, container FROM readings WHERE {_BELOW}", values)
        readings = {path: Reading(*options) for path, *options in rows}
        query = f"SELECT path, status, size, mtime_ns, ctime_ns FROM images WHERE {_BELOW}"
        return {
            path: Stamp(*stamp) if status != "failed" and readings.get(path, Reading()) == reading else None
            for path, status, *stamp in self._connection.execute(query, values)
        }

    def statuses(self, folder: str) -> Counter[str]:
        query = f"SELECT status, count(*) FROM images WHERE {_BELOW} GROUP BY status"
        return Counter(dict(self._connection.execute(query, {"folder": folder.rstrip("/")})))

    def drop(self, paths: Iterable[str]) -> None:
        with self._connection:
            for path in paths:
                self._remember(path, "gone")
                self._connection.execute("DELETE FROM images WHERE path = ?", (path,))

    def unsettled(self, folder: str) -> dict[str, Difference]:
        """The images below a folder that are not what they were."""
        query = f"""SELECT path, history.sha256, images.sha256, min(position) FROM history
            LEFT JOIN images USING (path) WHERE NOT settled AND {_BELOW} GROUP BY path"""
        rows = self._connection.execute(query, {"folder": folder.rstrip("/")})
        return {path: Difference(earlier, now) for path, earlier, now, _ in rows}

    def accept(self, paths: Iterable[str]) -> None:
        with self._connection:
            self._connection.executemany(_SETTLE, ((path,) for path in paths))

    def _remember(self, path: str, event: str, unless: str | None = None) -> None:
        """Copy an image's row into the history, unless it has this hash or none."""
        self._connection.execute(
            """INSERT INTO history
            SELECT path, (SELECT count(*) + 1 FROM history WHERE path = :path), :event,
                size, mtime_ns, status, sha256, medium, volume_id, 0
            FROM images WHERE path = :path AND sha256 IS NOT NULL AND sha256 IS NOT :unless""",
            {"path": path, "event": event, "unless": unless},
        )

    def _compared(self, path: str, result: Result, accept: bool) -> Result:
        """The result, with what the image's past adds to it."""
        sql = self._connection
        if result.sha256 is None:  # a failed try must not cost the hash
            known = sql.execute("SELECT sha256, medium FROM images WHERE path = ?", (path,)).fetchone()
            return replace(result, sha256=known[0], medium=known[1]) if known else result
        self._remember(path, "changed", unless=result.sha256)
        query = "SELECT sha256, medium FROM history WHERE path = ? AND NOT settled ORDER BY position"
        earlier, medium = sql.execute(query, (path,)).fetchone() or (result.sha256, None)
        if accept or earlier == result.sha256:
            sql.execute(_SETTLE, (path,))
            return result
        if medium and result.status == "unknown":
            message = f"it was understood (as {medium}) when its SHA-256 was {earlier}, and is not now"
            findings = (*result.findings, Finding("error", "scan.content-changed", message))
            return replace(result, status="damaged", errors=result.errors + 1, findings=findings)
        finding = Finding("warning", "scan.content-changed", f"its content has changed; its SHA-256 was {earlier}")
        return replace(result, warnings=result.warnings + 1, findings=(*result.findings, finding))

    def record(self, results: Iterable[tuple[str, Stamp, Result]], reading: Reading, *, accept: bool = False) -> None:
        with self._connection as sql:
            for path, stamp, result in results:
                result = self._compared(path, result, accept)
                facts = (result.status, result.sha256, result.medium, result.container, result.volume_id)
                sql.execute("DELETE FROM images WHERE path = ?", (path,))
                sql.execute(
                    "INSERT INTO images VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    (path, *stamp, *facts, result.errors, result.warnings),
                )
                if reading != Reading():
                    sql.execute("INSERT INTO readings VALUES (?, ?, ?)", (path, *reading))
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
    if version < VERSION:
        marks = f"PRAGMA application_id = {APPLICATION_ID}", f"PRAGMA user_version = {VERSION}"
        for statement in chain(*_MIGRATIONS[version:], marks):
            connection.execute(statement)
