"""Checking a whole file: its records, and its carrier."""

from dataclasses import replace
from typing import TYPE_CHECKING

from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import annexes, codes
from mediavol.media.formats.dtaus.annexes import Annex
from mediavol.media.formats.dtaus.banks import Directory
from mediavol.media.formats.dtaus.checking.carriers import check_carrier, current
from mediavol.media.formats.dtaus.checking.forms import Forms
from mediavol.media.formats.dtaus.checking.rules import Rules
from mediavol.media.formats.dtaus.layout import Layout
from mediavol.media.formats.dtaus.reading.records import Batch, Records
from mediavol.media.formats.format import DataFile

if TYPE_CHECKING:
    from mediavol.media.formats.dtaus.checking.bulk import Bulk

WORTH_NUMPY = 2000
"""After this many payments, loading NumPy costs less than it saves."""
WORTH_BULK = 32


class Checker:
    """Takes a file's records in their order. `named` is the code that the file's name announces."""

    def __init__(self, layout: Layout, annex: Annex, banks: Directory, report: Report, named: str | None) -> None:
        forms = Forms(layout, report, named, binding=annex.names != annexes.LOOSE.names)
        self.rules = Rules(layout, annex, banks, forms, report)
        self._bulk: Bulk | None = None
        self._payments = 0
        self._last = ""

    def feed(self, batch: Batch) -> None:
        rules, self._last = self.rules, batch.place(-1)
        if batch.type != "C":
            (rules.header if batch.type == "A" else rules.trailer)(batch.records[0], self._last)
            return
        # The first record opens a file that lacks its header, and shows most of its writer's habits.
        rules.payment(batch.records[0], batch.place(0))
        rest = replace(batch, records=batch.records[1:], numbers=batch.numbers[1:])
        self._payments += len(batch.records)
        if rules.open and self._payments >= WORTH_NUMPY and len(rest.records) >= WORTH_BULK:
            from mediavol.media.formats.dtaus.checking.bulk import Bulk

            self._bulk = self._bulk or Bulk(rules)
            self._bulk.check(rest, rules.open)
        else:
            for index, record in enumerate(rest.records):
                rules.payment(record, rest.place(index))

    def end(self) -> None:
        self.rules.end(self._last)


def check(file: DataFile, report: Report, banks: Directory) -> None:
    annex = annexes.of_volume(file.carrier.medium) if current([file.entry]) else annexes.LOOSE
    records = Records(file)
    rules = _check_records(file, records, annex, banks, report)
    if annex is not annexes.LOOSE:
        check_carrier(file, annex, records, rules, report)


def check_content(file: DataFile, report: Report, banks: Directory) -> None:
    """Only what stays wrong when the payments move to another carrier."""
    annex = replace(annexes.LOOSE, block=annexes.of_volume(file.carrier.medium).block)
    _check_records(file, Records(file), annex, banks, report)


def _check_records(file: DataFile, records: Records, annex: Annex, banks: Directory, report: Report) -> Rules:
    checker = Checker(records.layout, annex, banks, report, codes.named_in(file.entry.label or file.entry.name))
    for batch in records.batches(report, block=annex.block):
        checker.feed(batch)
    checker.end()
    return checker.rules
