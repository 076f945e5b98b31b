"""The survey of a binary Excel workbook: its records ([MS-XLS]) in a compound file ([MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

from mediavol.media.formats.importing.workbook.survey import BUILT_IN_FORMATS, ERROR, NO_VALUE, Shown, Survey, shown_by

_FORMULA, _EOF, _BOUND_SHEET, _MUL_RK, _XF, _MERGE_CELLS = 0x06, 0x0A, 0x85, 0xBD, 0xE0, 0xE5
_NUMBER, _BOOL_ERR, _ROW, _RK, _FORMAT, _BOF = 0x203, 0x205, 0x208, 0x27E, 0x41E, 0x809
_BIFF8 = b"\x00\x06"
_IS_ERROR, _IS_EMPTY = 2, 3
_LAST_SECTOR = 0xFFFFFFFA
_MINI_SECTOR, _MINI_STREAM = 64, 4096


def streams(data: bytes) -> dict[str, bytes]:
    """Those streams of a compound file that tell a workbook, by name."""
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory, _, _, mini_table, _, more, more_count = struct.unpack_from("<7I", data, 48)
    sectors, listed = data[size:], _numbers(data[76:512])
    for _ in range(min(more_count, len(data) // size)):
        *further, more = _numbers(sectors[more * size : (more + 1) * size])
        listed += further
    table = _numbers(b"".join(sectors[at * size : (at + 1) * size] for at in listed if at <= _LAST_SECTOR))
    listing = _chain(sectors, size, table, directory)
    root, *entries = struct.iter_unpack("<64sH50xII4x", listing[: len(listing) // 128 * 128])
    found: dict[str, bytes] = {}
    for raw, length, first, count in entries:
        if (name := raw[:length].decode("utf-16-le", "replace").rstrip("\0")) in (
            "Workbook",
            "Book",
            "EncryptedPackage",
        ):
            if count < _MINI_STREAM:
                small, links = _chain(sectors, size, table, root[2]), _numbers(_chain(sectors, size, table, mini_table))
                content = _chain(small, _MINI_SECTOR, links, first)
            else:
                content = _chain(sectors, size, table, first)
            if len(content) < count:
                raise ValueError("it is cut short")
            found.setdefault(name, content[:count])
    return found


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    pieces: list[bytes] = []
    while sector <= _LAST_SECTOR:
        if sector >= len(table) or len(pieces) > len(table):
            raise ValueError("a chain of sectors is broken")
        pieces.append(sectors[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(pieces)


def surveys(stream: bytes) -> list[Survey]:
    """One for each sheet, in their order."""
    formats, numbers, starts = dict(BUILT_IN_FORMATS), [], []
    for type, body in _records(stream, 0):
        if type == _FORMAT:
            formats[int.from_bytes(body[:2], "little")] = shown_by(_format_code(body, stream[4:6] == _BIFF8))
        elif type == _XF:
            numbers.append(int.from_bytes(body[2:4], "little"))
        elif type == _BOUND_SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
    styles = {index: shown for index, number in enumerate(numbers) if (shown := formats.get(number))}
    sheets = [_Sheet(styles) for _ in starts]
    for sheet, start in zip(sheets, starts, strict=True):
        for type, body in _records(stream, start):
            sheet.take(type, body)
    # A writer that does not calculate gives each formula the empty text, which is also a real result.
    if not any(sheet.calculated for sheet in sheets):
        for sheet in sheets:
            for row, column in sheet.empty_results:
                sheet.survey.cells[row][column] = NO_VALUE
    return [sheet.survey for sheet in sheets]


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the substream that starts here, without those of the charts within it."""
    depth = 0
    while True:
        type, size = struct.unpack_from("<HH", stream, at)
        depth += (type == _BOF) - (type == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield type, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _format_code(body: bytes, unicode: bool) -> str:
    if not unicode:
        return body[3:].decode("cp1252", "replace")
    return body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", "replace")


class _Sheet:
    def __init__(self, styles: dict[int, Shown]) -> None:
        self.survey, self._styles = Survey(), styles
        self.calculated = False
        self.empty_results: list[tuple[int, int]] = []

    def take(self, type: int, body: bytes) -> None:
        if type in (_NUMBER, _RK, _MUL_RK, _FORMULA, _BOOL_ERR):
            self._cell(type, body, *struct.unpack_from("<HH", body))
        elif type == _ROW and body[12] & 0x20:
            self.survey.hidden.add(int.from_bytes(body[:2], "little"))
        elif type == _MERGE_CELLS:
            for row, last, column, _ in struct.iter_unpack("<4H", body[2:]):
                self.survey.merged[row][column] = last

    def _cell(self, type: int, body: bytes, row: int, column: int) -> None:
        for index, at in enumerate(range(4, len(body) - 2, 6) if type == _MUL_RK else [4]):
            if shown := self._styles.get(int.from_bytes(body[at : at + 2], "little")):
                self.survey.cells[row][column + index] = shown
        result = body[6] if type == _FORMULA and body[12:14] == b"\xff\xff" else None
        if result == _IS_ERROR or (type == _BOOL_ERR and body[7]):
            self.survey.cells[row][column] = ERROR
        if result == _IS_EMPTY:
            self.empty_results.append((row, column))
        elif type == _FORMULA:
            self.calculated = True
