"""The current state of claims, as the files that were sent define it (endnotes 6 to 8 and 45)."""

import hashlib
import os
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from urllib.parse import quote

from mediavol.media.errors import (
    InvalidInputError,
    NotFoundError,
    UnsupportedError,
    refuse,
)
from mediavol.media.findings import Report
from mediavol.media.formats.calinx.checking import check
from mediavol.media.formats.calinx.layout import (
    ACTION,
    BATCH,
    CLAIM,
    CORRECTION,
    DELETE,
    DELETION,
    INDICATOR,
    MONEY,
    NEW,
    ORIGINAL,
    OVERWRITE,
    PAID,
    PLAN,
    PRESCRIPTION,
    REPLACEMENT,
    REVERSED,
    STATUS,
    SUBMISSION,
)
from mediavol.media.formats.calinx.matching import differences
from mediavol.media.formats.calinx.reading import Block, numbered, read
from mediavol.media.formats.format import DataFile, Table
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


_REFUSED = "it was not applied"
_KEY = "plan = ? AND claim = ? AND prescription = ?"


@dataclass(frozen=True)
class Outcome:
    """What a file did to the ledger. `repeated` is set where it had been applied before, and so did nothing."""

    plan: str
    batch: str
    submission: int
    added: int = 0
    replaced: int = 0
    deleted: int = 0
    repeated: bool = False


def apply(
    ledger: StrPath,
    file: DataFile,
    *,
    encoding: str | None = None,
    report: Report | None = None,
    progress: Callable[[int], None] = lambda records: None,
) -> Outcome:
    """Apply a file whole, or raise and leave the ledger as it was. The findings go to the report.

    A file is known by its records, so one that differs only in line ends or code page is the same.
    """
    report = (report or Report()).about(file.entry.name)
    check(read(file, encoding, report), report)
    if damage := file.read_out():
        report.error("file.damaged", damage.message, damage.where)
    refuse(report, _REFUSED)
    digest, first = hashlib.sha256(), ""
    for _, record in numbered(read(file, encoding)):
        digest.update(record.encode())
        first = first or record
    if not first:
        raise InvalidInputError("there are no records in it", where=file.entry.name)
    header = first[PLAN.span].rstrip(), first[BATCH.span], int(first[SUBMISSION.span])
    with changing(ledger) as connection:
        if connection.execute("SELECT 1 FROM submissions WHERE sha256 = ?", (digest.hexdigest(),)).fetchone():
            return Outcome(*header, repeated=True)
        action = first[ACTION.span]
        if refusal := _out_of_turn(connection, *header, action):
            raise InvalidInputError(f"{_REFUSED}: {refusal[0]}", where=file.entry.name, hint=refusal[1])
        change = _Change(connection, header, action, digest.hexdigest(), report)
        again = hashlib.sha256()
        for line, record in numbered(read(file, encoding)):
            again.update(record.encode())
            change.record(record, f"line {line}")
            progress(1)
        if again.digest() != digest.digest():
            raise InvalidInputError(f"{_REFUSED}: it changed while it was read", where=file.entry.name)
        refuse(report, _REFUSED)
    return Outcome(*header, change.counts["added"], change.counts["replaced"], change.counts["deleted"])


def _out_of_turn(
    connection: sqlite3.Connection, plan: str, batch: str, number: int, action: str
) -> tuple[str, str] | None:
    """Why a submission cannot come now, and what to do (endnotes 3 and 6)."""
    query = "SELECT number, action FROM submissions WHERE plan = ? AND batch = ? ORDER BY number DESC"
    last, last_action = connection.execute(query, (plan, batch)).fetchone() or (None, None)
    name = f"batch {batch} of plan {plan}"
    if last is None:
        return None if action == ORIGINAL else (f"{name} is unknown", "Apply its original submission first.")
    if number != last + 1:
        hint = "Apply the submissions between them first." if number > last else "Another file had that number."
        return f"submission {number:02d} is out of order, as {name} is at {last:02d}", hint
    if (last_action, action) == (DELETION, CORRECTION):
        return f"{name} has been deleted, so there is nothing to correct", "A replacement (05) can bring it back."
    return None


class _Change:
    def __init__(
        self, connection: sqlite3.Connection, header: tuple[str, str, int], action: str, digest: str, report: Report
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._execute = connection.execute
        self._plan, self._batch, _ = header
        self._action = action
        self._report = report
        self._id = self._execute(
            "INSERT INTO submissions VALUES (NULL, ?, ?, ?, ?, ?)", (*header, action, digest)
        ).lastrowid
        if action in (DELETION, REPLACEMENT):
            self.counts["deleted"] = self._execute(
                "DELETE FROM records WHERE plan = ? AND batch = ?", header[:2]
            ).rowcount

    def record(self, record: str, where: str) -> None:
        if self._action == DELETION:
            return
        key, status = (self._plan, record[CLAIM.span].rstrip(), record[PRESCRIPTION.span].rstrip()), record[STATUS.span]
        rows = self._execute(f"SELECT status, id, batch, submission, text FROM records WHERE {_KEY}", key)
        known = {row[0]: row[1:] for row in rows}
        row_id, batch, submission, _ = known.pop(status, (None,) * 4)
        indicator = record[INDICATOR.span]
        self._judge(indicator, batch, submission, f"{where}, {CLAIM}")
        if indicator == DELETE:
            self.counts["deleted"] += self._execute("DELETE FROM records WHERE id = ?", (row_id,)).rowcount
            return
        for *_, other in known.values():
            for field in differences(other, record):
                message = "the claim and its reversal differ in the ledger"
                self._report.warning("calinx.ledger-reversal", message, f"{where}, {field}")
        cents = [int(record[field.last - 1] + record[field.span][:-1]) for field in MONEY]
        values = row_id, *key, status, self._batch, self._id, *cents, record
        self._execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)
        self.counts["replaced" if row_id else "added"] += 1

    def _judge(self, indicator: str, batch: str | None, submission: int | None, where: str) -> None:
        """`batch` and `submission` are those of the record's earlier version, if there is one."""
        if batch is None:
            if indicator in (OVERWRITE, DELETE) or self._action == CORRECTION:
                outcome = "nothing was deleted" if indicator == DELETE else "it was added"
                self._report.warning("calinx.ledger-unknown", f"the ledger has no earlier version; {outcome}", where)
        elif indicator == NEW or (self._action != ORIGINAL and submission == self._id):
            place = "an earlier line" if submission == self._id else f"batch {batch}"
            message = f"{place} has this record already; a correction or the record indicator 01 replaces one"
            self._report.error("calinx.ledger-exists", message, where)
        elif self._action != ORIGINAL and batch != self._batch:
            self._report.warning("calinx.ledger-moved", f"it replaces a record of batch {batch}", where)


@contextmanager
def records(ledger: StrPath) -> Iterator[Iterable[Block]]:
    """The current records, by plan and batch, in the order in which they came."""
    with reading(ledger) as connection:
        rows = connection.execute("SELECT text FROM records ORDER BY plan, batch, id")
        batches = iter(lambda: [text for (text,) in rows.fetchmany(2000)], [])
        yield (Block.of(texts, range(len(texts))) for texts in batches)


def totals(ledger: StrPath) -> Table:
    """A row for each batch that has records. Reversals count negative."""
    query = (
        "SELECT plan, batch, count(*), sum(status = ?), sum(status = ?), "
        "sum(co_pay_cents), sum(net_cents), sum(ingredient_cents) "
        "FROM records GROUP BY plan, batch ORDER BY plan, batch"
    )
    with reading(ledger) as connection:
        rows = connection.execute(query, (PAID, REVERSED)).fetchall()
    columns = PLAN.name, BATCH.name, "records", "paid", "reversed", *(field.name for field in MONEY)
    return Table(columns, [(*row[:5], *(Decimal(f"{cents}E-2") for cents in row[5:])) for row in rows])
