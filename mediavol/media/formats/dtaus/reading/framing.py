"""What the two ways of cutting a file into records share: a window on its bytes, and their faults."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from mediavol.media.findings import Severity

AHEAD = 4096
"""More than the longest record with its line ends and the start of the next."""
_READ = 1 << 20


@dataclass(frozen=True)
class Fault:
    """A fault of the record that comes next, or of the bytes at `offset`. A warning is told once a file."""

    severity: Severity
    rule: str
    message: str
    field: str | None = None
    offset: int | None = None


Frame = bytes | list[bytes] | Fault
"""A record of the type A, C or E and of at least that type's size; several such records; or a fault."""


class Window:
    """`data[at:]` is what comes next in the file."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = iter(pieces)
        self._base = 0
        self.data = b""
        self.at = 0

    @property
    def offset(self) -> int:
        return self._base + self.at

    @property
    def left(self) -> int:
        """The bytes at hand. After `fill`, fewer than AHEAD are all that the file has left."""
        return len(self.data) - self.at

    def fill(self) -> bool:
        """Have AHEAD bytes at hand, if the file has them. False at its end."""
        if self.left < AHEAD:
            pieces, size = [], 0
            while size < _READ and (piece := next(self._pieces, None)) is not None:
                pieces.append(piece)
                size += len(piece)
            if pieces:
                self._base += self.at
                self.data, self.at = b"".join([self.data[self.at :], *pieces]), 0
        return self.left > 0

    def run(self, pattern: re.Pattern[bytes], lead: int = 0) -> list[bytes]:
        """The records from here on that are followed at once by another record, as `run_pattern` finds them."""
        run = pattern.findall(self.data, self.at)[:-1]
        self.at += sum(map(len, run)) + lead * len(run)
        return run

    def skip_to(self, start: re.Pattern[bytes], lead: int) -> "Gap":
        """Move on, by a byte at least, to `lead` bytes before the next match, or to the end of the file."""
        offset, step = self.offset, 1
        values: set[int] = set()
        while self.fill():
            if match := start.search(self.data, self.at + step + lead):
                stop = match.start() - lead
            else:
                stop = len(self.data) - (AHEAD // 2 if self.left >= AHEAD else 0)
            values.update(self.data[self.at : stop])
            self.at, step = stop, 0
            if match:
                break
        return Gap(offset, self.offset - offset, frozenset(values), last=not self.fill())


def run_pattern(sizes: Mapping[bytes, int], lead: int = 0) -> re.Pattern[bytes]:
    """Its group is a record less `lead` bytes, or nothing for all the rest. `sizes` goes by the first five bytes."""
    records = (
        b"(?<=%s)%s.{%d}" % (re.escape(start[:lead]), re.escape(start[lead:]), size - len(start))
        for start, size in sizes.items()
    )
    starts = b"|".join(map(re.escape, sizes))
    return re.compile(b".{%d}(%s)(?=%s)|.+" % (lead, b"|".join(records).replace(b"(?<=)", b""), starts), re.DOTALL)


@dataclass(frozen=True)
class Gap:
    """Bytes between records, or after the last."""

    offset: int
    size: int
    values: frozenset[int]
    last: bool

    def faults(self, blank: bytes, line_ends: bytes, block: int = 0) -> Iterator[Fault]:
        """`block` is the size to which the carrier fills the end of a file, if it does."""
        filler = {0, blank[0]}
        if not self.values <= {*filler, *line_ends, 0x1A}:
            message = f"{self.size} bytes are no A, C or E record, and were passed over"
            yield Fault("error", "dtaus.record", message, offset=self.offset)
            return
        if self.values & set(line_ends):
            yield line_end(self.offset)
        if 0x1A in self.values:
            yield Fault("warning", "dtaus.end-mark", "there is a DOS end-of-file mark (0x1A)", offset=self.offset)
        if self.values & filler and not (self.last and self.size < block):
            message = f"{self.size} bytes of fill lie {'after' if self.last else 'between'} the records"
            yield Fault("warning", "dtaus.padding", message, offset=self.offset)


def line_end(offset: int) -> Fault:
    message = "the file has line ends, which a bank may refuse"
    return Fault("warning", "dtaus.line-ends", message, offset=offset)


def cut_off(type: str, have: int, size: int, offset: int) -> Fault:
    message = f"the file ends after {have} of the {size} bytes of this {type} record"
    return Fault("error", "dtaus.truncated", message, offset=offset)
