"""Pictures of every page of the window: `python -m build_scripts.screenshots FOLDER [--dark] [--study FILE]`."""

import argparse
import os
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QTabWidget, QWidget

from udespe_engine.base import EXAMPLES
from udespe_gui.components.theme import apply_theme
from udespe_gui.shell.main_window import MainWindow
from udespe_gui.state.planning import RunOptions
from udespe_gui.tabs.data.pasting import AddOrReplaceDialog
from udespe_gui.tabs.data.patient_dialogs import ReasonDialog

SIZES = ((1366, 768), (1920, 1080))


def photograph(window: QWidget, folder: Path, name: str) -> None:
    """Save a picture of the window at each of the `SIZES`."""
    for width, height in SIZES:
        window.resize(width, height)
        QTest.qWait(60)
        window.grab().save(str(folder / f"{name}-{width}.png"))


def photograph_pages(window: MainWindow, pages: QTabWidget, folder: Path, name: str) -> None:
    """Photograph each page of a set of tabs, once its work is done."""
    for page in range(pages.count()):
        pages.setCurrentIndex(page)
        wait(window)
        photograph(window, folder, f"{name}{page}")


def wait(window: MainWindow) -> None:
    """Keep the window alive until its background work has ended."""
    while window.state.busy or window.state.planning.busy or window.meeting.busy:
        QApplication.processEvents()
        time.sleep(0.02)


def photograph_dialog(window: MainWindow, folder: Path, name: str) -> QDialog:
    """Photograph the dialog that is open, at its own size, and return it."""
    QTest.qWait(60)
    dialog = next(dialog for dialog in window.findChildren(QDialog) if dialog.isVisible())
    dialog.grab().save(str(folder / f"{name}.png"))
    return dialog


def photograph_typing(window: MainWindow, folder: Path) -> None:
    """Photograph a simulated study that starts from the protocol form, is typed in, and is then pasted over."""
    page = window.data.patients
    window.start.form.doses.setText("25, 50, 100, 200")
    photograph(window, folder, "protocol")
    window.start.start_button.click()
    photograph(window, folder, "no-patients")
    page.add_cohort()
    photograph_dialog(window, folder, "cohort").accept()
    for outcome in ("none", "none", "not-evaluable"):
        page.marks[outcome].click()
    wait(window)
    photograph(window, folder, "typed")
    QApplication.clipboard().setText("Patient,Dose,DLT,Age\n004,50 mg,No,61\n005,50 mg,No,58\n006,50 mg,,70")
    window.data.paste()
    wait(window)
    question = photograph_dialog(window, folder, "add-or-replace")
    assert isinstance(question, AddOrReplaceDialog)
    question.add.click()
    wait(window)
    page.grid.go_to("005", "DLT")
    page.correct.click()
    photograph_dialog(window, folder, "correct").reject()
    page.marks["dlt"].click()
    reason = photograph_dialog(window, folder, "reason")
    assert isinstance(reason, ReasonDialog)
    reason.reason.setText("Grade 4 ALT on day 22")
    reason.accept()
    wait(window)
    photograph(window, folder, "edited")
    window.data.edit_protocol()
    photograph_dialog(window, folder, "protocol-again").reject()


def photograph_next_cohort(window: MainWindow, folder: Path) -> None:
    """Photograph the Next cohort tab, during the escalation and after it."""
    tab, study = window.next_cohort, window.state.study
    window.tabs.setCurrentIndex(4)
    photograph_pages(window, tab.escalation.views, folder, "escalation")
    window.state.edit({"escalation.patients": 42, "design.patients": 60})
    photograph_pages(window, tab.views, folder, "next")
    window.state.edit({"escalation.patients": study.escalation.patients, "design.patients": study.design.patients})


def photograph_simulation(window: MainWindow, folder: Path) -> None:
    """Photograph the Simulate tab, with a short simulation and then with the fitted study as the truth."""
    tab, planning = window.simulate, window.state.planning
    window.tabs.setCurrentIndex(5)
    planning.choose_scenario("2,2,2")
    wait(window)
    photograph_pages(window, tab.views, folder, "simulate")
    planning.set_options(RunOptions(trials=24))
    planning.run()
    wait(window)
    photograph_pages(window, tab.results.views, folder, "results")
    tab.use_study.click()
    wait(window)
    photograph_pages(window, tab.scenario.forms, folder, "fitted")


def photograph_meeting(window: MainWindow, folder: Path) -> None:
    """Photograph the Meeting tab with a question on every page, and then the presentation."""
    tab, state = window.meeting, window.state
    assert state.results
    window.tabs.setCurrentIndex(6)
    photograph(window, folder, "unasked")
    tab.exploring.dose.setText(f"{1.15 * state.study.protocol[len(state.study.protocol) // 2].dose:.0f}")
    is_spaced = state.study.protocol[0].is_spaced
    tab.exploring.pattern.setCurrentText("Every 2 weeks (Q2W)" if is_spaced else "5 days on, 2 days off")
    tab.exploring.pattern.activated.emit(tab.exploring.pattern.currentIndex())
    tab.exploring.add()
    patients = [patient.id for patient in state.results.analysis.trial.patients if patient.dlt]
    state.set_questions(what_if=[{"patient": name, "outcome": "dlt", "value": 0} for name in patients[-2:]])
    state.compare_with(state.document.saved_analysis)
    state.edit({"gain.efficacy": 3})
    for page in range(tab.views.count()):
        tab.views.setCurrentIndex(page)
        if page == 3:  # Elicit the weights
            for choice in ("first", "second", "second", "first", "first", "equal", "second", "first"):
                tab.weights.choices[choice].click()
        wait(window)
        photograph(window, folder, f"meeting{page}")
    tab.views.setCurrentIndex(0)
    tab.exploring.views.setCurrentIndex(1)
    wait(window)
    photograph(window, folder, "map")
    tab.present()
    tab.presentation.showNormal()
    for page in range(len(tab.presentation.slides)):
        tab.presentation.page = page
        photograph(tab.presentation, folder, f"slide{page:02}")
    tab.presentation.close()
    state.undo()


def main() -> None:
    """Analyse the study, and photograph every tab."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--study", type=Path, default=next(iter(EXAMPLES.values())))
    options = parser.parse_args()
    folder = options.folder
    folder.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = QApplication([])
    apply_theme(app, options.dark)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["UDESPE_DATA_DIR"] = scratch
        window = MainWindow(QSettings(f"{scratch}/settings.ini", QSettings.Format.IniFormat))
        window.show()
        photograph(window, folder, "start")
        photograph_typing(window, folder)
        window.state.open(options.study, example=True)
        window.run()
        wait(window)
        for position, pages in ((3, window.decision.views), (0, window.data.views)):
            window.tabs.setCurrentIndex(position)
            photograph_pages(window, pages, folder, window.tabs.tabText(position).lower())
        window.tabs.setCurrentIndex(1)
        for model, button in window.model_fit.buttons.items():
            button.click()
            photograph_pages(window, window.model_fit.pages[model], folder, model)
        window.tabs.setCurrentIndex(2)
        photograph_pages(window, window.exposure.tables, folder, "exposure")
        window.data.regimens.editor.edit_dosing()
        photograph_dialog(window, folder, "dosing").reject()
        photograph_meeting(window, folder)
        photograph_next_cohort(window, folder)
        photograph_simulation(window, folder)
        window.shut_down()


if __name__ == "__main__":
    main()
