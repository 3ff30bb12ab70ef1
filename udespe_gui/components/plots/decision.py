"""The Decision tab's chart: a row for each regimen, a panel for each quantity.

It is one painted item, so that it can follow a slider and keep its type legible at any window size.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from udespe_engine.base import percent
from udespe_engine.decision import Analysis, RegimenScore
from udespe_engine.numerics import Interval
from udespe_engine.output import brief_status, gain_text, support_text
from udespe_gui.components.plots.painted import PaintedCanvas, scaled_pen
from udespe_gui.components.theme import colours, tinted

_Align = Qt.AlignmentFlag
# The terms of the gain, each with the opacity of its bar.
_TERMS = (("Efficacy", 0.75), ("Engagement", 0.3), ("Toxicity", 0.85), ("Second", 0.4))
_SMALLEST_ROW = 26


@dataclass(frozen=True)
class _Scale:
    """A panel: where it is, and which values it spans."""

    left: float
    right: float
    low: float
    high: float

    def x(self, value: float) -> float:
        return self.left + (self.right - self.left) * (value - self.low) / (self.high - self.low)

    def ticks(self) -> list[float]:
        rough = (self.high - self.low) / (3.5 if self.right - self.left > 90 else 2.7)
        step = min(s for s in (10.0 ** math.floor(math.log10(rough)) * m for m in (1, 2, 2.5, 5, 10)) if s >= rough)
        return [step * n for n in range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)]


class DecisionChart(PaintedCanvas):
    """The chart of each regimen's DLT rate, engagement, efficacy, gain and support under the rule in use."""

    def __init__(self) -> None:
        super().__init__("Decision")

    def draw(self, analysis: Analysis, colour_of: Mapping[str, str]) -> None:
        """Show an analysis. `colour_of` gives each regimen's colour, by its name."""
        self.setMinimumHeight(_SMALLEST_ROW * len(colour_of) + 7 * self.fontMetrics().height())
        self.show_painting(lambda painter, area: _Painting(painter, area, self.font(), analysis, colour_of).paint())


class _Painting:
    """One painting of the chart, laid out for the area that it has."""

    def __init__(
        self, painter: QPainter, area: QRectF, font: QFont, analysis: Analysis, colour_of: Mapping[str, str]
    ) -> None:
        self.painter, self.area, self.c = painter, area, colours()
        self.analysis, self.colour_of = analysis, colour_of
        self.scores = [analysis.decision.scores[r.name] for r in sorted(analysis.study.regimens, key=lambda r: r.rank)]
        self.by_expected_gain = not analysis.rule.chooses_by_vote
        self.font = QFont(font)
        zoom = min(area.width() / 1300, area.height() / (110 + 32 * len(self.scores)))
        self.font.setPointSizeF(font.pointSizeF() * min(max(zoom, 1.0), 1.5))
        painter.setFont(self.font)
        self.em = painter.fontMetrics().height()  # the unit of the layout: one line of text
        self.top = 2.7 * self.em
        self.panels = 6 if analysis.responses.second_safety else 5
        self.narrow = area.width() < 14 * self.panels * self.em  # as on paper, where the key takes two lines
        self.pitch = (area.height() - self.top - (3.1 + self.narrow) * self.em) / len(self.scores)
        self.bottom = self.top + self.pitch * len(self.scores)

    def paint(self) -> None:
        gain, em = self.analysis.study.gain, self.em
        predictions = [score.prediction for score in self.scores]
        left = self._names()
        width = (self.area.width() - left) / self.panels

        def panel(position: int, title: str, subtitle: str, low: float, high: float) -> _Scale:
            start = left + position * width
            self._line(start, 0, start, self.bottom, scaled_pen(self.c.line, 1))
            self._text(title, start + 0.6 * em, 0.7 * em, width - em, bold=True)
            self._text(subtitle, start + 0.6 * em, 1.75 * em, width - em, colour=self.c.muted, size=0.9)
            return _Scale(start + 4.1 * em, start + width - 1.2 * em, low, high if high > low else low + 1)

        highest = max(1.1 * gain.delta_max, *(prediction.p.high for prediction in predictions))
        safety = panel(0, "DLT rate", "p, % of patients", 0, min(1.0, 1.02 * highest))
        for limit, colour in ((gain.delta_min, self.c.warning), (gain.delta_max, self.c.error)):
            self._line(safety.x(limit), self.top, safety.x(limit), self.bottom, scaled_pen(colour, 1.2, dashed=True))
        self._intervals(safety, [prediction.p for prediction in predictions])
        self._intervals(
            panel(1, "Engaged" if self.narrow else "Target engaged", "q, % of patients", 0, 1),
            [prediction.q for prediction in predictions],
        )
        ends = [0.0, *(end for p in predictions if p.s for end in (p.s.low, p.s.high))]
        names = "Shrinkage" if self.narrow else "Tumour shrinkage", "s, % of baseline"
        names = ("Response", "s, % of patients") if self.analysis.study.efficacy.binary else names
        self._intervals(panel(2, *names, min(ends), max(ends)), [p.s for p in predictions])
        if highest := max((p.r.high for p in predictions if p.r), default=0):
            name = self.analysis.responses.names["second_safety"]
            self._intervals(panel(3, name, "r, % of patients", 0, highest), [p.r for p in predictions])
        ends = [sum(pick(term, 0.0) for term in self._terms(s)) for s in self.scores for pick in (min, max)]
        ends += filter(math.isfinite, map(self.analysis.decision.gain, self.analysis.decision.scores))
        short = self.narrow or self.panels > 5
        if self.by_expected_gain:
            gain_title = self.analysis.rule.gain_name
            support = "Chance good" if short else "Chance of being good", "%"
        else:
            gain_title = "Gain"
            support = "Share of votes", f"u({self.analysis.rule.near_best_percent:g}%), % of cases"
        self._gains(panel(self.panels - 2, gain_title, "G, weighted sum", min(ends), max(ends)))
        self._support(panel(self.panels - 1, *support, 0, 1))
        self._key()

    def _y(self, position: int) -> float:
        return self.top + self.pitch * (position + 0.5)

    def _colour(self, score: RegimenScore) -> QColor:
        return QColor(self.colour_of[score.regimen.name]) if score.verdict.admissible else tinted(self.c.muted, 0.55)

    def _use_font(self, bold: bool, size: float) -> None:
        font = QFont(self.font)
        font.setBold(bold)
        font.setPointSizeF(size * font.pointSizeF())
        self.painter.setFont(font)

    def _width(self, text: str, bold: bool = False, size: float = 1.0) -> float:
        self._use_font(bold, size)
        return self.painter.fontMetrics().horizontalAdvance(text) + 2

    def _text(
        self,
        text: str,
        x: float,
        y: float,
        width: float,
        *,
        colour: str | None = None,
        align: Qt.AlignmentFlag = _Align.AlignLeft,
        bold: bool = False,
        size: float = 1.0,
    ) -> None:
        self._use_font(bold, size)
        self.painter.setPen(QColor(colour or self.c.text))
        shown = self.painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, math.ceil(width))
        self.painter.drawText(QRectF(x, y - self.em, width, 2 * self.em), align | _Align.AlignVCenter, shown)

    def _line(self, x1: float, y1: float, x2: float, y2: float, style: QPen) -> None:
        self.painter.setPen(style)
        self.painter.drawLine(QLineF(x1, y1, x2, y2))

    def _bar(self, scale: _Scale, start: float, end: float, y: float, colour: QColor) -> None:
        height = min(0.58 * self.pitch, 1.6 * self.em)
        self.painter.fillRect(
            QRectF(scale.x(start), y - height / 2, scale.x(end) - scale.x(start), height).normalized(), colour
        )

    def _names(self) -> float:
        """Draws the left column, and returns where it ends."""
        chosen, em, c = self.analysis.recommended, self.em, self.c
        names = min(max(self._width(s.regimen.name, bold=True) for s in self.scores), 0.17 * self.area.width())
        end = 1.2 * em + names + self._width("OD  MGD  MTD", bold=True, size=0.85) + 0.4 * em
        for position, score in enumerate(self.scores):
            name, y, allowed = score.regimen.name, self._y(position), score.verdict.admissible
            if name == chosen:
                self.painter.fillRect(
                    QRectF(0, y - self.pitch / 2, self.area.width(), self.pitch), tinted(c.accent, 0.11)
                )
            self._line(0, y - self.pitch / 2, self.area.width(), y - self.pitch / 2, scaled_pen(tinted(c.line, 0.6), 1))
            self._text(name, 0.5 * em, y, names, colour=c.text if allowed else c.muted, bold=name == chosen)
            tags, open_to_choice = brief_status(self.analysis, name, "  "), score.verdict.recommendable
            colour = c.accent if open_to_choice else c.muted
            self._text(tags, names + 1.2 * em, y, end - names - em, colour=colour, bold=open_to_choice, size=0.85)
        return end

    def _axis(self, scale: _Scale, write: Callable[[float], str]) -> None:
        self._line(scale.left, self.bottom, scale.right, self.bottom, scaled_pen(self.c.muted, 1))
        for tick in scale.ticks():
            x = scale.x(tick)
            self._line(
                x, self.top if tick == 0 else self.bottom, x, self.bottom + 4, scaled_pen(tinted(self.c.muted, 0.6), 1)
            )
            self._text(
                write(tick),
                x - 2 * self.em,
                self.bottom + 0.8 * self.em,
                4 * self.em,
                colour=self.c.muted,
                align=_Align.AlignHCenter,
                size=0.9,
            )

    def _value(self, scale: _Scale, position: int, text: str) -> None:
        score = self.scores[position]
        colour = None if score.verdict.admissible else self.c.muted
        chosen = score.regimen.name == self.analysis.recommended
        self._text(
            text,
            scale.left - 3.9 * self.em,
            self._y(position),
            3.2 * self.em,
            colour=colour,
            align=_Align.AlignRight,
            bold=chosen,
        )

    def _say_empty(self, scale: _Scale, text: str) -> None:
        self._text(text, scale.left - 3.5 * self.em, self._y(0), 9 * self.em, colour=self.c.muted)

    def _intervals(self, scale: _Scale, intervals: Sequence[Interval | None]) -> None:
        if not any(intervals):
            self._say_empty(scale, "Too little data")
            return
        self._axis(scale, lambda value: f"{100 * value:g}")
        for position, (score, interval) in enumerate(zip(self.scores, intervals, strict=True)):
            if interval:
                y, colour = self._y(position), self._colour(score)
                self._line(scale.x(interval.low), y, scale.x(interval.high), y, scaled_pen(colour, 0.2 * self.em))
                self.painter.setPen(scaled_pen(self.c.card, 1))
                self.painter.setBrush(colour)
                self.painter.drawEllipse(QPointF(scale.x(interval.mean), y), 0.4 * self.em, 0.4 * self.em)
                self._value(scale, position, percent(interval.mean))

    def _term_colour(self, term: int) -> QColor:
        return tinted(self.c.error if term >= 2 else self.c.muted, _TERMS[term][1])

    def _diamond(self, x: float, y: float) -> None:
        r = 0.42 * self.em
        self.painter.setPen(scaled_pen(self.c.card, 1))
        self.painter.setBrush(QColor(self.c.text))
        self.painter.drawPolygon(
            QPolygonF([QPointF(x - r, y), QPointF(x, y - r), QPointF(x + r, y), QPointF(x, y + r)])
        )

    def _terms(self, score: RegimenScore) -> list[float]:
        """Return the terms of the gain. Under expected gain, the penalty for an overdose counts as toxicity."""
        terms = list(score.terms)
        if self.by_expected_gain:
            terms[2] -= self.analysis.study.gain.overdose_penalty * score.unsafe
        return terms

    def _gains(self, scale: _Scale) -> None:
        if not self.analysis.evidence.weighs_benefit:
            self._say_empty(scale, "Not judged yet")
            return
        self._axis(scale, lambda value: f"{value:g}")
        for position, score in enumerate(self.scores):
            y = self._y(position)
            reached = {True: 0.0, False: 0.0}  # how far the bars go, right and left of 0
            self.painter.setOpacity(1.0 if score.verdict.admissible else 0.45)
            for term, value in enumerate(self._terms(score)):
                self._bar(scale, reached[value > 0], reached[value > 0] + value, y, self._term_colour(term))
                reached[value > 0] += value
            if math.isfinite(gain := self.analysis.decision.gain(score.regimen.name)):
                self._diamond(scale.x(gain), y)
            self.painter.setOpacity(1.0)
            self._value(scale, position, gain_text(gain))

    def _support(self, scale: _Scale) -> None:
        if not self.analysis.evidence.weighs_benefit:
            self._say_empty(scale, "Not judged yet")
            return
        self._axis(scale, lambda value: f"{100 * value:g}")
        for position, score in enumerate(self.scores):
            name = score.regimen.name
            self._bar(scale, 0, self.analysis.decision.support(name), self._y(position), self._colour(score))
            self._value(scale, position, support_text(self.analysis, name))

    def _key(self) -> None:
        c, em = self.c, self.em
        x, y = 0.5 * em, self.bottom + 2.3 * em

        def words(text: str, colour: str = c.muted, gap: float = 0.8) -> None:
            nonlocal x
            width = self._width(text, size=0.85)
            self._text(text, x, y, width, colour=colour, size=0.85)
            x += width + gap * em

        if self.analysis.recommended and not self.by_expected_gain:
            words("OD: highest u.  MGD: lowest with a near-best gain.", gap=0.3)
        about_mtd = "MTD: by DLTs alone.  " if self.analysis.decision.mtd_reached else ""
        words(f"{about_mtd}Dots: predicted mean and 95% range.")
        if self.narrow:
            x, y = 0.5 * em, y + em
        for colour, name in ((c.warning, "δmin"), (c.error, "δmax")):
            self._line(x, y - 0.4 * em, x, y + 0.4 * em, scaled_pen(colour, 1.2, dashed=True))
            x += 0.3 * em
            words(name)
        if not self.analysis.evidence.weighs_benefit:
            return
        for term, (name, _) in enumerate(_TERMS[: self.panels - 2]):
            self.painter.fillRect(QRectF(x, y - 0.3 * em, 0.6 * em, 0.6 * em), self._term_colour(term))
            x += 0.85 * em
            words(name)
        self._diamond(x + 0.3 * em, y)
        x += em
        words(self.analysis.rule.gain_name if self.by_expected_gain else "Median gain")
