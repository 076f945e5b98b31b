"""Workbooks made by openpyxl, xlwt and odfpy, and the two commands that take them."""

import io
from dataclasses import dataclass, field
from datetime import date

import mediavol as api

KINDS = ["xlsx", "xls", "ods"]
SENDER = {"kind": "GK", "sender_name": "Muster", "sender_account": "DE89370400440532013000", "date": "2026-01-15"}
HEAD = ["Name", "BLZ", "Konto", "Betrag", "Zweck"]
ANNA, BERT = ["Anna", 37040044, 532013000, 1234.5, "Miete"], ["Bert", 50010517, 648489890, 87.05, "Lohn"]
FORMULA, ERROR = object(), object()
"""A formula that was never calculated, and #N/A."""


@dataclass
class Formatted:
    """A number, with Excel's code for its format and the text that this shows."""

    value: float
    code: str
    shown: str


@dataclass
class Page:
    """`merged` has the row and column of each cell that covers the one below it too. All count from 0."""

    rows: list
    name: str = "Liste"
    hidden_rows: tuple = ()
    merged: tuple = field(default=())

    def cells(self):
        return ((r, c, cell) for r, row in enumerate(self.rows) for c, cell in enumerate(row) if cell not in ("", None))


def book(kind, *pages):
    file = io.BytesIO()
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](
        [one if isinstance(one, Page) else Page(one) for one in pages], file
    )
    return file.getvalue()


def _xlsx(pages, file):
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for page in pages:
        sheet = workbook.create_sheet(page.name)
        for row, column, cell in page.cells():
            value = "=1+1" if cell is FORMULA else "#N/A" if cell is ERROR else getattr(cell, "value", cell)
            made = sheet.cell(row + 1, column + 1, value)
            if isinstance(cell, Formatted):
                made.number_format = cell.code
        for row in page.hidden_rows:
            sheet.row_dimensions[row + 1].hidden = True
        for row, column in page.merged:
            sheet.merge_cells(start_row=row + 1, end_row=row + 2, start_column=column + 1, end_column=column + 1)
    workbook.save(file)


def _xls(pages, file):
    import xlwt

    workbook = xlwt.Workbook()
    for page in pages:
        sheet = workbook.add_sheet(page.name, cell_overwrite_ok=True)
        for row, column, cell in page.cells():
            if cell is ERROR:
                sheet.row(row).set_cell_error(column, 0x2A)
                continue
            code = cell.code if isinstance(cell, Formatted) else "DD.MM.YYYY" if isinstance(cell, date) else "General"
            value = xlwt.Formula("1+1") if cell is FORMULA else getattr(cell, "value", cell)
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
        for row in page.hidden_rows:
            sheet.row(row).hidden = True
        for row, column in page.merged:
            sheet.merge(row, row + 1, column, column)
    workbook.save(file)


def _ods(pages, file):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import CoveredTableCell, Table, TableRow

    document = OpenDocumentSpreadsheet()
    for page in pages:
        document.spreadsheet.addElement(table := Table(name=page.name))
        for row, cells in enumerate(page.rows):
            table.addElement(line := TableRow(visibility="collapse" if row in page.hidden_rows else "visible"))
            for column, cell in enumerate(cells):
                made = CoveredTableCell() if (row - 1, column) in page.merged else _ods_cell(cell)
                if (row, column) in page.merged:
                    made.setAttribute("numberrowsspanned", 2)
                line.addElement(made)
    document.write(file)


def _ods_cell(cell):
    from odf.table import TableCell
    from odf.text import P

    if cell in ("", None) or cell is FORMULA:
        return TableCell(formula="of:=1+1") if cell is FORMULA else TableCell()
    if cell is ERROR:
        made = TableCell(formula="of:=NA()", valuetype="float", value=0)
    elif isinstance(cell, str | date):
        made = TableCell(valuetype="string") if isinstance(cell, str) else TableCell(valuetype="date", datevalue=cell)
    else:
        type = "percentage" if getattr(cell, "code", "").endswith("%") else "float"
        made = TableCell(valuetype=type, value=repr(getattr(cell, "value", cell)))
    made.addElement(P(text="#N/A" if cell is ERROR else getattr(cell, "shown", str(cell))))
    return made


def paid(folder, content, **options):
    """The payments that are written from a file's content, and the warnings as one text."""
    (folder / "in").write_bytes(content.encode() if isinstance(content, str) else content)
    report = api.write_dtaus(folder / "in", folder / "out", "file", force=True, **SENDER | options)
    with api.open(folder / "out") as volume:
        return [one for file in api.decode(volume)["logical_files"] for one in file["payments"]], told(report)


def claimed(folder, content, **options):
    source = io.BytesIO(content.encode() if isinstance(content, str) else content)
    report = api.write_calinx(source, folder / "out", force=True, **options)
    with api.open(folder / "out") as volume:
        return api.decode(volume)["records"], told(report)


def told(findings):
    return "\n".join(map(str, findings))


def refusal(write, *arguments, **options):
    try:
        write(*arguments, **options)
    except api.MediaError as error:
        return f"{error}\n{told(error.findings)}"
    raise AssertionError("it was written")
