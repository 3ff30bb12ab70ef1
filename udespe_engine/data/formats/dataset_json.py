"""CDISC Dataset-JSON, versions 1.0 and 1.1, whole or a row a line. Rows are numbered from the first record."""

import json
from collections.abc import Iterator
from pathlib import Path

from udespe_engine.base import InputError, Problem
from udespe_engine.data.formats.sources import Source, cell_text
from udespe_engine.data.formats.table import MAX_ROWS, Row, too_large

_EXPORT_AGAIN = "Export it again as Dataset-JSON, or as CSV."


def open_dataset_json(text: str, path: Path) -> Source:
    """Open the text of a Dataset-JSON file. Raises `InputError` if it is damaged, cut short or too large."""
    if text.count("[") > MAX_ROWS + 10_000:
        raise too_large(path, f"{MAX_ROWS:,} rows")
    try:
        document, end = json.JSONDecoder().raw_decode(text, text.index("{"))
        later = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    except json.JSONDecodeError as error:
        raise InputError(Problem(f"The JSON is damaged: {error.msg}.", _EXPORT_AGAIN, path)) from None
    if data := document.get("clinicalData") or document.get("referenceData"):
        (document,) = data["itemGroupData"].values()
    columns = document.get("columns") or document.get("items")
    if not columns:
        raise InputError(Problem("This JSON is not CDISC Dataset-JSON: it lists no columns.", _EXPORT_AGAIN, path))
    records = [*(document.get("rows") or document.get("itemData") or ()), *later]
    if int(document.get("records") or len(records)) != len(records):
        message = f"The file says that it has {int(document['records']):,} records, but holds {len(records):,}."
        raise InputError(Problem(message, _EXPORT_AGAIN, path))

    def rows() -> Iterator[Row]:
        yield 0, [str(column["name"]) for column in columns]
        for number, record in enumerate(records, start=1):
            if not isinstance(record, list) or len(record) != len(columns):
                raise InputError(
                    Problem(f"The record does not have {len(columns)} values.", _EXPORT_AGAIN, path, row=number)
                )
            yield number, [cell_text(value).encode(errors="replace").decode() for value in record]

    return Source({None: rows}, headed=True)
