"""One line of the benchmark table."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

MEDIAVOL = str(Path(sys.executable).with_name("mediavol"))

Arguments = Sequence[str | Path]


@dataclass(frozen=True)
class Match:
    """Two commands that do the same work. Each runs in an empty folder, with its output in the file
    ``stdout`` there. `agree` gets our folder and the peer's, and says whether the results are the same.
    """

    ours: Arguments
    peer: Arguments | None
    agree: Callable[[Path, Path], bool]


@dataclass(frozen=True)
class Row:
    """`prepare` makes the input in a folder that the rows of its module share, at a multiple of the stated size.

    `target` is the most that our time may be, as a share of the peer's. A row without a peer shows
    only time and memory, and one without a target is not judged.
    """

    key: str
    work: str
    peer: str | None
    target: float | None
    prepare: Callable[[Path, float], Match]
