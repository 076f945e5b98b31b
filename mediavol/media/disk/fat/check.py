"""Going over the whole FAT12 file system: the faults that harm no file, and what each sector is used for."""

from mediavol.media.disk import sectors
from mediavol.media.disk.drawing import Cell, grid
from mediavol.media.disk.fat import directory, table
from mediavol.media.disk.fat.table import Table
from mediavol.media.disk.fat.tree import Node, Tree
from mediavol.media.findings import Report
from mediavol.media.picture import Picture


def check(tree: Tree, report: Report) -> None:
    _check_boot(tree, report)
    _check_tables(tree, report)
    for node in tree.nodes.values():
        _check_node(tree, node, report.about(node.path))
    for folder in (tree.root, *tree.nodes.values()):
        _check_names(folder, report)
    used = tree.listed.union(*(tree.sectors(node) for node in tree.nodes.values() if not node.is_directory))
    unused = (number for number in range(tree.boot.root.start, tree.boot.total) if number not in used)
    for finding in sectors.flaw_findings(tree.device, unused, "outside any file", severity="warning"):
        report.add(finding)


def _check_boot(tree: Tree, report: Report) -> None:
    boot, geometry = tree.boot, tree.device.geometry
    if boot.record is None:
        report.warning("fat.boot-record", "the boot record states no layout; it is taken from the FAT's media byte")
        return
    if tree.fat.data[0] != boot.media and 0 not in tree.fat.doubtful:
        message = f"the media byte is {boot.media:02X} in the boot record, but {tree.fat.data[0]:02X} in the FAT"
        report.warning("fat.media-byte", message)
    if (boot.track_sectors, boot.heads, boot.total) != (geometry.sectors, geometry.heads, geometry.total):
        shape = f"{boot.heads} heads and {boot.track_sectors} sectors a track"
        report.warning("fat.geometry", f"the boot record's {shape} do not fit its {boot.total} sectors")
    if len(boot.clusters) < boot.room:
        report.warning("fat.geometry", f"the FAT has entries for only {len(boot.clusters)} of {boot.room} clusters")


def _check_tables(tree: Tree, report: Report) -> None:
    for copy in range(tree.boot.fats):
        pairs = zip(tree.fat.entries, Table(tree.device, tree.boot, copy).entries, strict=True)
        if differing := [cluster for cluster, (ours, theirs) in enumerate(pairs) if ours != theirs]:
            message = f"the FATs differ in {len(differing)} of their entries; FAT {tree.fat.copy + 1} is used"
            report.warning("fat.copies-differ", message, f"cluster {differing[0]}")
    if lost := tree.lost():
        message = f"lost clusters: {len(lost)} marked as used, but in no file or directory"
        report.warning("fat.lost-clusters", message, f"cluster {lost[0]}")


def _check_node(tree: Tree, node: Node, report: Report) -> None:
    if node.record.stray:
        report.warning("fat.long-name", "a long name before its entry does not belong to it, and is ignored")
    if node.doubt or not node.clusters:
        return
    where = f"cluster {node.clusters[0]}"
    if node.is_directory:
        parent = node.parent.record.fields.cluster if node.parent else 0
        found = {name: record.fields.cluster for name, record in node.dots.items()}
        if found != {directory.DOT: node.clusters[0], directory.DOT_DOT: parent}:
            report.warning("fat.dot-entries", "its entries '.' and '..' are missing or lead elsewhere", where)
    elif len(node.clusters) > tree.needed(node):
        held = len(node.clusters) * tree.boot.cluster_size
        note = report.error if len(node.clusters) > 1 else report.warning  # some systems give an empty file a cluster
        note("fat.size", f"its size is {node.record.fields.size} bytes, but its chain holds {held}", where)


def _check_names(folder: Node, report: Report) -> None:
    seen: set[bytes | str] = set()
    for node in folder.children:
        names: set[bytes | str] = {node.record.fields.name, node.title.lower()}
        if seen & names:
            report.about(node.path).warning("fat.duplicate-name", "another entry of its directory has the same name")
        seen |= names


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
