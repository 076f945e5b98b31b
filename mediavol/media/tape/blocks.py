"""The tape seam: blocks and tape marks in sequence, on an image, a drive or the emulated drive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import Self

from mediavol.media.errors import LimitError

MAX_BLOCK = 16 << 20


def block_too_long(where: str | None = None) -> LimitError:
    return LimitError("a tape block is longer than the limit of 16 MiB", where=where)


@dataclass(frozen=True, slots=True)
class Block:
    """`bad` is set where the drive, or whoever made the image, could not read the block without error."""

    data: bytes
    bad: bool = False


class Mark(Enum):
    TAPE_MARK = "tape mark"
    END = "end of recorded data"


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
