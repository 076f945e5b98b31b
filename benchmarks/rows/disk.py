"""Listing a diskette, which is mostly the time that the command takes to start."""

import sys
from pathlib import Path

import mediavol
from benchmarks.row import MEDIAVOL, Match, Row

_NAMES = [f"{folder}FILE{number:02d}.DAT" for folder in ("", "DOCS/") for number in range(20)]


def _listing(folder: Path, _scale: float) -> Match:
    """A diskette has one size, so it does not scale."""
    image = folder / "listed.img"
    if not image.exists():
        mediavol.create(image, "1440k", volume_id="BENCH")
        with mediavol.open(image, "w") as volume:
            for name in _NAMES:
                volume.put(name, name.encode().ljust(32_000))

    def agree(ours: Path, _peer: Path) -> bool:
        rows = [line.split()[:2] for line in (ours / "stdout").read_text().splitlines()]
        return all([name, "32000"] in rows for name in _NAMES)

    return Match([MEDIAVOL, "ls", image], [sys.executable, "-c", "pass"], agree)


ROWS = [Row("disk-ls", "`ls` of a diskette", "`python -c pass`", 5, _listing)]
