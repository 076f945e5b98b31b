"""A tape's files as a listing shows them, and its reels as a strip of labels, tape marks and files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import gcd
from typing import Any

from mediavol.media.entry import Entry
from mediavol.media.picture import Kind, Part, Picture
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.labels.sections import NEVER, FileLabel, Section
from mediavol.media.tape.reelset import DataSet

_USUAL_LRECLS = (80, 133, 121)


def describe(file: DataSet, encoding: str | None) -> Entry:
    sections = file.sections
    first, form = sections[0], sections[0].form
    label = first.label or FileLabel("")
    exact = all(section.data.exact for section in sections)
    regular = form.letter != "F" or form.ragged or not any(one.data.unit % (form.lrecl or 1) for one in sections)
    counts = [section.trailer.label.blocks if section.trailer else None for section in sections]
    groups = [group for group in (first.header, sections[-1].trailer) if group]
    details: dict[str, Any] = {
        "tape_file": first.data.number,
        "blocks": sum(section.data.blocks for section in sections),
        "trailer_blocks": None if None in counts else sum(filter(None, counts)),
        "largest_block": None,
        "sequence": label.sequence,
        "sections": len(sections),
        "expires": "never" if label.expires == NEVER else label.expires and label.expires.isoformat(),
        "control": form.control,
        "system": label.system,
        "user_labels": [text for group in groups for text in group.user_labels],
        "after_end": first.after_end,
        "closed": sections[-1].data.closed,
        "alias": file.alias if file.alias != file.name else None,
        "likely_lrecl": None,
    }
    entry = Entry(
        file.name,
        sum(one.data.size - one.fill for one in sections) if exact and regular and form.plain else None,
        label.created,
        label.name + label.name_rest if first.label else None,
        damaged=bool(file.damage()),
        recfm=form.name,
        lrecl=form.lrecl,
        blksize=form.blksize if first.label and (form.blksize or label.form) else None,
        encoding=encoding if first.label else None,
        details=details,
    )
    largest, unit = max(one.data.largest for one in sections), gcd(*(one.data.unit for one in sections))
    return with_block_sizes(entry, largest, unit) if exact else entry


def with_block_sizes(entry: Entry, largest: int, unit: int) -> Entry:
    """The largest block stands in for the block length where no label gives one. `unit` divides all their sizes."""
    lrecl = _likely_lrecl(largest, unit, entry.details["blocks"]) if entry.recfm == "U" else None
    details = {**entry.details, "largest_block": largest, "likely_lrecl": lrecl}
    return replace(entry, blksize=largest if entry.blksize is None else entry.blksize, details=details)


def _likely_lrecl(largest: int, unit: int, blocks: int) -> int | None:
    """That of cards or print lines, or the common divisor of unequal blocks. Sectors and tar's blocks suggest none."""
    if unit % 512 == 0:
        return None
    if usual := next((length for length in _USUAL_LRECLS if unit % length == 0), None):
        return usual if usual < largest else None
    return unit if 20 <= unit < largest and blocks > 2 else None


_MARK = Part("mark", "tape mark", 0)


def strip(reels: Sequence[Reel], files: Sequence[DataSet], caption: str) -> Picture:
    owners = {(id(section.reel), section.data.number): (file, section) for file in files for section in file.sections}
    parts: list[Part] = []
    for reel in reels:
        if reel.title:
            parts.append(Part("system", f"reel {reel.title}", 0))
        for tape_file in reel.tape_files:
            owner = owners.get((id(reel), tape_file.number))
            if owner and tape_file.start <= owner[1].data.start and owner[1].data.end <= tape_file.end:
                parts += _labels(tape_file.start, owner[1].data.start, owner[1].header is None)
                parts += _data_parts(owner[0].name, owner[1])
                parts += _labels(owner[1].data.end, tape_file.end, False)
            else:
                parts += _labels(tape_file.start, tape_file.end, bool(tape_file.faults))
            parts += [_MARK] * tape_file.closed
    return Picture("strip", tuple(parts), caption)


def _labels(start: int, end: int, damaged: bool) -> list[Part]:
    return [Part("damaged" if damaged else "label", "labels", end - start)] * (end > start)


def _data_parts(name: str, section: Section) -> Iterator[Part]:
    data = section.data
    kind: Kind = "deleted" if section.after_end else "data"
    title, position = f"{name}: {data.blocks} block{'s' * (data.blocks != 1)}", data.start
    for frame, block in data.faults:
        if frame.position > position:
            yield Part(kind, title, frame.position - position, name)
        yield Part("damaged", f"block {block}: {frame.fault and frame.fault.message}", frame.end - frame.position, name)
        position = frame.end
    if position < data.end or not data.faults:
        yield Part(kind, title, data.end - position, name)
    yield from (Part("damaged", finding.message, 0, name) for finding in section.damage)
