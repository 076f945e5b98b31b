"""The references that have been used, in flat memory."""

from typing import TYPE_CHECKING

from mediavol.media.errors import DeviceError

if TYPE_CHECKING:
    import sqlite3

IN_MEMORY = 50_000


class References:
    """A set that moves to a temporary database once it is large."""

    def __init__(self) -> None:
        self._few: set[str] = set()
        self._many: sqlite3.Connection | None = None

    def add(self, reference: str) -> bool:
        """Returns whether it is new."""
        if reference in self._few:
            return False
        if len(self._few) < IN_MEMORY and len(reference) <= 100:
            self._few.add(reference)
            return True
        return self._store(reference)

    def _store(self, reference: str) -> bool:
        import sqlite3

        try:
            if self._many is None:
                self._many = sqlite3.connect("")
                self._many.execute("CREATE TABLE used (reference PRIMARY KEY) WITHOUT ROWID")
            return self._many.execute("INSERT OR IGNORE INTO used VALUES (?)", (reference,)).rowcount == 1
        except sqlite3.Error as error:
            raise DeviceError(f"a temporary file failed: {error}", hint="Set TMPDIR to a folder with room.") from None

    def clear(self) -> None:
        self._few.clear()
        if self._many:
            self._many.close()
            self._many = None
