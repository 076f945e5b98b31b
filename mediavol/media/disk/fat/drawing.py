"""What each sector of a FAT12 diskette is used for."""

from mediavol.media.disk.drawing import Cell, grid
from mediavol.media.disk.fat import table
from mediavol.media.disk.fat.tree import Tree
from mediavol.media.picture import Picture


def draw(tree: Tree) -> Picture:
    boot = tree.boot
    cells = dict.fromkeys(range(boot.reserved), Cell("system", "Boot record"))
    for copy in range(boot.fats):
        cells |= dict.fromkeys(boot.fat(copy), Cell("system", f"FAT {copy + 1}"))
    cells |= dict.fromkeys(boot.root, Cell("folder", "Root directory"))
    bad = [cluster for cluster in boot.clusters if tree.fat.entries[cluster] == table.BAD]
    cells |= dict.fromkeys(boot.sectors(bad), Cell("damaged", "Marked bad"))
    cells |= dict.fromkeys(boot.sectors(tree.lost()), Cell("hidden", "Lost clusters"))
    for path, node in tree.nodes.items():
        cell = Cell("folder", path) if node.is_directory else Cell("data", path, path)
        cells.update(dict.fromkeys(boot.sectors(node.clusters), cell))
        if node.doubt:
            doubted = boot.sectors(node.clusters[node.doubt[0] :] or node.clusters[-1:])
            cells.update(dict.fromkeys(doubted, Cell("damaged", f"{path}: {node.doubt[1].message}", cell.file)))
    return grid(tree.device, cells, "A FAT12 diskette, sector by sector")
