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
_MOST_MEMORY = 150  # MB
_MOST_GROWTH = 12  # of the time, at ten times the size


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
    for command in filter(None, (match.ours, None if alone else match.peer)):  # fresh memory and cold files are slow
        run_once(command, folder / "ours")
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


def judged(figure: str, met: bool) -> str:
    return figure if met else f"{figure} (missed)"


def beside_peer(row: Row, folder: Path, scale: float, runs: int) -> list[str]:
    ours, memory, peer = measure(row, folder, scale, runs)
    megabytes = judged(f"{memory:.0f} MB", memory < _MOST_MEMORY)
    if peer is None:
        return [row.work, "", "", f"{ours:.3g} s", "", "", megabytes]
    target = "" if row.target is None else judged(f"{row.target}", ours / peer <= row.target)
    return [row.work, row.peer or "", f"{peer:.3g} s", f"{ours:.3g} s", f"{ours / peer:.3g}", target, megabytes]


def growth(row: Row, folder: Path, scale: float, runs: int) -> list[str]:
    """Memory counts as flat if it grows by no more than a quarter and 10 MB."""
    (short, memory, _), (long, more, _) = (measure(row, folder, size, runs, alone=True) for size in (scale / 10, scale))
    times = [f"{short:.2f} s", f"{long:.2f} s", judged(f"{long / short:.1f}", long / short <= _MOST_GROWTH)]
    return [row.work, *times, f"{memory:.0f} MB", judged(f"{more:.0f} MB", more <= 1.25 * memory + 10)]


def is_named(row: Row, key: str) -> bool:
    return f"{row.key}-".startswith(f"{key}-")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("keys", nargs="*", help="only these rows or groups of rows, such as tape-vb or tape")
    parser.add_argument("--list", action="store_true", help="name the rows, and run none")
    parser.add_argument("--runs", type=int, default=3, help="at least this many runs of each")
    parser.add_argument("--scale", type=float, default=1.0, help="a multiple of each row's stated size")
    parser.add_argument("--growth", action="store_true", help="compare that size with a tenth of it, without peers")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the inputs here, and use them again")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(mediavol.__file__).parent, quiet=1)  # as an installation has it
    modules = [
        importlib.import_module(f"{rows.__name__}.{found.name}") for found in pkgutil.iter_modules(rows.__path__)
    ]
    groups = [
        [row for row in module.ROWS if not arguments.keys or any(is_named(row, key) for key in arguments.keys)]
        for module in modules
    ]
    chosen = [row for group in groups for row in group]
    if unknown := [key for key in arguments.keys if not any(is_named(row, key) for row in chosen)]:
        parser.error(f"there is no row {unknown[0]}; --list names them")
    if arguments.list:
        print("\n".join(f"{row.key:24}{row.work}" for row in chosen))
        return
    if arguments.growth:
        line, titles = growth, ["Work", "A tenth", "Whole", "Factor", "Memory, a tenth", "Memory, whole"]
    else:
        line, titles = (beside_peer, ["Work", "Peer", "Peer's time", "Our time", "Share", "Target", "Our memory"])
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|", flush=True)
    for group in groups:  # its inputs are shared, and go before the next group's fill the page cache
        with tempfile.TemporaryDirectory() as scratch:
            folder = (arguments.keep or Path(scratch)).resolve()
            folder.mkdir(exist_ok=True)
            for row in group:
                print(f"| {' | '.join(line(row, folder, arguments.scale, arguments.runs))} |", flush=True)


main()
