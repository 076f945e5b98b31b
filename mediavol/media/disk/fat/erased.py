"""A FAT12 diskette with its erased files. Erasing keeps a file's first cluster and size, but loses its chain and the
first letter of its short name. So a file is presumed to lie in one run of clusters.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from mediavol.media.chunk import Chunk
from mediavol.media.disk.fat import directory, table
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.fat.directory import SLOT, Record
from mediavol.media.disk.fat.tree import DEEPEST, Node, Tree
from mediavol.media.disk.fat.volume import FatMedium
from mediavol.media.disk.sectors import Flaw, SectorDevice
from mediavol.media.entry import Entry, Names
from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Finding, Severity
from mediavol.media.options import OpenOptions

_SUFFIX = ".deleted"
_LONGEST_STEM = 220  # bytes, so that a name is never cut in its suffix
_MOST_DISKETTES = 16  # each entry may claim the whole diskette, so all together get only so many times its room


class ErasedMedium(FatMedium):
    def __init__(self, device: SectorDevice, boot: Boot, options: OpenOptions) -> None:
        if options.writable:
            raise InvalidInputError("a write would overwrite erased files, so --deleted only reads", where=device.name)
        super().__init__(device, boot, options)

    @cached_property
    def _erased(self) -> "_Search":
        return _Search(self._tree)

    def directories(self) -> list[str]:
        return super().directories() + [path for path, node in self._erased.nodes.items() if node.is_directory]

    def entries(self) -> list[Entry]:
        entries = [_with(entry, deleted=False, overwritten=False) for entry in super().entries()]
        search, flaws = self._erased, self._device.flaws()
        for finding in search.findings:
            self.notices.add(finding)
        for path, node in search.nodes.items():
            if not node.is_directory:
                entry = self._listed(node, flaws)
                details = {"deleted": True, "overwritten": search.overwritten.get(path, False)}
                entries.append(replace(_with(entry, **details), label=None))
        return entries

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        node = self._erased.nodes.get(entry.name)
        if node is None or node.is_directory:
            return super().chunks(entry)
        taken = [cluster for cluster in node.clusters if self._erased.user(cluster)]
        return iter(self._read(node, set(self._tree.boot.sectors(taken))))


def _with(entry: Entry, **details: bool | None) -> Entry:
    return replace(entry, details={**entry.details, **details})


class _Search:
    """The erased files and directories, by path. `overwritten` is None for a file that only may have been."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self.nodes: dict[str, Node] = {}
        self.findings: list[Finding] = []
        self.overwritten: dict[str, bool | None] = {}
        self._folders: dict[int, Node] = {}
        self._room = _MOST_DISKETTES * len(tree.boot.clusters)
        self._flaws: Mapping[int, Flaw] = tree.device.flaws()
        for folder in (tree.root, *tree.nodes.values()):
            if folder.is_directory:
                self._read_directory(folder, erased=False)
        files = [node for node in self.nodes.values() if not node.is_directory]
        for node in files:
            self._place(node)
        self._mark_rivals(files)
        self.findings += (node.doubt[1] for node in files if node.doubt)

    def user(self, cluster: int) -> str | None:
        """What a cluster holds now, as the end of a sentence; None if it is free."""
        if owners := self._tree.owners.get(cluster):
            return f"now belongs to {owners[0].path}"
        if folder := self._folders.get(cluster):
            return f"holds the erased directory {folder.path}"
        state = self._tree.fat.entries[cluster]
        return None if state == table.FREE else "is marked as bad" if state == table.BAD else "is marked as used"

    def _note(self, severity: Severity, node: Node, message: str) -> None:
        self.findings.append(Finding(severity, "fat.deleted", message, node.path))

    def _read_directory(self, folder: Node, *, erased: bool) -> None:
        """In an `erased` directory, a file that is not marked is as lost as the others."""
        names, sectors = Names(), self._tree.sectors(folder)
        for child in folder.children:
            names.claim(child.name, "")
        slots = list(self._tree.slots(sectors, []))
        records = [*directory.parse_erased(slots, self._tree.codepage), *(directory.parse(slots) if erased else ())]
        for record in sorted(filter(self._is_entry, records), key=lambda record: record.slots[-1]):
            title = record.long_name or record.fields.short_name(self._tree.codepage, cased=True)
            stem = title.encode()[:_LONGEST_STEM].decode(errors="ignore")
            node = Node(
                folder, names.claim(stem + _SUFFIX, ""), title, record, record.fields.short_name(self._tree.codepage)
            )
            if node.is_directory:
                self._enter(node)
                continue
            self.nodes[node.path] = node
            if sectors[record.slots[-1] * SLOT // self._tree.boot.sector_size] in self._flaws:
                node.distrust(0, "fat.entry", "its entry was read with an error")
        if erased and all(slot[0] != directory.END for slot in slots):
            self._note("warning", folder, "the erased directory may have had more clusters than its first")

    def _is_entry(self, record: Record) -> bool:
        """DOS 1 marks the slots that were never used as erased too."""
        fields = record.fields
        kind = fields.attributes < 0x40 and not fields.attributes & directory.LABEL
        dots = fields.name in (directory.DOT, directory.DOT_DOT)
        return kind and not dots and min(fields.name[1:]) >= 0x20 and fields.cluster < self._tree.boot.clusters.stop

    def _enter(self, folder: Node) -> None:
        """A directory names its own cluster in its first entry, which proves that it is still there."""
        cluster = folder.record.fields.cluster
        folder.clusters = [cluster] if cluster in self._tree.boot.clusters and not self.user(cluster) else []
        first = next(self._tree.slots(self._tree.sectors(folder), []), None)
        dot = directory.unpack(first) if first else None
        if not dot or (dot.name, dot.cluster) != (directory.DOT, cluster):
            self._note("warning", folder, "the erased directory has been moved or overwritten, and is not listed")
        elif folder.depth > DEEPEST:
            self._note("error", folder, f"it is nested deeper than the limit of {DEEPEST}, and is not listed")
        else:
            self.nodes[folder.path] = self._folders[cluster] = folder
            self._read_directory(folder, erased=True)

    def _place(self, node: Node) -> None:
        first, needed, valid = node.record.fields.cluster, self._tree.needed(node), self._tree.boot.clusters
        run = range(first, min(first + needed, valid.stop)) if first in valid else range(0)
        node.clusters = list(run[: self._room])
        self._room -= len(node.clusters)
        if len(node.clusters) < len(run):
            message = f"the erased files claim more than the limit of {_MOST_DISKETTES} times the diskette's room"
            node.distrust(len(node.clusters), "fat.deleted", message)
        elif len(run) < needed:
            message = "it does not fit into one run from its first cluster" if run else "its first cluster is not known"
            node.distrust(0, "fat.deleted", message)
        if self._tree.guess and run:
            node.distrust(0, "fat.layout", self._tree.guess)
        for index, cluster in enumerate(node.clusters):
            if user := self.user(cluster):
                self.overwritten[node.path] = True
                fate = "it has been overwritten here, or lay in pieces" if index else "it has been overwritten"
                node.distrust(index, "fat.overwritten", f"{fate}: the cluster {user}", f"cluster {cluster}")
                return
        self._note("warning", node, "it was erased; its name, and that it lay in one piece, are guesses")

    def _mark_rivals(self, files: list[Node]) -> None:
        """Of erased files that claim one cluster, at most one is right. Moving a file leaves an equal claim behind."""
        claims: dict[int, dict[tuple[int, ...], Node]] = {}
        for node in files:
            for cluster in node.clusters:
                claims.setdefault(cluster, {}).setdefault(node.record.fields[-4:], node)
        for node in files:
            index = next((index for index, cluster in enumerate(node.clusters) if len(claims[cluster]) > 1), None)
            if index is not None:
                cluster, own = node.clusters[index], node.record.fields[-4:]
                other = next(other for claim, other in claims[cluster].items() if claim != own)
                self.overwritten.setdefault(node.path, None)
                message = f"it may have been overwritten: the erased file {other.path} claims the cluster too"
                node.distrust(index, "fat.overwritten", message, f"cluster {cluster}")
