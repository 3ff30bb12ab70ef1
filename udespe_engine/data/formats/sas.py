"""SAS data sets: transport files (xpt) and sas7bdat. Rows are numbered as SAS numbers its observations."""

import datetime
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from udespe_engine.base import InputError, Problem, encoding_warning
from udespe_engine.data.formats.sources import Source, cell_text
from udespe_engine.data.formats.table import MAX_CELLS, MAX_ROWS, Row, too_large

TRANSPORT_START = b"HEADER RECORD*******LIB"
SAS7BDAT_START = bytes(12) + bytes.fromhex("c2ea8160b31411cf")
_EPOCH = datetime.datetime(1960, 1, 1)
_FORMATS: dict[str, Callable[[float], str]] = {
    r"DATETIME|DATEAMPM|(E|B|IS)8601D[TNZ]": lambda seconds: cell_text(_EPOCH + datetime.timedelta(seconds=seconds)),
    r"TIME|HHMM|TOD|(E|B|IS)8601TM": lambda seconds: cell_text(datetime.timedelta(seconds=seconds)),
    r"DATE|YYMMDD|DDMMYY|MMDDYY|(E|B|IS)8601DA": lambda days: (_EPOCH + datetime.timedelta(days)).date().isoformat(),
    r"PERCENT": lambda fraction: cell_text(fraction, "%"),
}


def open_sas(content: bytes, path: Path, stated_encoding: str | None) -> Source:
    """Open a SAS data set, with its dates, times and percentages written out as their SAS formats mean them.

    Raises `InputError` if it is too large or holds several data sets. A damaged file can raise any error.
    """
    import pyreadstat

    transport, encoding = content.startswith(TRANSPORT_START), None
    if transport and len(content) % 80:
        raise ValueError("a transport file is made of whole 80-byte records")
    if transport and len(re.findall(rb"HEADER RECORD\*{7}MEMB", content)) > 1:
        raise InputError(Problem("This transport file holds several data sets.", "Export each to its own file.", path))
    reader = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat

    def read(**options: Any) -> Any:
        return reader(
            io.BytesIO(content), encoding=encoding, disable_datetime_conversion=True, output_format="dict", **options
        )

    warnings: tuple[Problem, ...] = ()
    if transport and not content.isascii():  # the format does not record its encoding
        try:
            read(row_limit=MAX_CELLS // 1000)
        except (UnicodeError, pyreadstat.ReadstatError):
            encoding = stated_encoding or "cp1252"
            warnings = () if stated_encoding else (encoding_warning(encoding, path),)
    metadata = read(metadataonly=True)[1]
    max_rows = min(MAX_ROWS, MAX_CELLS // max(metadata.number_columns, 1))
    if (metadata.number_rows or 0) > max_rows:
        raise too_large(path, f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")

    def rows() -> Iterator[Row]:
        yield 0, list(metadata.column_names)
        values = read(row_limit=max_rows + 1)[0]
        if max(map(len, values.values())) > max_rows:
            raise too_large(path, f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        columns = [_texts(cells, metadata.original_variable_types.get(name) or "") for name, cells in values.items()]
        yield from enumerate(map(list, zip(*columns, strict=True)), start=1)

    return Source({None: rows}, warnings, headed=True)


def _texts(cells: list[Any], sas_format: str) -> list[str]:
    write = next((write for pattern, write in _FORMATS.items() if re.match(pattern, sas_format.upper())), cell_text)
    texts = {cell: write(cell) if isinstance(cell, float) and cell == cell else cell_text(cell) for cell in set(cells)}
    return [texts[cell] for cell in cells]
