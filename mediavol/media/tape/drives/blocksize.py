"""A drive's block size: the operator's setting, which is put back, and the limits that the drive tells."""

import errno
from bisect import bisect_left
from contextlib import suppress

from mediavol.media.tape.drives.st import Operation, Port, Status

LONGEST = 0xFFFFFF  # that a SCSI command can name


class BlockSize:
    """Puts the drive into variable-block mode, in which blocks keep their lengths. `fixed` is 0 if that worked."""

    def __init__(self, port: Port, status: Status | None) -> None:
        self._port = port
        self._operators = self.fixed = status.block_size if status else 0
        self._changed = False
        self._tells = status is not None

    def make_variable(self) -> None:
        if self.fixed or not self._tells:
            with suppress(OSError):  # a QIC drive has no such mode
                self._set(0)
                self.fixed, self._tells = 0, True

    def restore(self) -> None:
        if self._changed:
            self._set(self._operators)

    def _set(self, size: int) -> None:
        self._changed = True
        self._port.operate(Operation.SETBLK, size)
        self._changed = size != self._operators

    def takes(self, size: int) -> bool:
        """st has no call that gives the limits. But it refuses a setting outside them itself, with EINVAL."""
        if self.fixed or size > LONGEST:
            return size == self.fixed
        if not self._tells:
            return True
        try:
            self._set(size)
        except OSError as error:  # any other is the drive's own dislike of that as a fixed size
            return error.errno != errno.EINVAL
        self._set(0)
        return True

    def longest_below(self, refused: int) -> int:
        """The drive's limit, given a size that it does not take; 0 if that size is too short instead."""
        taken = next((refused >> shift for shift in range(1, refused.bit_length()) if self.takes(refused >> shift)), 0)
        sizes = range(taken + 1, min(refused, 2 * taken + 1))
        return taken + bisect_left(sizes, True, key=lambda size: not self.takes(size))
