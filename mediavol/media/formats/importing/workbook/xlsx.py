"""The survey of an Office Open XML workbook (ECMA-376, part 1, clause 18)."""

import posixpath
from functools import cache
from zipfile import ZipFile

from mediavol.media.formats.importing.workbook.survey import (
    BUILT_IN_FORMATS,
    ERROR,
    NO_VALUE,
    Shown,
    Survey,
    parse_xml,
    shown_by,
)

WORKBOOK = "xl/workbook.xml"
_TRUE = ("1", "true")

Elements = list[tuple[str, dict[str, str]]]


def surveys(archive: ZipFile) -> list[Survey]:
    """One for each sheet, in their order."""
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def elements(part: str) -> Elements:
        found: Elements = []
        if part in parts:
            with archive.open(parts[part]) as file:
                parse_xml(file, lambda tag, values: found.append((_local(tag), {_local(k): values[k] for k in values})))
        return found

    book, styles = elements(WORKBOOK), _styles(elements("xl/styles.xml"))
    targets = {values["Id"]: values["Target"] for _, values in elements("xl/_rels/workbook.xml.rels") if "Id" in values}
    uncalculated = any(tag == "calcPr" and values.get("fullCalcOnLoad") in _TRUE for tag, values in book)
    found = []
    for target in (targets[values["id"]].lower() for tag, values in book if tag == "sheet"):
        part = target if target.startswith("xl/") else posixpath.normpath(posixpath.join("/xl", target))[1:]
        sheet = _Sheet(styles, uncalculated)
        with archive.open(parts[part]) as file:
            parse_xml(file, sheet.start, sheet.end, sheet.text)
        found.append(sheet.survey)
    return found


@cache
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _styles(elements: Elements) -> dict[str, Shown]:
    """By the number that a cell gives as its style."""
    formats, numbers, within = dict(BUILT_IN_FORMATS), [], ""
    for tag, values in elements:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            within = tag
        elif (within, tag) == ("numFmts", "numFmt"):
            formats[int(values["numFmtId"])] = shown_by(values.get("formatCode", ""))
        elif (within, tag) == ("cellXfs", "xf"):
            numbers.append(int(values.get("numFmtId", 0)))
    return {str(index): shown for index, number in enumerate(numbers) if (shown := formats.get(number))}


@cache
def _column(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters)


class _Sheet:
    """In a workbook that is `uncalculated`, its writer may have put 0 for the value of each formula."""

    def __init__(self, styles: dict[str, Shown], uncalculated: bool) -> None:
        self.survey = Survey()
        self._styles, self._no_values = styles, ("", "0") if uncalculated else ("",)
        self._row = self._column = -1
        self._type = self._style = self._value = ""
        self._formula = self._in_value = self._has_value = False

    def start(self, tag: str, values: dict[str, str]) -> None:
        tag = _local(tag)
        if tag == "c":
            self._row, self._column = _position(values["r"]) if "r" in values else (self._row, self._column + 1)
            self._type, self._value, self._formula, self._has_value = values.get("t", "n"), "", False, False
            self._style = values.get("s", "0")
        elif tag in ("v", "is"):
            self._in_value = self._has_value = True
            if self._type == "n" and (shown := self._styles.get(self._style)):
                self.survey.cells[self._row][self._column] = shown
        elif tag == "f":
            self._formula = True
        elif tag == "row":
            self._row, self._column = int(values["r"]) - 1 if "r" in values else self._row + 1, -1
            if values.get("hidden") in _TRUE or values.get("ht") in ("0", "0.0"):
                self.survey.hidden.add(self._row)
        elif tag == "mergeCell" and ":" in values["ref"]:
            (row, column), (last, _) = map(_position, values["ref"].split(":"))
            self.survey.merged[row][column] = last

    def text(self, text: str) -> None:
        if self._in_value:
            self._value += text

    def end(self, tag: str) -> None:
        self._in_value = False
        if (self._formula or self._type == "e") and _local(tag) == "c":
            stored = self._has_value if self._type in ("str", "inlineStr") else self._value not in self._no_values
            if self._type == "e" or not stored:
                self.survey.cells[self._row][self._column] = ERROR if self._type == "e" else NO_VALUE
