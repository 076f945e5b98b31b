"""Teledisk's "advanced compression" from version 2 on: LZHUF, which is LZSS under an adaptive Huffman code.

The stream has no length and no end code. Symbols below 256 are bytes; the others copy from the earlier output.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import chain, islice

_SYMBOLS = 314
_ROOT = 2 * _SYMBOLS - 2
_HEAVIEST = 0x8000
_WINDOW = 4096
_COPY = 253  # a copy's symbol, less its length
_CLASSES = {3: 1, 4: 3, 5: 8, 6: 12, 7: 24, 8: 16}  # by the length of its code, how many classes of distance have one
_BITS = [tuple(byte >> shift & 1 for shift in range(7, -1, -1)) for byte in range(256)]


class _Code:
    """The tree, as a row of nodes by rising weight.

    `below` is the place of a node's lower child, which the other follows; for a leaf it is ``~symbol``. `above` takes
    that value to the node's place, so leaves count from its end.
    """

    def __init__(self) -> None:
        self.weights: list[int] = []
        self.below: list[int] = []
        self.above = [0] * (_ROOT + 1 + _SYMBOLS)
        self.build([1] * _SYMBOLS, [~symbol for symbol in range(_SYMBOLS)])

    def build(self, weights: list[int], below: list[int]) -> None:
        """Put parents over these leaves. The lists are changed in place, since `symbols` holds them."""
        for child in range(0, _ROOT, 2):
            place = bisect_right(weights, weight := weights[child] + weights[child + 1])
            weights.insert(place, weight)
            below.insert(place, child)
        self.weights[:], self.below[:] = weights, below
        for place, child in enumerate(below):
            self.above[child] = self.above[child + (child >= 0)] = place

    def halve(self) -> None:
        leaves = [place for place, child in enumerate(self.below) if child < 0]
        self.build([(self.weights[place] + 1) // 2 for place in leaves], [self.below[place] for place in leaves])

    def symbols(self, bits: Iterator[int]) -> Iterator[int]:
        """Decode until the bits end. Between two symbols the caller may take bits of its own."""
        weights, below, above = self.weights, self.below, self.above
        node = below[_ROOT]
        for bit in bits:
            if (node := below[node + bit]) >= 0:
                continue
            if weights[_ROOT] == _HEAVIEST:
                self.halve()
            place = above[node]
            while place != _ROOT:
                weight = weights[place] + 1
                if weight > weights[place + 1]:
                    last = bisect_left(weights, weight, place) - 1
                    ours, theirs = below[place], below[last]
                    below[place], below[last] = theirs, ours
                    above[theirs] = above[theirs + (theirs >= 0)] = place
                    above[ours] = above[ours + (ours >= 0)] = place = last
                weights[place] = weight
                place = above[place]
            weights[_ROOT] += 1
            yield ~node
            node = below[_ROOT]


def unpack(data: bytes, most: int) -> bytes:
    """The first `most` bytes, or fewer, that the data stands for."""
    bits = chain.from_iterable(map(_BITS.__getitem__, data))
    output, end = bytearray(b" " * _WINDOW), _WINDOW + most
    for symbol in _Code().symbols(bits):
        if symbol < 256:
            output.append(symbol)
        elif distance := _distance(bits):
            length, start = symbol - _COPY, len(output) - distance
            output += (output[start : start + length] * (length // distance + 1))[:length]
        if len(output) >= end:
            break
    return bytes(output[_WINDOW:end])


def _distance(bits: Iterator[int]) -> int | None:
    """A class in a canonical prefix code, then six plain bits. None where the bits end."""
    code = before = 0
    for length, bit in enumerate(bits, 1):
        code, count = 2 * code + bit, _CLASSES.get(length, 0)
        if code < count:
            break
        code, before = code - count, before + count
    if len(low := tuple(islice(bits, 6))) < 6:
        return None
    distance = before + code
    for bit in low:
        distance = 2 * distance + bit
    return distance + 1
