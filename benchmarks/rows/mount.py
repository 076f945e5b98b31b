"""Reading and writing through the mount. Each side is timed from the start of its mount to the end of its unmount."""

import random
import sys
from pathlib import Path

import mediavol
from benchmarks.row import MEDIAVOL, Match, Row

_READ = """
mkdir mnt
"$@" mnt &
until [ -e mnt/DATA ]; do kill -0 $! || exit 1; sleep 0.005; done
LC_ALL=C dd if=mnt/DATA of=/dev/null bs=1M 2>&1 | sed -n "s/ bytes.*//p"
fusermount3 -u mnt
wait $!
"""
_COPY = """
mkdir mnt
cp "$2" diskette.img
"$1" mount diskette.img mnt --rw &
until [ -e mnt/.views ]; do kill -0 $! || exit 1; sleep 0.005; done
cp "$3"/* mnt
fusermount3 -u mnt
wait $!
"""


def _prepare(folder: Path, scale: float) -> Match:
    tape, records = folder / "mount.aws", int(500_000_000 * scale) // 80
    if not tape.exists():
        mediavol.create(tape, "tape", volume_id="BENCH")
        with mediavol.open(tape, "w") as volume:
            volume.put("DATA", (b"%080d" % number for number in range(records)), recfm="FB", lrecl=80, blksize=32720)
    peer = [sys.executable, str(Path(__file__).parent.parent / "memory_mount.py"), str(records * 80)]
    return Match(
        ["bash", "-c", _READ, "-", MEDIAVOL, "mount", tape],
        ["bash", "-c", _READ, "-", *peer],
        lambda *folders: all(int((folder / "stdout").read_text()) == records * 80 for folder in folders),
    )


def _copying(folder: Path, scale: float) -> Match:
    """The root directory of a diskette takes 224 files, so the scale ends there."""
    blank, most = folder / "blank.img", min(224, max(4, round(200 * scale)))
    mediavol.create(blank, "1440k", force=True)
    many, few = ({f"FILE{n:03d}.DAT": random.Random(n).randbytes(6000) for n in range(most // k)} for k in (1, 4))

    def command(files: dict[str, bytes]) -> list[str | Path]:
        (source := folder / f"copied-{len(files)}").mkdir(exist_ok=True)
        for name, data in files.items():
            (source / name).write_bytes(data)
        return ["bash", "-c", _COPY, "-", MEDIAVOL, blank, source]

    def held(result: Path) -> dict[str, bytes]:
        with mediavol.open(result / "diskette.img") as volume:
            return {entry.name: volume.open(entry.name).read() for entry in volume.entries()}

    return Match(command(many), command(few), lambda ours, peer: (held(ours), held(peer)) == (many, few))


ROWS = [
    Row("mount", "read a 500 MB tape file through the mount", "the same binding, from memory", 1.5, _prepare),
    Row("mount-copy", "`cp` of 200 files to a mounted diskette", "50 files", 4, _copying),
]
