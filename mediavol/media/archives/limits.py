"""How much may be unpacked from one source."""

from mediavol.media.errors import LimitError

LEVELS = 8
MOST_BYTES = 1 << 30
MOST_RATIO = 200
MOST_FILES = 250_000
MOST_DICTIONARY = 256 << 20
"""The memory that LZMA may ask for. ``xz -9`` takes a quarter of it."""


def check_level(level: int) -> None:
    if level > LEVELS:
        raise LimitError(f"it lies deeper than the limit of {LEVELS} levels")


class Budget:
    """What all levels of one source have left. Nothing is given back, so that many bombs cost no more than one."""

    def __init__(self, source_size: int) -> None:
        self._most = max(MOST_BYTES, MOST_RATIO * source_size)
        self._bytes = self._files = 0

    def spend(self, size: int) -> None:
        """Count bytes that the source does not hold as they are: decompressed ones, or a second name's."""
        self._bytes += size
        if size and self._bytes > self._most:
            limit = f"{self._most} bytes (1 GiB, or {MOST_RATIO} times the source's size)"
            raise LimitError(f"unpacked, the source would pass the limit of {limit}")

    def count_file(self) -> None:
        self._files += 1
        self.expect(files=0)

    def expect(self, files: int) -> None:
        """Refuse a directory that announces too much, before it fills the memory."""
        if self._files + files > MOST_FILES:
            raise LimitError(f"unpacked, the source would pass the limit of {MOST_FILES} files and folders")
