"""The three guards that stand beside the BLRM, whatever its prior says.

Each looks only at the regimens' totals, so neither the order of the patients nor backfill can get round it. Each
returns the regimens that it rules out, with the reason.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from udespe_engine.base import counted, figure, quoted
from udespe_engine.escalation.dose_toxicity import DoseToxicity, RegimenToxicity
from udespe_engine.study import SIZE_UNITS, Regimen, Reopening, Study

CLOSING_DLTS, CLOSING_RATE = 2, 0.5  # a regimen is closed once its DLTs reach both
_MEASURES = {
    "typical_amount": "single dose",
    "daily_amount": "daily dose",
    "intensity": "dose intensity",
    "first_amount": "first dose",
    "largest_amount": "largest dose",
}
_ROUNDING = 1e-9

Totals = Mapping[str, RegimenToxicity]  # by the regimen's name
Objections = dict[str, str]  # the reason, by the name of each regimen that is ruled out


def tried_regimens(study: Study, totals: Totals) -> list[Regimen]:
    """List the regimens that have a patient who is evaluable for safety, or follow-up that adds up to one."""
    return [regimen for regimen in study.regimens if totals[regimen.name].tried]


def step_guard(study: Study, totals: Totals) -> Objections:
    """Guard 1: the step is counted from the highest regimen tried. It is one level at most, and within the limit."""
    tried = tried_regimens(study, totals)
    return {regimen.name: reason for regimen in study.regimens if (reason := too_big_a_step(regimen, tried, study))}


def rate_guard(study: Study, totals: Totals) -> Objections:
    """Guard 2: nothing is given above a regimen whose observed DLT rate is δmax or more."""
    objections: Objections = {}
    for toxic in _too_toxic(study, totals, study.gain.delta_max):
        for regimen in toxic.above:
            objections.setdefault(regimen.name, f"it is above {toxic.regimen.name}, which has had {toxic.seen}")
    return objections


def closing_guard(study: Study, totals: Totals) -> Objections:
    """Guard 3: a regimen with 2 or more DLTs at a rate of 50% or more is closed, and so are those above it."""
    objections: Objections = {}
    for toxic in _closing(study, totals):
        if not reopening_of(toxic.regimen, study, totals):
            objections.setdefault(toxic.regimen.name, f"it is closed, after {toxic.seen}")
            for regimen in toxic.above:
                objections.setdefault(regimen.name, f"it is closed with {toxic.regimen.name}, after {toxic.seen} there")
    return objections


GUARDS = {  # by the name that the window shows
    "One step from the highest tried": step_guard,
    "Nothing above a high DLT rate": rate_guard,
    "Closed by its DLTs": closing_guard,
}


def dlt_objection(regimen: Regimen, study: Study, toxicity: DoseToxicity) -> str | None:
    """Say why the guards on observed DLTs would rule out a regimen that the study does not list, if they would."""
    unlisted = regimen.model_copy(update={"name": ""})  # a name that no listed regimen can have
    same = next((listed for listed in study.regimens if listed.rank == regimen.rank), unlisted)
    longer = study.model_copy(update={"regimens": (*study.regimens, unlisted)})
    for each in filter(None, (toxicity, toxicity.alone)):
        nobody = RegimenToxicity(0, 0, (), regimen.intensity, each.blrm, each.blrm)
        for guard in (closing_guard, rate_guard):
            if objection := guard(longer, {**each.by_regimen, unlisted.name: nobody}).get(same.name):
                return objection
    return None


def closed_by_own_dlts(study: Study, totals: Totals) -> list[Regimen]:
    """List the regimens that their own DLTs have closed, which are those that the team could reopen."""
    return [toxic.regimen for toxic in _closing(study, totals) if not reopening_of(toxic.regimen, study, totals)]


def reopening_of(regimen: Regimen, study: Study, totals: Totals) -> Reopening | None:
    """Find the team's decision to reopen this regimen, unless it has had a further DLT since."""
    dlts = totals[regimen.name].dlts
    return next((r for r in study.escalation.reopened if r.regimen == regimen.name and dlts <= r.dlts), None)


def reopening_alerts(study: Study, totals: Totals) -> list[str]:
    """Write a sentence for each regimen that is open only because the team said so, or whose reopening has lapsed."""
    alerts, named = [], dict.fromkeys(reopening.regimen for reopening in study.escalation.reopened)
    for toxic in (toxic for toxic in _closing(study, totals) if toxic.regimen.name in named):
        if reopening_of(toxic.regimen, study, totals):  # the reason may name a patient, so it is not quoted
            alerts.append(f"The team has reopened {toxic.regimen.name}, after {toxic.seen}.")
        else:
            alerts.append(f"{toxic.regimen.name} has had a further DLT since it was reopened, so it is closed again.")
    return alerts + [
        f"{quoted(name)} is reopened, but no regimen has that name." for name in named if name not in totals
    ]


def too_big_a_step(regimen: Regimen, tried: Sequence[Regimen], study: Study) -> str | None:
    """Say why the regimen is too far above those `tried`, or give None if it is within reach."""
    if not tried:
        return "no patient is evaluable for safety"
    limit = study.escalation.max_increase
    for name, ratio in step_sizes(regimen, tried).items():
        if exceeds_step_limit(ratio, study):
            return f"its {name} is {figure(ratio)} times the highest tried (limit {limit:g})"
    alike = [other for other in tried if other.schedule == regimen.schedule]
    if not alike and not regimen.allow_untried_schedule:
        return "no evaluable patient has had its schedule, and the study does not allow that"
    for other in study.protocol:
        # Flat doses and those by body size make separate ladders, though either can vouch for the other.
        same_ladder = (other.schedule, other.per) == (regimen.schedule, regimen.per)
        if same_ladder and other.dose < regimen.dose and all(_is_higher(other, given) for given in alike):
            return f"it would skip {other.name}, which has not been tried"
    return None


def _is_higher(regimen: Regimen, other: Regimen) -> bool:
    if regimen.per == other.per and regimen.max_dose == other.max_dose:
        return regimen.dose > other.dose
    return regimen.typical_amount > other.typical_amount


def exceeds_step_limit(ratio: float, study: Study) -> bool:
    """Say whether a step of this many times is larger than the study allows. A step at the limit is allowed."""
    return ratio > study.escalation.max_increase * (1 + _ROUNDING)


def step_sizes(regimen: Regimen, tried: Sequence[Regimen]) -> dict[str, float]:
    """Give each measure of the regimen's dosing as a multiple of the highest tried, in the typical patient.

    A cap can hide a step that small patients would still take, so the dose for each kg or m² is a measure too.
    """
    sizes = {
        name: getattr(regimen, measure) / max(getattr(other, measure) for other in tried)
        for measure, name in _MEASURES.items()
    }
    if regimen.per:
        highest = max(o.dose if o.per == regimen.per else o.typical_amount / regimen.usual_size for o in tried)
        sizes[f"dose per {SIZE_UNITS[regimen.per]}"] = regimen.dose / highest
    return sizes


def is_above_all(regimen: Regimen, tried: Sequence[Regimen]) -> bool:
    """Say whether no regimen that was tried is at least as high in every measure of its dosing."""
    return not any(max(step_sizes(regimen, [other]).values()) <= 1 + _ROUNDING for other in tried)


@dataclass(frozen=True)
class _Toxic:
    regimen: Regimen
    own: RegimenToxicity
    above: Sequence[Regimen]

    @property
    def seen(self) -> str:
        followed = f" ({self.own.weight:.1f} followed)" if self.own.partial else ""
        return f"{counted(self.own.dlts, 'DLT')} in {self.own.evaluable}{followed}"


def _closing(study: Study, totals: Totals) -> Iterator[_Toxic]:
    return (toxic for toxic in _too_toxic(study, totals, CLOSING_RATE) if toxic.own.dlts >= CLOSING_DLTS)


def _too_toxic(study: Study, totals: Totals, rate: float) -> Iterator[_Toxic]:
    """The regimens whose observed DLT rate reaches `rate`, both alone and pooled with those above them.

    Pooling lets safe higher doses outweigh an unlucky low one. Each schedule is also judged by itself, since safe
    patients on another schedule may not have had its peak. A patient inside the DLT window counts by follow-up.
    """

    def reaches(regimens: Sequence[Regimen]) -> bool:
        dlts = sum(totals[regimen.name].dlts for regimen in regimens)
        return dlts > 0 and dlts >= rate * sum(totals[regimen.name].weight for regimen in regimens) - _ROUNDING

    ladder = sorted(study.regimens, key=lambda regimen: regimen.rank)
    for regimen in (each for each in ladder if reaches([each])):
        higher = [other for other in ladder if other.rank > regimen.rank]
        for above in (higher, [other for other in higher if other.schedule == regimen.schedule]):
            if reaches([regimen, *above]):
                yield _Toxic(regimen, totals[regimen.name], above)
                break
