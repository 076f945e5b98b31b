"""A table is a buffer of 32-bit numbers in the machine's byte order. Every function lets other threads run."""

from _typeshed import ReadableBuffer

def survey(descriptor: int, framing: str, position: int, stop: int, /) -> tuple[int, int, int, int, int, int, int]:
    """Walk the sound blocks that begin from `position` up to `stop`, without reading the data of long ones.

    `framing` is a `Framing.kernel_code`. Gives the fields of a `Run`, from `end` on.
    """

def load(
    descriptor: int, framing: str, position: int, stop: int, size: int, most: int, /
) -> tuple[int, bytearray, bytearray, bytearray]:
    """Read at most `most` such blocks from the next `size` bytes.

    Gives their end in the image, their stored data joined, and tables of their sizes and their compression flags.
    """

def deblock(
    data: bytearray, sizes: ReadableBuffer, letter: str, lrecl: int, prefix: int, padded: bool, /
) -> tuple[int, bytearray, int, int, int, bool, bool] | None:
    """Turn joined blocks into joined records, in place. None, with `data` spoilt, if any block is unusual.

    Gives the records' total size, the table of their lengths (empty if they are fixed), the longest whole record,
    the largest block, the blocks' common divisor, and whether the first and the last record are incomplete.
    """

def lines(data: ReadableBuffer, width: int, lengths: ReadableBuffer, characters: bytes, trim: bool, /) -> bytearray:
    """Each record as a line. `characters` has four bytes for each byte: up to three of UTF-8, and their number."""

def add_rdws(data: ReadableBuffer, width: int, lengths: ReadableBuffer, /) -> bytearray | None:
    """Each record behind its descriptor word. None if one is too long for that."""

def strip_rdws(data: bytearray, /) -> tuple[int, int, bytearray]:
    """Join the whole, unsegmented records at the start, in place, without their descriptor words.

    Gives the number of bytes taken, the records' total size, and the table of their lengths.
    """
