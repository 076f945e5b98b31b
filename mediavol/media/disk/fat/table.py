"""The file allocation table: twelve bits for each cluster, which name the next one."""

from collections.abc import Mapping
from functools import cached_property

from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.sectors import SectorDevice

FREE = 0
BAD = 0xFF7
END = 0xFF8
"""This and any higher value end a chain."""
LAST = 0xFFF


class Table:
    """One copy of the FAT, with its flawed sectors taken from the other."""

    def __init__(self, device: SectorDevice, boot: Boot, copy: int) -> None:
        self.copy = copy
        self.doubtful: set[int] = set()
        """The clusters whose entry is sound in no copy."""
        size, count, pieces = boot.sector_size, boot.clusters.stop, []
        order = sorted(range(boot.fats), key=lambda other: other != copy)
        for index in range(boot.fat_sectors):
            sectors = [device.sector(boot.fat(other)[index]) for other in order]
            if (data := next((sector.sound for sector in sectors if sector.sound), None)) is None:
                data = next((sector.data for sector in sectors if sector.data), bytes(size))
                self.doubtful.update(range(index * size * 2 // 3, min(count, ((index + 1) * size * 2 + 2) // 3)))
            pieces.append(data)
        self.data = b"".join(pieces)
        self._count = count

    @cached_property
    def entries(self) -> list[int]:
        return _unpack(self.data + b"\0\0", self._count)

    def update(self, values: Mapping[int, int]) -> None:
        self.data = self.changed(values)
        for cluster, value in values.items():
            self.entries[cluster] = value

    def changed(self, values: Mapping[int, int]) -> bytes:
        """The table's bytes, with these entries set."""
        data = bytearray(self.data)
        for cluster, value in values.items():
            offset, shift = cluster * 3 // 2, 4 * (cluster % 2)
            pair = int.from_bytes(data[offset : offset + 2], "little") & ~(0xFFF << shift) | value << shift
            data[offset : offset + 2] = pair.to_bytes(2, "little")
        return bytes(data)


def _unpack(data: bytes, count: int) -> list[int]:
    entries: list[int] = []
    end = (count + 1) // 2 * 3
    for low, middle, high in zip(data[0:end:3], data[1:end:3], data[2:end:3], strict=True):
        entries += (low | (middle & 15) << 8, middle >> 4 | high << 4)
    return entries[:count]
