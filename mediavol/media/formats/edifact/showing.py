"""What ``show`` prints: a JSON document, rows of values, and a listing for a person."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from mediavol.media.formats.edifact.elements import parse_date, parse_time
from mediavol.media.formats.edifact.layout import PASSWORDS
from mediavol.media.formats.edifact.reading import Run, flatten
from mediavol.media.formats.edifact.reading.objects import FILE_NAME, Content, attributes, filter_name
from mediavol.media.formats.edifact.reading.parts import Group, Interchange, Message, Package, Part, Parts, Stray
from mediavol.media.formats.edifact.segments import COMPONENT, ELEMENT, REPEAT, Segment
from mediavol.media.formats.format import Cell, Table

MASK = "********"
_LIKE_A_HEADER = re.compile(r"UNB\W|^.?UNG\W|UNO[A-Z]\W[1-4]\W")
COLUMNS = ("interchange", "group", "message", "type", "segment", "tag", "element", "repeat", "component", "value")

Scanned = Iterable[Run | Content]


def _masked(segment: Segment, passwords: bool) -> Segment:
    """A header whose tag or separators are damaged may have its password anywhere."""
    position = PASSWORDS.get(segment.tag)
    if not passwords and not position and _LIKE_A_HEADER.search(segment.text, 0, 24):
        return segment._replace(text=MASK)
    if passwords or not position or not segment.value(position):
        return segment
    elements = segment.text.split(ELEMENT)
    qualifier = segment.value(position, 2)  # anything longer is the rest of a password with a colon in it
    elements[position] = MASK + (COMPONENT + qualifier if len(qualifier) == 2 and position == 6 else "")
    return segment._replace(text=ELEMENT.join(elements))


def _named(segment: Segment, **places: tuple[int, int]) -> dict[str, Any]:
    return {name: segment.value(*place) or None for name, place in places.items()}


def _addressing(header: Segment) -> dict[str, Any]:
    """What UNB and UNG have in the same places."""
    day, time = parse_date(header.value(4)), parse_time(header.value(4, 2))
    return {
        **_named(header, sender=(2, 1), sender_qualifier=(2, 2), recipient=(3, 1), recipient_qualifier=(3, 2)),
        "reference": header.value(5) or None,
        "date": day and day.isoformat(),
        "time": None if time is None else f"{time:%H:%M}",
    }


def _interchange(header: Segment) -> dict[str, Any]:
    return {
        "syntax": f"{header.value(1)}:{header.value(1, 2)}" if header.text else None,
        **_addressing(header),
        **_named(header, sender_address=(2, 3), recipient_address=(3, 3), password=(6, 1), password_qualifier=(6, 2)),
        **_named(header, application=(7, 1), priority=(8, 1), agreement=(10, 1)),
        "acknowledgement": header.value(9) not in ("", "0"),
        "test": header.value(11) not in ("", "0"),
        "separators": header.syntax.separators.advice,
    }


def _group(header: Segment) -> dict[str, Any]:
    return {
        "type": header.value(1) or None,
        **_addressing(header),
        **_named(header, version=(7, 1), release=(7, 2), agency=(6, 1), association=(7, 3), password=(8, 1)),
    }


def _message(message: Message) -> dict[str, Any]:
    reference, identifier = message.header.value(1), message.header.occurrences(2)[0] + [""] * 4
    names = ("type", "version", "release", "agency", "association")
    return {
        **{name: value or None for name, value in zip(names, identifier, strict=False)},
        "reference": reference or None,
        "group": message.group and message.group.value(5),
        "segments": map(_segment, message.segments),
    }


def _segment(segment: Segment) -> dict[str, Any]:
    tag, *elements = segment.text.split(ELEMENT)
    split: list[Any] = [element.split(COMPONENT) for element in elements]
    if REPEAT in segment.text:
        for index, element in enumerate(elements):
            if REPEAT in element:
                split[index] = {"repeats": [one.split(COMPONENT) for one in element.split(REPEAT)]}
    if tag.isascii():
        return {"tag": tag, "elements": split}
    tag, *nesting = tag.replace(REPEAT, segment.syntax.separators.repetition).split(COMPONENT)
    return {"tag": tag, "nesting": nesting, "elements": split}


def _object(package: Package) -> dict[str, Any]:
    content, header = package.content, package.content.header
    digest, size, whole = hashlib.sha256(), 0, content.whole
    try:
        for piece in content.decoded():
            digest.update(piece)
            size += len(piece)
    except ValueError:
        whole = False
    return {
        **_named(header, reference=(1, 1), id=(2, 2)),
        "group": package.group and package.group.value(5),
        "name": dict(attributes(header)).get(FILE_NAME),
        "attributes": [{"qualifier": qualifier, "value": value} for qualifier, value in attributes(header)],
        "filter": filter_name(header),
        "length": header.integer(4),
        "size": size if whole else None,
        "sha256": digest.hexdigest() if whole else None,
    }


def interchanges(scanned: Scanned, passwords: bool) -> Iterator[dict[str, Any]]:
    """Messages stream. The groups and objects among them are set aside until their lists are due."""
    for interchange, parts in groupby(Parts(scanned), itemgetter(0)):
        with SpooledTemporaryFile(1 << 20) as groups, SpooledTemporaryFile(1 << 20) as objects:
            yield {
                **_interchange(_masked(interchange.header, passwords)),
                "messages": _messages(map(itemgetter(1), parts), groups, objects, passwords),
                "objects": _set_aside(objects),
                "groups": _set_aside(groups),
                "segment_count": lambda whole=interchange: whole.last - whole.header.number + 1,
            }


def _messages(
    parts: Iterable[Part], groups: IO[bytes], objects: IO[bytes], passwords: bool
) -> Iterator[dict[str, Any]]:
    for part in parts:
        if isinstance(part, Message):
            yield _message(part)
        elif isinstance(part, Group):
            groups.write(json.dumps(_group(_masked(part.header, passwords))).encode() + b"\n")
        elif isinstance(part, Package):
            objects.write(json.dumps(_object(part)).encode() + b"\n")


def _set_aside(file: IO[bytes]) -> Iterator[Any]:
    file.seek(0)
    yield from map(json.loads, file)


def table(scanned: Scanned, passwords: bool) -> Table:
    return Table(COLUMNS, _rows(scanned, passwords))


def _rows(scanned: Scanned, passwords: bool) -> Iterator[tuple[Cell, ...]]:
    """A row for each value, and one for a segment that has none."""
    interchange = group = message = kind = ""
    for segment in flatten(scanned):
        if isinstance(segment, Content):
            continue
        if (tag := segment.tag) in PASSWORDS or not tag or not message:
            segment = _masked(segment, passwords)
        if tag in ("UNB", "UNG", "UNO", "UNE", "UNZ"):
            message = kind = ""
            interchange = segment.value(5) if tag == "UNB" else interchange
            group = segment.value(5) if tag == "UNG" else "" if tag in ("UNB", "UNZ") else group
        elif tag == "UNH":
            message, kind = segment.value(1), segment.value(2)
        place = interchange, group, message, kind, segment.number, tag
        rows: list[tuple[Cell, ...]] = [
            (*place, position, repeat, component, value)
            for position, element in enumerate(segment.text.split(ELEMENT))
            for repeat, occurrence in enumerate(element.split(REPEAT), 1)
            for component, value in enumerate(occurrence.split(COMPONENT), 1)
            if value and (position or component > 1 or not tag)
        ]
        yield from rows or [(*place, None, None, None, "")]


def listing(scanned: Scanned, passwords: bool) -> Iterator[str]:
    for _, part in Parts(scanned):
        if isinstance(part, Interchange):
            yield _heading("Interchange", _interchange(_masked(part.header, passwords)), "syntax", "test")
        elif isinstance(part, Group):
            yield ""
            yield _heading("Group", _group(_masked(part.header, passwords)), "type")
        elif isinstance(part, Message):
            yield ""
            yield f"Message {part.header.value(1)}: {' '.join(part.header.occurrences(2)[0])}"
            yield from map(_line, part.segments)
        elif isinstance(part, Package):
            facts = _object(part)
            size = "damaged" if facts["size"] is None else f"{facts['size']} bytes"
            details = [facts["name"], size, facts["filter"] and f"filter {facts['filter']}"]
            yield ""
            yield f"Object {facts['reference']}: {', '.join(filter(None, details))}"
        elif isinstance(part, Stray):
            yield _line(_masked(part.segment, passwords))


def _heading(title: str, facts: dict[str, Any], *more: str) -> str:
    details = [f"from {facts['sender'] or '?'} to {facts['recipient'] or '?'}"]
    details += [" ".join(filter(None, (facts["date"], facts["time"])))]
    details += [name if facts[name] is True else f"{name} {facts[name]}" for name in (*more, "password") if facts[name]]
    return f"{title} {facts['reference'] or '?'}: {', '.join(filter(None, details))}"


def _line(segment: Segment) -> str:
    text = segment.text.replace(ELEMENT, "  ", 1).replace(ELEMENT, " | ")
    return "  " + text.replace(COMPONENT, ":").replace(REPEAT, " * ")
