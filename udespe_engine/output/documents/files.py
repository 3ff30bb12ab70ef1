"""From the name that the user gives to a report's files."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Protocol

from udespe_engine.base import InputError, Problem, file_problem, quoted, require_writable, write_atomically
from udespe_engine.output.documents.blocks import Report

FORMATS = {".docx": "Word", ".pdf": "PDF", ".html": "Web page", ".xlsx": "Excel"}


class QtRenderer(Protocol):
    """What needs Qt, and so is handed in."""

    def pictures(self, report: Report) -> dict[str, bytes]:
        """A PNG for each figure's key."""

    def pdf(self, report: Report, pictures: Mapping[str, bytes]) -> bytes: ...


def report_files(target: Path, inputs: Iterable[Path | None]) -> list[Path]:
    """A document and its workbook; a workbook alone; or in a folder, every format. Asked before the long work."""
    suffix, inputs = target.suffix.lower(), list(inputs)
    if target.is_dir() or not suffix:
        try:
            target.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(file_problem(target, error, "written")) from None
        paths = [target / f"report{'-tables' * (ending == '.xlsx')}{ending}" for ending in FORMATS]
    elif suffix in (*FORMATS, ".htm"):
        paths = [target, *[target.with_name(f"{target.stem}-tables.xlsx")] * (suffix != ".xlsx")]
    else:
        remedy = "Name a .docx, .pdf, .html or .xlsx file, or a folder for all four."
        raise InputError(Problem(f"A report cannot be a {quoted(suffix)} file.", remedy, target))
    for path in paths:
        require_writable(path, inputs)
    return paths


def write_report(report: Report, paths: Iterable[Path], press: QtRenderer) -> None:
    from udespe_engine.output.documents.web_page import web_page
    from udespe_engine.output.documents.word import word_document
    from udespe_engine.output.documents.workbook import workbook

    makers = {".docx": word_document, ".pdf": press.pdf, ".html": web_page, ".htm": web_page}
    contents, pictures = {}, None
    for path in paths:
        if maker := makers.get(path.suffix.lower()):
            pictures = pictures or press.pictures(report)
            contents[path] = maker(report, pictures)
        else:
            contents[path] = workbook(report)
    for path, content in contents.items():
        write_atomically(path, content)
