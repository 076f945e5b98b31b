"""The faults of a labelled diskette that do not keep its data sets from being read."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from mediavol.media.disk import sectors
from mediavol.media.disk.ibm3740 import records
from mediavol.media.disk.ibm3740.datasets import DataSet
from mediavol.media.disk.ibm3740.diskette import Diskette, Section
from mediavol.media.disk.ibm3740.labels import HDR1, VOL1_SECTOR
from mediavol.media.findings import Finding, Report


def _common(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def overlaps(sets: list[DataSet]) -> Iterator[tuple[Finding, range]]:
    """A warning for each pair of extents that overlap, with the sectors that both count as data."""
    named = [(data_set.name, section) for data_set in sets for section in data_set.sections]
    for (other_name, other), (name, section) in combinations(named, 2):
        if section.diskette is other.diskette and _common(section.extent, other.extent):
            finding = Finding(
                "warning", "ibm3740.overlap", f"its extent overlaps that of {other_name}", name, section.where
            )
            yield finding, _common(section.used, other.used)


def check(diskettes: list[Diskette], sets: list[DataSet], report: Report) -> None:
    for diskette in diskettes:
        _check_diskette(diskette, report)
    for data_set in sets:
        for section in data_set.sections:
            _check_label(section, data_set.sections[0], report.about(data_set.name))
    for finding, shared in overlaps(sets):
        report.add(finding)
        if shared:
            message = f"{finding.message}, and both count {len(shared)} of those sectors as their data"
            report.add(replace(finding, severity="error", rule="ibm3740.shared-data", message=message))


def _check_diskette(diskette: Diskette, report: Report) -> None:
    device, geometry = diskette.device, diskette.device.geometry
    if not diskette.volume and device.sector(VOL1_SECTOR - 1).sound:
        report.warning("ibm3740.no-volume-label", "there is no VOL1 label", diskette.title or None)
    used = {number for section in diskette.sections for number in section.used}
    reserved = range(VOL1_SECTOR - 1 if diskette.basic else 0)
    numbers = [*reserved, *range(geometry.heads * geometry.sectors, geometry.total)]
    unused = (number for number in numbers if number not in used)
    for finding in sectors.flaw_findings(device, unused, "outside any data set", severity="warning"):
        report.add(replace(finding, where=": ".join(filter(None, (diskette.title, finding.where)))))


def _check_label(section: Section, first: Section, report: Report) -> None:
    for field in HDR1.unreadable(section.text):
        message = f"the label's field '{field.name.replace('_', ' ')}' holds {section.text[field.span]!r}"
        report.warning("ibm3740.label", message, section.where)
    form, stated = records.shape(section), section.fields["block_length"]
    if stated and stated != form.blksize:
        report.warning("ibm3740.label", f"its block length, {stated}, is more than a sector holds", section.where)
    if form != records.shape(first):
        report.error(
            "ibm3740.sections-differ", "its records have other lengths than on the first volume", section.where
        )
