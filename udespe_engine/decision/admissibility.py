"""Which regimens may be chosen at all. This comes before any gain."""

from collections.abc import Sequence
from dataclasses import dataclass

from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Study
from udespe_engine.core.wording import chance, figure
from udespe_engine.decision.dose_toxicity import DoseToxicity

_MEASURES = {"dose": "single dose", "daily_dose": "daily dose", "intensity": "dose intensity"}


@dataclass(frozen=True)
class Verdict:
    admissible: bool
    reason: str
    target: float  # the chance that the DLT rate is in [δmin, δmax)
    overdose: float  # the chance that it is δmax or more

    @property
    def under(self) -> float:
        return max(1 - self.target - self.overdose, 0.0)


def near(probability: float, limit: float) -> bool:
    """So near its limit that another program, or another reasonable prior, could give the other verdict."""
    return abs(probability - limit) <= 0.01


def beside_limit(probability: float, limit: float) -> str:
    """With as many digits as show which side it is on."""
    if not near(probability, limit):
        return chance(probability)
    return f"{probability:.2%}" if abs(probability - limit) < 0.0005 else f"{probability:.1%}"


def verdicts(study: Study, toxicity: DoseToxicity) -> dict[str, Verdict]:
    """A regimen counts as tried once one of its patients is evaluable for safety, or their follow-up adds up to one.

    The BLRM has no study effect, so a regimen must pass without the other studies too: a milder one would hide DLTs.
    """
    alone = verdicts(study, toxicity.alone) if toxicity.alone else {}
    tried = [regimen for regimen in study.regimens if toxicity.by_regimen[regimen.name].tried]
    gain, limit = study.gain, study.escalation.max_overdose_probability
    found = {}
    for regimen in study.regimens:
        under, tolerable = (toxicity.blrm.below(regimen.intensity, rate) for rate in (gain.delta_min, gain.delta_max))
        overdose = 1 - tolerable
        shown = beside_limit(overdose, limit)
        risk = f"{shown} chance that its DLT rate exceeds {100 * gain.delta_max:g}% (limit {100 * limit:g}%)"
        if regimen.exploratory:
            objection: str | None = "it is exploratory"
        else:
            objection = risk if overdose >= limit and tried else too_big_a_step(regimen, tried, study)
        if objection is None and alone and not alone[regimen.name].admissible:
            objection = f"in {study.pooling.target} alone, {alone[regimen.name].reason}"
        found[regimen.name] = Verdict(objection is None, objection or risk, tolerable - under, overdose)
    return found


def too_big_a_step(regimen: Regimen, tried: list[Regimen], study: Study) -> str | None:
    if not tried:
        return "no patient is evaluable for safety"
    limit = study.escalation.max_increase
    for measure, name in _MEASURES.items():
        ratio = getattr(regimen, measure) / max(getattr(other, measure) for other in tried)
        if ratio > limit * (1 + 1e-9):
            return f"its {name} is {figure(ratio)} times the highest tried (limit {limit:g})"
    highest = max((other.dose for other in tried if other.schedule == regimen.schedule), default=0.0)
    if not highest and not regimen.allow_untried_schedule:
        return "no evaluable patient has had its schedule, and the study does not allow that"
    for other in study.protocol:
        if other.schedule == regimen.schedule and highest < other.dose < regimen.dose:
            return f"it would skip {other.name}, which has not been tried"
    return None


def maximum_tolerated(study: Study, found: dict[str, Verdict]) -> str | None:
    """The admissible regimen most likely to be in the target interval; the highest, where none is likely at all."""
    return nearest_target(study.protocol, found)


def nearest_target(regimens: Sequence[Regimen], found: dict[str, Verdict]) -> str | None:
    """`regimens` run from the lowest."""
    admissible = [regimen.name for regimen in reversed(regimens) if found[regimen.name].admissible]
    return max(admissible, key=lambda name: round(found[name].target, 6), default=None)
