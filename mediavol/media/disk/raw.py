"""Raw images: the sectors in order, and nothing else."""

import os
from collections.abc import Mapping

from mediavol.media.disk.device import Address, Sector
from mediavol.media.disk.linear import LinearDevice
from mediavol.media.files import ImageFile

_PIECE = 1 << 22


class RawImage(LinearDevice):
    container = "raw"
    grows = True

    def __init__(self, image: ImageFile) -> None:
        super().__init__(image.name, os.fstat(image.file.fileno()).st_size)
        self._image = image

    def _fetch(self, offset: int, size: int) -> bytes:
        return os.pread(self._image.file.fileno(), size, offset)

    def write(self, *steps: Mapping[Address, Sector]) -> None:
        changes = {self._offset(address): sector.data or b"" for step in steps for address, sector in step.items()}
        size = self.size
        if any(offset + len(data) > size for offset, data in changes.items()):
            size = max(size, self.geometry.size)
        with self._image.replacing() as file:
            for offset in range(0, self.size, _PIECE):
                file.write(self._fetch(offset, _PIECE))
            file.truncate(size)
            position = -1
            for offset, data in sorted(changes.items()):
                if offset != position:
                    file.seek(offset)
                position = offset + file.write(data)
        self.size = size

    def close(self) -> None:
        self._image.close()
