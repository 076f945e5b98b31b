"""Finds the records of one claim anywhere in a file, in flat memory, and compares a reversal with what it reverses."""

from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import IO
from zlib import crc32

from mediavol.media.errors import from_os_error
from mediavol.media.findings import Report
from mediavol.media.formats.calinx.fields import ClaimField
from mediavol.media.formats.calinx.layout import (
    AMOUNTS,
    CLAIM,
    DELETE,
    FILLED,
    INDICATOR,
    OVERWRITE,
    PAID,
    PRESCRIPTION,
    REVERSED,
    STATUS,
)

IN_MEMORY = 1 << 16
_BUCKETS = 256

COMPARED: dict[ClaimField, slice] = {FILLED: FILLED.span} | {one: slice(one.first - 1, one.last - 1) for one in AMOUNTS}
"""What a reversal repeats: the date, and each amount without its sign."""
SPANS = (CLAIM.span, PRESCRIPTION.span, STATUS.span, INDICATOR.span, *COMPARED.values())
"""An entry is these columns of a record, then its line number in eight bytes."""

_CLAIM_END = CLAIM.width + PRESCRIPTION.width
_KEY_END = _CLAIM_END + STATUS.width
_VALUES = _KEY_END + INDICATOR.width
_ENTRY = sum(span.stop - span.start for span in SPANS) + 8


def entry(record: str, line: int) -> bytes:
    return "".join([record[span] for span in SPANS]).encode("latin-1", "replace") + line.to_bytes(8)


def differences(claim: str, reversal: str) -> list[ClaimField]:
    return [field for field, span in COMPARED.items() if claim[span] != reversal[span]]


class Matcher:
    """Entries are dealt into buckets by their claim, and the buckets are written to a temporary file as they
    grow. In the end each is worked through by itself.
    """

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._buckets: list[list[bytes]] = [[] for _ in range(_BUCKETS)]
        self._held = 0
        self._file: IO[bytes] | None = None
        self._stored: list[list[tuple[int, int]]] = [[] for _ in range(_BUCKETS)]

    def add(self, entries: list[bytes]) -> None:
        buckets = self._buckets
        for one in entries:
            buckets[crc32(one[:_CLAIM_END]) % _BUCKETS].append(one)
        self._held += len(entries)
        if self._held >= IN_MEMORY:
            try:
                self._store()
            except OSError as error:
                raise from_os_error(error, "a temporary file") from error

    def _store(self) -> None:
        self._file = self._file or TemporaryFile()  # noqa: SIM115
        for bucket, stored in zip(self._buckets, self._stored, strict=True):
            stored.append((self._file.tell(), self._file.write(b"".join(bucket))))
            bucket.clear()
        self._file.flush()
        self._held = 0

    def close(self) -> None:
        if self._file:
            self._file.close()

    def judge(self, report: Report) -> None:
        if not self._file:  # few enough to be reported in the order of the file
            self._judge(sorted((one for bucket in self._buckets for one in bucket), key=lambda one: one[-8:]), report)
            return
        for index in range(_BUCKETS):
            self._judge(self._bucket(self._file, index), report)

    def _bucket(self, file: IO[bytes], index: int) -> Iterator[bytes]:
        for offset, size in self._stored[index]:
            file.seek(offset)
            data = file.read(size)
            yield from [data[start : start + _ENTRY] for start in range(0, size, _ENTRY)]
        yield from self._buckets[index]

    def _judge(self, entries: Iterable[bytes], report: Report) -> None:
        """As in the ledger, a later record may overwrite or delete an earlier one (endnote 8)."""
        current: dict[bytes, bytes] = {}
        delete, overwrite, paid, reversal = (code.encode() for code in (DELETE, OVERWRITE, PAID, REVERSED))
        for one in entries:
            key, indicator = one[:_KEY_END], one[_KEY_END:_VALUES]
            if indicator == delete:
                current.pop(key, None)
                continue
            if key in current and indicator != overwrite and one[: CLAIM.width].strip():
                message = f"{self._line(current[key])} has the same claim, prescription and payment status"
                report.warning("calinx.duplicate", message, f"{self._line(one)}, {CLAIM}")
            current[key] = one
        for key, one in current.items():
            claim = current.get(key[:-1] + paid) if key.endswith(reversal) else None
            if claim and claim[_VALUES:-8] != one[_VALUES:-8]:
                self._explain(claim, one, report)

    def _explain(self, claim: bytes, reversal: bytes, report: Report) -> None:
        start = _VALUES
        for field, span in COMPARED.items():
            part = slice(start, start := start + span.stop - span.start)
            if claim[part] != reversal[part] and claim[part].isdigit() and reversal[part].isdigit():
                rule = "calinx.reversal-date" if field is FILLED else "calinx.reversal-amount"
                message = f"the reversal differs from its claim in {self._line(claim)}"
                report.error(rule, message, f"{self._line(reversal)}, {field}")

    def _line(self, one: bytes) -> str:
        return f"{self._unit} {int.from_bytes(one[-8:])}"
