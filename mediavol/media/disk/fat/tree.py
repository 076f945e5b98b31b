"""A FAT12 file system as it is on the diskette: every file with its chain of clusters and its damage."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from mediavol.media.disk.fat import directory, table
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.fat.directory import SLOT, Fields, Record
from mediavol.media.disk.fat.table import Table
from mediavol.media.disk.sectors import SectorDevice, flaw_findings
from mediavol.media.entry import Entry, Names
from mediavol.media.errors import LimitError
from mediavol.media.findings import Finding

DEEPEST = 64

_MOST_OWNERS = 4  # further files get nothing of a shared cluster, or a small image could unfold to gigabytes
_ROOT = Record(Fields(b"", directory.DIRECTORY), None, range(0))


class Node:
    """A file or directory. `title` is its own name; `name` is that, mended; `label` and `path` are their paths."""

    def __init__(
        self, parent: "Node | None", name: str = "", title: str = "", record: Record = _ROOT, short: str = ""
    ) -> None:
        self.parent, self.name, self.title, self.record, self.short = parent, name, title, record, short
        self.spellings = name.casefold(), title.casefold(), short.casefold()
        self.entry: Entry | None = None
        """Kept for a file that is whole, so that a listing after a change makes only the new ones."""
        self.path: str = f"{parent.path}/{name}" if parent and parent.parent else name
        self.label: str = f"{parent.label}/{title}" if parent and parent.parent else title
        self.depth: int = parent.depth + 1 if parent else 0
        self.is_directory = bool(record.fields.attributes & directory.DIRECTORY)
        self.children: list[Node] = []
        self.clusters: list[int] = []
        self.doubt: tuple[int, Finding] | None = None
        """How many of the clusters can be trusted, and why the others cannot."""
        self.dots: dict[bytes, Record] = {}

    def distrust(self, trusted: int, rule: str, message: str, where: str | None = None) -> Finding:
        """Only so many of its clusters can be trusted."""
        finding = Finding("error", rule, message, self.path, where)
        if self.doubt is None or trusted < self.doubt[0]:
            self.doubt = trusted, finding
        return finding

    def descendants(self) -> Iterator["Node"]:
        waiting = self.children[::-1]
        while waiting:
            yield (node := waiting.pop())
            if node.children:
                waiting += node.children[::-1]


def too_deep(where: str) -> LimitError:
    shown = where if len(where) <= 60 else f"{where[:28]}...{where[-28:]}"
    return LimitError(f"directories are nested deeper than the limit of {DEEPEST}", where=shown)


class Tree:
    """`faults` are those of the structure, which a write could make worse."""

    def __init__(self, device: SectorDevice, boot: Boot, fat: Table, codepage: str | None) -> None:
        self.device, self.boot, self.fat, self.codepage = device, boot, fat, codepage
        self.faults: list[Finding] = []
        self.notes: list[Finding] = []
        """Warnings about how the layout was chosen."""
        self.layout_in_doubt = False
        self.guess: str | None = None
        """Why the layout proves no file whole, if it does not."""
        self.owners: dict[int, list[Node]] = {}
        self.label: str | None = None
        self.listed: set[int] = set()
        """The sectors of the directories, up to the end of each."""
        self.root = Node(None)
        self._valid = boot.clusters
        self._mended = False
        self._shared: set[int] = set()
        self._read_directory(self.root)
        self._mark_cross_links()
        self.nodes = {node.path: node for node in self.root.descendants()}

    def sectors(self, node: Node) -> list[int]:
        """Those of a directory, or those that hold a file's bytes."""
        if node is self.root:
            return list(self.boot.root)
        sectors = self.boot.sectors(node.clusters)
        return sectors if node.is_directory else sectors[: -(-node.record.fields.size // self.boot.sector_size)]

    def needed(self, node: Node) -> int:
        """The number of clusters that a file's size calls for."""
        return -(-node.record.fields.size // self.boot.cluster_size)

    def lost(self) -> list[int]:
        """The clusters that are in use, but in no chain."""
        entries, skipped = self.fat.entries, self.owners.keys() | self.fat.doubtful
        return [each for each in self._valid if entries[each] not in (table.FREE, table.BAD) and each not in skipped]

    def free(self) -> list[int]:
        """The clusters that can be given out. A short image is filled up only if that hides no damage."""
        flaws = self.device.flaws()
        nodes = self.nodes.values() if flaws and self.device.grows else ()
        sound = not self.faults and all(flaws.keys().isdisjoint(self.sectors(node)) for node in nodes)
        first, size = self.boot.root.stop, self.boot.cluster_sectors
        flawed = set() if self.device.grows and sound else {(number - first) // size + 2 for number in flaws}
        entries, skipped = self.fat.entries, self.fat.doubtful | flawed
        return [each for each in self._valid if not (entries[each] or each in self.owners or each in skipped)]

    def update(self, values: Mapping[int, int], changed: Mapping[Node, Collection[int]]) -> bool:
        """Take in a write of these entries of the FAT and slots of directories, without reading the rest again.

        This holds only for a sound tree whose names need no mending. After False, the tree is of no further use.
        """
        if self.faults or self.notes or not self.device.atomic or self._mended:
            return False
        self.fat.update(values)
        known = [folder for folder in changed if folder is self.root or self.nodes.get(folder.path) is folder]
        spans = {folder: self._drop(folder, min(changed[folder]), max(changed[folder]) + 1) for folder in known}
        for folder, (place, span) in spans.items():
            if folder is self.root or self.owners.get(folder.clusters[0]) == [folder]:  # or it has been dropped itself
                self.owners.update((cluster, [folder]) for cluster in folder.clusters)
                after = folder.children[place:]
                del folder.children[place:]
                self._read_directory(folder, span)
                folder.children += after
        self.nodes = {node.path: node for node in self.root.descendants()}
        return not (self.faults or self._mended or self._shared)

    def _drop(self, folder: Node, start: int, stop: int) -> tuple[int, range]:
        """Forget the entries with slots in this span. Gives their place, and all slots between their neighbours."""
        from bisect import bisect_left, bisect_right

        children = folder.children
        first = bisect_right(children, start, key=lambda node: node.record.slots.stop)
        last = bisect_left(children, stop, key=lambda node: node.record.slots.start)
        for node in children[first:last]:
            stop = max(stop, node.record.slots.stop)
            for cluster in (cluster for each in (node, *node.descendants()) for cluster in each.clusters):
                self.owners.pop(cluster, None)
        del children[first:last]
        return first, range(children[first - 1].record.slots.stop if first else 0, stop)

    def fault(self, node: Node, trusted: int, rule: str, message: str, where: str | None = None) -> None:
        self.faults.append(node.distrust(trusted, rule, message, where))

    def _read_directory(self, folder: Node, span: range | None = None) -> None:
        if folder.depth > DEEPEST:
            raise too_deep(folder.path)
        names, sectors, read = Names(), self.sectors(folder), list[int]()
        start, stop = (span.start, span.stop) if span else (0, None)
        skipped, offset = divmod(start, self.boot.sector_size // SLOT)
        slots = islice(self.slots(sectors[skipped:], read), offset, stop and offset + stop - start)
        records = list(directory.parse(slots, start))
        self.listed.update(read)
        owner = "of the directory" if folder.parent else "of the root directory"
        self.faults += (flawed := flaw_findings(self.device, read, owner, folder.path or None))
        if folder.parent and sectors and not (records or flawed or span):
            self.fault(folder, 0, "fat.directory", "the directory has been wiped", f"cluster {folder.clusters[0]}")
        for record in records:
            number = sectors[record.slots[-1] * SLOT // self.boot.sector_size]
            if node := self._admit(folder, record, names, number):
                folder.children.append(node)
                self._follow(node)
                if flawed and self.device.sector(number).bad:
                    self.fault(node, 0, "fat.entry", "its entry was read with an error", self._place(number))
                if node.is_directory:
                    self._read_directory(node)

    def slots(self, sectors: list[int], read: list[int]) -> Iterator[bytes]:
        """Those of a directory, with each sector noted in `read`. A flawed one does not end it, whatever it holds."""
        erased = bytes([directory.ERASED]) * SLOT
        for number in sectors:
            read.append(number)
            sector = self.device.sector(number)
            for start in range(0, self.boot.sector_size, SLOT):
                slot = sector.data[start : start + SLOT] if sector.data else erased
                yield erased if sector.bad and slot[0] == directory.END else slot

    def _admit(self, folder: Node, record: Record, names: Names, sector: int) -> Node | None:
        """The node of an entry that is a file or directory."""
        fields = record.fields
        odd = fields.attributes > 0x3F or min(fields.name[1:]) < 0x20
        if odd and fields.cluster >= self._valid.stop:
            message = "the directory holds something that is no entry"
            self.faults.append(Finding("error", "fat.entry", message, folder.path or None, self._place(sector)))
        elif fields.attributes & directory.LABEL and not fields.attributes & directory.DIRECTORY:
            if folder.parent is None and self.label is None:
                self.label = fields.label(self.codepage)
        elif fields.name in (directory.DOT, directory.DOT_DOT) and fields.attributes & directory.DIRECTORY:
            folder.dots.setdefault(fields.name, record)
        else:
            short = fields.short_name(self.codepage)
            title = record.long_name or (fields.short_name(self.codepage, cased=True) if fields.case else short)
            name = names.claim(title, f"FILE{record.slots[-1]:04d}")
            self._mended |= name != title
            return Node(folder, name, title, record, short)
        return None

    def _place(self, sector: int) -> str:
        return str(self.device.geometry.address(sector))

    def _follow(self, node: Node) -> None:
        fields, chain = node.record.fields, node.clusters
        cluster, needed = fields.cluster, None if node.is_directory else self.needed(node)
        entries, owners, valid, alone = self.fat.entries, self.owners, self._valid, [node]
        if not self.fat.doubtful and cluster in valid:  # the links that raise no question, without a call for each
            stop = valid.stop
            while cluster not in owners and 2 <= (following := entries[cluster]) < stop:
                owners[cluster] = alone
                chain.append(cluster)
                cluster = following
        while (cluster or node.is_directory) and self._claim(node, cluster):
            following, where = entries[cluster], f"cluster {cluster}"
            if cluster in self.fat.doubtful:
                if len(chain) == needed:
                    break
                self.fault(node, len(chain), "fat.chain", "its chain leads through a lost part of the FAT", where)
                if following not in self._valid:
                    break
            if following in (table.FREE, table.BAD):
                state = "free" if following == table.FREE else "bad"
                self.fault(node, len(chain) - 1, "fat.chain", f"its chain ends in a cluster marked {state}", where)
            if following == table.FREE or following >= table.BAD:
                break
            cluster = following
        if needed and len(chain) < needed and node.doubt is None:
            message = f"its size is {fields.size} bytes, but its chain holds only {len(chain) * self.boot.cluster_size}"
            self.fault(node, len(chain), "fat.size", message, f"cluster {chain[-1]}" if chain else None)

    def _claim(self, node: Node, cluster: int) -> bool:
        """Add the cluster to the node's chain, or note why the chain ends here."""
        owners = self.owners.get(cluster)
        if not owners and cluster in self._valid:
            self.owners[cluster] = [node]
        elif refusal := self._refusal(node, cluster, owners or []):
            where = f"cluster {node.clusters[-1]}" if node.clusters else "its entry"
            self.fault(node, len(node.clusters), *refusal, where)
            return False
        else:
            self.owners[cluster] = [*self.owners[cluster], node]
            self._shared.add(cluster)
        node.clusters.append(cluster)
        return True

    def _refusal(self, node: Node, cluster: int, owners: list[Node]) -> tuple[str, str] | None:
        if cluster == 0:
            return "fat.loop", "the directory leads back to the root"
        if not owners:
            return "fat.chain", f"its chain leads to cluster {cluster}, which the diskette does not have"
        if node in owners:
            return "fat.loop", f"its chain loops back to cluster {cluster}"
        folder = next((owner for owner in owners if owner.is_directory), None) if node.is_directory else None
        if folder and node.path.startswith(f"{folder.path}/"):
            return "fat.loop", f"the directory leads back to {folder.path}, which contains it"
        if folder or len(owners) >= _MOST_OWNERS:
            return "fat.cross-link", f"it shares cluster {cluster} with {(folder or owners[0]).path}"
        return None

    def _mark_cross_links(self) -> None:
        """Nothing tells whose data a shared cluster holds, so none of its owners is whole."""
        shared = self._shared
        for node in dict.fromkeys(node for cluster in sorted(shared) for node in self.owners[cluster]):
            index, cluster = next(pair for pair in enumerate(node.clusters) if pair[1] in shared)
            other = next(owner for owner in self.owners[cluster] if owner is not node)
            self.fault(node, index, "fat.cross-link", f"it shares its clusters with {other.path}", f"cluster {cluster}")
