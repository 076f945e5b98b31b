"""Raw images: the sectors in order, and nothing else."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mediavol.media.disk.linear import LinearDevice
from mediavol.media.disk.sectors import FILLER, Address, Flaw, Geometry, Sector, is_filler
from mediavol.media.errors import ReadOnlyError
from mediavol.media.findings import Finding
from mediavol.media.host.files import ImageFile

_PIECE = 1 << 22


class Spacing(NamedTuple):
    """The tracks of an image that holds more than the diskette's: a second side, further sectors, or `step` cylinders
    for each of the diskette's.
    """

    tracks: Geometry
    step: int = 1


class RawImage(LinearDevice):
    image: ImageFile
    container = "raw"
    grows = True

    def __init__(self, image: ImageFile) -> None:
        super().__init__(image.name, os.fstat(image.file.fileno()).st_size)
        self.image = image
        self.spacing: Spacing | None = None
        self._trusted: int | None = None
        self._searched: object = None

    @property
    def _tracks(self) -> Geometry:
        return self.spacing.tracks if self.spacing else self.geometry

    def distrust(self, first: int, cause: str) -> None:
        """The sectors from this number on may be others than their place says."""
        self._trusted = first
        self.damage += (Finding("error", "disk.image-size", cause),)

    def judge_shortfall(self, confirmed: int) -> None:
        """Name the likely cause of a short image. Its first `confirmed` sectors are known to be in place."""
        geometry = self.geometry
        lacking, rest = divmod(geometry.size - self.size, geometry.sector_size)
        size = f"the image has {self.size} of the diskette's {geometry.size} bytes"
        if lacking <= 0 or rest:
            return
        if geometry.heads == 2 and 2 * self.size == geometry.size:
            self.distrust(geometry.sectors, f"{size}, exactly half: it seems to hold only one side of the two")
        elif lacking % geometry.sectors and lacking < 2 * geometry.sectors:
            cause = "some programs leave out a sector that they cannot find, so sectors may be missing anywhere"
            self.distrust(confirmed, f"{size}: {cause}, and all that follows them has moved")
        elif lacking < geometry.total // 8:  # a shorter one has been cut, by a program that drops unused room
            message = f"{size}, and is taken to be cut at its end; if sectors are missing elsewhere, files are wrong"
            self.damage += (Finding("warning", "disk.image-size", message),)

    def _offset(self, address: Address) -> int:
        if not self.spacing:
            return super()._offset(address)
        tracks, step = self.spacing
        return tracks.number(address._replace(cylinder=address.cylinder * step)) * tracks.sector_size

    def _number(self, offset: int) -> int | None:
        if not self.spacing:
            return super()._number(offset)
        (tracks, step), geometry = self.spacing, self.geometry
        cylinder, head, sector = tracks.address(offset // tracks.sector_size)
        inside = cylinder % step == 0 and head < geometry.heads and sector <= geometry.sectors
        return geometry.number(Address(cylinder // step, head, sector)) if inside else None

    def read(self, address: Address) -> Sector:
        sector = super().read(address)
        doubted = self._trusted is not None and self.geometry.number(address) >= self._trusted
        return sector._replace(bad=True) if doubted and sector.data else sector

    def content(self, numbers: Sequence[int]) -> bytes:
        """Most files lie in one piece, which takes one read."""
        if self.spacing or not numbers or list(numbers) != list(range(numbers[0], numbers[-1] + 1)):
            return super().content(numbers)
        return self._fetch(numbers[0] * self.geometry.sector_size, len(numbers) * self.geometry.sector_size)

    def flaws(self) -> dict[int, Flaw]:
        if self._searched != (key := (self.geometry, self.spacing)):
            size, data = self.geometry.sector_size, self._fetch(0, self._tracks.size)
            offsets = range(0, len(data), size) if FILLER in data else ()
            self._searched, self._fillers = key, {at for at in offsets if is_filler(data[at : at + size])}
        doubted = () if self._trusted is None else range(self._trusted, self.geometry.total)
        return dict.fromkeys(doubted, Flaw.MISPLACED) | super().flaws()

    def surplus(self) -> Iterator[tuple[bytes, bytes]]:
        """Each sector of the image that is not the diskette's, with the one a cylinder before it."""
        size, data = self.geometry.sector_size, self._fetch(0, 4 * self.geometry.size)
        back = self._tracks.heads * self._tracks.sectors * size
        for at in range(0 if self.spacing else self.geometry.size, len(data), size):
            if not self.spacing or self._number(at) is None:
                yield data[at : at + size], data[at - back : at - back + size] if at >= back else b""

    def _fetch(self, offset: int, size: int) -> bytes:
        return os.pread(self.image.file.fileno(), size, offset)

    def write(self, *steps: Mapping[Address, Sector]) -> None:
        if self.spacing and self.spacing.step > 1:
            hint = "Convert it to IMD, and write to that."
            raise ReadOnlyError("the image holds each cylinder twice", where=self.name, hint=hint)
        if self._trusted is not None:
            hint = "Extract its files, and write them to a new diskette."
            raise ReadOnlyError("the places of the image's sectors are in doubt", where=self.name, hint=hint)
        changes = {self._offset(address): sector.data or b"" for step in steps for address, sector in step.items()}
        size = self.size
        if any(offset + len(data) > size for offset, data in changes.items()):
            size = max(size, self.geometry.size)
        with self.image.replacing() as file:
            for offset in range(0, self.size, _PIECE):
                file.write(self._fetch(offset, _PIECE))
            file.truncate(size)
            position = -1
            for offset, data in sorted(changes.items()):
                if offset != position:
                    file.seek(offset)
                position = offset + file.write(data)
        if size != self.size:
            self.damage = ()
        self.size, self._searched = size, None

    def close(self) -> None:
        self.image.close()
