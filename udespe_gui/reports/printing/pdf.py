"""A report as A4 pages. Qt sets each block; the pages are made up here, so that no heading or row is stranded."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QFont,
    QImage,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextDocument,
    QTextOption,
)
from PySide6.QtWidgets import QApplication

from udespe_engine.output import (
    Block,
    FigureBlock,
    Heading,
    Paragraph,
    Report,
    TableBlock,
    column_shares,
    escape_html,
    is_crowded,
)

# In tenths of a point, since Qt's type comes in whole pixels.
_LEFT, _TOP, _WIDTH, _HEIGHT, _GAP = 510, 480, 4930, 7380, 55
_TYPE = {"title": 150, "headline": 210, "body": 95, "alert": 95, "point": 95, "note": 84}
_HEADING, _CAPTION, _CELL = 130, 84, 74
_UNBROKEN_ROWS, _MOST_ROWS = 15, 80
_RANGE = re.compile(r"(?<=[\d%]) (\(\S+ to \S+\))$")


def pdf_document(report: Report, pictures: Mapping[str, bytes]) -> bytes:
    """Return the report as a PDF. `pictures` holds a PNG for each figure, by its key."""
    (content := QBuffer()).open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(content)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(720)
    writer.setTitle(report.title)
    writer.setCreator("U-DESPE")
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        pages = _Pages(painter, writer, report, pictures)
        for block in report.blocks:
            pages.add(block)
        pages.end_page()
    return bytes(content.data().data())


def _text(html: str, size: int, bold: bool = False) -> QTextDocument:
    document, font, options = QTextDocument(), QFont(QApplication.font().family()), QTextOption()
    font.setPixelSize(size)
    font.setBold(bold)
    options.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    document.setDefaultFont(font)
    document.setDefaultTextOption(options)
    document.setDocumentMargin(0)
    document.setHtml(html)
    document.setTextWidth(_WIDTH)
    return document


def _rows(block: TableBlock, rows: Sequence[Sequence[str]]) -> QTextDocument:
    shares = column_shares(block.table)
    head = "".join(
        f'<th align="left" width="{share * _WIDTH:.0f}" style="border-bottom: 7px solid black">{escape_html(text)}</th>'
        for text, share in zip(block.table.header, shares, strict=True)
    )
    cell = '<td style="border-bottom: 3px solid #aab">{}</td>'
    # In a table that has to wrap, a range goes whole under its value.
    under = r"<br>\1" if is_crowded(block.table) else r" \1"
    cells = ((cell.format(_RANGE.sub(under, escape_html(text))) for text in row) for row in rows)
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in cells)
    return _text(f'<table cellpadding="16" style="border-collapse: collapse"><tr>{head}</tr>{body}</table>', _CELL)


class _Pages:
    """Places blocks down the page, and turns it when they do not fit. `_y` is 0 at the top of an empty page."""

    def __init__(self, painter: QPainter, writer: QPdfWriter, report: Report, pictures: Mapping[str, bytes]) -> None:
        self._painter, self._writer, self._report, self._pictures = painter, writer, report, pictures
        self._y, self._number = 0.0, 1
        self._waiting: list[QTextDocument] = []  # a heading or a caption, which goes on the page of what follows it

    def add(self, block: Block) -> None:
        if isinstance(block, Heading):
            if block.new_page and self._y:
                self._turn()
            if self._y:
                self._y += 2 * _GAP
            self._waiting.append(_text(escape_html(block.text), _HEADING, bold=True))
        elif isinstance(block, Paragraph):
            html = escape_html(block.text)
            if block.style == "point":
                html = f'<table><tr><td width="110">•</td><td>{html}</td></tr></table>'
            self._put(_text(html, _TYPE[block.style], bold=block.style in ("title", "headline", "alert")))
        elif isinstance(block, TableBlock):
            self._add_table(block)
        else:
            self._add_figure(block)

    def end_page(self) -> None:
        self._draw(_text(f"{escape_html(self._report.footer)} &nbsp; Page {self._number}", _CELL), _HEIGHT + 2 * _GAP)

    @property
    def _room(self) -> float:
        return _HEIGHT - self._y - sum(each.size().height() + _GAP for each in self._waiting)

    def _turn(self) -> None:
        self.end_page()
        self._writer.newPage()
        self._y, self._number = 0.0, self._number + 1

    def _make_room(self, height: float) -> None:
        if height > self._room and self._y:
            self._turn()
        for each in self._waiting:
            self._draw(each, self._y)
            self._y += each.size().height() + _GAP
        self._waiting = []

    def _put(self, text: QTextDocument) -> None:
        self._make_room(text.size().height())
        self._draw(text, self._y)
        self._y += text.size().height() + _GAP

    def _draw(self, text: QTextDocument, y: float) -> None:
        context = QAbstractTextDocumentLayout.PaintContext()
        context.palette = QPalette(Qt.GlobalColor.white)  # black type, even from a dark window
        self._painter.save()
        self._painter.translate(_LEFT, _TOP + y)
        text.documentLayout().draw(self._painter, context)
        self._painter.restore()

    def _add_table(self, block: TableBlock) -> None:
        caption, rows = escape_html(self._report.caption(block)), block.table.rows
        if self._y:
            self._y += _GAP
        self._waiting.append(_text(caption, _CAPTION, bold=True))
        while True:
            most = min(len(rows), _MOST_ROWS)
            fitting = bisect_right(range(1, most + 1), self._room, key=lambda n: _rows(block, rows[:n]).size().height())
            if fitting < len(rows) and (len(rows) <= _UNBROKEN_ROWS or fitting < 4) and self._y:
                self._turn()
                continue
            self._put(_rows(block, rows[: max(fitting, 1)]))
            if not (rows := rows[max(fitting, 1) :]):
                break
            self._turn()
            self._waiting.append(_text(f"{caption} Continued.", _CAPTION, bold=True))
        self._y += _GAP

    def _add_figure(self, block: FigureBlock) -> None:
        image = QImage.fromData(self._pictures[block.key])
        caption = _text(escape_html(self._report.caption(block)), _CAPTION, bold=True)
        scale = min(_WIDTH / image.width(), 0.85 * _HEIGHT / image.height())
        self._make_room(scale * image.height() + caption.size().height() + 2 * _GAP)
        self._painter.drawImage(
            QRectF(_LEFT, _TOP + self._y + _GAP, scale * image.width(), scale * image.height()), image
        )
        self._y += scale * image.height() + 1.5 * _GAP
        self._put(caption)
