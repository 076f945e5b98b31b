"""A sequential-access device (SSC) with an image as its cartridge. It is the one model behind iSCSI and rmt."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mediavol.emulators.tape.faults import Faults
from mediavol.emulators.tape.medium import Medium
from mediavol.emulators.tape.sense import CheckConditionError, Condition
from mediavol.media.errors import MediaError
from mediavol.media.tape.blocks import MAX_BLOCK, Item, Mark
from mediavol.media.tape.containers.image import TapeImage

_MOST_MARKS = 1 << 16  # in one command
_MOST_BLOCKS = 1 << 16


def is_protected(path: str, faults: Faults) -> bool:
    """Root could write an image that has no write permission, but its owner has said no."""
    return faults.write_protected or (
        os.path.exists(path) and not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK))
    )


class Device:
    """Each command that does not end as asked raises CheckConditionError.

    `position` counts blocks and filemarks from the load point. `block_size` is that of fixed-block transfers.
    """

    def __init__(self, path: str, faults: Faults, *, writable: bool) -> None:
        if os.path.exists(path) and not os.path.isfile(path):
            raise OSError(errno.ENXIO, "an image must be a regular file", path)
        self.faults = faults
        self.tape = Medium(TapeImage.open(path, writable=writable, blank=True))
        self.protected = is_protected(path, faults)
        self.position = self.block_size = self.density = 0
        self.loads = 0
        """How often the cartridge has been put in again."""
        self._unloaded = self._unsynced = False

    @property
    def loaded(self) -> bool:
        return not (self._unloaded or self.faults.taken_out or self.faults.no_cartridge)

    @property
    def past_early_warning(self) -> bool:
        capacity = self.faults.capacity
        return capacity is not None and self.tape.used(self.position) >= capacity - min(capacity // 8, 1 << 20)

    def test_ready(self) -> None:
        if not self.loaded:
            raise CheckConditionError(Condition.NO_MEDIUM)

    def set_block_size(self, size: int) -> None:
        if size > self.faults.max_block:
            raise CheckConditionError(Condition.INVALID_PARAMETER)
        self.block_size = size

    # Reading

    def read_variable(self, length: int) -> bytes:
        """One block. If it is of another length, as much of it as was asked for comes with the condition."""
        self._begin_transfer()
        block = self._next_block(length) if length else b""
        if len(block) != length:
            raise CheckConditionError(Condition.INCORRECT_LENGTH, length - len(block), block[:length])
        return block

    def read_fixed(self, count: int) -> bytes:
        self._check_fixed(count)
        self._begin_transfer()
        blocks: list[bytes] = []
        try:
            for left in range(count, 0, -1):
                if len(block := self._next_block(left)) != self.block_size:
                    raise CheckConditionError(Condition.INCORRECT_LENGTH, left)
                blocks.append(block)
        except CheckConditionError as check:
            check.data = b"".join(blocks)
            raise
        return b"".join(blocks)

    def _next_block(self, residue: int) -> bytes:
        tape, position = self.tape, self.position
        if position == len(tape):
            raise CheckConditionError(Condition.END_OF_DATA, residue)
        self.position += 1
        if tape.is_mark(position):
            raise CheckConditionError(Condition.FILEMARK, residue)
        block = tape.read(position)
        if self.faults.read_fails(position - tape.marks_before(position) + 1) or block.bad or not block.data:
            self.position -= self.faults.stays
            raise CheckConditionError(
                Condition.READ_ERROR_WITH_ILI if self.faults.ili else Condition.READ_ERROR, residue
            )
        return block.data

    def _check_fixed(self, count: int) -> None:
        if not self.block_size or count > _MOST_BLOCKS or count * self.block_size > MAX_BLOCK:
            raise CheckConditionError(Condition.INVALID_FIELD)

    def _begin_transfer(self) -> None:
        self.faults.count_transfer()
        self.test_ready()

    # Writing

    def write_variable(self, data: bytes) -> None:
        if len(data) > self.faults.max_block:
            raise CheckConditionError(Condition.INVALID_FIELD)
        self._begin_transfer()
        self._record([data] if data else [], len(data))

    def write_fixed(self, count: int, data: bytes) -> None:
        self._check_fixed(count)
        self._begin_transfer()
        self._record([data[at : at + self.block_size] for at in range(0, len(data), self.block_size)], 1)

    def write_filemarks(self, count: int) -> None:
        """It also empties the drive's buffer, which is what a count of 0 is for."""
        if count > _MOST_MARKS:
            raise CheckConditionError(Condition.INVALID_FIELD)
        self.test_ready()
        try:
            self._record([Mark.TAPE_MARK] * count, 1)
        finally:
            self.sync()

    def _record(self, items: Sequence[Item], unit: int) -> None:
        """Each item that is left unwritten adds `unit` to the residue. A filemark always finds room."""
        if not items:
            return
        tape, capacity = self.tape, self.faults.capacity
        for done, item in enumerate(items):
            with self._changing(residue := (len(items) - done) * unit):
                room = tape.image.framing.room(len(item)) if isinstance(item, bytes) else 0
                if room and capacity is not None and tape.used(self.position) + room > capacity:
                    raise CheckConditionError(Condition.END_OF_MEDIUM, residue)
                tape.write(self.position, item)
            self.position += 1
        if self.past_early_warning:
            raise CheckConditionError(Condition.EARLY_WARNING, 0)

    def erase(self) -> None:
        """From here to the end."""
        self.test_ready()
        with self._changing(None):
            self.tape.erase(self.position)
        self.sync()

    @contextmanager
    def _changing(self, residue: int | None) -> Iterator[None]:
        if self.protected:
            raise CheckConditionError(Condition.WRITE_PROTECTED)
        self._unsynced = True
        try:
            yield
        except (OSError, MediaError) as error:  # as when the host's disk is full
            raise CheckConditionError(Condition.WRITE_ERROR, residue) from error

    def sync(self) -> None:
        if self._unsynced:
            with self._changing(None):
                os.fsync(self.tape.image.file.fileno())
            self._unsynced = False

    # Moving

    def space_blocks(self, count: int) -> None:
        """A filemark on the way is crossed, and ends the movement."""
        self.test_ready()
        start, tape = self.position, self.tape
        index = tape.marks_before(start)
        if tape.marks_before(start + count) != index:
            self.position = tape.marks[index] + 1 if count > 0 else tape.marks[index - 1]
            raise CheckConditionError(Condition.FILEMARK, count - (self.position - start) + (1 if count > 0 else -1))
        self.position = max(0, min(start + count, len(tape)))
        self._check_reached(count - (self.position - start))

    def space_filemarks(self, count: int) -> None:
        """Forward it stops behind the last filemark, and backward before it."""
        self.test_ready()
        marks, index = self.tape.marks, self.tape.marks_before(self.position)
        reached = max(0, min(index + count, len(marks)))
        if reached != index + count:
            self.position = len(self.tape) if count > 0 else 0
        elif count:
            self.position = marks[reached - 1] + 1 if count > 0 else marks[reached]
        self._check_reached(index + count - reached)

    def _check_reached(self, residue: int) -> None:
        if residue:
            raise CheckConditionError(Condition.END_OF_DATA if residue > 0 else Condition.BEGINNING_OF_MEDIUM, residue)

    def locate(self, position: int) -> None:
        self.test_ready()
        self.sync()
        self.position = min(position, len(self.tape))
        if self.position != position:
            raise CheckConditionError(Condition.END_OF_DATA)

    def load(self) -> None:
        """An unloaded cartridge stays within the drive's reach."""
        self.loads += not self.loaded
        self._unloaded = self.faults.taken_out = False
        self.locate(0)

    def unload(self) -> None:
        self.locate(0)
        self._unloaded = True

    def close(self) -> None:
        with self.tape.image as image:
            if self._unsynced:
                os.fsync(image.file.fileno())
