"""The format interface: what a record format sees of a file, and what it makes of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from mediavol.media.access import Access
from mediavol.media.chunk import Chunk
from mediavol.media.entry import Entry
from mediavol.media.errors import DamagedError
from mediavol.media.findings import Report
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume, access

HEAD_SIZE = 4096

Cell = str | int | Decimal | date | None


@dataclass(frozen=True)
class FormatOptions:
    bank_codes: str | None = None
    """The Bundesbank's bank code file."""
    profile: str | None = None
    """A guide whose restrictions apply on top of the format's."""
    passwords: bool = False
    """Show passwords instead of masking them."""
    encoding: str | None = None
    """The code page of text whose file does not tell."""


@dataclass(frozen=True)
class Carrier:
    """The volume around a file, for the formats that have rules about it. `info` is `Volume.info`."""

    medium: str
    volume_id: str | None
    info: Mapping[str, Any]
    entries: Sequence[Entry]
    directories: Sequence[str]


class DataFile:
    """A file as a format sees it. It can be read any number of times.

    Each read gives all that could be saved. Damage is the volume's to report, and it does.
    """

    def __init__(self, volume: Volume, name: str) -> None:
        self._volume = volume
        self.entry = volume.entry(name, measure=False)
        self.progress: Callable[[int], None] = OpenOptions.progress
        """Takes the size of each piece that is read."""
        self._read_through = False
        self._damage: DamagedError | None = None

    @cached_property
    def head(self) -> bytes:
        """The first 4 KiB of the payload."""
        data = b""
        for chunk in self.chunks():
            data += chunk.data[:HEAD_SIZE]
            if len(data) >= HEAD_SIZE:
                break
        return data[:HEAD_SIZE]

    @cached_property
    def carrier(self) -> Carrier:
        """For a file within another, the inner volume. Its entries have the names by which `sibling` finds them."""
        with access(self._volume).using() as outer:
            medium, folder = outer.holder(self.entry.name)
            volume = self._volume if medium is outer else Volume(Access(medium))
            entries = volume.entries(measure=False)
            entries = [replace(entry, name=folder + entry.name) for entry in entries] if folder else entries
            return Carrier(volume.medium, volume.volume_id, volume.info(), entries, volume.directories())

    def sibling(self, name: str) -> "DataFile":
        """Another file of the carrier, for a rule about what may lie side by side."""
        return DataFile(self._volume, name)

    def chunks(self) -> Iterator[Chunk]:
        try:
            for chunk in access(self._volume).chunks(self.entry.name, salvage=True):
                self.progress(len(chunk.data))
                yield chunk
        except DamagedError as error:
            self._damage = error
        self._read_through = True

    def read_out(self) -> DamagedError | None:
        """The file's first damage, if it has any. Reads it to its end unless that has been done."""
        for _ in () if self._read_through else self.chunks():
            pass
        return self._damage

    def pieces(self) -> Iterator[bytes]:
        """The payload, cut anywhere."""
        return (bytes(chunk.data) for chunk in self.chunks() if chunk.data)

    def records(self) -> Iterator[bytes]:
        """The records, for a file whose entry has a `recfm`."""
        return (record for chunk in self.chunks() for record in chunk.records())


@dataclass(frozen=True)
class Dialect:
    """A form of CSV. `start` comes before the first line."""

    separator: str
    decimal: str
    start: str


@dataclass(frozen=True)
class Undecoded:
    """Records that have been cut from their file and counted, but are decoded only on demand."""

    count: int
    rows: Callable[[int, int], Iterable[Sequence[Cell]]]
    """Gives the rows from the first index to before the second."""
    csv: Callable[[Dialect], list[str]]
    """Gives all as lines without their ends, column by column."""


@dataclass(frozen=True)
class Table:
    """Rows for a spreadsheet, to be read once. Identifiers are `str`, money is `Decimal`."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    batches: Iterator[Undecoded] | None = None
    """The same rows, from a format that can count its records without decoding them."""

    @classmethod
    def of(cls, columns: Sequence[str], batches: Iterator[Undecoded]) -> "Table":
        return cls(columns, (row for batch in batches for row in batch.rows(0, batch.count)), batches)

    def page(self, start: int, stop: int, beyond: int) -> tuple[list[Sequence[Cell]], int]:
        """The rows from `start` to before `stop`; and the number of all rows, counted to at most `beyond` after."""
        page: list[Sequence[Cell]] = []
        count = 0
        if self.batches is None:
            for count, row in enumerate(self.rows, 1):
                if start < count <= stop:
                    page.append(row)
                if count >= stop + beyond:
                    break
            return page, count
        for batch in self.batches:
            if (first := max(start - count, 0)) < (last := min(stop - count, batch.count)):
                page += batch.rows(first, last)
            count += batch.count
            if count >= stop + beyond:
                return page, stop + beyond
        return page, count


class Format(ABC):
    """Every file is offered to each format in turn, so its module imports the rest only when asked to work.

    Only `check` judges. The other methods deliver what can be read, and pass over what cannot.
    All of them stream: memory does not grow with the file.
    """

    name: str

    @abstractmethod
    def recognises(self, file: DataFile) -> bool:
        """Whether the file is meant to be of this format, sound or not."""

    def expects(self, entry: Entry) -> bool:
        """Whether a locked file, which cannot be looked into, is where this format is kept."""
        return False

    def lookalike(self, file: DataFile) -> str | None:
        """The name of another format that is easily taken for this one, if the file is of it."""
        return None

    @abstractmethod
    def check(self, file: DataFile, report: Report, options: FormatOptions) -> None: ...

    @abstractmethod
    def document(self, file: DataFile, options: FormatOptions) -> dict[str, Any]:
        """The JSON of `show`, less the key ``format``.

        An iterator in it stands for a list, and a function for its result. Both are taken in the
        document's order, so a total can follow the stream that it counts. Dates and decimals become strings.
        An `Encoded` in a list stands for its items.
        """

    @abstractmethod
    def table(self, file: DataFile, options: FormatOptions) -> Table:
        """The rows of ``show --as csv`` and of the page."""

    @abstractmethod
    def summary(self, file: DataFile, options: FormatOptions) -> Iterator[str | Table]:
        """What ``show --as table`` prints for a person: lines of text, and tables narrow enough to read."""
