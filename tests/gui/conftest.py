import pytest
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QMessageBox

from udespe_gui.main_window import MainWindow
from udespe_gui.theme import apply_theme


@pytest.fixture(scope="session", autouse=True)
def theme(qapp):
    apply_theme(qapp, dark=False)


@pytest.fixture
def window(qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Discard)
    window = MainWindow(QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat))
    qtbot.addWidget(window)
    window.resize(1366, 768)
    window.show()
    return window
