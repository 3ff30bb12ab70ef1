"""The decision in words, with what the reader must know before acting on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.base import Advice, chance, estimated_chance, listing, percent, status_headline
from udespe_engine.decision.decide import Decision, RegimenScore
from udespe_engine.decision.evidence import Evidence
from udespe_engine.decision.expected_gain import ExpectedGains
from udespe_engine.escalation import DoseToxicity, EscalationStep, reopening_alerts
from udespe_engine.pk import METRIC_NAMES, PkFit
from udespe_engine.response import ResponseModels, StudyAgreement
from udespe_engine.study import DecisionRuleName, Study

CLOSE_CALL = 0.1
_NOTABLE_SHARE = 0.2
_NOTABLE_U_ERROR = 0.01
RULE_WORDS: dict[DecisionRuleName, str] = {
    "expected-gain": "Expected gain",
    "paper": "The paper's rule",
    "robust": "The robust rule",
}
BASIS_WORDS = {"sampled": "on a different virtual patient for each regimen", "population": "on population averages"}


@dataclass(frozen=True)
class Findings:
    """All that the words are made from. `decision` and `responses` are those of the study's own rule."""

    study: Study
    decision: Decision
    evidence: Evidence
    expected_gains: ExpectedGains
    escalation: EscalationStep
    toxicity: DoseToxicity
    pk: PkFit
    responses: ResponseModels
    agreement: Sequence[StudyAgreement]


def write_recommendation(findings: Findings) -> Advice:
    study, decision, responses, evidence = findings.study, findings.decision, findings.responses, findings.evidence
    alerts = model_alerts(findings.pk, responses) + reopening_alerts(study, findings.toxicity.by_regimen)
    caveats = [warning for endpoint in responses.names for warning in responses.warnings(endpoint)]
    caveats += [each.caveat for each in findings.agreement if each.differs and each.counts and each.endpoint != "pk"]
    if decision.od is None or evidence.status != "recommended":
        why = [_why_none_is_safe(study, decision)] if evidence.status == "none-safe" else _what_comes_next(findings)
        return Advice(status_headline(evidence.status, None), " ".join(why), tuple(alerts), tuple(caveats))

    best = decision.scores[decision.od]
    grounds = f"{_why_it_wins(findings, best)} {_how_sure(findings, best)}"
    alerts += _rule_alerts(findings, best) + _gradient_alerts(decision) + _toxicity_alerts(study, decision, best)
    caveats = [*evidence.findings, *_caveats(study, decision, best, responses), *caveats]
    others = tuple(_what_else(findings))
    return Advice(status_headline(evidence.status, decision.od), grounds, tuple(alerts), tuple(caveats), others)


def meaning_of_good(study: Study) -> str:
    """What the chance of being good is the chance of."""
    gain = study.gain
    return f"a DLT rate under {100 * gain.delta_max:g}% and a gain within {gain.good_margin:.2g} of the best"


def meaning_of_u(study: Study) -> str:
    """What u is the share of, under the study's rule."""
    near = f"within {study.gain.near_best_percent:g}% of the best gain"
    if study.gain.rule == "robust":
        return f"u is a regimen's share of the votes, where each case votes for the two lowest regimens {near}."
    return f"u is the share of simulated cases in which a regimen is the lowest {near}. It is no chance of being right."


def support_in_words(decision: Decision, name: str) -> str:
    """As in "35 mg has …"."""
    shown = estimated_chance(decision.support(name))
    return f"a {shown} chance of being good" if decision.expected_gains else f"a u of {shown}"


def _why_none_is_safe(study: Study, decision: Decision) -> str:
    if decision.ranking:
        whose = "a virtual patient's chance of a DLT" if study.gain.judged_on == "sampled" else "the DLT rate"
        limit = percent(study.gain.delta_max)
        return (
            f"By exposure, {whose} is {limit} or more on every regimen that could be chosen, in every simulated case."
        )
    lowest = decision.scores[study.protocol[0].name]
    if lowest.verdict.admissible:
        return "Every admissible regimen is above those that have been tried."
    return f"None is admissible. The lowest, {lowest.regimen.name}, is excluded: {lowest.verdict.reason}."


def _what_comes_next(findings: Findings) -> list[str]:
    step = findings.escalation
    if step.next:
        return [*findings.evidence.findings, f"By the DLTs so far, the next cohort gets {step.next.name}."]
    return [*findings.evidence.findings, "The advice on the next cohort says whether the escalation goes on."]


def _why_it_wins(findings: Findings, best: RegimenScore) -> str:
    study, decision, ranking = findings.study, findings.decision, findings.decision.ranking
    if len(ranking) == 1:
        return "It is the only admissible regimen among the doses tried."
    if decision.rule == "expected-gain":
        return "It has the highest expected gain of the admissible doses tried."
    if decision.rule == "robust":
        return _robust_grounds(study, ranking)
    second = ranking[1]
    cases = "simulated cases" if decision.none_safe < 0.005 else "the simulated cases that have a safe one"
    return (
        f"By the paper's rule, it is the lowest regimen within {study.gain.within_percent:g}% of the best gain in "
        f"{chance(best.u)} of {cases}"
        + (f"; next is {second.regimen.name}, in {chance(second.u)}." if second.u else ".")
    )


def _how_sure(findings: Findings, best: RegimenScore) -> str:
    good = estimated_chance(findings.expected_gains.chance_good[best.regimen.name])
    return (
        f"Its chance of being good ({meaning_of_good(findings.study)}) is {good}. Its chance of overdosing is "
        f"{estimated_chance(best.unsafe)} by exposure, and {chance(best.verdict.overdose)} by dose alone."
    )


def _what_else(findings: Findings) -> list[str]:
    """The pair to compare, a higher regimen to test, and the first that is ruled out."""
    expected_gains, scores, sentences = findings.expected_gains, findings.decision.scores, []
    if len(expected_gains.pair) == 2:
        sentences.append(
            f"For a randomised comparison, take {listing(expected_gains.pair)}: the chance that at least one is good "
            f"is {estimated_chance(expected_gains.pair_chance)}."
        )
    if expected_gains.worth_testing:
        sentences.append(f"{expected_gains.worth_testing} is above the doses tried, and is worth testing.")
    excluded = [scores[r.name] for r in findings.study.protocol if not scores[r.name].verdict.admissible]
    if excluded:
        sentences.append(f"{excluded[0].regimen.name} is excluded: {excluded[0].verdict.reason}.")
    if len(excluded) > 1:
        also = f"{excluded[1].regimen.name} is" if len(excluded) == 2 else f"{len(excluded) - 1} others are"
        sentences[-1] += f" {also} excluded too."
    return sentences


def _rule_alerts(findings: Findings, best: RegimenScore) -> list[str]:
    """Under a rule that votes: a close vote, and any other choice by expected gain."""
    if findings.decision.expected_gains:
        return []
    alerts, other, runners_up = [], findings.expected_gains.best, findings.decision.ranking[1:2]
    if other and other != best.regimen.name:
        alerts.append(
            f"Expected gain, the more reliable rule on simulated trials, chooses {other} instead, whose chance of "
            f"being good is {estimated_chance(findings.expected_gains.chance_good[other])}. Consider deciding by it."
        )
    if findings.decision.rule == "paper" and runners_up and best.u - runners_up[0].u <= CLOSE_CALL:
        alerts.append(f"It is a close call between {best.regimen.name} and {runners_up[0].regimen.name}.")
    return alerts


def _robust_grounds(study: Study, ranking: list[RegimenScore]) -> str:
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


def held_back_reason(study: Study, standing: RegimenScore) -> str:
    return f"by exposure, a {chance(standing.unsafe)} chance that its DLT rate exceeds {100 * study.gain.delta_max:g}%"


def model_alerts(pk: PkFit, responses: ResponseModels) -> list[str]:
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


def _gradient_alerts(decision: Decision) -> list[str]:
    if not decision.no_gradient:
        return []
    winner = "One of the two lowest regimens" if decision.rule == "robust" else "The lowest regimen"
    return [
        f"{winner} wins because no gradient of benefit was found, which a small or noisy trial can miss. "
        "This does not show that higher regimens add nothing."
    ]


def _toxicity_alerts(study: Study, decision: Decision, best: RegimenScore) -> list[str]:
    limit, rate = study.gain.delta_max, best.prediction.p.mean
    if rate >= limit:
        return [
            f"By exposure its DLT rate is {percent(rate)}, over the limit of {percent(limit)}; by dose alone it passes."
        ]
    if study.gain.rule == "robust" and best.right < study.gain.robust_odds * best.unsafe:
        return [f"No admissible regimen is safer, yet it has, {held_back_reason(study, best)}."]
    if study.gain.judged_on == "population" and best.unsafe >= study.escalation.max_overdose_probability:
        return [f"It passes the overdose limit by dose alone, but has, {held_back_reason(study, best)}."]
    if decision.none_safe >= _NOTABLE_SHARE:
        return [none_safe_in_words(study, decision)]
    return []


def none_safe_in_words(study: Study, decision: Decision) -> str:
    """The simulated cases that u leaves out, if there are any."""
    whose = "the virtual patient's chance of a DLT" if study.gain.judged_on == "sampled" else "the DLT rate"
    return (
        f"In {chance(decision.none_safe)} of simulated cases, {whose} is {percent(study.gain.delta_max)} or more on "
        "every regimen that could be chosen."
    ) * bool(decision.none_safe and decision.ranking)


def _caveats(study: Study, decision: Decision, best: RegimenScore, responses: ResponseModels) -> list[str]:
    caveats, name = [], best.regimen.name
    if study.gain.rule == "paper" and decision.od_other_basis != decision.od:
        other = decision.scores.get(decision.od_other_basis or "")
        verdict = f"{other.regimen.name} has the highest u" if other else "no regimen has a finite gain"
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
    if decision.u_error > _NOTABLE_U_ERROR and not decision.expected_gains:
        caveats.append(f"With another seed u may move by {round(200 * decision.u_error)} points.")
    return caveats
