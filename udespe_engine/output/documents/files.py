"""Names a report's files, and writes them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Protocol

from udespe_engine.base import InputError, Problem, file_problem, quoted, require_writable, write_atomically
from udespe_engine.output.documents.blocks import Report
from udespe_engine.output.documents.web_page import web_page

# The name of each format of a report, by its file ending.
REPORT_FORMATS = {".docx": "Word", ".pdf": "PDF", ".html": "Web page", ".xlsx": "Excel"}


class QtRenderer(Protocol):
    """The parts of writing a report that need Qt. The engine knows no Qt, so the caller hands them in."""

    def pictures(self, report: Report) -> dict[str, bytes]:
        """Draw each of the report's figures as a PNG, by its key."""

    def pdf(self, report: Report, pictures: Mapping[str, bytes]) -> bytes:
        """Set the report as a PDF, with these pictures."""


def report_files(target: Path, inputs: Iterable[Path | None]) -> list[Path]:
    """List the files that a report to `target` would be written to. Call it before the long work.

    A document gets a workbook of its tables beside it, and a workbook stands alone. A folder, or a name with no ending,
    gets every format; the folder is made if need be. Raises InputError for any other ending, or if a file cannot be
    written or is one of the `inputs`.
    """
    suffix, inputs = target.suffix.lower(), list(inputs)
    if target.is_dir() or not suffix:
        try:
            target.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(file_problem(target, error, "written")) from None
        paths = [
            target / ("report-tables.xlsx" if ending == ".xlsx" else f"report{ending}") for ending in REPORT_FORMATS
        ]
    elif suffix == ".xlsx":
        paths = [target]
    elif suffix in (*REPORT_FORMATS, ".htm"):
        paths = [target, target.with_name(f"{target.stem}-tables.xlsx")]
    else:
        remedy = "Name a .docx, .pdf, .html or .xlsx file, or a folder for all four."
        raise InputError(Problem(f"A report cannot be a {quoted(suffix)} file.", remedy, target))
    for path in paths:
        require_writable(path, inputs)
    return paths


def write_report(report: Report, paths: Iterable[Path], renderer: QtRenderer) -> None:
    """Write the report to each path, in the format that its ending names. Nothing is written until all are made."""
    # Imported here, so that only a command that writes a report loads python-docx and openpyxl's writers.
    from udespe_engine.output.documents.word import word_document
    from udespe_engine.output.documents.workbook import workbook

    makers = {".docx": word_document, ".pdf": renderer.pdf, ".html": web_page, ".htm": web_page}
    contents, pictures = {}, None
    for path in paths:
        if maker := makers.get(path.suffix.lower()):
            pictures = pictures or renderer.pictures(report)
            contents[path] = maker(report, pictures)
        else:
            contents[path] = workbook(report)
    for path, content in contents.items():
        write_atomically(path, content)
