"""A tape's files as a listing shows them."""

from dataclasses import replace
from typing import Any

from mediavol.media.entry import Entry
from mediavol.media.tape.labels.sections import NEVER, FileLabel
from mediavol.media.tape.reelset import TapeFile


def describe(file: TapeFile, encoding: str | None) -> Entry:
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
    }
    entry = Entry(
        file.name,
        sum(one.data.size - one.fill for one in sections) if exact and regular and form.plain else None,
        label.created,
        label.name if first.label else None,
        damaged=bool(file.damage()),
        recfm=form.name,
        lrecl=form.lrecl,
        blksize=form.blksize if first.label and (form.blksize or label.form) else None,
        encoding=encoding if first.label else None,
        details=details,
    )
    return with_largest_block(entry, max(section.data.largest for section in sections)) if exact else entry


def with_largest_block(entry: Entry, size: int) -> Entry:
    """It stands in for the block length where no label gives one."""
    blksize = size if entry.blksize is None else entry.blksize
    return replace(entry, blksize=blksize, details={**entry.details, "largest_block": size})
