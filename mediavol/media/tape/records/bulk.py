"""Many sound blocks into records at once. Whatever is unusual is left to `deblocking`, which explains it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, cast

from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.tape.records.deblocking import BLANKS
from mediavol.media.tape.records.recfm import RecordFormat

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_STEPS = 16
_MOST_EXCESS = 6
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
    # Two zero bytes follow each block: read as a record length, they keep the walk from entering the next block.
    data = bytes(2).join([*blocks, bytes(0xFFFF)])
    ends = (sizes + 2).cumsum() - 2
    starts = ends - sizes
    if (words := _record_words(data, starts + 4, ends)) is None:
        return None
    descriptors = np.concatenate((starts, words))
    halves = _windows(data, 4)[descriptors].view(">u2")
    numbers, flags = halves[::2].astype(np.intp), halves[1::2]
    lengths = numbers[len(starts) :] - 4
    if (numbers[: len(starts)] != sizes).any() or (flags.any() and ((flags != 0) & (flags != BLANKS)).any()):
        return None
    if lengths.min() < 0:
        return None
    if (joined := _gathered(data, words + 4, lengths)) is None:
        joined = _sieved(data, ends, descriptors)
    return Chunk(joined.data, cast(Sequence[int], lengths)), int(lengths.max())


def _windows(data: "bytes | NDArray[np.uint8]", width: int) -> "NDArray[np.void]":
    """The `width` bytes at every offset, each as one item."""
    import numpy as np

    return np.ndarray((len(data) - width + 1,), f"V{width}", data, strides=(1,))


def _record_words(data: bytes, at: "NDArray[np.intp]", ends: "NDArray[np.intp]") -> "NDArray[np.intp] | None":
    """The offsets of the record descriptor words, found by following all the blocks' chains in step."""
    import numpy as np

    numbers = _windows(data, 2).view(">u2")
    rounds: list[NDArray[np.intp]] = []
    while at.tobytes() != ends.tobytes():  # quicker than comparing such short arrays
        if len(rounds) * _STEPS * len(at) > len(data) // 4:  # a chain has gone astray, or is far longer than the rest
            return None
        steps = np.empty((_STEPS + 1, len(at)), np.intp)
        steps[0] = at
        try:
            for this, following in pairwise(steps):
                np.add(this, numbers[this].astype(np.intp), following)
        except IndexError:
            return None
        rounds.append(steps[:-1])
        at = steps[-1]
    words = np.concatenate(rounds)
    return words.T[(words < ends).T]


def _gathered(data: bytes, starts: "NDArray[np.intp]", lengths: "NDArray[np.intp]") -> "NDArray[np.uint8] | None":
    """The records, joined. Each is copied as if it were the longest, and the next overwrites the excess.

    None where that would copy too much, or if NumPy, which does not promise to, has not kept their order.
    """
    import numpy as np

    width, size = int(lengths.max()), int(lengths.sum())
    if not 0 < width * len(lengths) <= _MOST_EXCESS * size:
        return None
    joined, places = np.empty(size + width, np.uint8), lengths.cumsum() - lengths
    source, target, step = _windows(data, width), _windows(joined, width), (1 << 18) // width
    for at in range(0, len(lengths), step):
        part = slice(at, at + step)
        target[places[part]] = records = source[starts[part]]
        if lengths[part][joined[places[part]] != records.view(np.uint8)[::width]].any():
            return None
    return joined[:size]


def _sieved(data: bytes, ends: "NDArray[np.intp]", words: "NDArray[np.intp]") -> "NDArray[np.uint8]":
    """The blocks without their descriptor words. Slower, but whatever the records' lengths."""
    import numpy as np

    keep = np.ones(ends[-1] + 2, np.uint8)
    _windows(keep, 2)[ends] = bytes(2)
    _windows(keep, 4)[words] = bytes(4)
    return cast("NDArray[np.uint8]", np.frombuffer(data, np.uint8, len(keep))[keep.view(bool)])
