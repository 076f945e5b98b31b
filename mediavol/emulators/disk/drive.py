"""A diskette drive as Linux offers it: a row of bytes, and an errno for each mishap."""

import errno
import os
from dataclasses import dataclass
from typing import Self

from mediavol.media.disk import containers, recognition, standards
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.sectors import Flaw, Sector, SectorDevice
from mediavol.media.errors import InvalidInputError, NotFoundError, UnknownMediumError

_NO_MEDIUM = getattr(errno, "ENOMEDIUM", errno.ENXIO)


@dataclass(frozen=True)
class Faults:
    bad_sectors: frozenset[int] = frozenset()
    """These can be neither read nor written. They count from 0."""
    write_protected: bool = False
    full_after: int | None = None
    """So many sectors can be written."""
    remove_after: int | None = None
    """The diskette is taken out when so many sectors have been read or written."""


def _error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


def load_image(path: str, *, writable: bool) -> SectorDevice:
    """An image, with the geometry of its file system or else of its container."""
    if not os.path.exists(path):
        raise NotFoundError("no such file", where=path, hint="'mediavol create' makes an empty diskette.")
    image = None if containers.is_drive(path) else containers.open_device(path, writable=writable)
    if image is not None:
        if recognition.identify(image) or not isinstance(image, RawImage) or image.size in standards.BY_SIZE:
            return image
        image.close()
    raise UnknownMediumError("it is no diskette image", where=path)


class EmulatedDrive:
    """The calls of a block device. What is written reaches the image at `sync` and `close`.

    A sector that the image marks as bad fails until it is written anew, as one with a wrong checksum does.
    """

    def __init__(self, image: SectorDevice, faults: Faults) -> None:
        self._image, self.faults = image, faults
        self._sector_size = image.geometry.sector_size
        self.capacity = image.geometry.size
        self._flaws = image.flaws()
        self._pending: dict[int, bytes] = {}
        self._passed = self._written = 0
        self._ejected = False
        if outside := [number for number in faults.bad_sectors if not 0 <= number < image.geometry.total]:
            image.close()
            raise InvalidInputError(f"there is no sector {min(outside)}; the last is {image.geometry.total - 1}")

    @classmethod
    def load(cls, path: str, faults: Faults) -> Self:
        return cls(load_image(path, writable=not faults.write_protected), faults)

    def eject(self) -> None:
        self._ejected = True

    def sequence(self) -> int | None:
        """It holds one diskette, so it counts none."""
        return None

    def size(self) -> int:
        if self._ejected or self._passed == self.faults.remove_after:
            raise _error(_NO_MEDIUM)
        return self.capacity

    def read(self, offset: int, size: int) -> bytes:
        size = max(0, min(size, self.size() - offset))
        data = b"".join(self._content(self._pass(number)) for number in self._numbers(offset, size))
        return data[offset % self._sector_size :][:size]

    def write(self, offset: int, data: bytes) -> None:
        """Sector by sector, so a failure leaves the earlier ones written."""
        end, size = self.size(), self._sector_size
        if self.faults.write_protected:
            raise _error(errno.EROFS)
        for number in self._numbers(offset, len(data)):
            if number * size >= end or self._written == self.faults.full_after:
                raise _error(errno.ENOSPC)
            start = max(0, offset - number * size)
            piece = data[max(0, number * size - offset) :][: size - start]
            if self._flaws.get(self._pass(number)) is Flaw.MISSING:  # it was never formatted
                raise _error(errno.EIO)
            old = self._content(number) if len(piece) < size else b""
            self._pending[number] = old[:start] + piece + old[start + len(piece) :]
            self._flaws.pop(number, None)
            self._written += 1

    def sync(self) -> None:
        if self._pending:
            address = self._image.geometry.address
            self._image.write({address(number): Sector(data) for number, data in self._pending.items()})
            self._pending.clear()

    def close(self) -> None:
        with self._image:
            self.sync()

    def _numbers(self, offset: int, size: int) -> range:
        return range(offset // self._sector_size, -(-(offset + size) // self._sector_size)) if size else range(0)

    def _pass(self, number: int) -> int:
        """The sector passes the head."""
        self.size()
        self._passed += 1
        if number in self.faults.bad_sectors:
            raise _error(errno.EIO)
        return number

    def _content(self, number: int) -> bytes:
        data = self._pending.get(number) or self._image.sector(number).sound
        if data is None:
            raise _error(errno.EIO)
        return data
