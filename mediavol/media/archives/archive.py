"""What an unpacker is given, and what it gives."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from mediavol.media.archives.limits import Budget
from mediavol.media.archives.stream import Stream
from mediavol.media.chunk import Chunk
from mediavol.media.content import ContentFile
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry
from mediavol.media.findings import Finding, Report
from mediavol.media.options import OpenOptions
from mediavol.media.text import codepages

CORRUPT = "archive.corrupt"
TRUNCATED = "archive.truncated"
_WITHOUT_PLACE = (CORRUPT, "tape.block-count")
"""A checksum or a count is wrong, so the damage may lie anywhere before the place where it is noticed."""


class Member(NamedTuple):
    """A file within another. `entry.name` is its name or path as it is stored, and not yet safe.

    Its chunks must be read before the next member is asked for, or not at all. A directory has none, nor has a
    `link`, which names the earlier member whose data it shares. The listing is sorted by `position`.
    """

    entry: Entry
    chunks: Iterable[Chunk] | None = None
    link: str | None = None
    position: int = 0


def without_place(findings: Iterable[Finding]) -> Finding | None:
    """The first damage that puts all the data in doubt."""
    return next((one for one in findings if one.rule in _WITHOUT_PLACE), None)


def doubt_from(damage: Finding) -> Finding:
    """The damage of each file within one that has this damage, where the place does not tell which are hit."""
    return Finding("error", CORRUPT, f"it may be wrong, since what holds it is damaged: {damage.message}")


def doubted(chunks: Iterable[Chunk], doubt: Finding) -> Iterator[Chunk]:
    yield Chunk(b"", damage=doubt)
    yield from (replace(chunk, damage=chunk.damage or doubt) for chunk in chunks)


class Damage:
    """What the chunks of a file have shown. `flaw` is the first damage that does more than cut it short."""

    def __init__(self) -> None:
        self.findings: dict[Finding, None] = {}
        self.flaw: Finding | None = None

    def watch(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        first = None
        for chunk in chunks:
            if chunk.damage:
                self.findings[chunk.damage] = None
                first = first or chunk.damage
            if chunk.data or (chunk.damage and chunk.damage.rule in _WITHOUT_PLACE):
                self.flaw = self.flaw or first
            yield chunk


class Archive:
    """A file of a medium, while it is being unpacked.

    The unpacker puts its own faults into `report`, and what `info` should say into `details`.
    `damage` is the file's own, as the medium has delivered it so far.
    """

    def __init__(self, medium: Medium, entry: Entry, options: OpenOptions, budget: Budget) -> None:
        self.entry, self.options, self.budget = entry, options, budget
        self.report = Report()
        self.details: dict[str, Any] = {}
        self.damage = Damage()
        self._medium = medium
        self._size: int | None = None

    def chunks(self) -> Iterator[Chunk]:
        size = 0
        for chunk in self.damage.watch(self._medium.chunks(self.entry)):
            size += len(chunk.data)
            self.options.progress(len(chunk.data))
            yield chunk
        self._size = size

    def read_out(self) -> int:
        """Read it to its end, unless that has been done, so that all its damage is known. Gives its size."""
        return sum(len(chunk.data) for chunk in self.chunks()) if self._size is None else self._size

    def file(self) -> ContentFile:
        """Its bytes, for a format that seeks."""
        size = self.read_out() if self.entry.size is None or self.entry.damaged else self.entry.size
        return ContentFile(self.entry.name, partial(self._medium.resume, self.entry), lambda: size, True)

    def skip(self, name: str, reason: str) -> None:
        self.report.warning("archive.skipped", f"{name} is left out: {reason}")

    def note_rest(self, stream: Stream) -> None:
        if size := stream.rest():
            self.report.warning("archive.after-end", f"{size} bytes follow its end, and are left out")

    def name(self, stored: bytes, usual: str = "latin-1") -> str:
        """A name that is no UTF-8 is in the user's code page, or else in the format's usual one."""
        try:
            return stored.decode()
        except UnicodeDecodeError:
            return stored.decode(codepages.lookup(self.options.codepage or usual), "replace")

    def ebcdic(self) -> str:
        """The code page of a mainframe's names and text: the medium's or the user's, if that is one of IBM's."""
        named = map(codepages.lookup, filter(None, (self.entry.encoding, self.options.codepage)))
        return next((name for name in named if b"\xc1".decode(name, "replace") == "A"), "cp037")
