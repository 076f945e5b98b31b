"""The sectors of one change, gathered before any is written.

They are written in an order that a drive may break off anywhere: new data into free clusters, their
chains, the links to them, the new entries, the removal of the old entries, and last the freeing of
the old chains. What is left then is at worst a lost cluster, or a renamed file under both its names.
"""

from collections.abc import Collection, Iterator

from mediavol.media.disk.fat import directory, table
from mediavol.media.disk.fat.directory import SLOT
from mediavol.media.disk.fat.tree import Node, Tree
from mediavol.media.disk.sectors import Sector
from mediavol.media.errors import NoSpaceError, ReadOnlyError

Step = dict[int, bytes]


class Staging:
    """It changes the tree's nodes as it goes, so the tree must be read anew unless `commit` says otherwise."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self._boot, self._device = tree, tree.boot, tree.device
        self._free = tree.free()
        self._flaws = tree.device.flaws()
        self._chains: dict[int, int] = {}
        self._links: dict[int, int] = {}
        self._released: dict[int, int] = {}
        # Removing files may take away the proof of the true cluster size.
        self._data: Step = {0: record} if (record := tree.boot.corrected_record()) else {}
        self._entered: Step = {}
        self._erased: Step = {}
        self._slots: dict[Node, list[int]] = {}

    def release(self, node: Node) -> None:
        """Free the node's clusters. Only an image may give them out again within the same change."""
        fat = self._tree.fat
        own = [each for each in node.clusters if len(self._tree.owners[each]) == 1 and fat.entries[each] != table.BAD]
        self._released |= dict.fromkeys(own, table.FREE)
        if self._device.atomic:
            self._free += (each for each in own if self._flaws.keys().isdisjoint(self._boot.sectors([each])))

    def allocate(self, size: int) -> list[int]:
        """A new chain that holds that many bytes."""
        count = -(-size // self._boot.cluster_size)
        if count > len(self._free):
            held = self._released and not self._device.atomic
            raise NoSpaceError(
                f"the diskette is full: only {len(self._free) * self._boot.cluster_size} bytes are free",
                where=self._device.name,
                hint="In a drive, the old file stays until the new one is whole; remove it first." if held else None,
            )
        chain, self._free = self._free[:count], self._free[count:]
        self._chains.update(zip(chain, [*chain[1:], table.LAST], strict=False))
        return chain

    def fill(self, chain: list[int], data: bytes) -> None:
        size = self._boot.sector_size
        for index, number in enumerate(self._boot.sectors(chain)):
            self._data[number] = data[index * size : (index + 1) * size].ljust(size, b"\0")

    def enter(self, folder: Node, slots: list[bytes], reusable: Collection[int] = ()) -> range:
        """Write an entry into the first free slots that hold it, and say which. `reusable` ones count as free."""
        while (found := self._room(folder, len(slots), reusable)) is None:
            self._extend(folder)
        run, at_end = found
        if at_end and run.stop < self._capacity(folder) and (self._slot(folder, run.stop) or b"\0")[0]:
            self.rewrite(folder, run.stop, bytes(SLOT))  # what lay behind the end must stay out of the directory
        for index, slot in zip(run, slots, strict=True):
            self.rewrite(folder, index, slot)
        return run

    def rewrite(self, folder: Node, index: int, slot: bytes) -> None:
        self._patch(self._entered, folder, index, slot)

    def erase(self, folder: Node, indexes: Collection[int]) -> None:
        """This comes after every `enter` and `rewrite`."""
        for index in sorted(indexes, reverse=True):
            self._patch(self._erased, folder, index, bytes([directory.ERASED]))

    def commit(self) -> bool:
        """Write the sectors. False if the tree must be read anew."""
        steps = [self._data]
        stored = {number: self._device.sector(number).data for number in range(self._boot.reserved, self._boot.root[0])}
        steps += self._fat_steps(self._chains, stored)
        steps += self._fat_steps(self._chains | self._links, stored)
        steps += [self._entered, self._erased]
        steps += self._fat_steps(values := self._released | self._chains | self._links, stored)
        address = self._device.geometry.address
        self._device.write(*({address(number): Sector(data) for number, data in step.items()} for step in steps))
        return self._tree.update(values, self._slots)

    def _fat_steps(self, values: dict[int, int], stored: dict[int, bytes | None]) -> Iterator[Step]:
        """A step for each copy, so that one of them is always whole."""
        data, size = self._tree.fat.changed(values), self._boot.sector_size
        for copy in range(self._boot.fats):
            sectors = {number: data[i * size : (i + 1) * size] for i, number in enumerate(self._boot.fat(copy))}
            step = {
                number: new for number, new in sectors.items() if new != stored[number] and number not in self._flaws
            }
            stored.update(step)
            yield step

    def _capacity(self, folder: Node) -> int:
        return len(folder.clusters) * self._boot.cluster_size // SLOT if folder.parent else self._boot.root_entries

    def _room(self, folder: Node, count: int, reusable: Collection[int]) -> tuple[range, bool] | None:
        """The first run of free slots, and whether it reaches past the directory's last entry."""
        start, ended = 0, False
        held = {index for node in folder.children for index in node.record.slots}.difference(reusable)
        for index in range(self._capacity(folder)):
            if index in held:
                start = index + 1
                continue
            slot = self._slot(folder, index)
            if slot is None and ended:
                raise NoSpaceError("the rest of the directory cannot be read", where=folder.path or self._device.name)
            ended |= slot is not None and slot[0] == directory.END
            free = slot and (ended or slot[0] == directory.ERASED or slot == directory.UNWRITTEN or index in reusable)
            if not free:
                start = index + 1
            elif index + 1 - start == count:
                return range(start, index + 1), ended
        return None

    def _extend(self, folder: Node) -> None:
        if folder.parent is None:
            raise NoSpaceError(
                f"the root directory is full: it has {self._boot.root_entries} entries, and a long name takes several",
                where=self._device.name,
                hint="Put files into a directory, or give them short names.",
            )
        chain = self.allocate(1)
        self.fill(chain, b"")
        self._links[folder.clusters[-1]] = chain[0]
        folder.clusters += chain

    def _locate(self, folder: Node, index: int) -> tuple[int, int]:
        """A slot's sector, and its offset there."""
        sector, offset = divmod(index * SLOT, self._boot.sector_size)
        if folder.parent is None:
            return self._boot.root[sector], offset
        cluster, sector = divmod(sector, self._boot.cluster_sectors)
        return self._boot.sectors([folder.clusters[cluster]])[sector], offset

    def _current(self, number: int) -> bytes | None:
        staged = self._erased.get(number) or self._entered.get(number) or self._data.get(number)
        return staged or self._device.sector(number).sound

    def _slot(self, folder: Node, index: int) -> bytes | None:
        number, offset = self._locate(folder, index)
        data = self._current(number)
        return data and data[offset : offset + SLOT]

    def _patch(self, step: Step, folder: Node, index: int, content: bytes) -> None:
        number, offset = self._locate(folder, index)
        if (data := self._current(number)) is None:
            where = str(self._device.geometry.address(number))
            raise ReadOnlyError("the entry lies in a bad sector, which a write would pass off as good", where=where)
        step[number] = data[:offset] + content + data[offset + len(content) :]
        self._slots.setdefault(folder, []).append(index)
