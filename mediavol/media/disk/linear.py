"""What raw images and drives share: sectors in a row, without marks."""

import errno
from abc import abstractmethod

from mediavol.media.disk import standards
from mediavol.media.disk.sectors import Address, Flaw, Sector, SectorDevice, is_filler


class LinearDevice(SectorDevice):
    linear = True

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.size = size
        self.geometry = standards.BY_SIZE.get(size) or standards.GEOMETRIES["1440k"].holding(-(-size // 512))
        self._unreadable: set[tuple[int, int]] = set()
        self._fillers: set[int] = set()
        """The offsets at which `read` has met a filler."""

    @abstractmethod
    def _fetch(self, offset: int, size: int) -> bytes:
        """One sector's bytes, fewer at the end. EIO tells of a bad sector."""

    def _offset(self, address: Address) -> int:
        return self.geometry.number(address) * self.geometry.sector_size

    def _number(self, offset: int) -> int | None:
        """The number of the sector at this offset, if it is one of the geometry's."""
        return offset // self.geometry.sector_size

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
        (self._fillers.add if is_filler(data) else self._fillers.discard)(offset)
        return Sector(data.ljust(size, b"\0"), bad=len(data) < size or offset in self._fillers)

    def flaws(self) -> dict[int, Flaw]:
        size = self.geometry.sector_size
        flaws = {offset: Flaw.FILLER for offset in self._fillers if offset % size == 0}
        flaws |= {offset: Flaw.UNREADABLE for offset, length in self._unreadable if length == size}
        missing = dict.fromkeys(range(self.size // size, self.geometry.total), Flaw.MISSING)
        return {number: flaw for at, flaw in flaws.items() if (number := self._number(at)) is not None} | missing
