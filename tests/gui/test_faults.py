import sys
import threading

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication

from tests.gui.driving import click_named
from udespe_engine.study import load_study
from udespe_gui.state import window_state as state

pytestmark = pytest.mark.qt_no_exception_capture
PATIENT = "Müller-0042"


@pytest.fixture(autouse=True)
def caught(window, monkeypatch):
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", module.excepthook)
    window.faults.catch_all()


def fail(*_):
    try:
        {}[PATIENT]
    except KeyError as error:
        raise ValueError(f"{PATIENT} had a DLT") from error


def shown(window, qtbot):
    qtbot.waitUntil(lambda: bool(window.faults.dialog and window.faults.dialog.isVisible()), timeout=60_000)
    return window.faults.dialog


@pytest.mark.slow
@pytest.mark.parametrize("place", ["a slot", "a thread", "the analysis"])
def test_a_fault_gives_a_report_with_no_patient_data_and_the_work_survives(analysed, study, qtbot, monkeypatch, place):
    analysed.state.edit({"gain.efficacy": 3.5})
    if place == "a slot":
        QTimer.singleShot(0, fail)
    elif place == "a thread":
        threading.Thread(target=fail).start()
    else:
        monkeypatch.setattr(state, "run_analysis", fail)
        analysed.run()
    dialog = shown(analysed, qtbot)
    click_named(dialog, "Copy report")
    report = QGuiApplication.clipboard().text()
    assert all(part in report for part in ("U-DESPE: 0.", "stanli 0.", "ValueError", "from KeyError", "in fail"))
    assert not any(part in report for part in ("Müller", "0042", "DLT", "/", "\\", "trial"))

    assert analysed.isVisible() and analysed.state.current_results and not analysed.state.running
    click_named(dialog, "Save my work…")
    assert load_study(study).gain.efficacy == 3.5


@pytest.mark.slow
def test_a_fault_that_repeats_is_listed_once_and_lets_the_dialog_close(window, qtbot):
    repeating = QTimer(window, interval=1)
    repeating.timeout.connect(fail)
    repeating.start()
    dialog = shown(window, qtbot)
    qtbot.wait(50)
    assert dialog.report.toPlainText().count("ValueError") == 1
    click_named(dialog, "Close")
    qtbot.wait(50)
    repeating.stop()
    assert not dialog.isVisible()
    QTimer.singleShot(0, lambda: 1 / 0)
    assert "ZeroDivisionError" in shown(window, qtbot).report.toPlainText()
