"""A volume's names as the folders of a mount. As on the media themselves, case is ignored."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from threading import Lock

from mediavol.media.entry import VIEWS, Entry, Names
from mediavol.media.formats.spreadsheet import Dialect
from mediavol.media.volume import Volume, access
from mediavol.service.mount import views
from mediavol.service.mount.views import View


@dataclass
class Folder:
    """`name` is its path on the volume. `fill` adds the children when someone first looks inside."""

    name: str
    fill: Callable[["Folder"], None] | None = None
    _children: dict[str, tuple[str, "Node"]] = field(default_factory=dict)
    _lock: Lock = field(default_factory=Lock)

    def add(self, name: str, node: "Node") -> None:
        self._children[name.casefold()] = name, node

    def children(self) -> dict[str, tuple[str, "Node"]]:
        """Each child's name and node, by its name in folded case."""
        with self._lock:
            if self.fill:
                self.fill(self)
                self.fill = None
        return self._children


Node = Folder | Entry | View


class Tree:
    """The names as they are at one revision of one volume; without a volume, an empty root."""

    def __init__(self, volume: Volume | None, dialect: Dialect) -> None:
        self.volume = volume
        self.medium = access(volume).medium if volume else None
        self.revision = volume and access(volume).revision
        self.root = Folder("")
        self._dialect = dialect
        if volume is None:
            return
        folders = {"": self.root} | {name: Folder(name) for name in volume.directories()}
        nodes: list[Folder | Entry] = [*folders.values(), *volume.entries(measure=False)]
        for node in nodes[1:]:
            parent, _, name = node.name.rpartition("/")
            folders[parent].add(name, node)
        self.root.add(VIEWS, Folder(VIEWS, partial(self._fill_views, volume, self.root)))

    def find(self, path: str) -> Node | None:
        node: Node = self.root
        for name in filter(None, path.casefold().split("/")):
            if not isinstance(node, Folder) or name not in node.children():
                return None
            node = node.children()[name][1]
        return node

    def _fill_views(self, volume: Volume, source: Folder, folder: Folder) -> None:
        names = Names()
        for name, view in views.of_volume(volume).items() if source is self.root else ():
            folder.add(names.claim(name, name), view)
        for name, node in source.children().values():
            if isinstance(node, Entry):
                for extension, view in views.of_file(volume, node, self._dialect).items():
                    folder.add(names.claim(name + extension, name), view)
            elif isinstance(node, Folder) and node is not folder:
                inner = Folder(f"{VIEWS}/{node.name}", partial(self._fill_views, volume, node))
                folder.add(names.claim(name, name), inner)
