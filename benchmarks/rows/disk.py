"""Diskettes. One has a fixed size, so only the number of its files, or of diskettes, follows the scale."""

import random
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import mediavol
from benchmarks.row import MEDIAVOL, Match, Row

_NAMES = [f"{folder}FILE{number:02d}.DAT" for folder in ("", "DOCS/") for number in range(20)]


def _listing(folder: Path, _scale: float) -> Match:
    """It is mostly the time that the command takes to start."""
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


def _full(folder: Path) -> tuple[Path, Path]:
    """A diskette with 200 files, as a raw image and as an IMD."""
    raw, imd = folder / "full.img", folder / "full.imd"
    if not imd.exists():
        mediavol.create(raw, "1440k", volume_id="BENCH", force=True)
        with mediavol.open(raw, "w") as volume:
            for number in range(200):
                volume.put(f"FILE{number:03d}.DAT", random.Random(number).randbytes(6000))
        mediavol.convert(raw, imd)
    return raw, imd


def _checking(folder: Path, _scale: float) -> Match:
    raw, imd = _full(folder)
    return Match(
        [MEDIAVOL, "check", imd, "--json"],
        [MEDIAVOL, "check", raw, "--json"],
        lambda ours, peer: (ours / "stdout").read_text() == (peer / "stdout").read_text(),
    )


def _scanning(folder: Path, scale: float) -> Match:
    count, archives = max(1, round(30 * scale)), []
    for image in _full(folder):
        archives.append(archive := folder / f"scanned{image.suffix}")
        archive.mkdir(exist_ok=True)
        for number in range(count):
            shutil.copyfile(image, archive / f"{number}{image.suffix}")

    def agree(ours: Path, peer: Path) -> bool:
        return len(hashes := _hashes(ours)) == 200 * count and hashes == _hashes(peer)

    raw, imd = ([MEDIAVOL, "scan", str(archive), "--db", "scan.db"] for archive in archives)
    return Match(imd, raw, agree)


def _hashes(folder: Path) -> list[tuple[str, str]]:
    with closing(sqlite3.connect(folder / "scan.db")) as catalogue:
        return sorted(catalogue.execute("SELECT name, sha256 FROM files"))


ROWS = [
    Row("disk-ls", "`ls` of a diskette", "`python -c pass`", 5, _listing),
    Row("disk-check", "`check` of an IMD with 200 files", "the raw image", 1.5, _checking),
    Row("disk-scan", "`scan` of 30 such IMD images", "the raw images", 1.5, _scanning),
]
