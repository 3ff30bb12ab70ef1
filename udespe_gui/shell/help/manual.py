"""The manual's viewer, which shows the pages of docs/ without a browser or a network.

A page is named by its path inside docs/, such as "tasks/load-data.md". The contents come from docs/index.md, so adding
a page takes a line there and no code.
"""

import posixpath
import re
from dataclasses import dataclass
from functools import cache
from html import escape
from itertools import count, pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt, QUrl
from PySide6.QtGui import QColor, QImage, QKeySequence, QPainter, QResizeEvent, QShortcut, QTextCursor, QTextDocument
from PySide6.QtWidgets import QFileDialog, QLineEdit, QListWidget, QListWidgetItem, QTextBrowser, QWidget

from udespe_engine.base import MANUAL, RESOURCES
from udespe_gui.components.theme import colours
from udespe_gui.components.widgets.basics import button, column, label, row, set_text, show_message

INDEX = "index.md"
TUTORIAL_FILES = RESOURCES / "examples" / "tutorial"
# The tutorial links to its data as a folder beside docs/. In the viewer, that link saves a copy of the folder.
_TUTORIAL_LINK = "../resources/examples/tutorial"
_LARGEST_WINDOW = QSize(1560, 1100)
_MARGIN = 16
_PAGE_ROLE = Qt.ItemDataRole.UserRole


@dataclass(frozen=True)
class Entry:
    """One line of the contents: a page, its title, and the heading that it is listed under."""

    heading: str
    title: str
    page: str


@cache
def source(page: str) -> str:
    """Return a page's Markdown, or an empty string if its file is missing."""
    path = MANUAL / page
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def contents() -> tuple[Entry, ...]:
    """Return the index itself, and then each page whose link begins a list item of the index."""
    entries = [Entry("", "Contents", INDEX)]
    heading = ""
    for line in source(INDEX).splitlines():
        if line.startswith("## "):
            heading = line.removeprefix("## ")
        elif link := re.match(r"- \[(.+?)\]\((.+?\.md)\)", line):
            entries.append(Entry(heading, title=link[1], page=link[2]))
    return tuple(entries)


def pages() -> list[str]:
    """Return every page of the manual, in the order of the contents."""
    return [entry.page for entry in contents()]


def anchor(heading: str) -> str:
    """Name a heading's anchor as GitHub does, so that one link works in both places."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def linked_path(page: str, link: str) -> str:
    """Return the path, from docs/, that a relative link on `page` leads to. An empty link is the page itself."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link)) if link else page


def to_html(markdown: str) -> str:
    """Render Markdown with an anchor on each heading, and with tables as wide as the page."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(markdown)
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            opening.attrSet("id", anchor(inline.content))
    html = parser.renderer.render(tokens, parser.options, {})
    html = html.replace("\n</code></pre>", "</code></pre>")  # Qt would show that newline as an empty line.
    # At 100%, rounding makes some tables a pixel too wide, which brings up a scroll bar.
    return html.replace("<table>", '<table width="99%" cellspacing="0" cellpadding="5">')


@cache
def _plain_text(page: str) -> str:
    """Return a page's words as the reader sees them, for the search."""
    document = QTextDocument()
    document.setHtml(to_html(source(page)))
    return document.toPlainText()


def copy_tutorial_files(parent: Path) -> Path:
    """Copy the tutorial's data into a new folder inside `parent`, and return it. An earlier copy is left alone."""
    names = ("U-DESPE tutorial" if number == 1 else f"U-DESPE tutorial {number}" for number in count(1))
    folder = next(parent / name for name in names if not (parent / name).exists())
    for cut in sorted(TUTORIAL_FILES.iterdir()):
        # Only the bytes are copied, because the installed files and their folders may be read-only.
        for file in cut.glob("*.csv"):
            (folder / cut.name).mkdir(parents=True, exist_ok=True)
            (folder / cut.name / file.name).write_bytes(file.read_bytes())
    return folder


class PageView(QTextBrowser):
    """Shows one page, and shrinks its pictures to the width that there is."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._pictures: dict[str, QImage] = {}
        # A scroll bar that came and went would change the pictures' size, and so the need for it.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.document().setDocumentMargin(_MARGIN)

    def show_page(self, page: str) -> None:
        """Show a page from its top, in the current colours."""
        html = to_html(source(page)) or f"The page {escape(page)} is missing. Run Help &gt; Self-test."
        links = re.findall(r'<img src="([^"]+)"', html)
        self._pictures = {
            link: QImage(str(MANUAL / linked_path(page, link))).convertToFormat(QImage.Format.Format_RGB32)
            for link in links
        }
        self.document().setDefaultStyleSheet(_style_sheet())
        self.setHtml(html)
        self._fit_pictures()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Fit the pictures to the new width."""
        super().resizeEvent(event)
        self._fit_pictures()

    def _fit_pictures(self) -> None:
        """Scale each picture here, because Qt's own scaling drops pixels and makes small type unreadable."""
        document, ratio = self.document(), self.devicePixelRatioF()
        room = max(self.viewport().width() - 2 * _MARGIN - 2, 1)
        for link, picture in self._pictures.items():
            if not picture.isNull():
                width = round(min(picture.width(), room) * ratio)
                fitted = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
                with QPainter(fitted) as painter:  # Without a frame, a picture looks like part of this window.
                    painter.setPen(QColor(colours().muted))
                    painter.drawRect(fitted.rect().adjusted(0, 0, -1, -1))
                fitted.setDevicePixelRatio(ratio)
                document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(link), fitted)
        if self._pictures:
            document.markContentsDirty(0, document.characterCount())


def _style_sheet() -> str:
    """Return the pages' style, in the colours of the light or the dark theme."""
    theme = colours()
    return f"""
        a {{ color: {theme.accent} }}
        h2 {{ margin-top: 22px }}
        li {{ margin-bottom: 4px }}
        table {{ border-collapse: collapse; margin-top: 8px; margin-bottom: 8px }}
        th {{ text-align: left; color: {theme.muted} }}
        th, td {{ border-bottom: 1px solid {theme.line} }}
        pre {{ background-color: {theme.window}; white-space: pre-wrap }}
        blockquote {{ font-style: italic }}
    """


def _contents_list() -> QListWidget:
    """List the pages under their headings. A heading cannot be selected, so the arrow keys pass over it."""
    listing, heading = QListWidget(), ""
    listing.setAccessibleName("Contents")
    bold = listing.font()
    bold.setBold(True)
    line = listing.fontMetrics().height()
    for entry in contents():
        if entry.heading != heading:
            heading = entry.heading
            item = QListWidgetItem(heading, listing)
            item.setFlags(Qt.ItemFlag.NoItemFlags)
            item.setFont(bold)
            item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)
            item.setSizeHint(QSize(0, round(1.7 * line)))
        item = QListWidgetItem(f"  {entry.title}" if heading else entry.title, listing)
        item.setData(_PAGE_ROLE, entry.page)
    listing.setSpacing(2)
    listing.setFixedWidth(listing.sizeHintForColumn(0) + listing.verticalScrollBar().sizeHint().width() + line)
    return listing


class Manual(QWidget):
    """The manual's window: the contents on the left, and a page with Back and the search on the right."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("U-DESPE manual")
        self.page = ""
        self._trail: list[tuple[str, int]] = []  # the pages that Back returns to, with how far each was scrolled
        self.contents = _contents_list()
        self.contents.currentItemChanged.connect(lambda item: self.go_to(item.data(_PAGE_ROLE)))
        self.text = PageView()
        self.text.anchorClicked.connect(self._follow)
        self.search = QLineEdit(placeholderText="Search the manual")
        self.search.returnPressed.connect(self.find_next)
        self._not_found = label(role="warning", wrap=False)
        self._notice = label(role="good")
        self._back = button("Back", self._go_back)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Close, self, self.close)
        top = row(self._back, (self.search, 1), self._not_found, button("Find next", self.find_next))
        self.setLayout(row(self.contents, (column(top, self._notice, (self.text, 1)), 1), margin=10))
        screen = self.screen().availableSize()
        self.resize(QSize(round(0.96 * screen.width()), round(0.9 * screen.height())).boundedTo(_LARGEST_WINDOW))
        self.go_to(INDEX)

    def go_to(self, page: str, heading: str = "", remember: bool = True) -> bool:
        """Show a page, at the heading with this anchor if one is given. Return False if the page's file is missing."""
        if remember and self.page:
            self._trail.append((self.page, self.text.verticalScrollBar().value()))
        self.page = page
        self.text.show_page(page)
        if heading:
            self.text.scrollToAnchor(heading)
        self._mark_in_contents(page)
        self._back.setEnabled(bool(self._trail))
        set_text(self._notice, "")
        return bool(source(page))

    def find_next(self) -> None:
        """Find the search's next match, going on through the later pages and round to this one."""
        wanted, order = self.search.text().strip(), pages()
        found = not wanted or self.text.find(wanted)
        following = order.index(self.page) + 1
        for page in order[following:] + order[:following]:
            if not found and wanted.casefold() in _plain_text(page).casefold():
                self.go_to(page)
                self.text.moveCursor(QTextCursor.MoveOperation.Start)
                found = self.text.find(wanted)
        set_text(self._not_found, "" if found else "Not found")

    def changeEvent(self, event: QEvent) -> None:
        """Show the page again when the system changes between light and dark."""
        if event.type() == QEvent.Type.PaletteChange and self.page:
            self._return_to(self.page, self.text.verticalScrollBar().value())

    def _mark_in_contents(self, page: str) -> None:
        """Select the page's line, and colour the headings, which Qt would grey out because they cannot be chosen."""
        for line in range(self.contents.count()):
            item = self.contents.item(line)
            if item.data(_PAGE_ROLE) is None:
                item.setForeground(QColor(colours().accent))
            elif item.data(_PAGE_ROLE) == page:
                with QSignalBlocker(self.contents):
                    self.contents.setCurrentItem(item)

    def _follow(self, link: QUrl) -> None:
        """Follow a link to a page or to the tutorial's files. Nothing outside the program is ever opened."""
        if not link.isRelative():
            return
        target = linked_path(self.page, link.path())
        if target in pages():
            self.go_to(target, link.fragment())
        elif target == _TUTORIAL_LINK:
            self._save_tutorial_files()

    def _save_tutorial_files(self) -> None:
        """Ask for a folder, copy the tutorial's data there, and say where they went."""
        parent = QFileDialog.getExistingDirectory(self, "Choose a folder for the tutorial's files", str(Path.home()))
        if not parent:
            return
        try:
            folder = copy_tutorial_files(Path(parent))
        except OSError as error:
            show_message(self, "The files were not copied", f"{error.strerror}: {error.filename}")
        else:
            set_text(self._notice, f"The tutorial's files are in {folder}")

    def _go_back(self) -> None:
        """Return to where the reader was before the last change of page."""
        page, position = self._trail.pop()
        self._return_to(page, position)

    def _return_to(self, page: str, position: int) -> None:
        """Show a page at a known scroll position, without adding to the trail."""
        self.go_to(page, remember=False)
        self.text.document().size()  # Qt lays a long page out lazily, and cannot scroll to a part that it has not set.
        self.text.verticalScrollBar().setValue(position)
