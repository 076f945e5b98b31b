"""Many sound blocks into records at once. Whatever is unusual is left to `deblocking`, which explains it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, cast

from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.tape.deblocking import BLANKS
from mediavol.media.tape.recfm import RecordFormat

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_FEWEST_BLOCKS = 24  # a step across fewer costs more than a loop over their records


def deblock(blocks: Sequence[Bytes], form: RecordFormat, vectors: bool) -> tuple[Chunk, int] | None:
    """The records, and the length of the longest where that varies. `vectors` allows NumPy."""
    if form.letter == "V":
        return _variable(blocks) if vectors and form.prefix <= 4 and len(blocks) >= _FEWEST_BLOCKS else None
    if form.letter not in "FU" or form.prefix:
        return None
    if form.letter == "U" or not form.lrecl:
        return Chunk(b"".join(blocks), list(map(len, blocks))), 0
    if any(size % form.lrecl for size in set(map(len, blocks))):
        return None
    if form.padded and any(block[-form.lrecl :] == b"^" * form.lrecl for block in blocks):
        return None
    return Chunk(b"".join(blocks), form.lrecl), 0


def _variable(blocks: Sequence[Bytes]) -> tuple[Chunk, int] | None:
    import numpy as np

    sizes = np.fromiter(map(len, blocks), np.intp, len(blocks))
    if sizes.min() < 8 or sizes.max() > 0xFFFF:
        return None
    data = b"".join([*blocks, bytes(4)])
    halves = np.ndarray((len(data) - 1,), ">u2", data, strides=(1,))  # the 16-bit number at every offset
    ends = sizes.cumsum()
    starts = ends - sizes
    if (halves[starts] != sizes).any() or (words := _record_words(halves, starts + 4, ends)) is None:
        return None
    lengths, flags = halves[words].astype(np.intp) - 4, halves[np.concatenate((starts, words)) + 2]
    # No chain stops short of its block's end, so if the sums agree none has run past it.
    if lengths.min() < 0 or lengths.sum() + 4 * len(flags) != ends[-1] or ((flags != 0) & (flags != BLANKS)).any():
        return None
    keep = np.ones(len(data), bool)
    quads = np.ndarray((len(data) - 3,), np.uint32, keep, strides=(1,))
    quads[starts] = quads[words] = quads[-1] = 0
    return Chunk(np.frombuffer(data, np.uint8)[keep].data, cast(Sequence[int], lengths)), int(lengths.max())


def _record_words(
    halves: "NDArray[np.uint16]", at: "NDArray[np.intp]", ends: "NDArray[np.intp]"
) -> "NDArray[np.intp] | None":
    """The offsets of the record descriptor words, found by following all the blocks' chains in step."""
    import numpy as np

    found = []
    while len(at):
        steps = np.empty((17, len(at)), np.intp)
        steps[0] = at
        for this, following in pairwise(steps):
            np.minimum(this + halves[this], ends, out=following)
        found.append(steps[:-1][steps[:-1] < ends])
        going = steps[-1] < ends
        if (steps[-1] - at < 64)[going].any():  # a length below four, on which a chain would stall
            return None
        at, ends = steps[-1][going], ends[going]
    return np.sort(np.concatenate(found))
