"""The optional C module that walks sound tape blocks and records many at a time.

It only ever saves time. It declines whatever is unusual, and the plain Python path then reads that and explains it.
"""

import os
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mediavol.media.chunk import Chunk

if TYPE_CHECKING:
    from mediavol.media.kernel import native as native
else:
    try:
        from mediavol.media.kernel import native
    except ImportError:  # installed without a compiler
        native = None

enabled = native is not None and not os.environ.get("MEDIAVOL_NO_KERNEL")


def numbers(data: bytearray) -> memoryview:
    """The numbers in a table that the kernel has made."""
    return memoryview(data).cast("I")


def lengths_of(chunk: Chunk) -> tuple[int, "memoryview | array[int]"]:
    """A chunk's record lengths as the kernel takes them: the one that all have or else 0, and a table."""
    lengths: int | Sequence[int] = () if chunk.lengths is None else chunk.lengths
    if isinstance(lengths, int):
        return lengths, array("I")
    return 0, lengths if isinstance(lengths, memoryview) and lengths.format == "I" else array("I", lengths)
