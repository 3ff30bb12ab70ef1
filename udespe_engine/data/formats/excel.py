"""Excel workbooks, new (xlsx) and old (xls)."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from udespe_engine.base import InputError, Problem
from udespe_engine.data.formats.sources import Source, cell_text
from udespe_engine.data.formats.table import (
    HEADER_SEARCH_ROWS,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Row,
    has_content,
    too_large,
)

MAX_UNPACKED_MIB = 500
_LAST_EXCEL_ROW = 1_048_576
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_FIRST_REAL_YEAR = 1910  # an earlier date is a time of 24 hours or more, shown without its days


def open_xlsx(content: bytes, path: Path) -> Source:
    """Open an xlsx workbook, with each formula read as its stored result. Raises `InputError` if it is too large."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MIB << 20:
        raise too_large(path, f"{MAX_UNPACKED_MIB} MiB unpacked")

    import openpyxl  # slow to load

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return Source({sheet.title: partial(_xlsx_rows, archive, sheet, book.epoch, path) for sheet in book.worksheets})


def _xlsx_rows(archive: zipfile.ZipFile, sheet: Any, epoch: datetime.datetime, path: Path) -> Iterator[Row]:
    from openpyxl.utils.datetime import to_excel

    def text(cell: Any) -> str:
        value = cell.value
        if isinstance(value, datetime.datetime) and value.year < _FIRST_REAL_YEAR:
            value = datetime.timedelta(days=to_excel(value, epoch))
        return cell_text(value, "" if value is None or isinstance(value, str) else cell.number_format or "")

    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    count = seen = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        if line > _LAST_EXCEL_ROW or (seen := seen + len(cells)) > MAX_CELLS:
            raise too_large(path, f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        if any(cell.value is not None for cell in cells[MAX_COLUMNS:]):
            raise too_large(path, f"{MAX_COLUMNS:,} columns")
        if has_content(texts := [text(cell) for cell in cells[:MAX_COLUMNS]]):
            yield line, texts
            if (count := count + 1) == HEADER_SEARCH_ROWS + 1:  # more than a look at the header is wanted
                _check_sheet(archive.read(sheet._worksheet_path), path, sheet.title)
    if count <= HEADER_SEARCH_ROWS:
        _check_sheet(archive.read(sheet._worksheet_path), path, sheet.title)


def _check_sheet(xml: bytes, path: Path, sheet: str) -> None:
    """Refuse a sheet that is too long, or that has a formula with no stored result.

    A workbook written by a script holds formulas but not their results, which would read as empty.
    """
    if xml.count(b"</c></row>") > MAX_ROWS + HEADER_SEARCH_ROWS:
        raise too_large(path, f"{MAX_ROWS:,} rows")
    if b"<f" in xml and (formula := _FORMULA_WITHOUT_VALUE.search(xml)):
        message, remedy = "This formula has no stored result.", "Open the workbook in Excel and save it."
        raise InputError(Problem(message, remedy, path, sheet, row=int(formula[2]), column=formula[1].decode()))


def open_xls(content: bytes, path: Path) -> Source:
    """Open a workbook in the format of Excel 97 to 2003."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        value, shown_as = cell.value, ""
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(value, book.datemode)
            value = moment if moment.year >= _FIRST_REAL_YEAR else datetime.timedelta(days=value)
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code[value]
        return cell_text(value, shown_as)

    def rows(sheet: Any) -> Iterator[Row]:
        for line, cells in enumerate(sheet.get_rows(), start=1):
            if has_content(texts := [text(cell) for cell in cells]):
                yield line, texts

    return Source({sheet.name: partial(rows, sheet) for sheet in book.sheets()})
