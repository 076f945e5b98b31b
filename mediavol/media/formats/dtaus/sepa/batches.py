"""Transactions, kept aside in their batches (PmtInf) until the counts and sums that precede them are known."""

import sqlite3
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from hashlib import sha256

from mediavol.media.formats.dtaus.model import Header
from mediavol.media.formats.dtaus.sepa.pain import Message, Total


class Batches:
    """A logical file is one batch, unless its transactions differ in their terms."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._run = database.execute
        database.executescript(
            """
            CREATE TABLE batches (id INTEGER PRIMARY KEY, file, terms, reference, UNIQUE (file, terms));
            CREATE TABLE transactions (batch, cents, xml);
            CREATE INDEX by_batch ON transactions (batch);
            CREATE TABLE files (digest PRIMARY KEY, number) WITHOUT ROWID;
            CREATE TABLE ids (reference PRIMARY KEY, uses) WITHOUT ROWID;
            """
        )
        self._batch = lru_cache(64)(self._find_batch)
        # Digests are added up, so that the order of the payments, which a tape changes, does not count.
        self._of_file = self._of_all = 0
        self.total = Total()

    def add(self, file: int, header: Header, terms: str, cents: int, xml: str) -> None:
        """`file` is the number of the logical file."""
        batch, shared = self._batch(file, header, terms)
        self._run("INSERT INTO transactions VALUES (?, ?, ?)", (batch, cents, xml))
        self._of_file += int.from_bytes(sha256(shared + xml.encode()).digest())
        self.total = self.total.plus(cents)

    def _find_batch(self, file: int, header: Header, terms: str) -> tuple[int, bytes]:
        reference = header.reference if header.reference.strip("0") else ""
        self._run("INSERT OR IGNORE INTO batches VALUES (NULL, ?, ?, ?)", (file, terms, reference))
        (batch,) = self._run("SELECT id FROM batches WHERE file = ? AND terms = ?", (file, terms)).fetchone()
        return batch, sha256(f"{header.created} {header.execution_date} {reference} {terms}".encode()).digest()

    def end_file(self, file: int) -> int | None:
        """Returns the number of an earlier logical file that is the same as this one."""
        digest, self._of_file = self._of_file, 0
        self._of_all += digest
        self._run("INSERT OR IGNORE INTO files VALUES (?, ?)", (hex(digest), file))
        (first,) = self._run("SELECT number FROM files WHERE digest = ?", (hex(digest),)).fetchone()
        return int(first) if digest and first != file else None

    @property
    def message_id(self) -> str:
        return f"DTAUS-{sha256(hex(self._of_all).encode()).hexdigest()[:20].upper()}"

    def document(self, message: Message, initiator: str, created: datetime) -> Iterator[str]:
        message_id = self.message_id
        yield message.start(message_id, created, self.total, initiator)
        for batch, terms, reference in self._run("SELECT id, terms, reference FROM batches ORDER BY id"):
            total = self._run("SELECT count(*), sum(cents) FROM transactions WHERE batch = ?", (batch,)).fetchone()
            batch_id = self._unique(reference) if reference else f"{message_id}-{batch}"
            yield message.batch_start(batch_id, Total(*total), terms)
            for (xml,) in self._run("SELECT xml FROM transactions WHERE batch = ? ORDER BY rowid", (batch,)):
                yield xml
            yield message.batch_end
        yield message.end

    def _unique(self, reference: str) -> str:
        self._run("INSERT INTO ids VALUES (?, 1) ON CONFLICT (reference) DO UPDATE SET uses = uses + 1", (reference,))
        (uses,) = self._run("SELECT uses FROM ids WHERE reference = ?", (reference,)).fetchone()
        return f"{reference}-{uses}" if uses > 1 else reference
