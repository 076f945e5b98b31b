"""What both file systems say about their sectors: findings for the flawed ones, and the picture."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from mediavol.media.disk.device import Flaw, Geometry, SectorDevice
from mediavol.media.findings import Finding, Severity
from mediavol.media.picture import Kind, Part, Picture


class Cell(NamedTuple):
    kind: Kind
    title: str
    file: str | None = None


def flaw_runs(
    numbers: Iterable[int],
    flaws: Mapping[int, Flaw],
    geometry: Geometry,
    file: str | None = None,
    *,
    owner: str = "",
    severity: Severity = "error",
) -> Iterator[tuple[list[int], Finding | None]]:
    """The sectors in runs of one state, each flawed run with its finding. `owner` says what they belong to."""
    for flaw, group in groupby(numbers, flaws.get):
        run = list(group)
        if flaw is None:
            yield run, None
            continue
        subject = "the sector" if len(run) == 1 else f"a run of {len(run)} sectors"
        message = " ".join(filter(None, (subject, owner, "is", flaw.value)))
        rule = "disk.missing-sector" if flaw is Flaw.MISSING else "disk.bad-sector"
        yield run, Finding(severity, rule, message, file, str(geometry.address(run[0])))


def flaw_findings(
    device: SectorDevice, numbers: Iterable[int], owner: str, file: str | None = None, severity: Severity = "error"
) -> list[Finding]:
    """Reads the sectors, since a drive knows of a flaw only when it has met it."""
    numbers = list(numbers)
    if all([device.sector(number).sound for number in numbers]):  # noqa: C419 (every one is to be read)
        return []
    runs = flaw_runs(numbers, device.flaws(), device.geometry, file, owner=owner, severity=severity)
    return [finding for _, finding in runs if finding]


def grid(device: SectorDevice, cells: Mapping[int, Cell], caption: str) -> Picture:
    """Every sector of the diskette; one without a cell is free."""
    flaws, free = device.flaws(), Cell("free", "Free")

    def cell(number: int) -> Cell:
        found = cells.get(number, free)
        return Cell("damaged", f"{found.title}: {flaws[number].value}", found.file) if number in flaws else found

    runs = groupby(map(cell, range(device.geometry.total)))
    parts = tuple(Part(found.kind, found.title, len(list(run)), found.file) for found, run in runs)
    return Picture("grid", parts, caption, device.geometry.sectors)
