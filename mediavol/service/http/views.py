"""A file for the eye: its start as text, a page of its records, its summary."""

import codecs
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

from mediavol.media.chunk import Chunk
from mediavol.media.formats.columns import Pace
from mediavol.media.formats.format import Cell, DataFile, Format, FormatOptions, Table
from mediavol.media.formats.spreadsheet import DIALECTS
from mediavol.media.text import lines
from mediavol.media.volume import Volume
from mediavol.service.decoding import choose, identify
from mediavol.service.http.downloads import damaged

PREVIEW_BYTES = 1 << 17
COUNTED_ROWS = 10_000
"""How far past a page the rows are counted. To count them all would read a whole tape for each page."""
SUMMARY_ROWS = 500


class _Watched(DataFile):
    """Notes the damage that a format passes over."""

    def __init__(self, volume: Volume, name: str, salvage: bool) -> None:
        super().__init__(volume, name)
        self._salvage = salvage
        self._met_damage = False

    def chunks(self) -> Iterator[Chunk]:
        for chunk in super().chunks():
            self._met_damage |= chunk.damage is not None
            yield chunk

    def verdict(self) -> dict[str, Any]:
        """Raises if the file is known to be damaged, unless that was allowed."""
        entry = self._volume.entry(self.entry.name)
        if (entry.damaged or self._met_damage) and not self._salvage:
            raise damaged(entry.name)
        return {"name": entry.name, "size": entry.size, "damaged": entry.damaged or self._met_damage}


def preview(volume: Volume, name: str, *, encoding: str | None, salvage: bool) -> dict[str, Any]:
    file = _Watched(volume, name, salvage)
    format = identify(file)
    data = bytearray()
    for piece in lines.from_records(file.chunks(), encoding or file.entry.encoding, recfm=file.entry.recfm):
        data += piece[: PREVIEW_BYTES + 1]
        if len(data) > PREVIEW_BYTES:
            break
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(bytes(data[:PREVIEW_BYTES]))
    return {**file.verdict(), "format": format and format.name, "text": text, "truncated": len(data) > PREVIEW_BYTES}


def records(
    volume: Volume, name: str | None, *, offset: int, limit: int, search: str, encoding: str | None, salvage: bool
) -> dict[str, Any]:
    file, format = _decodable(volume, name, salvage)
    table = format.table(file, FormatOptions(encoding=encoding))
    words = search.casefold().split()
    if words:
        table = Table(table.columns, (row for row in _candidates(table, words) if _matches(row, words)))
    page, count = table.page(offset, end := offset + limit, COUNTED_ROWS + 1)
    return {
        **file.verdict(),
        "format": format.name,
        "offset": offset,
        "total": count if count <= end + COUNTED_ROWS else None,
        "more": count > end,
        **_table(table.columns, page),
    }


def summary(volume: Volume, name: str, *, encoding: str | None, salvage: bool) -> dict[str, Any]:
    file, format = _decodable(volume, name, salvage)
    parts: list[Any] = []
    room = SUMMARY_ROWS
    for part in format.summary(file, FormatOptions(encoding=encoding)):
        if isinstance(part, Table):
            rows = list(islice(part.rows, room + 1))
            parts.append(_table(part.columns, rows[:room]))
            room -= max(1, len(rows))
        else:
            parts.append(part)
            room -= 1
        if room < 0:
            break
    return {**file.verdict(), "format": format.name, "truncated": room < 0, "parts": parts}


def _decodable(volume: Volume, name: str | None, salvage: bool) -> tuple[_Watched, Format]:
    chosen, format = choose(volume, name)
    file = _Watched(volume, chosen.entry.name, salvage)
    file.verdict()
    return file, format


def _table(columns: Sequence[str], rows: list[Sequence[Cell]]) -> dict[str, Any]:
    numeric = [any(isinstance(row[index], int | Decimal) for row in rows) for index in range(len(columns))]
    return {"columns": list(columns), "numeric": numeric, "rows": rows}


def _candidates(table: Table, words: list[str]) -> Iterator[Sequence[Cell]]:
    """The rows, less those whose line of CSV lacks a word. The lines are far quicker to make."""
    if table.batches is None:
        yield from table.rows
        return
    pace, quoted = Pace(), [word.replace('"', '""') for word in words]
    for batch in table.batches:
        if not pace.by_columns(batch.count):
            yield from batch.rows(0, batch.count)
            continue
        for index, line in enumerate(map(str.casefold, batch.csv(DIALECTS["plain"]))):
            if all(word in line for word in quoted):
                yield from batch.rows(index, index + 1)


def _matches(row: Sequence[Cell], words: list[str]) -> bool:
    text = "\n".join(f"{cell:f}" if isinstance(cell, Decimal) else str(cell) for cell in row if cell is not None)
    folded = text.casefold()
    return all(word in folded for word in words)
