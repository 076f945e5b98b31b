"""Reading through the mount. Each side is timed from the start of its mount to the end of its unmount."""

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


ROWS = [Row("mount", "read a 500 MB tape file through the mount", "the same binding, from memory", 1.5, _prepare)]
