"""Faults of the line between host and reader. Those of the card itself are in `emulators.card.faults`."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class LineFaults:
    """Blocks are the T=1 blocks sent to the host, repeats included, counted from 1 over all slots and clients."""

    corrupt_blocks: Collection[int] = ()
    """These arrive with a bit changed."""
    lost_blocks: Collection[int] = ()
    wtx: int = 0
    """Requests for more time before every answer, however quick the card is."""


class Wire:
    """Counts the blocks on their way to the host, and spoils those that it is told to."""

    def __init__(self, faults: LineFaults) -> None:
        self.faults = faults
        self.blocks = 0

    def carry(self, block: bytes) -> bytes:
        if not block:
            return block
        self.blocks += 1
        if self.blocks in self.faults.lost_blocks:
            return b""
        if self.blocks in self.faults.corrupt_blocks:
            at = -2 if len(block) > 4 else -1  # in the data if there is any, so that only the checksum tells
            return block[:at] + bytes((block[at] ^ 0x01,)) + block[len(block) + at + 1 :]
        return block
