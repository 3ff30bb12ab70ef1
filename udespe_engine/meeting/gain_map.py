"""The population gain over doses and schedules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.decision import Analysis
from udespe_engine.escalation import dlt_objection, exceeds_step_limit
from udespe_engine.meeting.exploration import exposure_reach, week_pattern
from udespe_engine.meeting.predictions import predict_from_fits
from udespe_engine.numerics import FOR_A_STUDY, BoolArray, FloatArray
from udespe_engine.study import BodySize, Regimen, Schedule, format_days, regimen_like

NEAR_BEST = 0.05  # as a share of the highest gain
_DOSES = 14  # at most: two of them may round to one
_MOST_SCHEDULES = 8
_ONE_DOSE_AUCS = "auc24", "auc24_ss", "auc_tau", "auc_tau_ss"
_THIN = 10  # one posterior draw in so many is used
_ROUND_DOSES = np.array([1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8])


@dataclass(frozen=True)
class GainMap:
    """The gain on a grid of schedules and doses. Apart from `doses`, the arrays have shape (schedules, doses)."""

    schedules: tuple[Schedule, ...]  # from the most frequent dosing to the least
    doses: FloatArray
    gain: FloatArray  # the posterior median of the population gain
    overdosing: BoolArray  # by the dose-only BLRM, or by the guards on observed DLTs
    extrapolated: BoolArray  # beyond the exposures observed, or too big a step from the doses tried
    comparable: bool  # whether one schedule can be set against another; not under AUC24, which misses days off
    per: BodySize | None = None  # the body size that the doses go by
    ranked: bool = True  # without evidence of benefit, no cell is the best

    @property
    def best(self) -> BoolArray:
        """The cells within 5% of the highest gain, among those that are neither overdosing nor extrapolated.

        If the schedules are not `comparable`, each has its own best cells.
        """
        eligible_gain = np.where(self.overdosing | self.extrapolated, -np.inf, self.gain)
        top = eligible_gain.max(axis=None if self.comparable else 1, keepdims=True)
        return self.ranked & np.isfinite(eligible_gain) & (eligible_gain >= top - NEAR_BEST * np.abs(top))


def map_gain(analysis: Analysis, explored: Sequence[Regimen], progress: Progress) -> GainMap:
    """Predict the population gain over round doses and common schedules, spanning the study's and `explored` regimens.

    It uses a tenth of the posterior draws, the same in every cell, so that neighbours differ by more than noise.
    """
    study, fits = analysis.study, analysis.deciding_models
    schedules = _schedules(analysis, explored)
    per = analysis.toxicity.reference.per
    doses = _doses([regimen for regimen in (*study.regimens, *explored) if regimen.per == per], schedules[0])
    thinned = fits.replacing(
        {endpoint: fit.with_draws(slice(None, None, _THIN)) for endpoint, fit in fits.fitted.items()}
    )
    precision = replace(FOR_A_STUDY, draws=FOR_A_STUDY.draws // _THIN, patients_per_draw=1)
    cells = []
    highest = max((p.regimen.typical_amount for p in analysis.trial.patients if not p.other_study), default=0.0)
    progress.stage("Mapping the gain", 0, 1)
    for position, schedule in enumerate(schedules):
        progress.step(position / len(schedules))
        like_listed = (regimen_like(study.regimens, dose, schedule, per) for dose in doses)
        row = tuple(regimen.model_copy(update={"name": f"cell {at}"}) for at, regimen in enumerate(like_listed))
        predictions = predict_from_fits(analysis, row, fits=thinned, precision=precision)
        for regimen, prediction in zip(row, predictions.values(), strict=True):
            draws = prediction.draws["population"]
            overdose = analysis.toxicity.worst_overdose(regimen, study.gain.delta_max)
            excluded = overdose >= study.escalation.max_overdose_probability
            excluded = excluded or dlt_objection(regimen, study, analysis.toxicity) is not None
            median = np.median(draws.gain(study.gain))
            too_big_a_step = not highest or exceeds_step_limit(regimen.typical_amount / highest, study)
            cells.append((median, excluded, too_big_a_step or exposure_reach(analysis, prediction).extrapolated))
    comparable = all(study.metrics[endpoint] not in _ONE_DOSE_AUCS for endpoint in fits.fitted)
    gains, overdosing, extrapolated = np.array(cells, dtype=float).T.reshape(3, len(schedules), -1)
    return GainMap(
        schedules=schedules,
        doses=np.array(doses),
        gain=gains,
        overdosing=overdosing > 0,
        extrapolated=extrapolated > 0,
        comparable=comparable,
        per=per,
        ranked=analysis.evidence.weighs_benefit,
    )


def _schedules(analysis: Analysis, explored: Sequence[Regimen]) -> tuple[Schedule, ...]:
    """Choose the map's schedules: those asked about and the study's, and then common ones that are like them."""
    reference = analysis.toxicity.reference
    cycle = reference.cycle_days
    days = [week_pattern(count, cycle) for count in (7, 5, 3, 1)]
    days += [f"1-{cycle - off}" for off in (7, 14) if cycle >= off + 7]
    common = [Schedule(days=pattern, cycle_days=cycle, per_day=reference.per_day) for pattern in days]
    if reference.dosing_interval >= 7 * 24:
        weeks_and_cycles = (1, cycle if cycle % 7 == 0 else 28), (2, 28), (3, 21), (4, 28)
        common = [
            Schedule(days=format_days(range(1, days, 7 * weeks)), cycle_days=days) for weeks, days in weeks_and_cycles
        ]
    wanted = list(dict.fromkeys([*(r.schedule for r in (*explored, *analysis.study.regimens)), *common]))
    wanted = list(filter(analysis.virtual.can_predict, wanted))
    return tuple(sorted(wanted[:_MOST_SCHEDULES], key=lambda s: -s.doses_per_cycle / s.cycle_days))


def _doses(regimens: Sequence[Regimen], densest: Schedule) -> list[float]:
    """Choose the map's doses: round numbers, from about the lowest dose intensity to twice the highest dose."""
    lowest_dose, high = min(r.dose for r in regimens), 2 * max(r.dose for r in regimens)
    # The dose that gives the lowest dose intensity on the densest schedule.
    least_intense = min(r.intensity / r.usual_size for r in regimens) * densest.cycle_days / densest.doses_per_cycle
    low = min(max(lowest_dose / 4, least_intense), lowest_dose, high / 8)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.log10(high) + 1)
    ladder = np.outer(powers, _ROUND_DOSES).ravel()
    wanted = np.geomspace(low, high, _DOSES)
    return sorted({float(f"{ladder[np.abs(np.log(ladder / dose)).argmin()]:.3g}") for dose in wanted})
