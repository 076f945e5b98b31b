"""Run mediavol and its peers in turn, as whole processes, and print medians, ratios and peak memory."""

import argparse
import compileall
import importlib
import pkgutil
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mediavol
from benchmarks import rows
from benchmarks.row import Arguments, Row

# A child starts with its parent's peak memory, so the measuring is left to a parent that is small.
_MEASURE = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
open("measured", "w").write(f"{time.perf_counter() - start} {usage.ru_maxrss} {status}")
"""


def run_once(command: Arguments, folder: Path) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with open(folder / "stdout", "wb") as out, open(folder / "stderr", "wb") as errors:
        subprocess.run([sys.executable, "-Sc", _MEASURE, *command], cwd=folder, stdout=out, stderr=errors, check=False)
    if not (folder / "measured").exists() or (figures := (folder / "measured").read_text().split())[2] != "0":
        sys.exit(f"{' '.join(map(str, command))} failed:\n{(folder / 'stderr').read_text()[-2000:]}")
    return float(figures[0]), int(figures[1]) / 1024


def measure(
    row: Row, folder: Path, scale: float, runs: int, *, alone: bool = False
) -> tuple[float, float, float | None]:
    """Our median time, our peak memory, and the peer's median time."""
    (inputs := folder / f"inputs-{scale}").mkdir(exist_ok=True)
    match = row.prepare(inputs, scale)
    ours: list[tuple[float, float]] = []
    theirs, start = [], time.monotonic()
    while len(ours) < runs or (time.monotonic() - start < 2 and len(ours) < 8 * runs):
        ours.append(run_once(match.ours, folder / "ours"))
        if match.peer and not alone:
            theirs.append(run_once(match.peer, folder / "peer")[0])
    if not alone and not match.agree(folder / "ours", folder / "peer"):
        sys.exit(f"{row.key}: the results do not agree")
    return (
        statistics.median(run[0] for run in ours),
        max(run[1] for run in ours),
        statistics.median(theirs) if theirs else None,
    )


def beside_peer(row: Row, folder: Path, scale: float, runs: int) -> list[str]:
    ours, memory, peer = measure(row, folder, scale, runs)
    if peer is None or row.target is None:
        return [row.work, "", "", f"{ours:.2f} s", "", "", f"{memory:.0f} MB"]
    target = f"{row.target}{'' if ours / peer <= row.target else ' (missed)'}"
    return [
        row.work,
        row.peer or "",
        f"{peer:.3g} s",
        f"{ours:.3g} s",
        f"{ours / peer:.3g}",
        target,
        f"{memory:.0f} MB",
    ]


def growth(row: Row, folder: Path, scale: float, runs: int) -> list[str]:
    small, large = (measure(row, folder, size, runs, alone=True) for size in (scale / 10, scale))
    times = [f"{small[0]:.2f} s", f"{large[0]:.2f} s", f"{large[0] / small[0]:.1f}"]
    return [row.work, *times, f"{small[1]:.0f} MB", f"{large[1]:.0f} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("keys", nargs="*", help="only the rows whose key starts with one of these")
    parser.add_argument("--runs", type=int, default=3, help="at least this many runs of each")
    parser.add_argument("--scale", type=float, default=1.0, help="a multiple of each row's stated size")
    parser.add_argument("--growth", action="store_true", help="compare that size with a tenth of it, without peers")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the inputs here, and use them again")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(mediavol.__file__).parent, quiet=1)  # as an installation has it
    modules = [
        importlib.import_module(f"{rows.__name__}.{found.name}") for found in pkgutil.iter_modules(rows.__path__)
    ]
    chosen = [row for module in modules for row in module.ROWS if row.key.startswith(tuple(arguments.keys) or "")]
    if arguments.growth:
        line, titles = growth, ["Work", "A tenth", "Whole", "Factor", "Memory, a tenth", "Memory, whole"]
    else:
        line, titles = (beside_peer, ["Work", "Peer", "Peer's time", "Our time", "Share", "Target", "Our memory"])
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        for row in chosen:
            print(f"| {' | '.join(line(row, folder, arguments.scale, arguments.runs))} |", flush=True)


main()
