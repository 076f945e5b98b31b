"""A diskette as a grid of sectors."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from mediavol.media.disk.sectors import SectorDevice
from mediavol.media.picture import Kind, Part, Picture


class Cell(NamedTuple):
    kind: Kind
    title: str
    file: str | None = None


def grid(device: SectorDevice, cells: Mapping[int, Cell], caption: str) -> Picture:
    """Every sector of the diskette; one without a cell is free."""
    flaws, free = device.flaws(), Cell("free", "Free")

    def cell(number: int) -> Cell:
        found = cells.get(number, free)
        return Cell("damaged", f"{found.title}: {flaws[number].value}", found.file) if number in flaws else found

    runs = groupby(map(cell, range(device.geometry.total)))
    parts = tuple(Part(found.kind, found.title, len(list(run)), found.file) for found, run in runs)
    return Picture("grid", parts, caption, device.geometry.sectors)
