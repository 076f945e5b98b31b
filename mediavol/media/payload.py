"""What is to be written, in the two forms that a driver can ask for: bytes or records."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat, takewhile
from typing import BinaryIO, NamedTuple, cast

from mediavol.media.errors import InvalidInputError

Data = bytes | bytearray | memoryview | BinaryIO | Iterable[bytes]

_MOST_IN_BATCH = 256


class Payload(NamedTuple):
    """A file's content, to be read once.

    With `bounded`, each of `pieces` is one record. Otherwise they are a run of bytes cut anywhere.
    `blank` is set where the records are lines of text, which a fixed format may fill up with that byte.
    """

    pieces: Iterator[bytes]
    bounded: bool = False
    blank: bytes | None = None

    @classmethod
    def of(cls, data: Data) -> "Payload":
        """Bytes and binary files are a run of bytes; any other iterable gives records."""
        if isinstance(data, bytes | bytearray | memoryview):
            return cls(iter((bytes(data),)))
        if isinstance(data, str | io.TextIOBase):
            raise InvalidInputError("the content must be bytes, a binary file, or records of bytes")
        if hasattr(data, "read"):
            file = cast(BinaryIO, data)
            return cls(iter(lambda: file.read(1 << 20), b""))
        return cls(map(b"".__add__, data), bounded=True)  # copies a buffer, which the caller may fill anew

    def read(self, limit: int) -> bytes:
        """The content, or some more than `limit` bytes of it if it is longer than that."""
        data = bytearray()
        for piece in self.pieces:
            data += piece
            if len(data) > limit:
                break
        return bytes(data)

    def records(self, length: int) -> Iterator[bytes]:
        """The records; a run of bytes is cut into records of `length`, the last perhaps shorter."""
        if self.bounded:
            yield from self.pieces
            return
        rest = b""
        for piece in self.pieces:
            data = rest + piece
            whole = len(data) - len(data) % length
            yield from (data[start : start + length] for start in range(0, whole, length))
            rest = data[whole:]
        if rest:
            yield rest

    def batches(self, length: int) -> Iterator[list[bytes]]:
        """As `records`, in lists of about 256 KiB."""
        records, count = self.pieces if self.bounded else self.records(length), 1
        while batch := list(islice(records, count)):
            yield batch
            count = min(2 * count, _MOST_IN_BATCH, 1 + (count << 18) // (1 + sum(map(len, batch))))

    def fixed_batches(self, length: int) -> Iterator[list[bytes]]:
        """Records of exactly `length` bytes. Only text is filled up, and nothing is ever cut."""
        number, shortest = 1, length if self.blank is None else 0
        for batch in self.batches(length):
            lengths, good = set(map(len, batch)), batch
            if min(lengths) < shortest or max(lengths) > length:
                good = list(takewhile(lambda record: shortest <= len(record) <= length, batch))
            yield list(map(bytes.ljust, good, repeat(length), repeat(self.blank))) if self.blank else good
            number += len(good)
            if len(good) < len(batch):
                raise InvalidInputError(
                    f"it has {len(batch[len(good)])} bytes, but the file's records have {length}",
                    where=f"{'line' if self.blank else 'record'} {number}",
                    hint="Choose another --lrecl or --recfm, or give --text for lines of text.",
                )

    def fixed_records(self, length: int) -> Iterator[bytes]:
        """As `fixed_batches`, one by one."""
        return chain.from_iterable(self.fixed_batches(length))
