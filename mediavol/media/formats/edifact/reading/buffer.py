"""Look-ahead over a file that arrives in pieces."""

from collections.abc import Iterable


class Buffer:
    """`data[at:]` is what has been fetched and not yet taken."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = iter(pieces)
        self.data = b""
        self.at = 0

    def fill(self, size: int) -> int:
        """Fetch until `size` bytes lie ahead. Returns how many do: fewer only at the end of the file."""
        ahead = len(self.data) - self.at
        fetched = []
        while ahead < size and (piece := next(self._pieces, None)) is not None:
            fetched.append(piece)
            ahead += len(piece)
        if fetched:
            self.data, self.at = b"".join([self.data[self.at :], *fetched]), 0
        return min(ahead, size)

    def peek(self, size: int) -> bytes:
        self.fill(size)
        return self.data[self.at : self.at + size]

    def take(self, size: int) -> bytes:
        data = self.peek(size)
        self.at += len(data)
        return data

    def give_back(self, data: bytes) -> None:
        """Undo the taking of these, the last bytes taken."""
        if len(data) <= self.at:
            self.at -= len(data)
        else:
            self.data, self.at = data + self.data[self.at :], 0

    def skip(self, these: bytes) -> bool:
        """Pass over any run of these bytes. Returns whether something follows."""
        while data := self.peek(256):
            rest = data.lstrip(these)
            self.at += len(data) - len(rest)
            if rest:
                return True
        return False
