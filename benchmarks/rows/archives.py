"""Getting the files out of a compressed tar archive."""

import filecmp
import io
import random
import tarfile
from pathlib import Path

from benchmarks.row import MEDIAVOL, Match, Row


def _unpacking(folder: Path, scale: float) -> Match:
    archive, names = folder / "files.tgz", [f"FILE{number:03d}" for number in range(max(2, int(200 * scale)))]
    if not archive.exists():
        with tarfile.open(archive, "w:gz", compresslevel=1) as tar:
            for name in names:
                info, data = tarfile.TarInfo(name), random.Random(name).randbytes(250_000).hex().encode()
                info.size = len(data)
                tar.addfile(info, io.BytesIO(data))

    def agree(ours: Path, peer: Path) -> bool:
        return all(filecmp.cmp(ours / name, peer / name, shallow=False) for name in names)

    return Match([MEDIAVOL, "extract", archive, ".", "--deep"], ["tar", "-xzf", archive], agree)


ROWS = [Row("archive-extract", "`extract --deep` of 100 MB in a `.tgz`", "`tar -xzf`", 2, _unpacking)]
