"""Checking a whole file: its records, and its carrier."""

from dataclasses import replace
from typing import TYPE_CHECKING

from mediavol.media.findings import Report
from mediavol.media.formats.columns import Pace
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


class Checker:
    """Takes a file's records in their order. `named` is the code that the file's name announces."""

    def __init__(self, layout: Layout, annex: Annex, banks: Directory, report: Report, named: str | None) -> None:
        forms = Forms(layout, report, named, binding=annex.names != annexes.LOOSE.names)
        self.rules = Rules(layout, annex, banks, forms)
        self._bulk: Bulk | None = None
        self._pace = Pace()
        self._last = ""

    def feed(self, batch: Batch) -> None:
        self._last = batch.place(-1)
        if self._pace.by_columns(len(batch.records)):
            from mediavol.media.formats.dtaus.checking.bulk import Bulk

            self._bulk = self._bulk or Bulk(self.rules)
            self._bulk.check(batch)
        else:
            for index, record in enumerate(batch.records):
                self.rules.record(record, batch.place(index))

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
