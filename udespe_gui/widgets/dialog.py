"""A dialog that stays open, with the reason, when what was entered is refused."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLayout, QWidget

from udespe_engine.core.errors import InputError
from udespe_gui.widgets.basics import column, label, set_text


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
