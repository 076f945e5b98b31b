"""Findings for flawed sectors, as both file systems give them."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

from mediavol.media.disk.sectors import Flaw, Geometry, SectorDevice
from mediavol.media.findings import Finding, Severity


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
        rule = {Flaw.MISSING: "disk.missing-sector", Flaw.MISPLACED: "disk.image-size"}.get(flaw, "disk.bad-sector")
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
