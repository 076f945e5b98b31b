"""The one way in for the records that users bring: a sheet as people save it, or the JSON of ``show``."""

from collections.abc import Callable
from typing import IO

from mediavol.media.findings import Report
from mediavol.media.formats.importing.delimited import read_sheet
from mediavol.media.formats.importing.headings import Choice, Columns, heading_key
from mediavol.media.formats.importing.sheet import Sheet
from mediavol.media.formats.importing.workbook import is_workbook, read_workbook
from mediavol.media.formats.jsonscanner import Scanner
from mediavol.media.text.textinput import read_lines

__all__ = ["Choice", "Columns", "Json", "Sheet", "heading_key", "is_workbook", "open_records", "read_sheet"]

Json = Callable[[str], Scanner]
"""Gives a scanner at the start of the text, whose errors have this hint. It ends the use of any earlier one."""


def open_records(
    file: IO[bytes], encoding: str | None, columns: Columns, report: Report, choice: Choice | None = None
) -> Sheet | Json:
    """The sheet or the JSON in a seekable file."""
    if is_workbook(file):
        return read_workbook(file, columns, report, choice)
    start = next((line for line in read_lines(file, encoding, report) if line.strip()), "").replace(" ", "").strip()
    if start.startswith("{") or start[:2] in ("[", "[{", "[]", "[["):
        if choice:
            choice.refuse("JSON")
        return lambda hint: Scanner(read_lines(file, encoding), hint)
    if choice:
        Choice(choice.sheet).refuse("a text file")
    return read_sheet(read_lines(file, encoding), columns, report, choice)
