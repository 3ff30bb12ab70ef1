"""Takes the manual's pictures: `python -m build_scripts.manual_pictures [FOLDER]`.

It follows docs/tutorial.md step by step in the real window, and fails if that page quotes anything that the window did
not show. The pictures go to docs/pictures unless another folder is named.
"""

import argparse
import os
import shutil
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from PIL import Image
from PySide6.QtCore import QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QTabWidget,
    QWidget,
)

from udespe_engine.base import EXAMPLES, MANUAL, RESOURCES
from udespe_gui.components.theme import apply_theme
from udespe_gui.shell.main_window import MainWindow

# The viewer shrinks a picture to its own width, so the window is as narrow as these pages allow.
WINDOW_SIZE = (1260, 700)
_PATIENCE_SECONDS = 600


class Reader:
    """Does what a reader of the manual does, finding each control by the name that the window gives it."""

    def __init__(self, window: MainWindow, own_folder: Path, pictures: Path) -> None:
        self.window = window
        self.own_folder = own_folder
        self._pictures = pictures
        self.seen: set[str] = set()

    def wait(self) -> None:
        """Wait until the window has finished its work, and note all the text that it then shows."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        QTest.qWait(50)
        while self.window.state.busy or self.window.meeting.busy:
            if time.monotonic() > deadline:
                raise TimeoutError("The window is still busy.")
            QApplication.processEvents()
            time.sleep(0.02)
        QTest.qWait(50)
        self.seen |= {label.text() for label in self.window.findChildren(QLabel) if label.isVisible()}

    def wait_for_text(self, start: str) -> None:
        """Wait until the window shows some text that begins with `start`."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not any(text.startswith(start) for text in self.seen):
            if time.monotonic() > deadline:
                raise TimeoutError(f'The window never said "{start}".')
            time.sleep(0.2)
            self.wait()

    def drop(self, cut: str) -> None:
        """Load both files of one of the tutorial's data cuts."""
        self.window.open_files(sorted((self.own_folder / cut).iterdir()))
        self.wait()
        if QApplication.activeModalWidget():
            self.press("Replace")

    def open(self, tab: str, *pages: str) -> None:
        """Open a main tab, and then each of the named pages inside it."""
        tabs = self.window.tabs
        tabs.setCurrentIndex([tabs.tabText(position) for position in range(tabs.count())].index(tab))
        for page in pages:
            self.wait()
            holder, position = next(
                (holder, position)
                for holder in self.window.findChildren(QTabWidget)
                for position in range(holder.count())
                if holder.isVisible() and holder.tabText(position) == page
            )
            holder.setCurrentIndex(position)
        self.wait()

    def press(self, name: str) -> None:
        """Press the visible button that has this name."""
        buttons = self.window.findChildren(QAbstractButton)
        next(
            each
            for each in buttons
            if each.isVisible() and name in (each.text().replace("&", ""), each.accessibleName())
        ).click()
        self.wait()

    def choose(self, name: str, choice: str) -> None:
        """Choose an item in the visible drop-down list that has this name."""
        box = next(each for each in self.window.findChildren(QComboBox) if _is_shown_as(each, name))
        box.setCurrentText(choice)
        box.activated.emit(box.currentIndex())
        self.wait()

    def type_in(self, name: str, text: str) -> None:
        """Type over the visible field that has this name, and press Return."""
        field = next(each for each in self.window.findChildren(QLineEdit) if _is_shown_as(each, name))
        field.selectAll()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        field.clearFocus()
        self.wait()

    def photograph(self, name: str) -> None:
        """Save the window as a PNG of 128 colours, to keep the file small."""
        self.window.statusBar().clearMessage()
        self.wait()
        path = self._pictures / f"{name}.png"
        self.window.grab().save(str(path))
        with Image.open(path) as picture:
            reduced = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
        reduced.save(path, optimize=True)


def _is_shown_as(control: QWidget, name: str) -> bool:
    """Say whether a control is visible under this name, which may belong to the field that wraps it."""
    wrapper = control.parentWidget()
    return control.isVisible() and name in (control.accessibleName(), wrapper and wrapper.accessibleName())


def enter_the_protocol(reader: Reader) -> None:
    """Follow the tutorial's steps 2 and 3."""
    reader.drop("cut-1")
    reader.window.data.tables.show_table("pk")
    reader.choose("Dose unit", "mg")
    reader.choose("Concentration unit", "mg/L")
    reader.photograph("data")
    reader.press("Add the regimens found in the data…")
    reader.type_in("Doses", "10, 15, 25, 35, 50, 70")  # Return presses OK
    reader.open("Data", "Regimens")
    reader.photograph("regimens")
    reader.choose("Reference dose", "50 mg")
    reader.open("Next cohort")
    reader.type_in("Patients in the escalation", "24")


def escalate(reader: Reader) -> None:
    """Follow the tutorial's steps 4 and 5."""
    reader.open("Next cohort", "What if")
    reader.photograph("first-cohort")
    reader.press("Run analysis")
    reader.open("Decision")
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(reader.own_folder / "tutorial.udespe"), "")):
        reader.window.save()
    reader.drop("cut-2")
    reader.open("Next cohort", "Chart")
    reader.photograph("next-cohort")
    reader.drop("cut-3")
    reader.open("Next cohort")


def check_models_and_allocate(reader: Reader) -> None:
    """Follow the tutorial's steps 6 and 7."""
    reader.open("Model fit")
    reader.press("Find a model…")
    reader.press("Use the selected model")
    reader.open("Model fit", "VPC")
    reader.photograph("pk-model")
    reader.press("Run analysis")
    reader.press("Target engagement")
    reader.photograph("engagement")
    reader.open("Next cohort", "Dose optimisation")
    reader.type_in("Patients in the whole trial", "42")
    reader.photograph("allocation")
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(reader.own_folder / "list.csv"), "")):
        reader.press("Export the list…")
    reader.window.save()


def decide_and_report(reader: Reader) -> None:
    """Follow the tutorial's steps 8 to 10."""
    reader.drop("cut-4")
    reader.press("Run analysis")
    reader.photograph("decision")
    reader.open("Meeting", "Robustness")
    reader.photograph("robustness")
    reader.open("Meeting", "Another regimen")
    reader.type_in("Each dose", "40")
    reader.press("Predict it")
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(reader.own_folder / "report.pdf"), "")):
        reader.press("Write a report…")
    reader.wait_for_text("Wrote report.pdf")
    reader.press("Close")
    reader.window.save()
    reader.open("Meeting", "History")
    reader.press("Verify")
    reader.wait_for_text("Identical")


def photograph_pooled_studies(reader: Reader) -> None:
    """Take the one picture that is not of the tutorial's trial."""
    reader.window.resize(1366, 768)  # Its two plots need more width for their axes' titles.
    reader.window.open_example(list(EXAMPLES)[2])
    reader.wait()
    reader.open("Model fit")
    reader.press("Studies")
    reader.photograph("studies")


def tutorial_quotations() -> list[str]:
    """Return the sentences that the tutorial quotes from the window, each of which stands on one line."""
    lines = (MANUAL / "tutorial.md").read_text(encoding="utf-8").splitlines()
    return [line.removeprefix("> ") for line in lines if line.startswith("> ")]


def main() -> None:
    """Take every picture, and then check the tutorial's quotations."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=MANUAL / "pictures")
    pictures = parser.parse_args().folder
    pictures.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = QApplication([])
    apply_theme(app, dark=False)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["UDESPE_DATA_DIR"] = scratch
        own_folder = shutil.copytree(RESOURCES / "examples" / "tutorial", Path(scratch) / "tutorial")
        window = MainWindow(QSettings(f"{scratch}/settings.ini", QSettings.Format.IniFormat))
        window.resize(*WINDOW_SIZE)
        window.show()
        reader = Reader(window, own_folder, pictures)
        try:
            enter_the_protocol(reader)
            escalate(reader)
            check_models_and_allocate(reader)
            decide_and_report(reader)
            photograph_pooled_studies(reader)
        finally:
            window.shut_down()
    unseen = [quoted for quoted in tutorial_quotations() if not any(quoted in text for text in reader.seen)]
    if unseen:
        raise SystemExit("The tutorial quotes what the window did not show:\n" + "\n".join(unseen))


if __name__ == "__main__":
    main()
