"""Checks a file: each record, its header against the first, and reversals against their claims."""

from collections.abc import Iterable
from contextlib import closing

from mediavol.media.findings import Report
from mediavol.media.formats.calinx import matching
from mediavol.media.formats.calinx.reading import Block
from mediavol.media.formats.calinx.rules import faults, has_sound_header

SCREEN_FROM = 1500
"""From this many records on, NumPy repays its import."""


def check(blocks: Iterable[Block], report: Report, unit: str = "line") -> None:
    """`unit` is what the records' numbers count. A record of a wrong length has been reported, and is left
    out here, since its fields may be anywhere.
    """
    first, seen = "", 0
    with closing(matching.Matcher(unit)) as matcher:
        for block in blocks:
            whole = [index for index in range(len(block.lines)) if index not in block.broken]
            if not whole:
                continue
            first, seen = first or _model(block, whole), seen + len(whole)
            if seen >= SCREEN_FROM:
                entries, doubtful = _screen(block, whole, first)
            else:
                entries, doubtful = [matching.entry(block.record(index), block.lines[index]) for index in whole], whole
            matcher.add(entries)
            for index in doubtful:
                for rule, field, message, severity in faults(block.record(index), first):
                    note = report.error if severity == "error" else report.warning
                    note(rule, message, f"{unit} {block.lines[index]}, {field}")
        matcher.judge(report)


def _model(block: Block, whole: list[int]) -> str:
    """The record whose header counts. A garbled first one would have every other reported."""
    return next(filter(has_sound_header, map(block.record, whole[:20])), block.record(whole[0]))


def _screen(block: Block, whole: list[int], first: str) -> tuple[list[bytes], list[int]]:
    from mediavol.media.formats.calinx import bulk

    entries = bulk.extracts(block, matching.SPANS)
    doubtful = {*bulk.suspects(block, first), *block.special} - block.broken
    return [entries[index] for index in whole] if block.broken else entries, sorted(doubtful)
