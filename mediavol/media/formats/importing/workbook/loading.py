"""The program that reads a workbook within limits of memory and time.

It takes the workbook on standard input, and as arguments a file descriptor and the currency of the amounts. It
pickles the rows to that descriptor, and the list of sheets or an error to standard output.
"""

import io
import math
import pickle
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, repeat
from typing import IO, Any
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from mediavol.media.errors import InvalidInputError, LimitError, MediaError, from_os_error
from mediavol.media.formats.importing import workbook
from mediavol.media.formats.importing.cells import Day, Number, Row, Unusable, means
from mediavol.media.formats.importing.workbook import Worksheet, ods, xls, xlsx
from mediavol.media.formats.importing.workbook.survey import ERROR, Shown, Survey

_PIECE_CELLS = 1 << 14
_DIGITS = 15
"""A spreadsheet keeps so many digits of a number. Those beyond are the noise of binary fractions."""
_PLACES = 8
"""A difference of amounts has that noise earlier, but not within so many decimal places."""
_AS_TEXT = "Format the column as text, and enter the value again."
_OTHER_KINDS = "mediavol reads xlsx, xls and ods. Save the sheet as CSV, or as one of these."


def main() -> None:
    limits = {resource.RLIMIT_AS: workbook.MOST_MEMORY, resource.RLIMIT_CPU: workbook.MOST_SECONDS}
    for kind, most in (*limits.items(), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # the user's own limit is lower
            resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))
    result: list[Worksheet] | MediaError
    try:
        with open(int(sys.argv[1]), "wb") as rows:
            result = load(sys.stdin.buffer.read(), rows, sys.argv[2])
    except MediaError as error:
        result = error
    except OSError as error:
        result = from_os_error(error, "a temporary file")
    pickle.dump(result, sys.stdout.buffer)


def load(data: bytes, rows: IO[bytes], currency: str) -> list[Worksheet]:
    """The worksheets, whose rows are put into `rows`."""
    try:
        surveys = _surveys(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = []
        for index, (about, survey) in enumerate(zip(book.sheets_metadata, surveys, strict=True)):
            if about.typ == SheetTypeEnum.WorkSheet:
                found = _rows(book.get_sheet_by_index(index), survey, currency)
                sheets.append(_stored(about.name, about.visible != SheetVisibleEnum.Visible, found, survey, rows))
        return sheets
    except PasswordError:
        raise InvalidInputError("the workbook is protected by a password", hint="Save it without one.") from None
    except (MediaError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of calamine is no Exception
        if isinstance(error, OSError) and error.errno:
            raise
        if "limit exceeded" in str(error).lower():  # calamine's own, which is far above what fits
            raise workbook.too_much_memory() from None
        hint = "Open it in a spreadsheet, and save it again. Save the sheet as CSV if that does not help."
        raise InvalidInputError(f"the workbook is damaged: {str(error)[:200]}", hint=hint) from None


def _surveys(data: bytes) -> list[Survey]:
    if data.startswith(workbook.COMPOUND_FILE):
        streams = xls.streams(data)
        if "EncryptedPackage" in streams:
            raise PasswordError
        if not streams:
            raise InvalidInputError("it is an Office document, but no workbook", hint=_OTHER_KINDS)
        CalamineWorkbook.from_filelike(io.BytesIO(data)).close()  # tells of a password, which garbles the records
        return xls.surveys(streams.get("Workbook") or streams["Book"])
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > workbook.MOST_UNPACKED:
            message = f"the workbook unpacks to more than {workbook.MOST_UNPACKED >> 20} MB"
            raise LimitError(message, hint=workbook.AS_CSV)
        if damaged := archive.testzip():
            raise ValueError(f"its part {damaged!r} fails its checksum")
        names = {name.replace("\\", "/").lower() for name in archive.namelist()}
        if xlsx.WORKBOOK in names:
            return xlsx.surveys(archive)
        if "encrypted-package" in names:
            raise PasswordError
        if ods.CONTENT in names and b"spreadsheet" in archive.read("mimetype"):
            if b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise PasswordError
            return ods.surveys(archive)
    raise InvalidInputError("it is a zip file, but no workbook of a kind that is read", hint=_OTHER_KINDS)


def _stored(name: str, hidden: bool, rows: Iterator[Row], survey: Survey, file: IO[bytes]) -> Worksheet:
    offset, pieces, width, hidden_rows = file.tell(), 0, 0, []
    while True:
        piece, size = [], 0
        for number, cells in rows:
            piece.append((number, cells))
            width = max(width, len(cells))
            if cells and number - 1 in survey.hidden:
                hidden_rows.append(number)
            if (size := size + len(cells)) >= _PIECE_CELLS:
                break
        if not piece:
            return Worksheet(name, hidden, width, hidden_rows, offset, pieces)
        pickle.dump(piece, file)
        pieces += 1


def _rows(sheet: CalamineSheet, survey: Survey, currency: str) -> Iterator[Row]:
    """calamine's rows start with the sheet's first, but their cells with the first column that is used."""
    height, width = (sheet.end[0] + 1, sheet.end[1] + 1) if sheet.end else (0, 0)
    noted = (row for row, notes in survey.cells.items() if any(isinstance(note, str) for note in notes.values()))
    beyond = repeat(list[Any](), max(noted, default=0) + 1 - height)
    merged: dict[int, tuple[int, str]] = {}
    last = -1
    for row, values in enumerate(chain(sheet.iter_rows() if height else (), beyond)):
        notes = survey.cells.get(row, {})
        if not (notes or values.count("") < len(values)):
            continue
        if not (cells := _cells([""] * (width - len(values)) + values, notes, currency)):
            continue
        if merged or row in survey.merged:
            merged = _fill_merged(cells, row, merged, survey)
        if 0 <= last < row - 1:
            yield row, []
        yield row + 1, cells
        last = row


def _cells(values: list[Any], notes: dict[int, str | Shown], currency: str) -> list[str]:
    cells = [value if type(value) is str else _cell(value) for value in values]
    for column, note in notes.items():
        if isinstance(note, str):
            cells += [""] * (column + 1 - len(cells))
            cells[column] = note
        elif column < len(cells) and isinstance(cells[column], Number):
            cells[column] = _as_shown(cells[column], note, currency)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _fill_merged(
    cells: list[str], row: int, merged: dict[int, tuple[int, str]], survey: Survey
) -> dict[int, tuple[int, str]]:
    """Mark what lies under a cell from above. `merged` has the last row and the text of each such, by column."""
    merged = {column: (last, text) for column, (last, text) in merged.items() if row <= last}
    for column, (_, text) in merged.items():
        cells += [""] * (column + 1 - len(cells))
        cells[column] = Unusable.because(text, "it is merged with the cell above", "Give each row its own value.")
    starting = survey.merged.get(row, {}).items()
    return merged | {column: (last, cells[column]) for column, last in starting if "".join(cells[column : column + 1])}


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value)
    if isinstance(value, date):
        return Day(
            str(value.replace(microsecond=0) if isinstance(value, datetime) else value).removesuffix(" 00:00:00")
        )
    return Unusable.because(str(value), "it holds a time", _AS_TEXT)


def _number(value: float) -> str:
    if not math.isfinite(value):
        return ERROR
    if abs(value) >= 10**_DIGITS:
        return Unusable.because(str(value), f"it is a number of which only {_DIGITS} digits were kept", _AS_TEXT)
    if value == int(value):
        return Number(int(value))
    text = f"{round(value, _PLACES):.{_DIGITS}g}"
    return Number(f"{Decimal(text):f}" if "e" in text else "0" if text == "-0" else text)


def _as_shown(number: str, shown: Shown, currency: str) -> str:
    if shown.currency and not means(shown.currency, currency):
        reason = f"its format says {shown.currency}, but the amounts would be written as {currency}"
        return Unusable.because(number, reason, f"Convert them to {currency}, or correct the format.")
    if shown.percent:
        return f"{Decimal(number).scaleb(2):f}%"
    if shown.mask and number.isdigit() and len(number) <= shown.mask.count("0"):
        return shown.mask.replace("0", "{}").format(*number.zfill(shown.mask.count("0")))
    return number


if __name__ == "__main__":
    main()
