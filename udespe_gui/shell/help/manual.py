"""The manual: the pages of docs/, shown without a browser or a network."""

import re
from functools import cache
from html import escape
from itertools import pairwise

from markdown_it import MarkdownIt
from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt, QUrl
from PySide6.QtGui import QKeySequence, QShortcut, QTextCursor, QTextDocumentFragment
from PySide6.QtWidgets import QLineEdit, QListWidget, QTextBrowser, QWidget

from udespe_engine.base import MANUAL
from udespe_gui.components.theme import colours
from udespe_gui.components.widgets.basics import button, column, label, row, set_text

PAGES = (
    *(
        "user-guide",
        "meeting",
        "next-cohort",
        "simulation",
        "programmes",
        "data-format",
        "study-file",
        "project-file",
        "command-line",
        "installing",
    ),
    *(
        "method",
        "response-models",
        "recommendation",
        "population-pk",
        "operating-characteristics",
        "validation",
        "building",
        "architecture",
    ),
)
_PICTURE_WIDTH = 680


@cache
def source(page: str) -> str:
    path = MANUAL / f"{page}.md"
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def anchor(heading: str) -> str:
    """As GitHub names them, so that one link serves both."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def page_html(page: str) -> str:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(source(page))
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            opening.attrSet("id", anchor(inline.content))
    html = parser.renderer.render(tokens, parser.options, {})
    html = html.replace("<table>", '<table width="100%" cellspacing="0" cellpadding="5">')
    return html.replace("<img ", f'<img width="{_PICTURE_WIDTH}" ')


class Manual(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("U-DESPE manual")
        self.page, self._trail = "", list[tuple[str, int]]()
        self.contents, self.text = QListWidget(), QTextBrowser(openLinks=False)
        self.contents.addItems([source(page).partition("\n")[0].removeprefix("# ") or page for page in PAGES])
        self.contents.setSpacing(3)
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 40)
        self.contents.currentRowChanged.connect(lambda position: self.go_to(PAGES[position]))
        self.text.setSearchPaths([str(MANUAL)])
        self.text.document().setDocumentMargin(16)
        self.text.anchorClicked.connect(self._follow)
        self.search, self._missing = QLineEdit(placeholderText="Search the manual"), label(role="warning", wrap=False)
        self.search.returnPressed.connect(self.find_next)
        self._back = button("Back", self._go_back)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Close, self, self.close)
        top = row(self._back, (self.search, 1), self._missing, button("Find next", self.find_next))
        self.setLayout(row(self.contents, (column(top, (self.text, 1)), 1), margin=10))
        self.resize(self.screen().availableSize().boundedTo(QSize(1200, 1100)) * 0.9)
        self.go_to(PAGES[0])

    def go_to(self, page: str, heading: str = "", remember: bool = True) -> bool:
        """False if the page is missing."""
        if remember and self.page:
            self._trail.append((self.page, self.text.verticalScrollBar().value()))
        self.page, c = page, colours()
        self.text.document().setDefaultStyleSheet(
            f"a {{ color: {c.accent} }} th {{ text-align: left; color: {c.muted} }} h2 {{ margin-top: 22px }}"
            f"th, td {{ border-bottom: 1px solid {c.line} }} table {{ border-collapse: collapse; margin-bottom: 8px }}"
            f"pre {{ background-color: {c.window}; white-space: pre-wrap }} li {{ margin-bottom: 4px }}"
        )
        self.text.setHtml(page_html(page) or f"The page {escape(page)} is missing. Run Help &gt; Self-test.")
        if heading:
            self.text.scrollToAnchor(heading)
        with QSignalBlocker(self.contents):
            self.contents.setCurrentRow(PAGES.index(page))
        self._back.setEnabled(bool(self._trail))
        return bool(source(page))

    def find_next(self) -> None:
        """Goes on through the other pages, and round to this one."""
        wanted, start = self.search.text().strip(), self.page
        found, at = not wanted or self.text.find(wanted), PAGES.index(start)
        for page in (*PAGES[at + 1 :], *PAGES[: at + 1]):
            if not found and wanted.casefold() in _plain_text(page).casefold():
                self.go_to(page)
                self.text.moveCursor(QTextCursor.MoveOperation.Start)
                found = self.text.find(wanted)
        set_text(self._missing, "" if found else "Not found")

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.page:
            self.go_to(self.page, remember=False)

    def _follow(self, link: QUrl) -> None:
        page = link.path().removesuffix(".md") or self.page
        if link.isRelative() and page in PAGES:
            self.go_to(page, link.fragment())

    def _go_back(self) -> None:
        page, position = self._trail.pop()
        self.go_to(page, remember=False)
        self.text.verticalScrollBar().setValue(position)


@cache
def _plain_text(page: str) -> str:
    return QTextDocumentFragment.fromHtml(page_html(page)).toPlainText()
