"""How a medium is laid out, in terms that a page can draw without knowing the medium."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["data", "label", "mark", "system", "free", "damaged", "deleted", "folder", "locked", "hidden"]


@dataclass(frozen=True)
class Part:
    """A section of a strip (`size` in bytes), a run of cells in a grid, or a node of a tree at `depth`."""

    kind: Kind
    title: str
    size: int = 1
    file: str | None = None
    depth: int = 0


@dataclass(frozen=True)
class Picture:
    """The parts in the medium's own order. A grid has `cells_per_track` cells to each of its tracks."""

    shape: Literal["strip", "grid", "tree"]
    parts: tuple[Part, ...]
    caption: str = ""
    cells_per_track: int = 0
