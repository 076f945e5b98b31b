"""Reels as a strip of labels, tape marks and files."""

from collections.abc import Iterator, Sequence

from mediavol.media.picture import Kind, Part, Picture
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.labels.sections import Section
from mediavol.media.tape.reelset import TapeFile

_MARK = Part("mark", "tape mark", 0)


def strip(reels: Sequence[Reel], files: Sequence[TapeFile], caption: str) -> Picture:
    owners = {(id(section.reel), section.data.number): (file, section) for file in files for section in file.sections}
    parts: list[Part] = []
    for reel in reels:
        if reel.title:
            parts.append(Part("system", f"reel {reel.title}", 0))
        for stretch in reel.stretches:
            owner = owners.get((id(reel), stretch.number))
            if owner and stretch.start <= owner[1].data.start and owner[1].data.end <= stretch.end:
                parts += _labels(stretch.start, owner[1].data.start, False)
                parts += _data_parts(owner[0].name, owner[1])
                parts += _labels(owner[1].data.end, stretch.end, False)
            else:
                parts += _labels(stretch.start, stretch.end, bool(stretch.faults))
            parts += [_MARK] * stretch.closed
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
