"""Checks a file: each record, its header against the first, and reversals against their claims."""

from collections.abc import Iterable
from contextlib import closing
from functools import partial
from itertools import islice

from mediavol.media.findings import Report
from mediavol.media.formats.calinx import matching
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.calinx.rules import faults, has_sound_header
from mediavol.media.formats.columns import Pace
from mediavol.media.formats.columns.screening import Screen


def check(blocks: Iterable[Block], report: Report, unit: str = "line") -> None:
    """`unit` is what the records' numbers count. A record of a wrong length has been reported, and is left
    out here, since its fields may be anywhere.
    """
    first, pace, screen = "", Pace(), Screen(report)
    with closing(matching.Matcher(unit)) as matcher:
        for block in blocks:
            if not (whole := block.without_broken()).lines:
                continue
            first = first or _model(whole)
            explain = partial(_explain, screen, unit, first, whole)
            if pace.by_columns(len(whole.lines)):
                from mediavol.media.formats.calinx import bulk

                matcher.add(bulk.extracts(whole, matching.SPANS))
                screen.check(bulk.signatures(whole, first), explain)
            else:
                matcher.add(list(map(matching.entry, whole.records(), whole.lines)))
                for index in range(len(whole.lines)):
                    explain(index)
        matcher.judge(report)


def _model(block: Block) -> str:
    """The record whose header counts. A garbled first one would have every other reported."""
    return next(filter(has_sound_header, islice(block.records(), 20)), block.record(0))


def _explain(screen: Screen, unit: str, first: str, block: Block, index: int) -> bool:
    for rule, field, message, severity in faults(block.record(index), first):
        screen.note(severity, rule, message, f"{unit} {block.lines[index]}, {field}")
    return True
