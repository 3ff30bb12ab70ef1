"""The window, for a study whose exposures were worked out elsewhere."""

import docx
import openpyxl
import pypdf
import pytest
from PySide6.QtGui import QGuiApplication

from tests.gui.driving import DATA, EXPOSURE, MEETING, MODEL_FIT, cells, choose, shown_text, visit_every_page
from tests.support import CASES, DAILY
from udespe_engine.base import Progress
from udespe_engine.output import ReportInputs, analysis_report, report_files, write_report
from udespe_engine.project import open_project
from udespe_engine.workflows import analyse_project
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.reports.printing import WindowRenderer
from udespe_gui.tabs.exposure import ExposureTab

STUDY = CASES / "given-exposures" / "study.toml"
pytestmark = pytest.mark.slow


def test_every_page_is_drawn_and_says_where_the_exposures_came_from(window, drop, run):
    drop(STUDY)
    run()
    sentence = window.state.results.analysis.power_model.sentence
    drawn = set()
    for _ in visit_every_page(window):
        QGuiApplication.processEvents()
        assert (window.width(), window.height()) == (1366, 768)
        if window.tabs.currentIndex() != DATA:
            drawn |= {canvas for canvas in window.findChildren(Canvas) if canvas.isVisible()}
    assert window.model_fit.power_model.canvas in drawn and all(canvas.ci.items for canvas in drawn)
    window.tabs.setCurrentIndex(MODEL_FIT)
    window.model_fit.buttons["pk"].click()
    assert [row[:2] for row in cells(window.model_fit.power_model.table)] == [["AUC24", "23"], ["Cmax", "23"]]
    window.tabs.setCurrentIndex(EXPOSURE)
    assert sentence in shown_text(window) and window.findChild(ExposureTab).metric_choice.count() == 2

    window.tabs.setCurrentIndex(MEETING)
    page = window.meeting.exploring
    page.dose.setText("40")
    page.add()
    choose(page.pattern, "Once a week (QW)")
    page.add()
    assert "cannot be predicted" in page.error.text() and len(window.state.document.questions.explored) == 1

    drop(DAILY)
    window.tabs.setCurrentIndex(MODEL_FIT)
    assert window.model_fit.pk_form.isVisible() and not window.model_fit.power_model.isVisible()


def test_a_report_is_written_in_every_format(qapp, tmp_path):
    analysis, project = analyse_project(open_project(STUDY), None, None, Progress())
    report = analysis_report(
        ReportInputs(analysis, project.results.provenance, project.questions).completed(Progress())
    )
    assert "by dose" in [figure.key for figure in report.figures]
    for ending in ("pdf", "docx", "html"):
        write_report(report, report_files(tmp_path / f"report.{ending}", inputs=()), WindowRenderer())
    assert "a power of the dose" in " ".join(pypdf.PdfReader(tmp_path / "report.pdf").pages[0].extract_text().split())
    assert analysis.power_model.sentence in [each.text for each in docx.Document(tmp_path / "report.docx").paragraphs]
    assert "No PK model was fitted" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Exposure by dose" in openpyxl.load_workbook(tmp_path / "report-tables.xlsx").sheetnames
