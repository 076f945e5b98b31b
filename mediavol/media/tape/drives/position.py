"""Where a tape stands by our own count, and bringing it back there after a failed read."""

from collections.abc import Callable

from mediavol.media.tape.drives.st import Operation, Port

_FARTHEST = (1 << 23) - 1  # in one SPACE command; st would take a larger count for a negative one


class Position:
    """After a failed read some drives stand before the block and some behind it, and st does not say which.

    Over rmt a drive cannot be asked for its address either. So the place is found from what was read before.
    """

    def __init__(self, port: Port) -> None:
        self._port = port
        self.file = self.block = 0
        self._last = b""
        self._landmark: tuple[int, bytes, bytes] | None = None
        """The last two good blocks in a row that differ, behind the number of the second."""

    def passed_block(self, data: bytes) -> None:
        """`data` is empty for a bad block."""
        if data and self._last and data != self._last:
            self._landmark = self.block, self._last, data
        self.block, self._last = self.block + 1, data

    def passed_mark(self) -> None:
        self.file, self.block, self._last, self._landmark = self.file + 1, 0, b"", None

    def go_to(self, file: int, block: int) -> None:
        self.file, self.block, self._last, self._landmark = file, block, b"", None
        self.from_load_point()

    def from_load_point(self) -> None:
        self._port.operate(Operation.REW, 1)
        self._space(Operation.FSF, self.file)
        self._space(Operation.FSR, self.block)

    def come_back(self, read: Callable[[], object]) -> None:
        """From here or from one block or tape mark further on, by the shortest way that leaves no doubt."""
        if not (self._from_landmark(read) or self._from_tape_mark()):
            self.from_load_point()

    def _from_landmark(self, read: Callable[[], object]) -> bool:
        if not self._landmark or self.block - self._landmark[0] >= _FARTHEST:
            return False
        number, *blocks = self._landmark
        if not self._port.attempt(Operation.BSR, self.block - number + 1) or (found := read()) not in blocks:
            return False
        rest = self.block - number - (found == blocks[1])
        return not rest or self._port.attempt(Operation.FSR, rest)

    def _from_tape_mark(self) -> bool:
        """A step back over a block proves that the tape is still within this tape file."""
        steps = [(Operation.BSR, 1), (Operation.BSF, 1), (Operation.FSF, 1), (Operation.FSR, self.block)]
        return self.file > 0 and self.block < _FARTHEST and all(self._port.attempt(*step) for step in steps if step[1])

    def _space(self, operation: Operation, count: int) -> None:
        for done in range(0, count, _FARTHEST):
            self._port.operate(operation, min(count - done, _FARTHEST))
