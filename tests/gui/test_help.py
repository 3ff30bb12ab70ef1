import re
from pathlib import Path

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QListWidgetItem, QMessageBox

from tests.gui.driving import click, click_named, shown_text
from udespe_engine.base import MANUAL
from udespe_engine.self_test import Comparison, Probe, known_answers
from udespe_gui.shell.help.manual import TUTORIAL_FILES, Manual, linked_path, pages, to_html


@pytest.fixture
def manual(window, qtbot):
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    QTest.keyClick(window, Qt.Key.Key_F1)
    return window.help_menu.manual


def markdown_files() -> list[Path]:
    """Return the README and every page under docs/, the developers' pages included."""
    return [MANUAL.parent / "README.md", *sorted(MANUAL.rglob("*.md"))]


def links_in(file: Path) -> list[QUrl]:
    """Return the links and pictures of a Markdown file, but for those that lead to the web."""
    found = re.findall(r'<(?:a href|img src)="([^"]*)"', to_html(file.read_text(encoding="utf-8")))
    return [link for link in map(QUrl, found) if link.isRelative()]


def listed_lines(manual: Manual) -> list[QListWidgetItem]:
    """Return the lines of the viewer's contents, headings included."""
    return [manual.contents.item(line) for line in range(manual.contents.count())]


def test_the_contents_list_every_page_once_but_the_developers() -> None:
    files = [path.relative_to(MANUAL).as_posix() for path in MANUAL.rglob("*.md")]
    assert sorted(pages()) == sorted(name for name in files if not name.startswith("developers/"))


@pytest.mark.slow
def test_every_link_anchor_and_picture_leads_somewhere() -> None:
    broken = []
    for file in markdown_files():
        for link in links_in(file):
            target = file.parent / link.path() if link.path() else file
            if not target.exists() or (
                link.fragment() and f'id="{link.fragment()}"' not in to_html(target.read_text(encoding="utf-8"))
            ):
                broken.append((file.name, link.toString()))
    assert broken == []


def test_the_manual_links_only_to_what_the_viewer_can_open_and_uses_every_picture() -> None:
    targets = {linked_path(page, link.path()) for page in pages() for link in links_in(MANUAL / page)}
    pictures = {f"pictures/{path.name}" for path in (MANUAL / "pictures").iterdir()}
    assert targets - set(pages()) == pictures | {"../resources/examples/tutorial"}


@pytest.mark.slow
def test_f1_opens_the_contents_grouped_under_headings(manual: Manual) -> None:
    assert manual.isVisible() and manual.text.toPlainText().startswith("The U-DESPE manual")
    headings = [item.text() for item in listed_lines(manual) if not item.flags() & Qt.ItemFlag.ItemIsSelectable]
    assert headings == ["Tutorial", "Tasks", "Reference", "Methods", "Glossary"]
    QTest.keyClick(manual.contents, Qt.Key.Key_Down)
    assert manual.page == "tutorial.md"
    heading = next(item for item in listed_lines(manual) if item.text() == "Tasks")
    centre = manual.contents.visualItemRect(heading).center()
    QTest.mouseClick(manual.contents.viewport(), Qt.MouseButton.LeftButton, pos=centre)
    assert manual.page == "tutorial.md"


@pytest.mark.slow
def test_links_cross_folders_and_back_returns_to_the_same_place(manual: Manual) -> None:
    scroll_bar = manual.text.verticalScrollBar()
    manual.text.anchorClicked.emit(QUrl("tasks/next-cohort.md#reopen-a-closed-regimen"))
    position = scroll_bar.value()
    assert manual.page == "tasks/next-cohort.md" and position > 0
    manual.text.anchorClicked.emit(QUrl("../reference/command-line.md#stan-runners"))
    assert manual.contents.currentItem().text().strip() == "Command line" and scroll_bar.value() > 0
    for outside in ("../developers/architecture.md", "https://example.org/index.md"):
        manual.text.anchorClicked.emit(QUrl(outside))
        assert manual.page == "reference/command-line.md"
    click_named(manual, "Back")
    assert (manual.page, scroll_bar.value()) == ("tasks/next-cohort.md", position)


@pytest.mark.slow
def test_the_search_goes_on_through_the_other_pages(manual: Manual) -> None:
    manual.go_to("methods/operating-characteristics.md")
    QTest.keyClicks(manual.search, "phenobarbital\r")
    assert manual.page == "methods/validation.md"
    assert manual.text.textCursor().selectedText().lower() == "phenobarbital"
    QTest.keyClicks(manual.search, "zz\r")
    assert "Not found" in shown_text(manual)


@pytest.mark.slow
@pytest.mark.parametrize("width", [900, 1300])
def test_a_picture_in_another_folder_fills_the_width_of_the_page(manual: Manual, width: int) -> None:
    manual.go_to("tasks/read-the-recommendation.md")
    manual.resize(width, 700)
    QApplication.processEvents()
    kind = QTextDocument.ResourceType.ImageResource
    picture = manual.text.document().resource(kind, QUrl("../pictures/decision.png"))
    room = manual.text.viewport().width()
    assert 0.9 * room < picture.deviceIndependentSize().width() < room
    assert manual.text.horizontalScrollBar().maximum() == 0


@pytest.mark.slow
def test_the_tutorials_link_copies_its_files_and_never_overwrites_a_copy(
    manual: Manual, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    manual.go_to("tutorial.md")
    link = QUrl("../resources/examples/tutorial")
    manual.text.anchorClicked.emit(link)
    edited = tmp_path / "U-DESPE tutorial" / "cut-1" / "patients-1.csv"
    assert edited.read_bytes() == (TUTORIAL_FILES / "cut-1" / "patients-1.csv").read_bytes()
    edited.write_text("the reader's own change", encoding="utf-8")
    manual.text.anchorClicked.emit(link)
    assert edited.read_text(encoding="utf-8") == "the reader's own change"
    assert len(list(tmp_path.glob("U-DESPE tutorial 2/*/*.csv"))) == 8
    assert str(tmp_path / "U-DESPE tutorial 2") in shown_text(manual)


@pytest.mark.slow
def test_a_folder_that_cannot_take_the_tutorials_files_is_reported(
    manual: Manual, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    (tmp_path / "not a folder").touch()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "not a folder"))
    manual.go_to("tutorial.md")
    manual.text.anchorClicked.emit(QUrl("../resources/examples/tutorial"))
    message = manual.findChild(QMessageBox)
    assert "not a folder" in message.text()
    message.close()


@pytest.mark.slow
def test_about_names_the_runner_and_qts_licence(window):
    window.help_menu.actions()[-1].trigger()
    about = QApplication.activeModalWidget()
    assert "Stan runner\nstanli 0.24.0" in shown_text(about) and "Lesser General Public" in shown_text(about)
    about.close()


@pytest.mark.slow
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
