"""Dialogs that give the reason when what was entered is refused."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QLayout, QMessageBox, QWidget

from udespe_engine.base import InputError
from udespe_gui.components.widgets.basics import column, finish_typing, label, set_text, show_message

STUDY_FILES = "U-DESPE project or study (*.udespe *.toml)"


class FormDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, content: QLayout) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * 90)
        self.error = label(role="error")
        self.error.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(column((content, 1), self.error, buttons, margin=14))

    def apply(self) -> None:
        """Raises `InputError` to keep the dialog open."""
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.apply()
        except InputError as error:
            set_text(self.error, str(error))
        else:
            super().accept()


def ask_and_save(parent: QWidget, what: str, suggested: str, save: Callable[[Path], None]) -> bool:
    """Asks for a file with the ending of `suggested`, and says so if it cannot be written."""
    ending = Path(suggested).suffix
    name, _ = QFileDialog.getSaveFileName(parent, f"Save the {what}", suggested, f"*{ending}")
    try:
        if name:
            save(Path(name if name.lower().endswith(ending) else name + ending))
    except InputError as error:
        show_message(parent, f"The {what} was not saved", str(error))
        return False
    return bool(name)


def may_discard(parent: QWidget, what: str, modified: Callable[[], bool], save: Callable[[], bool]) -> bool:
    """Offers to save first. `modified` is asked only once a value that is being typed has been taken."""
    finish_typing()
    if not modified():
        return True
    choice = QMessageBox.StandardButton
    buttons = choice.Save | choice.Discard | choice.Cancel
    answer = QMessageBox.question(parent, "U-DESPE", f"Save the changes to {what}?", buttons, choice.Save)
    return save() if answer == choice.Save else answer == choice.Discard
