"""The HTTP server, timed from its start to its end."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import mediavol
from benchmarks.row import MEDIAVOL, Match, Row

_CLIENTS = [sys.executable, str(Path(__file__).parent.parent / "clients.py")]


def _prints(number: int) -> Callable[[Path, Path], bool]:
    return lambda ours, _: int((ours / "stdout").read_text()) == number


def _stalled(folder: Path, scale: float) -> Match:
    tape, size = folder / f"served-{scale}.aws", int(1_250_000 * scale) * 80
    mediavol.create(tape, "tape", volume_id="BENCH", force=True)
    with mediavol.open(tape, "w") as volume:
        volume.put("DATA", b"\xc1" * size, recfm="FB", lrecl=80)
    return Match([*_CLIENTS, "stalled", tape], None, _prints(size))


def _catalogued(folder: Path, scale: float) -> Match:
    archive, count = folder / f"served-{scale}", int(2000 * scale)
    archive.mkdir()
    mediavol.create(archive / "0.img", "160k", volume_id="BENCH")
    for number in range(1, count):
        shutil.copy(archive / "0.img", archive / f"{number}.img")
    subprocess.run([MEDIAVOL, "scan", archive, "--db", f"{archive}.db"], check=True, capture_output=True)
    listing = [*_CLIENTS, "listed", str(archive)]
    return Match([*listing, "--db", f"{archive}.db"], listing, _prints(count))


ROWS = [
    Row("serve-stalled", "`serve` 100 MB beside 60 stalled downloads and 100 idle clients", None, None, _stalled),
    Row("serve-catalogue", "`serve --db` lists 2,000 diskettes", "without the catalogue", None, _catalogued),
]
