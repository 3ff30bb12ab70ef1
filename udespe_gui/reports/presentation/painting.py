"""Paints a slide. Sizes are in hundredths of the page's height, so that a room sees the same on any projector."""

import re

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from udespe_engine.output import Bar, Slide
from udespe_gui.components.plots.painted import scaled_pen
from udespe_gui.components.theme import colours, tinted

_Align = Qt.AlignmentFlag
_WRAPPED = _Align.AlignLeft.value | _Align.AlignTop.value | Qt.TextFlag.TextWordWrap.value
_BOTTOM = 91.0
_FOOTER = "Decision support: the trial team decides the dose."


def paint_slide(painter: QPainter, area: QRectF, slide: Slide, number: str) -> float:
    """Paint a slide with `number` in its footer, and return the size of its smallest type, the footer aside."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.fillRect(area, QColor(colours().card))
    return _Page(painter, area).paint(slide, number)


def _joined(text: str) -> str:
    """Keep each dose and its unit on one line."""
    return re.sub(r"(?<=\d) (?=[mµn]?g\b)", "\xa0", text)


class _Page:
    def __init__(self, painter: QPainter, area: QRectF) -> None:
        self._painter, self._c, self._unit = painter, colours(), area.height() / 100
        self._left, self._width = 0.05 * area.width() / self._unit, 0.9 * area.width() / self._unit

    def paint(self, slide: Slide, number: str) -> float:
        c = self._c
        self._line(slide.topic, self._left, 6, width=self._width, size=3.8, colour=c.accent, bold=True)
        self._line(_FOOTER, self._left, 96, width=self._width, size=2.3, colour=c.muted)
        self._line(
            f"← →  {number}    Esc",
            self._left,
            96,
            width=self._width,
            size=2.3,
            colour=c.muted,
            align=_Align.AlignRight,
        )
        if slide.bars:
            size = next((s for s in (6.4, 5.6, 5) if self._height(slide.message, s, True) < 16.5), 4.2)
            self._bars(slide, 10 + self._wrapped(slide.message, 10, size=size, colour=c.text, bold=True) + 2.5)
            return 3.2
        texts = [(text, False) for text in slide.points]
        texts[1:1] = [(text, True) for text in slide.alerts]  # next to the grounds, since they are part of them
        bulleted = slide.message.endswith(":") or slide.topic.startswith("Caveats")
        indent = 4 if bulleted else 0
        for size in (5.2 - 0.2 * step for step in range(18)):
            headline = min(1.85 * size, 9.5 if len(slide.message) < 45 else 7)
            heights = [self._height(text, size, bold, indent) + 0.6 * size for text, bold in texts]
            if (whole := self._height(slide.message, headline, True) + 4 + sum(heights)) <= _BOTTOM - 11:
                break
        y = 11 + max(_BOTTOM - 11 - whole, 0) * 0.3
        y += self._wrapped(slide.message, y, size=headline, colour=c.text, bold=True) + 4
        for (text, alert), height in zip(texts, heights, strict=True):
            self._wrapped("•" if bulleted else "", y, size=size, colour=c.text)
            self._wrapped(text, y, size=size, colour=c.warning if alert else c.text, bold=alert, indent=indent)
            y += height
        return size

    def _bars(self, slide: Slide, top: float) -> None:
        c, painter, (low, high) = self._c, self._painter, slide.span
        pitch, size = min((_BOTTOM - 5.5 - top) / len(slide.bars), 12), 4.4 if len(slide.bars) <= 7 else 4
        names = min(max(self._text_width(bar.name, size) for bar in slide.bars) + 3, 0.36 * self._width)
        figures = max(self._text_width(bar.text, size) for bar in slide.bars) + 4
        start, end = self._left + names + figures + 1, self._left + self._width - 27.5

        def x(value: float) -> float:
            return start + (end - start) * (value - low) / (high - low)

        def stroke(
            x1: float, y1: float, x2: float, y2: float, *, width: float, colour: str, dashed: bool = False
        ) -> None:
            painter.setPen(scaled_pen(colour, width * self._unit, dashed))
            painter.drawLine(QLineF(*(value * self._unit for value in (x1, y1, x2, y2))))

        for position, bar in enumerate(slide.bars):
            y, ink = top + pitch * (position + 0.5), c.muted if bar.excluded else c.text
            if bar.chosen:
                painter.fillRect(
                    self._box(self._left - 2, y - pitch / 2, self._width + 4, pitch), tinted(c.accent, 0.12)
                )
            self._name(bar, y, names, size, ink)
            self._line(
                bar.text,
                self._left + names,
                y,
                width=figures - 2,
                size=size,
                colour=ink,
                align=_Align.AlignRight,
                bold=bar.chosen,
            )
            fill = tinted(c.accent, 0.65) if bar.chosen else tinted(c.muted, 0.2 if bar.excluded else 0.42)
            painter.fillRect(self._box(x(0), y - 0.3 * pitch, x(bar.value) - x(0), 0.6 * pitch).normalized(), fill)
            if bar.range:
                stroke(x(bar.range.low), y, x(bar.range.high), y, width=0.5, colour=ink)
            status = "recommended" if bar.chosen else "excluded" if bar.excluded else ""
            self._line(status, end - 3, y, width=28, size=3.2, colour=ink, align=_Align.AlignRight)
        bottom = top + pitch * len(slide.bars)
        stroke(x(0), top, x(0), bottom, width=0.2, colour=c.text)
        if slide.limit is not None:
            stroke(x(slide.limit), top, x(slide.limit), bottom, width=0.45, colour=c.error, dashed=True)
        self._line(slide.key, self._left, bottom + 3.6, width=self._width, size=3.2, colour=c.muted)

    def _name(self, bar: Bar, y: float, width: float, size: float, ink: str) -> None:
        """Write a bar's name. A long one takes two lines, because shortened it could read as its neighbour's."""
        words = _joined(bar.name).split(" ")
        if self._text_width(bar.name, size) <= width or len(words) == 1:
            self._line(bar.name, self._left, y, width=width, size=size, colour=ink, bold=bar.chosen)
            return
        cut = min(range(1, len(words)), key=lambda at: abs(2 * len(" ".join(words[:at])) - len(bar.name)))
        for line, offset in ((words[:cut], -1.7), (words[cut:], 1.7)):
            self._line(" ".join(line), self._left, y + offset, width=width, size=3.2, colour=ink, bold=bar.chosen)

    def _box(self, x: float, y: float, width: float, height: float) -> QRectF:
        return QRectF(*(value * self._unit for value in (x, y, width, height)))

    def _use_font(self, size: float, bold: bool) -> None:
        font = QFont(self._painter.font())
        font.setPixelSize(max(round(size * self._unit), 1))
        font.setBold(bold)
        self._painter.setFont(font)

    def _text_width(self, text: str, size: float) -> float:
        self._use_font(size, True)
        return self._painter.fontMetrics().horizontalAdvance(text) / self._unit

    def _height(self, text: str, size: float, bold: bool, indent: float = 0) -> float:
        self._use_font(size, bold)
        return (
            self._painter.boundingRect(self._box(0, 0, self._width - indent, 1000), _WRAPPED, _joined(text)).height()
            / self._unit
        )

    def _wrapped(
        self, text: str, y: float, *, size: float, colour: str, bold: bool = False, indent: float = 0
    ) -> float:
        height = self._height(text, size, bold, indent)
        self._painter.setPen(QColor(colour))
        self._painter.drawText(
            self._box(self._left + indent, y, self._width - indent, height + 1), _WRAPPED, _joined(text)
        )
        return height

    def _line(
        self,
        text: str,
        x: float,
        y: float,
        *,
        width: float,
        size: float,
        colour: str,
        align: Qt.AlignmentFlag = _Align.AlignLeft,
        bold: bool = False,
    ) -> None:
        self._use_font(size, bold)
        self._painter.setPen(QColor(colour))
        shown = self._painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, round(width * self._unit))
        self._painter.drawText(self._box(x, y - size, width, 2 * size), align | _Align.AlignVCenter, shown)
