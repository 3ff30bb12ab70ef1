"""Help > About."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QDialog, QFormLayout, QLabel, QPlainTextEdit, QWidget

from udespe_engine.base import LICENCES, NOTICE, InputError, Unavailable, software_versions
from udespe_gui.components.widgets.basics import button, column, label, row


class AboutDialog(QDialog):
    """The dialog that gives the versions of the software, the method's source and the licences."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("About U-DESPE")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        icon, facts, runner = QLabel(), QFormLayout(), _runner()
        icon.setPixmap(self.windowIcon().pixmap(56))
        for name, text in {**software_versions(), "Stan runner": runner}.items():
            value = label(text)
            value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            facts.addRow(label(name, "muted"), value)
        credit = label(
            "The method is that of Andrillon et al., arXiv 2511.17376. The window is made with Qt and Qt for Python, "
            "© The Qt Company Ltd. and other contributors, under the GNU Lesser General Public License, version 3.",
            "muted",
        )
        licences = [button("Third-party licences", self._show_licences)] if LICENCES.exists() else []
        heading = row(icon, (column(None, label("U-DESPE", "title"), label(NOTICE), None, spacing=2), 1), spacing=14)
        self.setLayout(column(heading, facts, credit, row(*licences, None, button("Close", self.accept)), margin=16))
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * 110)

    def _show_licences(self) -> None:
        dialog = QDialog(self)
        dialog.setWindowTitle("Third-party licences")
        text = QPlainTextEdit(LICENCES.read_text(encoding="utf-8"), readOnly=True)
        text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        dialog.setLayout(column((text, 1), row(None, button("Close", dialog.accept)), margin=10))
        dialog.resize(text.fontMetrics().averageCharWidth() * 110, self.screen().availableSize().height() * 3 // 4)
        dialog.open()


def _runner() -> str:
    try:
        from udespe_engine.runtime import default_runner_name

        return default_runner_name()
    except (ImportError, OSError, InputError, Unavailable):
        return "none could be loaded"
