"""What goes wrong in the emulated drive, and the count of what has gone wrong so far."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

LONGEST_BLOCK = 0xFFFFFF  # a command has three bytes for the length


@dataclass
class Faults:
    bad_blocks: Mapping[int, int | None] = field(default_factory=dict)
    """By a block's number, from 1 over the whole tape, how many reads of it fail; None is all."""
    capacity: int | None = None
    """The end of the tape, in bytes of the image."""
    remove_after: int | None = None
    """The cartridge is taken out after so many reads and writes, and stays out until it is loaded."""
    write_protected: bool = False
    ili: bool = False
    """A read error has the incorrect-length indicator set."""
    stays: bool = False
    """The drive stays before a block that it cannot read."""
    max_block: int = LONGEST_BLOCK
    no_cartridge: bool = False

    taken_out: bool = field(default=False, init=False)
    _transfers: int = field(default=0, init=False)
    _reads: Counter[int] = field(default_factory=Counter, init=False)

    def count_transfer(self) -> None:
        self.taken_out |= self._transfers == self.remove_after
        self._transfers += 1

    def read_fails(self, number: int) -> bool:
        if number not in self.bad_blocks:
            return False
        self._reads[number] += 1
        return (times := self.bad_blocks[number]) is None or self._reads[number] <= times
