"""An interchange as what it carries: groups, messages and objects, however faulty their envelopes are."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mediavol.media.formats.edifact.reading import Run, flatten
from mediavol.media.formats.edifact.reading.objects import Content
from mediavol.media.formats.edifact.segments import Segment

_BOUNDARIES = frozenset(("UNB", "UNG", "UNH", "UNO", "UNE", "UNZ"))


@dataclass(eq=False)
class Interchange:
    """`header` is blank where UNB is missing. `last` is the number of the last segment read so far."""

    header: Segment
    last: int


@dataclass(frozen=True)
class Group:
    header: Segment


@dataclass(frozen=True)
class Message:
    """`segments` runs from UNH to UNT, and can be read until the next part is asked for."""

    header: Segment
    group: Segment | None
    segments: Iterator[Segment]


@dataclass(frozen=True)
class Package:
    content: Content
    group: Segment | None


@dataclass(frozen=True)
class Stray:
    """A segment that belongs to no message."""

    segment: Segment


Part = Interchange | Group | Message | Package | Stray


class Parts:
    """Each part with its interchange, which itself comes first."""

    def __init__(self, scanned: Iterable[Run | Content]) -> None:
        self._items = flatten(scanned)
        self._ahead: Segment | Content | None = None

    def _next(self) -> Segment | Content | None:
        item, self._ahead = self._ahead, None
        return item or next(self._items, None)

    def __iter__(self) -> Iterator[tuple[Interchange, Part]]:
        interchange, group, ended = None, None, True
        while item := self._next():
            segment = item.header if isinstance(item, Content) else item
            tag = segment.tag
            if interchange is None or tag == "UNB" or (ended and tag in ("UNG", "UNH", "UNO")):
                interchange = Interchange(segment if tag == "UNB" else segment._replace(text=""), segment.number)
                group, ended = None, False
                yield interchange, interchange
            if not ended:
                interchange.last = max(interchange.last, segment.number)
            group = segment if tag == "UNG" else None if tag == "UNE" else group
            ended |= tag == "UNZ"
            if part := self._part(item, interchange, group):
                yield interchange, part
            if isinstance(part, Message):
                for _ in part.segments:
                    pass

    def _part(self, item: Segment | Content, interchange: Interchange, group: Segment | None) -> Part | None:
        if isinstance(item, Content):
            return Package(item, group)
        if item.tag == "UNH":
            return Message(item, group, self._message(item, interchange))
        if item.tag == "UNG":
            return Group(item)
        return None if item.tag in _BOUNDARIES or item.tag == "UNP" else Stray(item)

    def _message(self, header: Segment, interchange: Interchange) -> Iterator[Segment]:
        yield header
        for item in self._items:
            tag = "" if isinstance(item, Content) or item.text[:2] != "UN" else item.tag
            if isinstance(item, Content) or tag in _BOUNDARIES:
                self._ahead = item
                return
            interchange.last = item.number
            yield item
            if tag == "UNT":
                return
