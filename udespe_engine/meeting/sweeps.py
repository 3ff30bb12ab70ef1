"""The recommendation along each weight and threshold, with the others as they are."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.decision import Analysis, rule_reads
from udespe_engine.meeting.quick_choice import choose_from_draws, draws_on_basis, draws_with_new_engagement
from udespe_engine.study import Study, get_setting, with_settings


@dataclass(frozen=True)
class Axis:
    """A weight or threshold that is swept, with its range and its wording."""

    key: str  # of the study
    name: str  # as a label
    subject: str  # starts a clause, as in "efficacy weighs" less than 1
    low: float  # with `high` and `step`, the usual range
    high: float
    step: float
    in_percent: bool = False  # whether the value is a fraction that is shown as a percentage

    def shown(self, value: float) -> str:
        """Format a value of this setting for the reader. A negative weight is shown by its size."""
        if self.in_percent:
            return f"{100 * value:.4g}%"
        return f"{abs(value):g}%" if self.key.endswith("percent") else f"{abs(value):g}"


# The toxicity weight is negative; it is spoken of by its size.
AXES = (
    Axis("gain.efficacy", "Efficacy weight", "efficacy weighs", low=0, high=6, step=0.1),
    Axis("gain.engagement", "Engagement weight", "engagement weighs", low=0, high=3, step=0.1),
    Axis("gain.toxicity", "Toxicity weight", "toxicity weighs", low=0, high=-12, step=-0.2),
    Axis("gain.second_safety", "Second toxicity's weight", "the second toxicity weighs", low=0, high=-3, step=-0.1),
    Axis("gain.delta_min", "No penalty to, δmin", "δmin is", low=0.1, high=0.3, step=0.01, in_percent=True),
    Axis("gain.delta_max", "Unsafe from, δmax", "δmax is", low=0.25, high=0.4, step=0.01, in_percent=True),
    Axis("gain.within_percent", "Near best, x", "the near-best margin is", low=0, high=10, step=0.5),
    Axis("gain.robust_within_percent", "Near best", "the near-best margin is", low=0, high=10, step=0.5),
    Axis("gain.robust_odds", "Odds against an overdose", "the odds asked for are", low=0, high=20, step=1),
    Axis(
        "escalation.max_overdose_probability",
        "Overdose limit",
        "the overdose limit is",
        low=0.15,
        high=0.35,
        step=0.01,
        in_percent=True,
    ),
    Axis("pd.threshold", "PD threshold", "the PD threshold is", low=0.3, high=0.7, step=0.05, in_percent=True),
)


def relevant_axes(analysis: Analysis) -> list[Axis]:
    """List the axes that can move this decision: those that its rule reads, and whose endpoint has a model."""
    fits, gain = analysis.deciding_models, analysis.study.gain
    matters = {
        "gain.second_safety": fits.second_safety,
        "pd.threshold": fits.pd and not fits.pd.binary,
    }
    return [axis for axis in AXES if matters.get(axis.key, True) and rule_reads(gain, axis.key)]


@dataclass(frozen=True)
class Sweep:
    """The rule's choice at each value of one setting, with the other settings as they are."""

    axis: Axis
    now: float  # the study's own value
    values: tuple[float, ...]  # rising in size, `now` among them
    choices: tuple[str | None, ...]  # the regimen chosen at each value; None where there is none

    @property
    def stretches(self) -> list[tuple[str | None, float, float]]:
        """Each run of values that give the same choice, as the choice with its first and last value."""
        runs = [list(run) for _, run in groupby(zip(self.choices, self.values, strict=True), key=lambda pair: pair[0])]
        return [(run[0][0], run[0][1], run[-1][1]) for run in runs]

    @property
    def stable_range(self) -> tuple[float, float]:
        """The first and last value of the stretch in which the study's own value lies."""
        return next((low, high) for _, low, high in self.stretches if abs(low) <= abs(self.now) <= abs(high))

    @property
    def exception(self) -> str:
        """Where the choice changes, as a clause that follows "unless". It is empty if the choice never changes."""
        (low, high), axis = self.stable_range, self.axis
        less, more = ("less than", "more than") if "weigh" in axis.subject else ("under", "over")
        sides = []
        if low != self.values[0]:
            sides.append(f"{less} {axis.shown(low)}")
        if high != self.values[-1]:
            sides.append(f"{more} {axis.shown(high)}")
        return f"{axis.subject} {' or '.join(sides)}" if sides else ""


def sweep_along(analysis: Analysis, axis: Axis, progress: Progress) -> Sweep:
    """Make the rule's choice at each value along an axis. No model is refitted."""
    study, now = analysis.study, get_setting(analysis.study, axis.key)
    values, own_draws = _values_to_try(axis, now, study), draws_on_basis(study, analysis.predictions)
    choices = []
    for position, value in enumerate(values):
        progress.step(position / len(values))
        other = with_settings(study, {axis.key: value})
        draws = draws_with_new_engagement(analysis, other) if axis.key == "pd.threshold" and value != now else own_draws
        choices.append(choose_from_draws(other, analysis, draws).regimen)
    return Sweep(axis, now, tuple(values), tuple(choices))


def _values_to_try(axis: Axis, now: float, study: Study) -> list[float]:
    """List the axis's usual values, moved or scaled to lie about the study's own value where that is unusual."""
    low, high, step = axis.low, axis.high, axis.step
    if "weigh" in axis.subject or not axis.in_percent:
        scale = max(1, math.ceil(1.5 * now / high))
        high, step = scale * high, scale * step
    elif not low + 2 * step <= now <= high - 2 * step:
        low, high = now - (high - low) / 2, now + (high - low) / 2
    # Adding 0.0 turns −0.0 into 0.0.
    grid = {round(float(v), 6) + 0.0 for v in np.arange(round(low / step), round(high / step) + 1) * step} | {now}
    # The values that the study would accept lie strictly between these.
    floor, ceiling = {
        "gain.delta_min": (-1e-9, study.gain.delta_max),
        "gain.delta_max": (study.gain.delta_min, 1),
        "gain.within_percent": (-1, 100.1),
        "gain.robust_within_percent": (-1, 100.1),
    }.get(axis.key, (0, 1) if axis.in_percent else (-1000.1, 1000.1))
    return sorted((value for value in grid if floor < value < ceiling or value == now), key=lambda v: v / step)
