"""The survey of an OpenDocument spreadsheet (ODF 1.2, part 1, chapter 9)."""

import re
from zipfile import ZipFile

from mediavol.media.formats.importing import workbook
from mediavol.media.formats.importing.cells import currency_words
from mediavol.media.formats.importing.workbook.survey import ERROR, NO_VALUE, PERCENT, Shown, Survey, parse_xml

CONTENT = "content.xml"

_CELL_BYTES = 32
_CELLS = ("table:table-cell", "table:covered-table-cell")
_VALUES = frozenset(f"office:{kind}value" for kind in ("", "date-", "time-", "boolean-", "string-"))
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV|(?:Err|Fehler):[0-9]+")


def surveys(archive: ZipFile) -> list[Survey]:
    """One for each sheet, in their order."""
    content = _Content()
    with archive.open(CONTENT) as file:
        parse_xml(file, content.start, content.end, content.text)
    return content.surveys


class _Content:
    """A row or cell may stand for many equal ones. A cell has its value, and in paragraphs the text that it shows."""

    def __init__(self) -> None:
        self.surveys: list[Survey] = []
        self._row = self._column = 0
        self._row_values: dict[str, str] = {}
        self._cell_values: dict[str, str] = {}
        self._noted: dict[int, str | Shown] = {}
        self._paragraphs: list[str] = []
        self._filled = self._in_text = False
        self._aside = 0
        """How deep within comments and drawings."""

    def start(self, tag: str, values: dict[str, str]) -> None:
        if self._aside or tag.startswith(("office:annotation", "draw:", "table:dde-link")):
            self._aside += 1
        elif tag in _CELLS:
            self._cell_values, self._paragraphs = values, []
        elif tag == "text:p":
            self._in_text = True
            self._paragraphs.append("")
        elif tag in ("text:s", "text:tab", "text:line-break"):
            self.text(" ")
        elif tag == "table:table-row":
            self._row_values, self._column, self._noted, self._filled = values, 0, {}, False
        elif tag == "table:table":
            self._row = 0
            self.surveys.append(Survey())

    def text(self, text: str) -> None:
        if self._in_text and not self._aside and self._paragraphs:
            self._paragraphs[-1] += text

    def end(self, tag: str) -> None:
        if self._aside:
            self._aside -= 1
        elif tag == "text:p":
            self._in_text = False
        elif tag in _CELLS:
            self._end_cell(self._cell_values)
        elif tag == "table:table-row":
            rows = range(self._row, self._row + int(self._row_values.get("table:number-rows-repeated", 1)))
            if self._noted:
                self.surveys[-1].cells.update(dict.fromkeys(rows, self._noted))
            if self._filled and self._row_values.get("table:visibility", "visible") != "visible":
                self.surveys[-1].hidden.update(rows)
            self._row = rows.stop

    def _end_cell(self, values: dict[str, str]) -> None:
        columns = range(self._column, self._column + int(values.get("table:number-columns-repeated", 1)))
        if self._paragraphs or "office:value-type" in values:
            self._filled, rows = True, self._row + int(self._row_values.get("table:number-rows-repeated", 1))
            if rows * columns.stop * _CELL_BYTES > workbook.MOST_MEMORY:  # calamine would not say why it fails
                raise workbook.too_much_memory()
        if note := _note(values, self._paragraphs):
            self._noted.update(dict.fromkeys(columns, note))
        if spanned := values.get("table:number-rows-spanned"):
            self.surveys[-1].merged[self._row][self._column] = self._row + int(spanned) - 1
        self._column = columns.stop


def _note(values: dict[str, str], paragraphs: list[str]) -> str | Shown | None:
    text, kind, stored = "\n".join(paragraphs), values.get("office:value-type"), not _VALUES.isdisjoint(values)
    if values.get("calcext:value-type") == "error" or ("table:formula" in values and _ERROR.fullmatch(text)):
        return ERROR
    if "table:formula" in values and not (stored or (paragraphs and kind in (None, "string"))):
        return NO_VALUE
    if not stored:
        return None if kind == "string" else text  # calamine passes over text that has no type
    if kind == "percentage":
        return PERCENT
    if "office:value" not in values:
        return None
    if currency := values.get("office:currency") or "".join(currency_words(text)[:1]):
        return Shown(currency=currency)
    return Shown(mask=re.sub("[0-9]", "0", text)) if re.fullmatch("0[0-9 -]*[0-9]|[0-9]+(-[0-9]+)+", text) else None
