"""Blocks and tape marks, and a device that reads and writes them in sequence: an image, or a drive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, Self

from mediavol.media.errors import LimitError

MAX_BLOCK = 16 << 20


def block_too_long(where: str | None = None) -> LimitError:
    return LimitError("a tape block is longer than the limit of 16 MiB", where=where)


@dataclass(frozen=True, slots=True)
class Block:
    """`bad` is set where the drive, or whoever made the image, could not read the block without error."""

    data: bytes
    bad: bool = False


class Fault(NamedTuple):
    """What is wrong with a block, before its place is known."""

    rule: str
    message: str


class Mark(Enum):
    TAPE_MARK = "tape mark"
    END = "end of recorded data"


Item = bytes | Mark
"""A block's data, or a tape mark."""


class TapeDevice(ABC):
    """A write ends the recorded data, as on a real tape. A broken image raises DamagedError at the break,
    and the next read goes on behind it.
    """

    container: str

    @abstractmethod
    def read(self) -> Block | Mark: ...

    @abstractmethod
    def write(self, block: Block) -> None: ...

    @abstractmethod
    def write_mark(self) -> None: ...

    @abstractmethod
    def tell(self) -> int:
        """The position before the next block. It means something only to `seek`; 0 is the load point."""

    @abstractmethod
    def seek(self, position: int) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
