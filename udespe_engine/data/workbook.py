"""Excel workbooks (xlsx). Cells become the text that Excel would show, at full precision."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from udespe_engine.core.errors import Answer, InputError, Problem
from udespe_engine.core.wording import listing, quoted
from udespe_engine.data.table import (
    HEADER_SEARCH_ROWS,
    MAX_COLUMNS,
    MAX_ROWS,
    Recogniser,
    Row,
    Table,
    find_header,
    has_content,
    make_table,
    too_large,
)

MAX_UNPACKED_MIB = 500
_LAST_EXCEL_ROW = 1_048_576
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(content: bytes, path: Path, recognise: Recogniser, sheet: str | None, sheet_key: str) -> Table:
    """Reads the named sheet, or else the only one whose header fits."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MIB << 20:
                raise too_large(path, f"{MAX_UNPACKED_MIB} MiB unpacked")
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = _choose_sheet(book, path, recognise, sheet, sheet_key)
            _require_calculated(archive.read(chosen._worksheet_path), path, chosen.title)
            rows = list(_rows(chosen, path))
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in zip, XML or openpyxl
        message = "The workbook cannot be read: it is damaged, or is not an xlsx file."
        raise InputError(Problem(message, "Open it in Excel, and save it again as xlsx or CSV.", path)) from None
    return make_table(path, chosen.title, rows, recognise)


def _choose_sheet(book: Any, path: Path, recognise: Recogniser, name: str | None, key: str) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name in sheets:
        return sheets[name]
    if name is None:
        tops = {title: list(islice(_rows(sheet, path), HEADER_SEARCH_ROWS)) for title, sheet in sheets.items()}
        scores = {title: find_header(rows, recognise)[1] for title, rows in tops.items() if rows}
        fitting = [title for title, score in scores.items() if score >= 2] or list(scores) or list(sheets)[:1]
        if len(fitting) == 1:
            return sheets[fitting[0]]
    raise InputError(
        Problem(
            "Which sheet holds this table?" if name is None else f"There is no sheet named {quoted(name)}.",
            f"Set {key} to {listing(map(quoted, sheets), joiner='or')}.",
            path,
            answers=tuple(Answer(title, key, title) for title in sheets),
        )
    )


def _require_calculated(xml: bytes, path: Path, sheet: str) -> None:
    """A workbook written by a script holds formulas but not their results, which would read as empty."""
    if found := _FORMULA_WITHOUT_VALUE.search(xml):
        message, remedy = "This formula has no stored result.", "Open the workbook in Excel and save it."
        raise InputError(Problem(message, remedy, path, sheet, int(found[2]), found[1].decode()))


def _rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        texts = [_text(cell) for cell in cells[: MAX_COLUMNS + 1]]
        filled = has_content(texts)
        count += filled
        if count > MAX_ROWS + 100 or line > _LAST_EXCEL_ROW:
            raise too_large(path, f"{MAX_ROWS:,} rows")
        if filled:
            yield line, texts


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    shown_as = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in shown_as:
        return f"{100 * value:.15g}%"
    if value == int(value):
        return str(int(value)).zfill(len(shown_as) if set(shown_as) == {"0"} else 0)
    # A trailing zero keeps 1.234 from being taken for a thousand where typed cells use a decimal comma.
    return f"{value!r}0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(value)) else repr(value)
