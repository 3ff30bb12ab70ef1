"""The BLRM's chances by regimen, and what its prior implies."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QFont, QResizeEvent

from udespe_engine.base import chance
from udespe_engine.escalation import NextCohortAdvice
from udespe_engine.numerics import Interval
from udespe_engine.output import verdict_text
from udespe_engine.study import GainSettings
from udespe_gui.components.plots.canvas import Canvas, line, name_rows, points, rule, short_name, write_rows
from udespe_gui.components.theme import colours, tinted

_LONGEST_VERDICT = 84
_SMALLEST_LABELLED = 0.075  # of a bar


class IntervalChart(Canvas):
    """A bar for each regimen, split into its chances of overdosing, of being on target and of underdosing.

    Overdosing comes first in each bar, so that it can be read against its limit.
    """

    def __init__(self) -> None:
        super().__init__("Chances by regimen")
        self._axes: list[tuple[Any, list[str]]] = []
        self._figures: list[Any] = []

    def draw(self, advice: NextCohortAdvice) -> None:
        """Show the BLRM's chances, with each regimen's DLTs on the left and its verdict on the right."""
        self.reset()
        c, study = colours(), advice.study
        names = [regimen.name for regimen in sorted(study.regimens, key=lambda regimen: regimen.rank)]
        self.setMinimumHeight((len(names) + 4) * (self.fontMetrics().height() + 8))
        plot = self.add_plot("", "Chance (%)", "")
        low, high = (f"{100 * rate:g}%" for rate in (study.gain.delta_min, study.gain.delta_max))
        parts = (
            ("overdose", c.error, c.on_accent, f"Over: DLT rate {high} or more"),
            ("target", c.accent, c.on_accent, f"Target: {low} to {high}"),
            ("under", c.line, c.text, f"Under: below {low}"),
        )
        self._figures, starts = [], np.zeros(len(names))
        for key, colour, ink, _ in parts:
            shares = np.array([getattr(advice.step.verdicts[name], key) for name in names])
            rows = np.arange(len(names))
            plot.addItem(pg.BarGraphItem(x0=starts, width=100 * shares, y=rows, height=0.7, brush=colour, pen=c.card))
            for y in np.flatnonzero(shares >= _SMALLEST_LABELLED):
                self._figures.append(pg.TextItem(chance(shares[y]), ink, anchor=(0.5, 0.5)))
                self._figures[-1].setPos(starts[y] + 50 * shares[y], y)
                self._figures[-1].setZValue(2)
                plot.addItem(self._figures[-1], ignoreBounds=True)
            starts = starts + 100 * shares
        if chosen := advice.step.next.name if advice.step.next else advice.step.mtd_reached and advice.step.mtd:
            band = pg.BarGraphItem(
                x0=[-2], width=104, y=[names.index(chosen)], height=1, brush=tinted(c.accent, 0.25), pen=None
            )
            band.setZValue(-1)
            plot.addItem(band)
        limit = 100 * study.escalation.max_overdose_probability
        rule(plot, c.text, x=limit).setZValue(1)
        name_rows(plot, names)
        plot.setXRange(-2, 103, padding=0)
        counts = advice.toxicity.by_regimen
        left = [f"{short_name(n)}   {counts[n].dlts}/{counts[n].evaluable}" for n in names]
        right = [verdict_text(advice, name) for name in names]
        right = [text if len(text) <= _LONGEST_VERDICT else f"{text[: _LONGEST_VERDICT - 1]}…" for text in right]
        plot.showAxis("right")
        self._axes = [(plot.getAxis("left"), left), (plot.getAxis("right"), right)]
        plot.getAxis("bottom").setTicks([[(at, str(at)) for at in range(0, 101, 25)]])
        for axis, _ in self._axes:
            axis.setPen(c.card)
            axis.setStyle(tickLength=0, tickTextOffset=8)
        entries = [("■", colour, text) for _, colour, _, text in parts]
        entries += [("┆", c.text, f"Overdose limit, {limit:g}%"), ("", c.text, "0/3: DLTs / evaluable patients")]
        self.add_key(entries, characters=170)
        self._scale_type()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event and self.__dict__.get("_axes"):  # pyqtgraph calls this before it is built
            self._scale_type()

    def _scale_type(self) -> None:
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF() * min(max(self.width() / 1300, 1.0), 1.45))
        for axis, texts in self._axes:
            write_rows(axis, texts, font)
        font = QFont(font)
        font.setBold(True)
        for figure in self._figures:
            figure.setFont(font)


def draw_prior(
    canvas: Canvas,
    rates: Mapping[str, Interval],
    gain: GainSettings,
    colour_of: Mapping[str, str],
    order: Sequence[str],
) -> None:
    """Draw each regimen's prior DLT rate against δmin and δmax. `order` names the rows, from the top."""
    canvas.reset()
    c = colours()
    plot = canvas.add_plot("What the prior implies, before any patient", "DLT rate (%)", "")
    for y, name in enumerate(order):
        line(plot, [100 * rates[name].low, 100 * rates[name].high], [y, y], colour_of[name], 4)
        points(plot, [100 * rates[name].median], [y], colour_of[name], 12)
    rule(plot, c.warning, x=100 * gain.delta_min)
    rule(plot, c.error, x=100 * gain.delta_max)
    name_rows(plot, order)
    plot.setXRange(0, 100, padding=0.02)
    canvas.add_key([("━", c.text, "Median and 95% range"), ("┆", c.warning, "δmin"), ("┆", c.error, "δmax")])
