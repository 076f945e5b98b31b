"""Workbooks (xlsx, xls, ods): which of their sheets holds the records.

They are read by loading.py in a process of its own. calamine lays out each sheet as a full grid and ends the
process when it finds no memory for that, which a small file with one distant cell is enough to cause.
"""

import os
import pickle
import shutil
import signal
import sys
import weakref
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, NamedTuple

from mediavol.media.errors import InvalidInputError, LimitError, MediaError, UnsupportedError, from_os_error
from mediavol.media.findings import Report
from mediavol.media.formats.importing.cells import Row, like_record, numbered
from mediavol.media.formats.importing.headings import HEAD_ROWS, Choice, Columns, Headings
from mediavol.media.formats.importing.sheet import Sheet, no_header

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

MOST_BYTES = 64 << 20
MOST_UNPACKED = 256 << 20
MOST_MEMORY = 512 << 20
MOST_SECONDS = 120
AS_CSV = "Save the sheet as CSV, which has no limit."


class Worksheet(NamedTuple):
    """What loading.py has found. The rows are pickled in `pieces` lists, from `offset` on."""

    name: str
    hidden: bool
    width: int
    hidden_rows: list[int]
    offset: int
    pieces: int

    def __str__(self) -> str:
        return f"{self.name!r}{' (hidden)' * self.hidden}"


def is_workbook(file: IO[bytes]) -> bool:
    file.seek(0)
    return file.read(4) in (ZIP, COMPOUND_FILE)


def too_much_memory() -> LimitError:
    hint = f"Delete any stray cell far from the list. {AS_CSV}"
    return LimitError(f"the workbook takes more than {MOST_MEMORY >> 20} MB of memory to read", hint=hint)


def read_workbook(file: IO[bytes], columns: Columns, report: Report, choice: Choice | None) -> Sheet:
    """The sheet that the user has named, or else the only one with records."""
    headings, book = Headings(columns, choice), _Workbook(file, columns.currency)
    filled = [one for one in book.sheets if one.pieces]
    if choice and choice.sheet is not None:
        chosen = _named(book.sheets, choice.sheet)
    else:
        chosen = _only([one for one in filled if _holds_data(book.head(one), headings)] or filled, book, headings)
    if others := [str(one) for one in filled if one is not chosen]:
        report.warning(columns.rule, f"only the sheet {chosen} was read; left out: {', '.join(others)}")
    elif chosen.hidden:
        report.warning(columns.rule, f"the sheet {chosen.name!r} is hidden, but was read")
    head = book.head(chosen)
    known = [headings.known(cells) for _, cells in head]
    if not any(known):
        raise no_header(columns)
    index = known.index(max(known))
    number, header = head[index]
    if hidden := [row for row in chosen.hidden_rows if row > number]:
        more = f"; so were {len(hidden) - 20} more" * (len(hidden) > 20)
        message = f"hidden or filtered out, but taken like any other row{more}"
        report.warning("input.hidden", message, numbered("row", hidden[:20]))
    rows = chain([(number, header + [""] * (chosen.width - len(header)))], islice(book.rows(chosen), index + 1, None))
    return Sheet([row for row in head[:index] if row[1]], rows, headings, report)


def _named(sheets: list[Worksheet], name: str) -> Worksheet:
    found = (
        [one for one in sheets if one.name == name]
        or [one for one in sheets if one.name.strip().casefold() == name.strip().casefold()]
        or [one for number, one in enumerate(sheets, 1) if str(number) == name]
    )
    if not found:
        raise InvalidInputError(f"there is no sheet {name!r}", hint=f"The sheets are {', '.join(map(str, sheets))}.")
    return found[0]


def _holds_data(head: list[Row], headings: Headings) -> bool:
    """Notes do not, nor does a header with nothing below it."""
    return any(like_record(cells) for _, cells in head) or any(headings.known(cells) > 1 for _, cells in head[:-1])


def _only(sheets: list[Worksheet], book: "_Workbook", headings: Headings) -> Worksheet:
    if not sheets:
        raise InvalidInputError("the workbook is empty")
    if len(sheets) == 1:
        return sheets[0]
    if not any(headings.known(cells) for one in sheets for _, cells in book.head(one)):
        raise no_header(headings.columns)
    raise InvalidInputError(f"several sheets hold data: {', '.join(map(str, sheets))}", hint="Choose with --sheet.")


class _Workbook:
    """The rows of all sheets, in a temporary file."""

    def __init__(self, file: IO[bytes], currency: str) -> None:
        from tempfile import TemporaryFile

        if file.seek(0, os.SEEK_END) > MOST_BYTES:
            raise LimitError(f"the workbook is larger than {MOST_BYTES >> 20} MB", hint=AS_CSV)
        file.seek(0)
        try:
            self._rows = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._rows.close)
            with TemporaryFile() as copy:
                shutil.copyfileobj(file, copy)
                copy.seek(0)
                self.sheets = _load(copy, self._rows, currency)
        except OSError as error:
            raise from_os_error(error, "a temporary file") from error

    def rows(self, sheet: Worksheet) -> Iterator[Row]:
        """Without blank cells at their ends. One row without cells stands for any run of blank ones."""
        offset = sheet.offset
        for _ in range(sheet.pieces):
            self._rows.seek(offset)
            rows = pickle.load(self._rows)
            offset = self._rows.tell()
            yield from rows

    def head(self, sheet: Worksheet) -> list[Row]:
        return list(islice(self.rows(sheet), HEAD_ROWS))


def _load(workbook: IO[bytes], rows: IO[bytes], currency: str) -> list[Worksheet]:
    import subprocess

    command = [sys.executable, "-P", "-m", f"{__name__}.loading", str(rows.fileno()), currency]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    done = subprocess.run(command, stdin=workbook, capture_output=True, env=environment, pass_fds=[rows.fileno()])
    if done.returncode == -signal.SIGXCPU:
        raise LimitError(f"the workbook takes more than {MOST_SECONDS} seconds to read", hint=AS_CSV)
    if done.returncode and b"memory" in done.stderr.lower():
        raise too_much_memory()
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise UnsupportedError(f"the workbook could not be read: {reason}", hint=AS_CSV)
    result: list[Worksheet] | MediaError = pickle.loads(done.stdout)
    if isinstance(result, MediaError):
        raise result
    return result
