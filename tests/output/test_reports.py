import hashlib
import html
import io
import re
import tempfile
from dataclasses import replace

import docx
import openpyxl
import pypdf
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from tests.project.test_project import FORMAT_1
from tests.support import DAILY, refusal, set_column, simulated_study
from udespe_engine.base import Progress
from udespe_engine.meeting import OutcomeChange, compare_cuts, with_setting_changes
from udespe_engine.output import (
    Paragraph,
    Report,
    ReportInputs,
    TableBlock,
    TextTable,
    analysis_report,
    build_slides,
    report_files,
    write_report,
)
from udespe_engine.output.documents.priors import stated_priors_table
from udespe_engine.output.documents.slides import MOST_BARS
from udespe_engine.project import restore_analysis
from udespe_engine.project.project import read_project
from udespe_engine.study import Regimen, with_settings
from udespe_gui.components.theme import apply_theme
from udespe_gui.reports.presentation.painting import paint_slide
from udespe_gui.reports.printing import WindowRenderer

AWKWARD = "<b>", "=SUM(A1)", "Müller 5 µg", "a&amp;b"


@pytest.fixture(scope="module", autouse=True)
def theme(qapp):
    apply_theme(qapp, dark=True)  # a report is light all the same
    yield
    apply_theme(qapp, dark=False)


@pytest.fixture(scope="module")
def inputs():
    project = read_project(FORMAT_1)
    analysis = restore_analysis(project.results, Progress())[0]
    questions = project.questions.model_copy(update={"preferences": 6 * project.questions.preferences})
    earlier = project.earlier and project.earlier.as_earlier_cut()
    return ReportInputs(analysis, project.results.provenance, questions, project.history, earlier).completed(Progress())


def squeezed(text):
    return re.sub(r"\s", "", text)


def pdf_pages(path):
    return [squeezed(page.extract_text()) for page in pypdf.PdfReader(path).pages]


def texts(folder):
    """Of each format, as its reader shows it, without white space."""
    word, page = docx.Document(folder / "report.docx"), (folder / "report.html").read_text(encoding="utf-8")
    cells = [cell.text for table in word.tables for row in table.rows for cell in row.cells]
    assert "<script" not in page and not re.search(r'(src|href)="(?!data:)', page)
    return {
        "docx": squeezed("".join([*(paragraph.text for paragraph in word.paragraphs), *cells])),
        "html": squeezed(html.unescape(re.sub(r"<[^>]*>", "", page))),
        "pdf": "".join(pdf_pages(folder / "report.pdf")),
    }


@pytest.mark.slow
def test_every_format_holds_every_paragraph_and_cell_and_page_one_the_recommendation(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "nowhere"))  # patient data passes through no temporary file
    report = analysis_report(inputs)
    write_report(report, report_files(tmp_path, ()), WindowRenderer())
    wanted = [block.text for block in report.blocks if isinstance(block, Paragraph)]
    wanted += [cell for block in report.tables for row in block.table.rows for cell in row]
    for kind, text in texts(tmp_path).items():
        plain = text.replace("\ufb01", "fi").replace("\ufb00", "ff").replace("\ufb03", "ffi").replace("\ufb02", "fl")
        assert not [part for part in wanted if squeezed(part) not in plain], kind
    words, first = inputs.analysis.recommendation, pdf_pages(tmp_path / "report.pdf")[0]
    assert squeezed(words.headline) in first and "Caveats" in first and "Figure1" in first and "Table1" not in first
    assert len(docx.Document(tmp_path / "report.docx").inline_shapes) == len(report.figures) >= 9
    names = {block.name for block in report.tables}
    assert {"Observed", "Weights", "Priors", "What if", "Data cuts", "Choices", "Other regimens", "History"} <= names
    assert all(hashlib.sha256(file.content).hexdigest() in wanted for file in inputs.provenance.files.values())

    book = openpyxl.load_workbook(tmp_path / "report-tables.xlsx")
    assert [(sheet.title, sheet.max_row - 2) for sheet in book] == [(t.name, len(t.table.rows)) for t in report.tables]
    assert book["Patients"]["A3"].value == "001"
    assert book["Decision"]["F6"].value == round(inputs.analysis.decision.scores["35 mg"].u, 2)


@pytest.mark.slow
def test_a_what_if_about_a_patient_who_has_gone_is_said_to_be_left_out(inputs):
    questions = inputs.questions.model_copy(update={"what_if": (OutcomeChange(patient="gone", outcome="all"),)})
    report = analysis_report(replace(inputs, questions=questions, what_if=None).completed(Progress()))
    assert any("The what-if is left out" in getattr(block, "text", "") for block in report.blocks)


@pytest.mark.slow
def test_pictures_are_light_and_hold_something(inputs):
    for picture in WindowRenderer().pictures(analysis_report(inputs)).values():
        image = QImage.fromData(picture).convertToFormat(QImage.Format.Format_Grayscale8)
        shades = bytes(image.constBits())[::7]
        assert sum(shades) / len(shades) > 200 and sum(shade < 100 for shade in shades) > 1000


@pytest.mark.slow
def test_users_text_stays_text_in_every_format(udespe, tmp_path):
    regimens = [Regimen(name=name, dose=dose) for name, dose in zip(AWKWARD, (10, 15, 25, 35), strict=True)]

    def rename(*tables):
        for table in tables:
            set_column(table, "ID", lambda row: {"001": "=1+1", "002": "<i>2</i>"}.get(row[0], row[0]))

    study = simulated_study(tmp_path, (2, 1, 1, 1), change=rename, regimens=regimens, title="<h1>{{ 7*7 }}\x07")
    status, _, said = udespe("analyze", study, "--report", tmp_path / "out")
    assert status == 0 and said.count("Wrote ") == 4
    for kind, text in texts(tmp_path / "out").items():
        assert all(squeezed(part) in text for part in (*AWKWARD, "=1+1", "<i>2</i>", "<h1>{{7*7}}")), kind
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "out/report-tables.xlsx") for row in sheet for cell in row
    ]
    assert {*AWKWARD, "=1+1"} <= {cell.value for cell in cells} and not [
        cell for cell in cells if cell.data_type == "f"
    ]


@pytest.mark.slow
def test_a_long_table_runs_over_pages_with_its_header_and_loses_no_row():
    rows = [(f"row{number}end", "word " * (number % 40)) for number in range(300)]
    pdf = WindowRenderer().pdf(Report("", "", (TableBlock("", "Long.", TextTable(("Heading", "B"), rows)),), None), {})
    pages = pdf_pages(io.BytesIO(pdf))
    assert len(pages) > 4 and all("Heading" in page for page in pages)
    assert re.findall(r"row\d+end", "".join(pages)) == [name for name, _ in rows]


@pytest.mark.slow
def test_a_simulation_has_a_report(udespe, tmp_path, cache):
    arguments = "--trials", 3, "--workers", 1, "--design", "blrm", "--design", "multi-step"
    assert udespe("simulate", *arguments, "--report", tmp_path / "out")[0] == 0
    for text in texts(tmp_path / "out").values():
        assert all(
            part in text for part in ("3simulatedtrials", "Multi-step:theescalation,withupto24", "truth.pk.CL", "Gamma")
        )


def test_a_reports_name_is_checked_before_the_work(udespe, tmp_path):
    assert [path.name for path in report_files(tmp_path / "a.PDF", ())] == ["a.PDF", "a-tables.xlsx"]
    (tmp_path / "a-tables.xlsx").touch()
    assert (
        "would be overwritten"
        in refusal(lambda: report_files(tmp_path / "a.pdf", [tmp_path / "a-tables.xlsx"])).message
    )
    for name in ("a.txt", "none/a.pdf"):
        status, _, said = udespe("analyze", DAILY, "--report", tmp_path / name)
        assert status == 2 and "Fitting" not in said


@pytest.mark.slow
def test_slides_name_no_patient_and_their_type_stays_large(inputs, schedules):
    crowded = replace(inputs.robustness, variants=tuple(replace(v, choice=None) for v in inputs.robustness.variants))
    pages = [
        *build_slides(replace(inputs, robustness=crowded)),
        *build_slides(ReportInputs(schedules, inputs.provenance, inputs.questions)),
    ]
    assert any("0" in note and "patient" in note for note in inputs.analysis.notes)  # the report does name one
    text = " ".join(" ".join((s.topic, s.message, *s.points, *s.alerts, *(bar.name for bar in s.bars))) for s in pages)
    assert not [patient.id for patient in inputs.analysis.trial.patients if patient.id in text]
    assert all(exception in text for exception in crowded.exceptions) and max(len(s.bars) for s in pages) <= MOST_BARS
    for width, height in ((1366, 768), (1024, 768)):
        with QPainter(image := QImage(width, height, QImage.Format.Format_RGB32)) as painter:
            assert (
                min(paint_slide(painter, QRectF(image.rect()), slide, "1") for slide in pages) >= 3
            )  # % of the height


@pytest.mark.slow
def test_a_private_randomisation_seed_is_in_no_report(inputs):
    key, seeds = "design.randomisation_seed", (987123, 654321)
    earlier, later = (inputs.analysis.updated_for(with_settings(inputs.analysis.study, {key: seed})) for seed in seeds)
    history = with_setting_changes(inputs.history, earlier.study, later.study)
    report = analysis_report(replace(inputs, analysis=later, history=history, cuts=compare_cuts(earlier, later)))
    rows = [row for block in report.tables for row in block.table.rows]
    assert sum(key in row for row in rows) == 3  # in the settings, the history and the changes since the earlier cut
    assert not any(str(seed) in repr(report.blocks) for seed in seeds)


@pytest.mark.slow
def test_the_averaged_curves_priors_are_stated_as_each_endpoint_is_fitted(inputs):
    study = with_settings(inputs.analysis.study, {"efficacy.distribution": "binary", "pd.intercept_prior.sd": 3})
    stated = {row[:2]: row[2] for row in stated_priors_table(study, study.regimens[0], {}).rows}
    assert stated["PD, averaged", "Intercept"].endswith("SD 3") and stated["PD, averaged", "Rise"].endswith("SD 0.7")
    assert stated["Efficacy, averaged", "Rise"].endswith(f"SD {2.5 / 1.7:.3f}, on the probit")
