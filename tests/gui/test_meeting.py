"""Each of the room's questions, through the real window."""

import shutil

import docx
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from tests.gui.driving import MEETING, cells, choose, click, click_named, shown_text
from tests.project.test_project import FORMAT_1
from tests.support import edited_example
from udespe_engine.runtime import EmbeddedRunner
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.reports.report_dialog import ReportDialog

pytestmark = pytest.mark.slow

EXPLORING, WHAT_IF, ROBUSTNESS, WEIGHTS, CUTS, HISTORY = range(6)


@pytest.fixture
def meeting(window, drop, tmp_path):
    """On a project of 18 patients, with its questions cleared."""
    drop(shutil.copy(FORMAT_1, tmp_path / "trial.udespe"))
    window.state.set_questions(explored=(), what_if=(), preferences=())
    window.tabs.setCurrentIndex(MEETING)
    return window.meeting


@pytest.fixture
def answered(qtbot, window):
    def wait(page=None):
        if page is not None:
            window.tabs.setCurrentIndex(MEETING)
            window.meeting.views.setCurrentIndex(page)
        qtbot.waitUntil(lambda: not window.meeting.busy, timeout=180_000)
        QApplication.processEvents()
        assert (window.width(), window.height()) == (1366, 768)

    return wait


def test_what_about_40_mg_five_days_a_week(window, meeting, answered, monkeypatch, tmp_path):
    monkeypatch.setattr(EmbeddedRunner, "sample", lambda *_: pytest.fail("it was fitted again"))
    page, before = meeting.exploring, (window.state.study, window.state.results)
    QTest.keyClicks(page.dose, "-40\r")
    assert "dose cannot be -40" in page.error.text()
    page.dose.setText("40")
    choose(page.pattern, "5 days on, 2 days off")
    click_named(page, "Predict it")
    assert page.days.text() == "1-5,8-12,15-19,22-26" and not page.error.isVisible()
    assert page.words.headline.text().startswith("40 mg, 5 days a week would give a DLT rate of")
    page.dose.setText("300")
    click_named(page, "Predict it")
    notes = {row[0]: row[-1] for row in cells(page.table)}
    assert notes["40 mg, 5 days a week"] == "exploratory"
    assert notes["300 mg, 5 days a week"] == "exploratory, extrapolated"
    assert "It is extrapolated" in page.words.alerts.text() and "OD" in notes["35 mg"]
    assert window.state.study is before[0] and window.state.current_results is before[1]

    page.views.setCurrentIndex(1)
    answered()
    assert page.chart.isVisible() and meeting.answers.gain_map.value.best.any()
    page.chart.save(tmp_path / "map.svg")
    assert "5 days a week" in (tmp_path / "map.svg").read_text(encoding="utf-8")


def test_what_if_that_dlt_was_not_drug_related(window, meeting, answered):
    page, state = meeting.what_if, window.state
    answered(WHAT_IF)
    real, trial, history = state.results, state.trial, state.document.history
    assert ", DLT," in page.patient.currentText()
    click_named(page, "Try it")
    answered()
    dlts = [sum(int(row[3].split()[0]) for row in cells(table)) for table in (page.real, page.scratch)]
    assert dlts[1] == dlts[0] - 1 and "had no DLT" in page.words.grounds.text()
    choose(page.change, "had another shrinkage")
    QTest.keyClicks(page.value, "150\r")
    assert "Give a reduction" in page.error.text()
    page.value.setText("-12,5")
    click_named(page, "Try it")
    answered()
    assert meeting.answers.what_if.value.changes[1].value == -0.125
    assert state.current_results is real and state.trial is trial and state.document.history == history
    click_named(page, "Clear")
    assert not page.scratch.isVisible() and "scratch copy" in shown_text(page)


def test_does_it_hold_with_progress_cancel_and_never_a_stale_answer(window, meeting, answered, qtbot):
    waiting = meeting.robustness.waiting
    meeting.views.setCurrentIndex(ROBUSTNESS)
    qtbot.waitUntil(lambda: waiting.bar.value() > 0, timeout=60_000)
    assert waiting.bar.isVisible() and "Varying" in waiting.status.text()
    click(waiting.cancel)
    assert not meeting.busy
    click(waiting.again)
    answered()
    assert meeting.robustness.sentence.text().startswith("35 mg holds") and meeting.robustness.sentence.isVisible()
    assert (
        "18 patients" in cells(meeting.robustness.table)[-1][0]
        or "Without patient" in cells(meeting.robustness.table)[-1][0]
    )
    window.state.edit({"gain.efficacy": 0})
    assert not meeting.robustness.sentence.isVisible() and meeting.busy
    window.state.edit({"pd.threshold": 0.6})
    assert not meeting.busy and meeting.answers.robustness.value is None


def test_the_weights_follow_from_choices_and_a_slip_is_pointed_out(window, meeting, answered):
    page = meeting.weights
    answered(WEIGHTS)

    def answer(slip=False):
        a, b = (4.3 * each.s + each.q - 9.1 * max(each.p - 0.2, 0) for each in page.pair)
        click(page.choices["first" if (a > b) != slip else "second"])

    for number in range(1, 13):
        assert f"Pair {number} of 12" in page.question.text() and page.use.isEnabled() == (number > 6)
        answer(slip=number == 12)
    assert "12" in page.words.alerts.text() and cells(page.table)[11][-1] == "Inconsistent"
    click(page.ask_again)
    answer()
    assert not page.words.alerts.isVisible()
    click(page.use)
    gain = window.state.current_results.analysis.study.gain
    assert (gain.efficacy, gain.engagement, gain.toxicity) == pytest.approx((4.3, 1, -9.1), rel=0.3)


def test_what_changed_since_last_month(window, study, drop, run, answered, tmp_path, monkeypatch):
    page, last_month = window.meeting.cuts, edited_example(tmp_path, {("005", "DLT"): "1"}, without=("041", "042"))
    drop(last_month)
    run()
    answered(CUTS)
    assert "Drop a new data cut" in shown_text(page)
    drop(study.with_name("pk.csv"), study.with_name("patients.csv"))
    run()
    answered(CUTS)
    assert "2 new patients (with 1 DLT) and 1 changed value" in page.words.grounds.text()
    assert cells(page.changes)[0] == ["005", "DLT", "Yes", "No"] and cells(page.estimates)[0] == [
        "Patients",
        "40",
        "42",
    ]
    assert cells(page.regimens)[1][3] == "1 of 3 → 0 of 3"

    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(FORMAT_1), ""))
    click_named(page, "Choose the earlier cut…")
    answered()
    assert cells(page.estimates)[0] == ["Patients", "18", "42"]


def test_the_presentation_turns_by_the_arrow_keys_and_ends_if_the_results_go_stale(window, meeting, answered):
    window.state.set_questions(what_if=[{"patient": "004", "outcome": "all"}])
    click_named(meeting, "Present")
    shown = meeting.presentation
    assert shown.isFullScreen() and shown.slides[0].message == "35 mg is recommended."
    first = shown.grab().toImage()
    for key, page in ((Qt.Key.Key_Left, 0), (Qt.Key.Key_Right, 1), (Qt.Key.Key_Right, 2), (Qt.Key.Key_Left, 1)):
        QTest.keyClick(shown, key)
        assert shown.page == page
    assert shown.grab().toImage() != first
    answered()
    topics = " ".join(slide.topic for slide in shown.slides)
    assert all(topic in topics for topic in ("Robustness", "What if", "Since the analysis")) and shown.page == 1
    assert not any("004" in text for slide in shown.slides for text in slide.points)
    QTest.keyClick(shown, Qt.Key.Key_Escape)
    assert not shown.isVisible()
    meeting.present()
    window.state.edit({"pd.threshold": 0.6})
    assert not shown.isVisible()


def test_a_report_is_written_from_the_window_but_not_of_stale_results(window, meeting, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "minutes v1.2"), "Word (*.docx)"))
    window.state.edit({"gain.efficacy": 0.5})
    canvases = len(window.findChildren(Canvas))
    click_named(meeting, "Write a report…")
    dialog = meeting.findChild(ReportDialog)
    qtbot.waitUntil(lambda: dialog.close_button.text() == "Close", timeout=180_000)
    assert dialog.status.text().startswith("Wrote minutes v1.2.docx and minutes v1.2-tables.xlsx")
    text = " ".join(paragraph.text for paragraph in docx.Document(tmp_path / "minutes v1.2.docx").paragraphs)
    assert window.decision.headline.text() in text and "the gain is 0.5·s" in text
    click(dialog.close_button)
    window.state.edit({"pd.threshold": 0.6})
    assert meeting.answers.report_inputs() is None and len(window.findChildren(Canvas)) == canvases


def test_users_text_stays_text_on_these_pages(window, meeting, answered):
    answered(HISTORY)
    assert "=SUM(A1) <b>haemolysed</b>" in [row[3] for row in cells(meeting.history.table)]
    meeting.history.table.copy()
    assert "\t'=SUM(A1) <b>haemolysed</b>" in QApplication.clipboard().text()
