"""Keeping a file's old content on the host before it is replaced or removed."""

from collections.abc import Iterable

from mediavol.media.chunk import Chunk
from mediavol.media.files import new_file


def keep_backup(path: str, chunks: Iterable[Chunk]) -> None:
    """A damaged file is kept as ``PATH.damaged``, so that it cannot pass as whole."""
    chunks = list(chunks)
    with new_file(f"{path}.damaged" if any(chunk.damage for chunk in chunks) else path) as file:
        file.writelines(chunk.data for chunk in chunks)
