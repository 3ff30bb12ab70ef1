import re

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from tests.gui.driving import click, click_named, shown_text
from udespe_engine.base import MANUAL
from udespe_engine.self_test import Comparison, Probe, known_answers
from udespe_gui.shell.help.manual import PAGES, page_html


@pytest.fixture
def manual(window, qtbot):
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    QTest.keyClick(window, Qt.Key.Key_F1)
    return window.help_menu.manual


def test_the_manual_holds_every_page_and_every_link_leads_somewhere():
    assert sorted(PAGES) == sorted(path.stem for path in MANUAL.glob("*.md"))
    for page in PAGES:
        for target, heading in re.findall(r'<a href="([^"#]*)#?([^"]*)"', page_html(page)):
            target = target.removesuffix(".md") or page
            assert target in PAGES and (not heading or f'id="{heading}"' in page_html(target)), (page, target, heading)
        assert all((MANUAL / name).exists() for name in re.findall(r'src="([^"]*)"', page_html(page)))


def test_f1_opens_the_manual_whose_links_and_search_work(manual):
    assert manual.isVisible() and manual.text.toPlainText().startswith("User guide")
    manual.text.anchorClicked.emit(QUrl("command-line.md#stan-runners"))
    assert manual.contents.currentItem().text() == "Command line" and manual.text.verticalScrollBar().value() > 0
    click_named(manual, "Back")
    assert manual.page == "user-guide"
    QTest.keyClicks(manual.search, "phenobarbital\r")
    assert (manual.page, manual.text.textCursor().selectedText()) == ("validation", "Phenobarbital")
    QTest.keyClicks(manual.search, "zz\r")
    assert "Not found" in shown_text(manual)


def test_about_names_the_runner_and_qts_licence(window):
    window.help_menu.actions()[-1].trigger()
    about = QApplication.activeModalWidget()
    assert "Stan runner\nstanli 0.24.0" in shown_text(about) and "Lesser General Public" in shown_text(about)
    about.close()


@pytest.mark.parametrize(("found", "verdict"), [(1.0, "Passed"), (2.0, "FAILED")])
def test_the_self_test_runs_from_the_help_menu(window, qtbot, tmp_path, monkeypatch, found, verdict):
    monkeypatch.setenv("UDESPE_DATA_DIR", str(tmp_path))
    first = next(known_answers.probes())
    monkeypatch.setattr(known_answers, "probes", lambda: [first, Probe("B", "", lambda _: [Comparison("x", found, 1)])])
    window.help_menu.actions()[1].trigger()
    dialog = window.help_menu.self_test
    qtbot.waitUntil(lambda: dialog.outcome is not None, timeout=180_000)
    assert dialog.verdict.text().startswith(verdict)
    (kept,) = tmp_path.glob("qualification/*.html")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "copy"), ""))
    click(dialog.save_button)
    assert (tmp_path / "copy.html").read_bytes() == kept.read_bytes() and verdict.encode() in kept.read_bytes()
    dialog.close()
