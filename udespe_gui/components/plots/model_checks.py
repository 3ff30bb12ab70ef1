"""Posterior predictive checks, and the agreement of studies."""

from collections.abc import Sequence
from dataclasses import replace

from udespe_engine.decision import Analysis
from udespe_engine.pk import metric_label
from udespe_engine.response import PredictiveCheck, StudyAgreement
from udespe_engine.study import Metric
from udespe_gui.components.plots.canvas import Canvas, band, line, points, rule, short_name, write_rows
from udespe_gui.components.plots.response import outcome_label
from udespe_gui.components.theme import colours


def draw_check(
    canvas: Canvas, check: PredictiveCheck, analysis: Analysis, endpoint: str, metric: Metric, *, brief: bool = False
) -> None:
    """Draw a posterior predictive check: the outcomes that were seen, over those that the model would give.

    `brief` drops the titles and shortens a label, for a canvas with little height.
    """
    canvas.reset()
    c, outcome = colours(), outcome_label(analysis.study, endpoint)
    panels = [
        ("Means, by exposure", metric_label(metric, analysis.trial.pk.units), "x", 1, check.expected_means, check.means)
    ]
    if not analysis.responses.fitted[endpoint].binary:
        panels.append(("Spread", "Patients, from the lowest (%)", "", 100, check.expected_ordered, check.ordered))
    for column, (title, x, log, scale, expected, seen) in enumerate(panels):
        plot = canvas.add_plot("" if brief else title, x, "Outcome (%)" if brief else outcome, 0, column, log=log)
        expected = replace(expected, x=scale * expected.x)
        band(plot, expected, c.muted, 0.22, scale=100)
        line(plot, expected.x, 100 * expected.median, c.muted)
        points(plot, expected.x, 100 * seen, c.accent, 11 if log else 6)
    key = [("●", c.accent, "Seen"), ("━", c.muted, "What the model would give: median and 95%")]
    canvas.add_key(key, columns=len(panels))


def draw_agreement(canvas: Canvas, agreement: Sequence[StudyAgreement]) -> None:
    """Draw how far each other study lies from the target study, in PK and in each endpoint."""
    canvas.reset()
    c = colours()
    in_pk, others = ([each for each in agreement if (each.endpoint == "pk") == wanted] for wanted in (True, False))
    panels = [(in_pk, "PK: % above the target's", 1), (others, "Points above the target's, at one exposure", 0)]
    for column, (rows, x, same) in enumerate(panel for panel in panels if panel[0]):
        plot = canvas.add_plot("", x, "", 0, column)
        for y, each in enumerate(rows):
            mean, low, high = (
                100 * (min(v, 10) - same) for v in (each.difference.mean, each.difference.low, each.difference.high)
            )
            line(plot, [low, high], [y, y], colour := c.warning if each.differs else c.muted, 3)
            points(plot, [mean], [y], colour, 11, symbol="o" if each.counts else "d")
        points(plot, [0], [0], c.card, 1)  # so that 0 is in view
        rule(plot, c.muted, x=0)
        several = len({each.study for each in agreement}) > 1
        names = [
            f"{short_name(each.study)}: {short_name(each.name)}" if several else short_name(each.name) for each in rows
        ]
        write_rows(plot.getAxis("left"), names)
        plot.invertY()
        plot.setYRange(-0.6, len(rows) - 0.4, padding=0)
    if agreement:
        key = [
            ("●", c.muted, "Counts"),
            ("◆", c.muted, "Does not count"),
            ("━", c.warning, "Differs, by its 95% range"),
        ]
        canvas.add_key(key, columns=bool(in_pk) + bool(others))
