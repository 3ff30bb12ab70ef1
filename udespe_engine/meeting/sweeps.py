"""The recommendation along each weight and threshold, with the others as they are."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.decision import Analysis, rule_reads
from udespe_engine.meeting.quick_choice import choice_from, on_basis, with_other_q
from udespe_engine.study import Study, get_setting, with_settings


@dataclass(frozen=True)
class Axis:
    key: str
    name: str
    subject: str  # of a sentence
    low: float
    high: float
    step: float
    in_percent: bool = False

    def shown(self, value: float) -> str:
        return f"{100 * value:.4g}%" if self.in_percent else f"{abs(value):g}{'%' * self.key.endswith('percent')}"


# The toxicity weight is negative; it is spoken of by its size.
AXES = (
    Axis("gain.efficacy", "Efficacy weight", "efficacy weighs", 0, 6, 0.1),
    Axis("gain.engagement", "Engagement weight", "engagement weighs", 0, 3, 0.1),
    Axis("gain.toxicity", "Toxicity weight", "toxicity weighs", 0, -12, -0.2),
    Axis("gain.second_safety", "Second toxicity's weight", "the second toxicity weighs", 0, -3, -0.1),
    Axis("gain.delta_min", "No penalty to, δmin", "δmin is", 0.1, 0.3, 0.01, True),
    Axis("gain.delta_max", "Unsafe from, δmax", "δmax is", 0.25, 0.4, 0.01, True),
    Axis("gain.within_percent", "Near best, x", "the near-best margin is", 0, 10, 0.5),
    Axis("gain.robust_within_percent", "Near best", "the near-best margin is", 0, 10, 0.5),
    Axis("gain.robust_odds", "Odds against an overdose", "the odds asked for are", 0, 20, 1),
    Axis("escalation.max_overdose_probability", "Overdose limit", "the overdose limit is", 0.15, 0.35, 0.01, True),
    Axis("pd.threshold", "PD threshold", "the PD threshold is", 0.3, 0.7, 0.05, True),
)


def axes_of(analysis: Analysis) -> list[Axis]:
    """Those that can move this decision."""
    fits, weights = analysis.deciding_models, analysis.study.gain
    matters = {
        "gain.second_safety": fits.second_safety,
        "pd.threshold": fits.pd and not fits.pd.binary,
    }
    return [axis for axis in AXES if matters.get(axis.key, True) and rule_reads(weights, axis.key)]


@dataclass(frozen=True)
class Sweep:
    axis: Axis
    now: float
    values: tuple[float, ...]  # rising in size, `now` among them
    choices: tuple[str | None, ...]

    @property
    def stretches(self) -> list[tuple[str | None, float, float]]:
        """Each choice, with its first and last value."""
        runs = [list(run) for _, run in groupby(zip(self.choices, self.values, strict=True), key=lambda pair: pair[0])]
        return [(run[0][0], run[0][1], run[-1][1]) for run in runs]

    @property
    def holds(self) -> tuple[float, float]:
        return next((low, high) for _, low, high in self.stretches if abs(low) <= abs(self.now) <= abs(high))

    @property
    def exception(self) -> str:
        (low, high), axis = self.holds, self.axis
        less, more = ("less than", "more than") if "weigh" in axis.subject else ("under", "over")
        sides = [f"{less} {axis.shown(low)}"] * (low != self.values[0])
        sides += [f"{more} {axis.shown(high)}"] * (high != self.values[-1])
        return f"{axis.subject} {' or '.join(sides)}" if sides else ""


def sweep_along(analysis: Analysis, axis: Axis, progress: Progress) -> Sweep:
    study, now = analysis.study, get_setting(analysis.study, axis.key)
    values, weights = _values(axis, now, study), on_basis(study, analysis.predictions)
    choices = []
    for position, value in enumerate(values):
        progress.step(position / len(values))
        other = with_settings(study, {axis.key: value})
        draws = with_other_q(analysis, other) if axis.key == "pd.threshold" and value != now else weights
        choices.append(choice_from(other, analysis, draws).regimen)
    return Sweep(axis, now, (*values,), (*choices,))


def _values(axis: Axis, now: float, study: Study) -> list[float]:
    """The usual range, moved or scaled to lie about a study's own value where that is unusual."""
    low, high, step = axis.low, axis.high, axis.step
    if "weigh" in axis.subject or not axis.in_percent:
        scale = max(1, math.ceil(1.5 * now / high))
        high, step = scale * high, scale * step
    elif not low + 2 * step <= now <= high - 2 * step:
        low, high = now - (high - low) / 2, now + (high - low) / 2
    grid = {round(float(v), 6) + 0.0 for v in np.arange(round(low / step), round(high / step) + 1) * step} | {now}
    floor, ceiling = {
        "gain.delta_min": (-1e-9, study.gain.delta_max),
        "gain.delta_max": (study.gain.delta_min, 1),
        "gain.within_percent": (-1, 100.1),
        "gain.robust_within_percent": (-1, 100.1),
    }.get(axis.key, (0, 1) if axis.in_percent else (-1000.1, 1000.1))
    return sorted((value for value in grid if floor < value < ceiling or value == now), key=lambda v: v / step)
