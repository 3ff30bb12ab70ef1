"""The window shows first, and the engine loads behind it."""

import json
import os
import subprocess
import sys

import pytest
from PySide6.QtCore import QSettings

from tests.gui.driving import DECISION, MEETING, click, shown_text
from tests.support import DAILY, ROOT
from udespe_gui.shell.main_window import MainWindow

pytestmark = pytest.mark.slow

LAUNCH = """
import json, os, sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication
from udespe_gui import launcher
from udespe_gui.shell import main_window
seen, paint, finish_loading = {}, main_window.MainWindow.paintEvent, main_window.MainWindow.finish_loading
record, study = sys.argv.pop(1), sys.argv.pop(1)

def painted(window, event):
    if not seen:
        seen["at first paint"] = sorted({"numpy", "scipy", "numba", "pydantic", "pyqtgraph"} & set(sys.modules))
        QApplication.sendEvent(QApplication.instance(), QFileOpenEvent(study))
    paint(window, event)

def loaded(window):
    finish_loading(window)
    seen["opened"] = window.state.path.name
    print("a stray line")
    sys.stderr.flush()
    QTimer.singleShot(0, window.close)

main_window.MainWindow.paintEvent, main_window.MainWindow.finish_loading = painted, loaded
sys.stdout = sys.stderr = None
seen["status"] = launcher.main()
open(record, "w").write(json.dumps(seen))
"""


@pytest.fixture
def bare(qtbot, tmp_path):
    window = MainWindow(QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat), start_page_only=True)
    qtbot.addWidget(window)
    window.show()
    return window


def test_with_no_console_it_paints_before_numpy_loads_and_opens_a_file_that_finder_names(tmp_path):
    command = sys.executable, "-c", LAUNCH, tmp_path / "seen.json", DAILY
    subprocess.run(command, cwd=ROOT, check=True, timeout=300, env={**os.environ, "XDG_CONFIG_HOME": str(tmp_path)})
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert seen == {"at first paint": [], "opened": "study.toml", "status": 0}


def test_a_click_before_the_engine_has_loaded_is_not_lost(bare, qtbot):
    click(bare.start.example_button)
    assert "Loading…" in shown_text(bare) and not bare.run_button.isEnabled()
    bare.finish_loading()
    qtbot.waitUntil(lambda: not bare.state.busy, timeout=180_000)
    assert (bare.tabs.currentIndex(), bare.decision.headline.text()) == (DECISION, "35 mg is recommended.")
    assert bare.provenance.text().endswith("Stan: stanli 0.24.0.")


def test_every_menu_item_can_be_chosen_before_then(bare):
    for menu in bare.menuBar().actions()[:4]:
        for action in menu.menu().actions():
            if action.text() not in ("&Quit", "&Full screen"):
                action.trigger()
    bare.open_files([DAILY])
    assert bare.tabs.currentIndex() == MEETING
    bare.finish_loading()
    assert bare.state.path == DAILY
