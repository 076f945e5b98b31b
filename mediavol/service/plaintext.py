"""Text for a person: aligned tables, and no control character from a medium."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import chain, islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mediavol.media.findings import Report
    from mediavol.media.formats.format import Cell, Table

_CONTROL = "\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_NO_C1_CONTROL = bytes([*range(0x80), *range(0xA0, 0x100)])
_MEASURED_ROWS = 1000
_NO_NUMBER = str | date | None  # told from this side, so that a listing need not import decimal


def printable(text: str, *, lines: bool = False) -> str:
    """Control characters written out as escapes. With `lines`, line feeds and tabs stay."""
    if text.isprintable():
        return text
    return re.sub(f"[{_CONTROL}]" if lines else f"[\t\n{_CONTROL}]", lambda match: ascii(match[0])[1:-1], text)


def json_printable(text: str) -> str:
    """JSON text with the control characters that JSON allows in a string escaped as well."""
    with suppress(UnicodeEncodeError):  # a search in bytes is several times as fast as the pattern
        if "\x7f" not in text and (text.isascii() or not text.encode("latin-1").translate(None, _NO_C1_CONTROL)):
            return text
    return re.sub(f"[{_CONTROL}]", lambda match: f"\\u{ord(match[0]):04x}", text)


def aligned(columns: Sequence[str], rows: Iterable[Sequence["Cell"]]) -> Iterator[str]:
    """A table's lines. The first rows set the widths, so it streams; no cell is ever cut."""
    rest = iter(rows)
    first = list(islice(rest, _MEASURED_ROWS))
    indexes = range(len(columns))
    widths = [max(len(_text(row[index])) for row in (columns, *first)) for index in indexes]
    numeric = [any(not isinstance(row[index], _NO_NUMBER) for row in first) for index in indexes]
    pattern = "  ".join(f"{{:{'>' if right else '<'}{width}}}" for width, right in zip(widths, numeric, strict=True))
    for row in chain([columns] if any(columns) else [], first, rest):
        yield pattern.format(*map(_text, row)).rstrip() + "\n"


def _text(cell: "Cell") -> str:
    if isinstance(cell, str):
        return printable(cell)
    return "" if cell is None else str(cell) if isinstance(cell, int | date) else f"{cell:f}"


def summary_lines(parts: Iterable["str | Table"]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, str):
            yield printable(part) + "\n"
        else:
            yield from aligned(part.columns, part.rows)


def report_lines(report: "Report", formats: Mapping[str, str]) -> Iterator[str]:
    """The findings, then the verdict with the formats that were checked."""
    for finding in report:
        yield printable(str(finding)) + "\n"
    counts = [counted(report.count("error"), "error"), counted(report.count("warning"), "warning")]
    checked = [counted(count, f"{name} file") for name, count in Counter(formats.values()).items()]
    scope = f" (checked {', '.join(checked)})" if checked else ""
    yield f"{'OK' if report.ok else 'FAILED'}: {', '.join(counts)}{scope}\n"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
