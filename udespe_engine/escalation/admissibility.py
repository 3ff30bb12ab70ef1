"""Which regimens may be chosen at all. This comes before any gain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from udespe_engine.base import chance
from udespe_engine.escalation.dose_toxicity import DoseToxicity
from udespe_engine.escalation.guards import closing_guard, is_above_all, rate_guard, step_guard, tried_regimens
from udespe_engine.study import Regimen, Study

SETTLED_CHANCE = 0.6  # of being on target, at which an MTD is known well enough
_DLTS_FOR_AN_MTD = 2

Cause = Literal["exploratory", "closed", "overdose", "rate", "step"]


@dataclass(frozen=True)
class Verdict:
    """Whether a regimen may be given, the reason, and the BLRM's chances behind it."""

    excluded_by: Cause | None
    reason: str
    target: float  # the chance that the DLT rate is in [δmin, δmax)
    overdose: float  # the chance that it is δmax or more
    tried: bool  # this and the next two are of the target study alone
    dlts: int
    above_tried: bool  # the next cohort may get it, but it cannot be recommended

    @property
    def admissible(self) -> bool:
        """Whether the next cohort may get the regimen."""
        return self.excluded_by is None

    @property
    def recommendable(self) -> bool:
        """Whether the regimen may be recommended: it is admissible, and not above the doses tried."""
        return self.admissible and not self.above_tried

    @property
    def too_toxic(self) -> bool:
        """Whether it is toxicity that excludes the regimen, and not the size of the step to it."""
        return self.excluded_by in ("closed", "overdose", "rate")

    @property
    def under(self) -> float:
        """The chance that the DLT rate is under δmin."""
        return max(1 - self.target - self.overdose, 0.0)


def is_borderline_chance(probability: float, limit: float) -> bool:
    """Say whether a chance is so near its limit that another reasonable prior could give the other verdict."""
    return abs(probability - limit) <= 0.01


def chance_beside_limit(probability: float, limit: float) -> str:
    """Write a chance as a percentage, with as many digits as show which side of its limit it is on."""
    if not is_borderline_chance(probability, limit):
        return chance(probability)
    return f"{probability:.2%}" if abs(probability - limit) < 0.0005 else f"{probability:.1%}"


def judge_admissibility(study: Study, toxicity: DoseToxicity) -> dict[str, Verdict]:
    """Judge each regimen, by name, against the BLRM's overdose control and the guards.

    The first objection is the verdict's reason. The BLRM has no study effect, so a regimen must pass without the other
    studies too: a milder one would hide DLTs.
    """
    alone = judge_admissibility(study, toxicity.alone) if toxicity.alone else {}
    totals, own = toxicity.by_regimen, toxicity.own_totals
    tried = tried_regimens(study, own)
    closed, above_toxic = (guard(study, totals) if study.guarded else {} for guard in (closing_guard, rate_guard))
    too_far, any_tried = step_guard(study, totals), any(each.tried for each in totals.values())
    gain, limit = study.gain, study.escalation.max_overdose_probability
    verdicts = {}
    for regimen in study.regimens:
        name = regimen.name
        under, tolerable = (toxicity.blrm.below(regimen.intensity, rate) for rate in (gain.delta_min, gain.delta_max))
        overdose = 1 - tolerable
        shown = chance_beside_limit(overdose, limit)
        risk = f"{shown} chance that its DLT rate exceeds {100 * gain.delta_max:g}% (limit {100 * limit:g}%)"
        objections: list[tuple[Cause | None, str | None]] = [
            ("exploratory", "it is exploratory" if regimen.exploratory else None),
            ("closed", closed.get(name)),
            ("overdose", risk if overdose >= limit and any_tried else None),
            ("rate", above_toxic.get(name)),
            ("step", too_far.get(name)),
        ]
        if alone and not alone[name].admissible:
            objections.append((alone[name].excluded_by, f"in {study.pooling.target} alone, {alone[name].reason}"))
        cause, reason = next(((cause, reason) for cause, reason in objections if reason), (None, risk))
        verdicts[name] = Verdict(
            excluded_by=cause,
            reason=reason,
            target=tolerable - under,
            overdose=overdose,
            tried=own[name].tried,
            dlts=own[name].dlts,
            above_tried=study.guarded and is_above_all(regimen, tried),
        )
    return verdicts


def maximum_tolerated(study: Study, verdicts: dict[str, Verdict]) -> str | None:
    """Name the BLRM's estimate of the MTD: the admissible regimen that is most likely to be on target.

    Where none is likely at all it is the highest, and where none is admissible it is None.
    """
    return nearest_target(study.protocol, verdicts)


def mtd_reached(study: Study, verdicts: dict[str, Verdict]) -> bool:
    """Say whether DLTs have set the model's MTD. Otherwise it is only as far as the trial has got.

    Patients must have had it. It is reached if it is probably on target. It is also reached if 2 DLTs have been seen on
    it or above it, and either the next regimen is too toxic or further from the target, or its own DLT rate is probably
    δmin or more.
    """
    name = maximum_tolerated(study, verdicts)
    mtd = next((regimen for regimen in study.regimens if regimen.name == name), None)
    if mtd is None or not (own := verdicts[mtd.name]).tried:
        return False
    if own.target >= SETTLED_CHANCE:
        return True
    dlts = sum(verdicts[regimen.name].dlts for regimen in study.regimens if regimen.rank >= mtd.rank)
    above = next((verdicts[regimen.name] for regimen in study.protocol if regimen.rank > mtd.rank), None)
    bounded = above is not None and (above.too_toxic or above.admissible)
    return dlts >= _DLTS_FOR_AN_MTD and (bounded or own.under < 0.5)


def nearest_target(regimens: Sequence[Regimen], verdicts: dict[str, Verdict]) -> str | None:
    """Name the admissible regimen most likely to be on target. `regimens` run from the lowest, and a tie goes up."""
    admissible = [regimen.name for regimen in reversed(regimens) if verdicts[regimen.name].admissible]
    return max(admissible, key=lambda name: round(verdicts[name].target, 6), default=None)
