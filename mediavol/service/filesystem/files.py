"""The open files of the fsspec file system. Each holds on to the file system, whose end closes the volume."""

import io
from typing import Any

from fsspec.spec import AbstractBufferedFile, AbstractFileSystem

from mediavol.media.content import ContentFile


def read_range(content: ContentFile, start: int, end: int, size: int) -> bytes:
    """A range that reaches the end also tells if the file is cut off there."""
    data = bytearray()
    while start + len(data) < end and (piece := content.read_at(start + len(data), end - start - len(data))):
        data += piece
    if end >= size:
        content.read_at(size, 1)
    return bytes(data)


class File(io.BufferedReader):
    mode = "rb"
    blocksize = 1 << 16

    def __init__(self, fs: AbstractFileSystem, content: ContentFile) -> None:
        super().__init__(content, self.blocksize)
        self.fs = fs
        self.path = content.name

    @property
    def size(self) -> int:
        return int(self.fs.size(self.path))

    def info(self) -> dict[str, Any]:
        return dict(self.fs.info(self.path))


class CachedFile(AbstractBufferedFile):  # type: ignore[misc]
    """A file that is read through one of fsspec's caches, as by ``blockcache::``.

    It is read through first, to meet any damage: that cache counts a block as fetched even if fetching it fails.
    """

    def __init__(self, fs: AbstractFileSystem, content: ContentFile, **options: Any) -> None:
        self._content, self.name = content, content.name
        size = sum(map(len, iter(lambda: content.read(1 << 20), b"")))
        super().__init__(fs, content.name, **options | {"size": size})

    def _fetch_range(self, start: int, end: int) -> bytes:
        return read_range(self._content, start, end, self.size)

    def close(self) -> None:
        self._content.close()
        super().close()
