"""The decision in words, with what the reader must know before acting on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.core.study import Rule, Study
from udespe_engine.core.wording import chance, percent
from udespe_engine.decision.decide import Decision, Standing
from udespe_engine.pk.exposure import METRIC_NAMES
from udespe_engine.pk.fit import PkFit
from udespe_engine.response.agreement import Agreement
from udespe_engine.response.endpoints import Responses

CLOSE_CALL = 0.1
_NOTABLE_SHARE = 0.2
_NOTABLE_U_ERROR = 0.01
RULE_WORDS: dict[Rule, str] = {"paper": "The paper's rule", "robust": "The robust rule"}
BASIS_WORDS = {"sampled": "patient by patient", "population": "on population averages"}


@dataclass(frozen=True)
class Recommendation:
    headline: str
    grounds: str
    alerts: tuple[str, ...]  # part of the recommendation: it must not be quoted without them
    caveats: tuple[str, ...]

    @property
    def reason(self) -> str:
        return " ".join((self.headline, self.grounds, *self.alerts))


def recommend(
    study: Study, decision: Decision, pk: PkFit, responses: Responses, agreement: Sequence[Agreement]
) -> Recommendation:
    alerts = model_alerts(pk, responses)
    caveats = [warning for endpoint in responses.names for warning in responses.warnings(endpoint)]
    caveats += [each.caveat for each in agreement if each.differs and each.counts and each.endpoint != "pk"]
    ranking = decision.ranking
    if decision.od is None:
        if ranking:
            grounds = (
                "Exposure and DLTs put every admissible regimen at a DLT rate of "
                f"{percent(study.gain.delta_max)} or more, in every simulated case."
            )
        else:
            lowest = decision.standings[study.protocol[0].name]
            grounds = f"None is admissible. The lowest, {lowest.regimen.name}, is excluded: {lowest.verdict.reason}."
        return Recommendation("No regimen can be recommended.", grounds, tuple(alerts), tuple(caveats))

    best = ranking[0]
    if len(ranking) == 1:
        grounds = "It is the only admissible regimen."
    elif study.gain.rule == "robust":
        grounds = _robust_grounds(study, ranking)
    else:
        second = ranking[1]
        cases = "simulated cases" if decision.none_safe < 0.005 else "the simulated cases that have a safe one"
        grounds = f"It is the best regimen in {chance(best.u)} of {cases}"
        grounds += f"; next is {second.regimen.name}, in {chance(second.u)}." if second.u else "."
        if best.u - second.u <= CLOSE_CALL:
            alerts.append(f"It is a close call between {best.regimen.name} and {second.regimen.name}.")
    excluded = [decision.standings[r.name] for r in study.protocol if not decision.standings[r.name].verdict.admissible]
    if excluded:
        grounds += f" {excluded[0].regimen.name} is excluded: {excluded[0].verdict.reason}."
    if len(excluded) > 1:
        also = excluded[1].regimen.name + " is" if len(excluded) == 2 else f"{len(excluded) - 1} others are"
        grounds += f" {also} excluded too."

    alerts += _gradient_alerts(study, decision, responses) + _toxicity_alerts(study, decision, best)
    caveats = _caveats(study, decision, best, responses) + caveats
    return Recommendation(f"{best.regimen.name} is recommended.", grounds, tuple(alerts), tuple(caveats))


def _robust_grounds(study: Study, ranking: list[Standing]) -> str:
    (best, second), held = ranking[:2], [standing for standing in ranking if standing.held_back]
    grounds = (
        f"By the robust rule, it is one of the two lowest regimens within {study.gain.robust_within_percent:g}% of "
        f"the best gain in {chance(best.right)} of simulated cases"
    )
    grounds += f"; next is {second.regimen.name}, in {chance(second.right)}." if second.u else "."
    if held:
        others = " So is each regimen with a greater chance." * (len(held) > 1)
        first = min(held, key=lambda standing: standing.unsafe)
        grounds += f" {first.regimen.name} is held back: {held_back_reason(study, first)}.{others}"
    return grounds


def held_back_reason(study: Study, standing: Standing) -> str:
    return f"by exposure, a {chance(standing.unsafe)} chance that its DLT rate exceeds {100 * study.gain.delta_max:g}%"


def model_alerts(pk: PkFit, responses: Responses) -> list[str]:
    alerts = [] if pk.converged else ["Do not rely on this: the PK fit has not converged."]
    if pk.linearity.contradicted:
        alerts.append("The data contradict linear PK, which every regimen's predicted exposure assumes.")
    if pk.fixed_values_disagree:
        alerts.append("The typed-in PK values disagree with this trial's samples.")
    for endpoint, fit in responses.fitted.items():
        if not fit.chains.converged:
            alerts.append(
                f"Do not rely on this: the {responses.names[endpoint].lower()} model has not converged"
                f"{', even with stricter settings' * (fit.chains.attempts > 1)} ({fit.chains.diagnostics})."
            )
    return alerts


def _gradient_alerts(study: Study, decision: Decision, responses: Responses) -> list[str]:
    if not decision.no_gradient:
        return []
    if (responses.pd and study.gain.engagement) or (responses.efficacy and study.gain.efficacy):
        cause = "no gradient of benefit was found, which a small or noisy trial can miss"
    else:
        cause = "neither target engagement nor efficacy is in the gain, so no gradient of benefit could be found"
    winner = "The lowest regimen" if study.gain.rule == "paper" else "One of the two lowest regimens"
    return [f"{winner} wins because {cause}. This does not show that higher regimens add nothing."]


def _toxicity_alerts(study: Study, decision: Decision, best: Standing) -> list[str]:
    limit, rate = study.gain.delta_max, best.prediction.p.mean
    if rate >= limit:
        return [
            f"By exposure its DLT rate is {percent(rate)}, over the limit of {percent(limit)}; by dose alone it passes."
        ]
    if study.gain.rule == "robust" and best.right < study.gain.robust_odds * best.unsafe:
        return [f"No admissible regimen is safer, yet it has, {held_back_reason(study, best)}."]
    if decision.none_safe >= _NOTABLE_SHARE:
        return [f"In {chance(decision.none_safe)} of simulated cases no admissible regimen is safe."]
    return []


def _caveats(study: Study, decision: Decision, best: Standing, responses: Responses) -> list[str]:
    caveats, name = [], best.regimen.name
    if study.gain.rule == "paper" and decision.od_other_basis != decision.od:
        other = decision.standings.get(decision.od_other_basis or "")
        verdict = f"{other.regimen.name} is best ({chance(other.u_other_basis)})" if other else "no regimen is safe"
        caveat = f"The two readings disagree: judged {BASIS_WORDS[decision.other_basis]}, {verdict}."
        if other and best.prediction.q and other.prediction.q:
            here, there = percent(best.prediction.q.mean), percent(other.prediction.q.mean)
            caveat += f" {name} engages the target in {here} of patients, {other.regimen.name} in {there}."
        caveats.append(caveat)
    flat = responses.efficacy.flat_probability if responses.efficacy and study.gain.efficacy else 0.0
    if flat >= _NOTABLE_SHARE:
        caveats.append(
            f"The efficacy curve is flat in {chance(flat)} of its posterior. Its prior is sceptical of a gradient, "
            "and a flat curve favours lower regimens."
        )
    for metric in dict.fromkeys(study.metrics[endpoint] for endpoint in responses.fitted):
        seen = np.concatenate([f.outcomes.exposure for e, f in responses.fitted.items() if study.metrics[e] == metric])
        if best.prediction.exposure[metric].median > seen.max():
            caveats.append(
                f"The typical {METRIC_NAMES[metric]} on {name} is above any patient's so far: it is extrapolated."
            )
    if decision.u_error > _NOTABLE_U_ERROR:
        caveats.append(f"With another seed the chances may move by {round(200 * decision.u_error)} points.")
    return caveats
