"""A diskette drive. Each track is read once, and a failing one sector by sector."""

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from mediavol.media.disk.drives.blockdevice import NO_MEDIUM, BlockDevice
from mediavol.media.disk.linear import LinearDevice
from mediavol.media.disk.sectors import Address, Sector
from mediavol.media.errors import DeviceError, NoMediumError, NoSpaceError, ReadOnlyError

_TRIES = 3
_UNIT = 128  # of the cache: the smallest sector, so that it outlives a change of geometry


class Drive(LinearDevice):
    container = "drive"
    atomic = False

    def __init__(self, block: BlockDevice, name: str) -> None:
        self._block = block
        self._cache: dict[int, bytes] = {}
        self._tracks_tried: set[range] = set()
        self._gone = False
        try:
            super().__init__(name, block.size())
            if not self.size:
                raise NoMediumError("there is no diskette in the drive", where=name)
            self._sequence = block.sequence()
        except BaseException:
            block.close()
            raise

    def present(self) -> bool:
        """An open descriptor reads whichever diskette is in the drive, so the kernel's count of them is watched."""
        try:
            self._gone = self._gone or (self._block.size(), self._block.sequence()) != (self.size, self._sequence)
        except OSError:
            self._gone = True
        return not self._gone

    def _fetch(self, offset: int, size: int) -> bytes:
        length = self.geometry.sectors * size
        track = range(start := offset - offset % length, start + length)
        units = range(offset, min(offset + size, self.size), _UNIT)
        if units[-1] not in self._cache and track not in self._tracks_tried:
            self._tracks_tried.add(track)
            self._load(track.start, length)
        for _ in range(_TRIES):
            if all(unit in self._cache for unit in units):
                break
            self._load(offset, size)
        return b"".join(self._cache.get(unit, b"") for unit in units)

    def _load(self, offset: int, size: int) -> None:
        with suppress(_BadSectorError), self._calling():
            data = self._block.read(offset, size)
            self._check_present()  # afterwards, so that no swap can come between the look and the read
            self._keep(offset, data)

    def _check_present(self) -> None:
        if not self.present():
            raise self._no_medium()

    def _keep(self, offset: int, data: bytes) -> None:
        self._cache.update((offset + start, data[start : start + _UNIT]) for start in range(0, len(data), _UNIT))

    def write(self, *steps: Mapping[Address, Sector]) -> None:
        self._refuse_other_diskette()
        for step in filter(None, steps):
            for offset, data in self._runs(step):
                self._store(offset, data)
            with self._calling():
                self._block.sync()

    def _refuse_other_diskette(self) -> None:
        """A write that was planned for one diskette would wreck another.

        Where the system does not count diskettes, their first tracks tell them apart.
        """
        size = self.geometry.sector_size
        for offset in range(0, self.geometry.sectors * size, size):
            if offset in self._cache:
                with suppress(_BadSectorError), self._calling():
                    self._gone |= self._block.read(offset, size) != self._fetch(offset, size)
        if self._gone:
            raise self._no_medium()

    def _runs(self, step: Mapping[Address, Sector]) -> Iterator[tuple[int, bytes]]:
        """Neighbours on a track go in one call, or each would wait for a turn of the diskette."""
        start, run = 0, b""
        for address, sector in step.items():
            offset = self._offset(address)
            if run and (offset != start + len(run) or address.sector == 1):
                yield start, run
                run = b""
            start, run = start if run else offset, run + (sector.data or bytes(self.geometry.sector_size))
        yield start, run

    def _store(self, offset: int, data: bytes) -> None:
        """A drive writes blindly, so only reading back tells whether the sector took it."""
        self._check_present()
        size = self.geometry.sector_size
        for unit in range(offset, offset + len(data), _UNIT):
            self._cache.pop(unit, None)
            self._fillers.discard(unit)
        with suppress(_BadSectorError), self._calling():
            self._block.write(offset, data)
            if self._block.read(offset, len(data)) == data:
                self._keep(offset, data)
                self._unreadable -= {(start, size) for start in range(offset, offset + len(data), size)}
                return
        if len(data) == size:
            self._unreadable.add((offset, size))
            where = f"{self.name}: {self.geometry.address(offset // size)}"
            raise DeviceError("the sector cannot be written", where=where, hint="Use another diskette.")
        for start in range(0, len(data), size):
            self._store(offset + start, data[start : start + size])

    @contextmanager
    def _calling(self) -> Iterator[None]:
        if self._gone:
            raise self._no_medium()
        try:
            yield
        except OSError as error:
            # Linux fails a request to an empty drive with EIO too, and that must not pass for a bad sector.
            if error.errno in NO_MEDIUM or not self.present():
                self._gone = True
                raise self._no_medium() from error
            if error.errno in (errno.EROFS, errno.EPERM):
                raise ReadOnlyError("the diskette is write-protected", where=self.name) from error
            if error.errno == errno.ENOSPC:
                raise NoSpaceError("the drive says that the diskette is full", where=self.name) from error
            raise _BadSectorError(error.strerror or "the drive failed", where=self.name) from error

    def _no_medium(self) -> NoMediumError:
        return NoMediumError("the diskette has been taken out", where=self.name, hint="Put it back and start again.")

    def close(self) -> None:
        self._block.close()


class _BadSectorError(DeviceError):
    """The medium is there, but a transfer failed."""
