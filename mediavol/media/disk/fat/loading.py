"""Reading a FAT12 file system where there is a choice: between the copies of the FAT, or between layouts."""

import re
from collections.abc import Iterator
from itertools import product

from mediavol.media.disk import standards
from mediavol.media.disk.containers.raw import RawImage, Spacing
from mediavol.media.disk.fat import directory
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.fat.table import Table
from mediavol.media.disk.fat.tree import Node, Tree
from mediavol.media.disk.sectors import Flaw, Geometry, SectorDevice, flaw_findings, is_filler
from mediavol.media.findings import Finding


def load(device: SectorDevice, boot: Boot, codepage: str | None) -> Tree:
    tree = _by_best_copy(device, boot, codepage)
    tree = _by_best_layout(tree) if boot.record is None else _by_best_cluster_size(tree)
    tree.faults[:0] = flaw_findings(device, [0], "with the boot record")
    for copy in range(boot.fats):
        tree.faults += flaw_findings(device, boot.fat(copy), f"of FAT {copy + 1}")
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
    if tree.boot not in map(Boot.of, standards.LAYOUTS):
        _mark_guessed(tree, "the boot record is lost, and the unusual layout is only a guess")
    return tree


def _by_best_cluster_size(stated: Tree) -> Tree:
    """FORMAT of DOS 2.0 to 3.1 states 2 sectors for a cluster on one-sided diskettes, which use 1. FreeDOS means it."""
    boot = stated.boot
    if not (boot.media in (0xFE, 0xFC) and (boot.heads, boot.cluster_sectors, boot.sector_size) == (1, 2, 512)):
        return _by_guessed_cluster_size(stated)
    halved = _by_best_copy(stated.device, boot._replace(cluster_sectors=1), stated.codepage)
    old_dos = re.search(rb"(2\.[0-9]+|3\.[01]0?)[ \0]*$", (boot.record or b"")[3:11])
    tree = min((halved, stated) if old_dos else (stated, halved), key=lambda one: (_misfits(one), _blank_sectors(one)))
    differ = any(
        stated.sectors(node) != halved.sectors(halved.nodes.get(path, node)) for path, node in stated.nodes.items()
    )
    claim = "the boot record states 2 sectors for a cluster, as DOS 2.0 to 3.1 did wrongly on one-sided diskettes"
    if _misfits(stated) == _misfits(halved) and (differ or tree is halved):
        tree.layout_in_doubt = True
        message = f"{claim}; the chains fit both 1 and 2, and {tree.boot.cluster_sectors} is used as the likelier"
        tree.notes.append(Finding("warning", "fat.cluster-size", message))
    elif tree is halved:
        message = f"{claim}; the chains show that it is 1. A write corrects the boot record"
        tree.notes.append(Finding("warning", "fat.cluster-size", message))
    return tree


def _by_guessed_cluster_size(stated: Tree) -> Tree:
    """Where several files contradict the stated size and all fit another, that gives them, but proves none whole."""
    if _misfits(stated) < 2:
        return stated
    for sectors in (1, 2, 4, 8):
        tree = _by_best_copy(stated.device, stated.boot._replace(cluster_sectors=sectors), stated.codepage)
        if not _misfits(tree):
            _mark_guessed(tree, f"the chains fit {sectors} sectors for a cluster, not the boot record's number")
            tree.layout_in_doubt = True
            return tree
    return stated


def _mark_guessed(tree: Tree, message: str) -> None:
    tree.guess = message
    for node in tree.nodes.values():
        if node.clusters and not node.is_directory:
            tree.fault(node, 0, "fat.layout", message)


def place_sectors(image: RawImage, boot: Boot) -> None:
    """Where a raw image is not of the size that the file system states, find out why, or what that puts in doubt."""
    geometry = image.geometry
    if image.size < boot.total * boot.sector_size:
        folders = (node for node in _by_best_copy(image, boot, None).nodes.values() if _is_in_place(node))
        image.judge_shortfall(max((boot.sectors(node.clusters)[0] + 1 for node in folders), default=boot.root.stop))
    elif image.size > geometry.size:
        _place_in_longer(image, boot)


def _is_in_place(node: Node) -> bool:
    """Whether it is a directory that names its own cluster."""
    return directory.DOT in node.dots and node.dots[directory.DOT].fields.cluster == node.clusters[0]


def _place_in_longer(image: RawImage, boot: Boot) -> None:
    """The surplus may follow the diskette, or lie between its tracks. The best reading leaves no data unexplained."""
    scores = {}
    for spacing in (None, *_spacings(image)):
        image.spacing = spacing
        tree = _by_best_cluster_size(_by_best_copy(image, boot, None))
        doubled = bool(image.spacing and image.spacing.step > 1)
        repeats = [data == before for data, before in image.surplus() if not _is_blank(data)]
        stray = 2 * sum(repeats) < len(repeats) if doubled else bool(repeats)
        if not (doubled and stray):
            fillers = sum(flaw is Flaw.FILLER for flaw in image.flaws().values())
            scores[image.spacing] = _misfits(tree), stray, _blank_sectors(tree), fillers
    image.spacing = best = min(scores, key=scores.__getitem__)
    size = f"the image has {image.size} bytes, but the file system {image.geometry.size}"
    if sum(score[:2] == (scores[best][0], True) for score in scores.values()) > 1:
        image.distrust(image.geometry.sectors, f"{size}: the rest may lie between its tracks, or behind them")
    elif best:
        cylinders, heads, sectors, _ = best.tracks
        message = (
            f"{size}: it was read as {cylinders} cylinders, {heads} sides and {sectors} sectors; the rest is left out"
        )
        image.damage += (Finding("warning", "disk.image-size", message),)
    elif scores[best][1] or len(scores) > 1:
        image.damage += (Finding("warning", "disk.image-size", f"{size}; what follows that is not read"),)


def _spacings(image: RawImage) -> Iterator[Spacing]:
    """The ways to read the diskette with too many sides, sectors or cylinders that give the image's size."""
    cylinders, heads, sectors, size = image.geometry
    for step, sides, more, beyond in product((1, 2), range(heads, 3), (0, 1), (0, 1, 2)):
        tracks = Geometry((cylinders + beyond) * step, sides, sectors + more, size)
        if tracks.size == image.size and (step, sides, more) != (1, heads, 0):
            yield Spacing(tracks, step)


def _is_blank(data: bytes | None) -> bool:
    """Whether a sector is as formatting left it, or was not read."""
    return not data or not data.strip(data[:1]) or is_filler(data)


def _blank_sectors(tree: Tree) -> int:
    """How many sectors of the files hold nothing. Under a wrong layout, files reach into unused room."""
    files = (node for node in tree.nodes.values() if not node.is_directory)
    return sum(_is_blank(tree.device.sector(number).data) for node in files for number in tree.sectors(node))


def _misfits(tree: Tree) -> int:
    """How much of the tree contradicts itself."""
    nodes = tree.nodes.values()
    odd = (not node.dots if node.is_directory else len(node.clusters) > max(1, tree.needed(node)) for node in nodes)
    return len(tree.faults) + sum(odd)
