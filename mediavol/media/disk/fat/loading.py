"""Reading a FAT12 file system where there is a choice: between the copies of the FAT, or between presumed layouts."""

from itertools import product

from mediavol.media.disk import standards, survey
from mediavol.media.disk.device import SectorDevice
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.fat.table import Table
from mediavol.media.disk.fat.tree import Tree


def load(device: SectorDevice, boot: Boot, codepage: str | None) -> Tree:
    tree = _by_best_copy(device, boot, codepage)
    if boot.record is None:
        tree = _by_best_layout(tree)
    tree.faults[:0] = survey.flaw_findings(device, [0], "with the boot record")
    for copy in range(boot.fats):
        tree.faults += survey.flaw_findings(device, boot.fat(copy), f"of FAT {copy + 1}")
    return tree


def _by_best_copy(device: SectorDevice, boot: Boot, codepage: str | None) -> Tree:
    first, *others = (Table(device, boot, copy) for copy in range(boot.fats))
    tables = [first, *(other for other in others if other.data != first.data and other.entries != first.entries)]
    trees = [Tree(device, boot, fat, codepage) for fat in tables]
    return trees[0] if len(trees) == 1 else min(trees, key=lambda tree: (_misfits(tree), len(tree.lost())))


def _by_best_layout(tree: Tree) -> Tree:
    """A standard layout is trusted. Any other that fits better gives the files, but nothing proves them whole."""
    if _misfits(tree):
        layouts = (
            tree.boot._replace(cluster_sectors=cluster_sectors, root_entries=root_entries)
            for root_entries, cluster_sectors in product((tree.boot.root_entries, 64, 112, 224, 512), (1, 2, 4))
        )
        others = (_by_best_copy(tree.device, layout, tree.codepage) for layout in layouts)
        tree = next((other for other in others if not _misfits(other)), tree)
    if tree.boot not in map(Boot.of, standards.FAT12.values()):
        for node in tree.nodes.values():
            if node.clusters and not node.is_directory:
                tree.fault(node, 0, "fat.layout", "the boot record is lost, and the unusual layout is only a guess")
    return tree


def _misfits(tree: Tree) -> int:
    """How much of the tree contradicts itself."""
    nodes = tree.nodes.values()
    odd = (not node.dots if node.is_directory else len(node.clusters) > max(1, tree.needed(node)) for node in nodes)
    return len(tree.faults) + sum(odd)
