"""What raw images and drives share: sectors in a row, without marks."""

import errno
from abc import abstractmethod

from mediavol.media.disk import standards
from mediavol.media.disk.device import Address, Flaw, Sector, SectorDevice


class LinearDevice(SectorDevice):
    linear = True

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.size = size
        self.geometry = standards.BY_SIZE.get(size) or standards.GEOMETRIES["1440k"].holding(-(-size // 512))
        self._unreadable: set[tuple[int, int]] = set()

    @abstractmethod
    def _fetch(self, offset: int, size: int) -> bytes:
        """One sector's bytes, fewer at the end. EIO tells of a bad sector."""

    def _offset(self, address: Address) -> int:
        return self.geometry.number(address) * self.geometry.sector_size

    def read(self, address: Address) -> Sector:
        offset, size = self._offset(address), self.geometry.sector_size
        if offset >= self.size or (offset, size) in self._unreadable:
            return Sector(None)
        try:
            data = self._fetch(offset, size)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            data = b""
        if len(data) < min(size, self.size - offset):
            self._unreadable.add((offset, size))
            return Sector(None)
        return Sector(data.ljust(size, b"\0"), bad=len(data) < size)

    def flaws(self) -> dict[int, Flaw]:
        size = self.geometry.sector_size
        flaws = {offset // size: Flaw.UNREADABLE for offset, length in self._unreadable if length == size}
        return flaws | dict.fromkeys(range(self.size // size, self.geometry.total), Flaw.MISSING)
