"""Every table of a report, a sheet each."""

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
_OF_TEXT = {"Patient", "Regimen", "File", "What", "Value", "From", "To", "Earlier", "Now", "Key"}  # an ID may be 007


def workbook(report: Report) -> bytes:
    book, bold = openpyxl.Workbook(), Font(bold=True)
    book.remove(book.active)
    book.properties.creator = "U-DESPE"
    for block in report.tables:
        sheet, header = book.create_sheet(block.name), block.table.header
        for line, texts in enumerate(((report.caption(block),), header, *block.table.rows), start=1):
            for position, text in enumerate(texts, start=1):
                cell = sheet.cell(line, position)
                if line > 2 and header[position - 1] not in _OF_TEXT and (number := _NUMBER.fullmatch(text)):
                    cell.value = float(number[1]) / (100 if number[3] else 1)
                    cell.number_format = "0" + f".{'0' * len(number[2] or '')}" * bool(number[2]) + number[3]
                elif text:
                    cell.value = printable(text)
                    cell.data_type, cell.quotePrefix = "s", text[0] in "=+-@"  # never a formula, even once edited
                if line <= 2:
                    cell.font = bold
        for position, cells in enumerate(zip(header, *block.table.rows, strict=True), start=1):
            sheet.column_dimensions[get_column_letter(position)].width = min(max(map(len, cells)) + 3, 90)
        sheet.freeze_panes = "A3"
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        _InMemory(book, archive).write_data()
    return packed.getvalue()


class _InMemory(ExcelWriter):
    """openpyxl's own writer passes each sheet, and so the patients' data, through a temporary file."""

    def write_worksheet(self, sheet: Any) -> None:
        sheet._drawing = SpreadsheetDrawing()
        writer = WorksheetWriter(sheet, io.BytesIO())
        writer.write()
        sheet._rels = writer._rels
        self._archive.writestr(sheet.path[1:], writer.read())
        self.manifest.append(sheet)
