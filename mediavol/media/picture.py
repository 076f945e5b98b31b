"""How a medium is laid out, in terms that a page can draw without knowing the medium."""

from typing import Any, Literal, NamedTuple

Kind = Literal["data", "label", "mark", "system", "free", "damaged", "deleted", "folder", "locked", "hidden"]


class Part(NamedTuple):
    """A stretch of a strip (`size` in bytes), a run of cells in a grid, or a node of a tree at `depth`."""

    kind: Kind
    title: str
    size: int = 1
    file: str | None = None
    depth: int = 0


class Picture(NamedTuple):
    """The parts in the medium's own order. A grid has `cells_per_track` cells to each of its tracks."""

    shape: Literal["strip", "grid", "tree"]
    parts: tuple[Part, ...]
    caption: str = ""
    cells_per_track: int = 0

    def to_json(self) -> dict[str, Any]:
        return {**self._asdict(), "parts": [part._asdict() for part in self.parts]}
