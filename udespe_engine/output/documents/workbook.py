"""A report's tables as an Excel workbook."""

import io
import re
import zipfile
from typing import Any

import openpyxl
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from udespe_engine.output.documents.blocks import Report, printable

_NUMBER = re.compile(r"(-?(?:0|[1-9]\d{0,11})(?:\.(\d+))?)(%?)")
# These columns stay text even where they look like numbers: an ID may be 007.
_TEXT_COLUMNS = {"Patient", "Regimen", "File", "What", "Value", "From", "To", "Earlier", "Now", "Key"}


def workbook(report: Report) -> bytes:
    """Make an .xlsx file with a sheet for each table. A cell that is a number stays one, with the decimals shown."""
    book, bold = openpyxl.Workbook(), Font(bold=True)
    book.remove(book.active)
    book.properties.creator = "U-DESPE"
    for block in report.tables:
        sheet, header = book.create_sheet(block.name), block.table.header
        for line, texts in enumerate(((report.caption(block),), header, *block.table.rows), start=1):
            for position, text in enumerate(texts, start=1):
                cell = sheet.cell(line, position)
                if line > 2 and header[position - 1] not in _TEXT_COLUMNS and (number := _NUMBER.fullmatch(text)):
                    value, decimals, percent_sign = number.groups()
                    cell.value = float(value) / (100 if percent_sign else 1)
                    cell.number_format = ("0." + "0" * len(decimals) if decimals else "0") + percent_sign
                elif text:
                    cell.value = printable(text)
                    cell.data_type, cell.quotePrefix = "s", text[0] in "=+-@"  # never a formula, even once edited
                if line <= 2:
                    cell.font = bold
        for position, cells in enumerate(zip(header, *block.table.rows, strict=True), start=1):
            sheet.column_dimensions[get_column_letter(position)].width = min(max(map(len, cells)) + 3, 90)
        sheet.freeze_panes = "A3"
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        _InMemoryWriter(book, archive).write_data()
    return packed.getvalue()


class _InMemoryWriter(ExcelWriter):
    """An in-memory writer. openpyxl's own passes each sheet, with patients' data, through a temporary file."""

    def write_worksheet(self, sheet: Any) -> None:
        sheet._drawing = SpreadsheetDrawing()
        writer = WorksheetWriter(sheet, io.BytesIO())
        writer.write()
        sheet._rels = writer._rels
        self._archive.writestr(sheet.path[1:], writer.read())
        self.manifest.append(sheet)
