"""The ledger's SQLite file: its schema and version, and opening it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from urllib.parse import quote

from mediavol.media.errors import (
    InvalidInputError,
    NotFoundError,
    UnsupportedError,
)
from mediavol.media.host.databases import belongs_to, own_errors
from mediavol.media.host.files import Draft, StrPath, read_head

APPLICATION_ID = int.from_bytes(b"mvRx")
VERSION = 1

# A record is identified as in endnote 8. Its text is the 612 characters; the cents repeat three fields, for sums.
_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE submissions (
    id INTEGER PRIMARY KEY, plan TEXT NOT NULL, batch TEXT NOT NULL, number INTEGER NOT NULL,
    action TEXT NOT NULL, sha256 TEXT NOT NULL UNIQUE, UNIQUE (plan, batch, number)
);
CREATE TABLE records (
    id INTEGER PRIMARY KEY, plan TEXT NOT NULL, claim TEXT NOT NULL, prescription TEXT NOT NULL, status TEXT NOT NULL,
    batch TEXT NOT NULL, submission INTEGER NOT NULL REFERENCES submissions,
    co_pay_cents INTEGER NOT NULL, net_cents INTEGER NOT NULL, ingredient_cents INTEGER NOT NULL, text TEXT NOT NULL,
    UNIQUE (plan, claim, prescription, status)
);
CREATE INDEX records_by_batch ON records (plan, batch);
"""


@contextmanager
def reading(path: StrPath) -> Iterator[sqlite3.Connection]:
    with own_errors("ledger", os.fspath(path)), closing(_connect(path)) as database:
        database.execute("PRAGMA query_only = ON")
        yield database


@contextmanager
def changing(path: StrPath) -> Iterator[sqlite3.Connection]:
    """One transaction. It goes to a write-ahead log, so that the ledger itself is untouched until it is whole.

    A new ledger is for its owner alone, and appears only with its first transaction.
    """
    with own_errors("ledger", os.fspath(path)):
        if read_head(path, 1) or (os.path.lexists(path) and not os.path.isfile(path)):
            with closing(_connect(path)) as database, database:
                database.execute("BEGIN IMMEDIATE")
                yield database
            return
        empty = os.path.exists(path)
        with Draft(os.path.dirname(path), 0o600) as draft:
            with closing(sqlite3.connect(os.path.abspath(draft.path))) as database:
                database.executescript(f"PRAGMA journal_mode = MEMORY; {_SCHEMA}")
                with database:
                    yield database
                database.execute("PRAGMA journal_mode = WAL")
            draft.publish(path, overwrite=empty)


def _connect(path: StrPath) -> sqlite3.Connection:
    name = os.fspath(path)
    if not os.path.exists(path):
        raise NotFoundError("there is no such ledger", where=name, hint="'mediavol calinx apply' makes one.")
    if not belongs_to(path, APPLICATION_ID):
        raise InvalidInputError("it is no CALINX ledger", where=name)
    real = os.path.realpath(path)
    # Without the right to write, SQLite could not remove the log's files again, or not even make them.
    fixed = not os.path.exists(f"{real}-wal") and not all(
        os.access(one, os.W_OK) for one in (real, os.path.dirname(real))
    )
    database = sqlite3.connect(f"file:{quote(os.fsencode(real))}?{'immutable=1' if fixed else 'mode=rw'}", uri=True)
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) != VERSION:
        database.close()
        message = f"the ledger has version {version}, but this mediavol knows only {VERSION}"
        raise UnsupportedError(message, where=name, hint="Use a newer mediavol.")
    return database
