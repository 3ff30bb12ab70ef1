"""Puts the decision into words, with what the reader must know before acting on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.base import Advice, chance, estimated_chance, figure, listing, percent, status_headline
from udespe_engine.data import NOTABLE_CHANGE
from udespe_engine.decision.choice import Decision, RegimenScore
from udespe_engine.decision.evidence import Evidence
from udespe_engine.decision.expected_gain import ExpectedGains
from udespe_engine.decision.phrases import meaning_of_good, overdose_chance_in_words
from udespe_engine.decision.rules import decision_rule
from udespe_engine.decision.rules.rule import DecisionRule
from udespe_engine.escalation import DoseToxicity, EscalationStep, reopening_alerts
from udespe_engine.pk import PkFit, PowerModel
from udespe_engine.response import BENEFIT_ENDPOINTS, ResponseModels, StudyAgreement
from udespe_engine.study import METRIC_NAMES, Study

_NOTABLE_SHARE = 0.2
_NOTABLE_U_ERROR = 0.01


@dataclass(frozen=True)
class Findings:
    """Everything that a recommendation is written from. `decision` and `responses` are those of the study's `rule`."""

    study: Study
    rule: DecisionRule
    decision: Decision
    evidence: Evidence
    expected_gains: ExpectedGains
    escalation: EscalationStep  # what the DLTs so far say of the next cohort
    toxicity: DoseToxicity
    exposure_model: PkFit | PowerModel
    responses: ResponseModels
    agreement: Sequence[StudyAgreement]


def write_recommendation(findings: Findings) -> Advice:
    """Write the answer: a regimen with its grounds, or the reason why none can be recommended yet."""
    study, decision, responses, evidence = findings.study, findings.decision, findings.responses, findings.evidence
    alerts = model_alerts(findings.exposure_model, responses) + reopening_alerts(study, findings.toxicity.by_regimen)
    alerts += _fall_alerts(study, responses)
    caveats = [warning for endpoint in responses.names for warning in responses.warnings(endpoint)]
    caveats += [each.caveat for each in findings.agreement if each.differs and each.counts and each.endpoint != "pk"]
    if decision.od is None or evidence.status != "recommended":
        why = [_why_none_is_safe(study, decision)] if evidence.status == "none-safe" else _what_comes_next(findings)
        return Advice(status_headline(evidence.status, None), " ".join(why), tuple(alerts), tuple(caveats))

    best = decision.scores[decision.od]
    grounds = f"{_why_it_wins(findings)} {_how_sure(findings, best)}"
    alerts += _choice_alerts(findings, best)
    if toxicity_alert := _toxicity_alert(findings, best):
        alerts.append(toxicity_alert)
    caveats = [*evidence.findings, *_caveats(findings, best), *caveats]
    others = tuple(_what_else(findings))
    return Advice(status_headline(evidence.status, decision.od), grounds, tuple(alerts), tuple(caveats), others)


def _why_none_is_safe(study: Study, decision: Decision) -> str:
    if decision.ranking:
        sampled = decision_rule(study.gain).basis == "sampled"
        whose = "a virtual patient's chance of a DLT" if sampled else "the DLT rate"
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


def _why_it_wins(findings: Findings) -> str:
    if len(findings.decision.ranking) == 1:
        return "It is the only admissible regimen among the doses tried."
    return findings.rule.grounds(findings.decision)


def _how_sure(findings: Findings, best: RegimenScore) -> str:
    good = estimated_chance(findings.expected_gains.chance_good[best.regimen.name])
    return (
        f"Its chance of being good ({meaning_of_good(findings.study)}) is {good}. Its chance of overdosing is "
        f"{estimated_chance(best.unsafe)} by exposure, and {chance(best.verdict.overdose)} by dose alone."
    )


def _what_else(findings: Findings) -> list[str]:
    """Name the pair to compare, a higher regimen to test, and the first that is ruled out."""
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


def _choice_alerts(findings: Findings, best: RegimenScore) -> list[str]:
    """Warn if expected gain would choose otherwise, if the rule has doubts, or if no gradient of benefit was found."""
    alerts, other = [], findings.expected_gains.best
    if other and other != best.regimen.name:
        alerts.append(
            f"Expected gain, the more reliable rule on simulated trials, chooses {other} instead, whose chance of "
            f"being good is {estimated_chance(findings.expected_gains.chance_good[other])}. Consider deciding by it."
        )
    alerts += findings.rule.alerts(findings.decision, best)
    if findings.decision.no_gradient and not findings.responses.falls:
        winner = "One of the two lowest regimens" if findings.rule.picks_per_draw == 2 else "The lowest regimen"
        alerts.append(
            f"{winner} wins because no gradient of benefit was found, which a small or noisy trial can miss. "
            "This does not show that higher regimens add nothing."
        )
    return alerts


def _fall_alerts(study: Study, responses: ResponseModels) -> list[str]:
    return [
        f"{responses.names[endpoint]} falls at high exposure: a mean of {percent(fall.above)} in the "
        f"{fall.patients_above} patients with {METRIC_NAMES[study.metrics[endpoint]]} over {figure(fall.exposure)}, "
        f"against {percent(fall.below)} in the {fall.patients_below} below them. A curve that cannot turn down "
        "overstates the benefit of high regimens."
        for endpoint, fall in responses.falls.items()
    ]


def _toxicity_alert(findings: Findings, best: RegimenScore) -> str | None:
    """Give the gravest doubt about the chosen regimen's safety, if there is any."""
    study, rule = findings.study, findings.rule
    limit, rate = study.gain.delta_max, best.prediction.p.mean
    if rate >= limit:
        return (
            f"By exposure its DLT rate is {percent(rate)}, over the limit of {percent(limit)}; by dose alone it passes."
        )
    if own_alert := rule.overdose_alert(best):
        return own_alert
    if rule.basis == "population" and best.unsafe >= study.escalation.max_overdose_probability:
        return f"It passes the overdose limit by dose alone, but has, {overdose_chance_in_words(study.gain, best)}."
    if findings.decision.none_safe >= _NOTABLE_SHARE:
        return none_safe_in_words(study, findings.decision)
    return None


def _pk_alerts(pk: PkFit) -> list[str]:
    alerts = [] if pk.converged else ["Do not rely on this: the PK fit has not converged."]
    if pk.linearity.contradicted:
        alerts.append("The data contradict linear PK, which every regimen's predicted exposure assumes.")
    if pk.fixed_values_disagree:
        alerts.append("The typed-in PK values disagree with this trial's samples.")
    return alerts


def model_alerts(exposure_model: PkFit | PowerModel, responses: ResponseModels) -> list[str]:
    """List the reasons not to rely on the fitted models, such as a fit that has not converged."""
    alerts = list(exposure_model.alerts) if isinstance(exposure_model, PowerModel) else _pk_alerts(exposure_model)
    for endpoint, fit in responses.fitted.items():
        if not fit.chains.converged:
            retried = ", even with stricter settings" if fit.chains.attempts > 1 else ""
            alerts.append(
                f"Do not rely on this: the {responses.names[endpoint].lower()} model has not converged"
                f"{retried} ({fit.chains.diagnostics})."
            )
    return alerts


def none_safe_in_words(study: Study, decision: Decision) -> str:
    """Say how many simulated cases u leaves out for having no safe regimen. The text is empty if there are none."""
    if not (decision.none_safe and decision.ranking):
        return ""
    sampled = decision_rule(study.gain).basis == "sampled"
    whose = "the virtual patient's chance of a DLT" if sampled else "the DLT rate"
    return (
        f"In {chance(decision.none_safe)} of simulated cases, {whose} is {percent(study.gain.delta_max)} or more on "
        "every regimen that could be chosen."
    )


def _caveats(findings: Findings, best: RegimenScore) -> list[str]:
    study, decision, responses = findings.study, findings.decision, findings.responses
    caveats = findings.rule.caveats(decision, best)
    flat = responses.efficacy.flat_probability if responses.efficacy and study.gain.efficacy else 0.0
    if flat >= _NOTABLE_SHARE and "efficacy" not in responses.falls:
        caveats.append(
            f"The efficacy curve is flat in {chance(flat)} of its posterior. Its prior is sceptical of a gradient, "
            "and a flat curve favours lower regimens."
        )
    caveats += _extrapolations(study, responses, best)
    if decision.u_error > _NOTABLE_U_ERROR and findings.rule.chooses_by_vote:
        caveats.append(f"With another seed u may move by {round(200 * decision.u_error)} points.")
    return caveats


def _extrapolations(study: Study, responses: ResponseModels, best: RegimenScore) -> list[str]:
    """Say where the chosen regimen's typical exposure is outside the patients': of a metric, or of one benefit."""
    name, sentences = best.regimen.name, []
    typical = {endpoint: np.median(best.prediction.by_endpoint[endpoint]) for endpoint in responses.fitted}
    for metric in dict.fromkeys(study.metrics[endpoint] for endpoint in responses.fitted):
        seen = {e: fit.outcomes.exposure for e, fit in responses.fitted.items() if study.metrics[e] == metric}
        if min(typical[endpoint] for endpoint in seen) > max(exposures.max() for exposures in seen.values()):
            sentences.append(
                f"The typical {METRIC_NAMES[metric]} on {name} is above any patient's so far: it is extrapolated."
            )
            continue
        for endpoint in filter(seen.__contains__, BENEFIT_ENDPOINTS):
            if not seen[endpoint].min() / NOTABLE_CHANGE < typical[endpoint] < seen[endpoint].max() * NOTABLE_CHANGE:
                sentences.append(
                    f"{responses.names[endpoint]} on {name} is extrapolated: its typical exposure is "
                    f"{'below' if typical[endpoint] < seen[endpoint].min() else 'above'} any where it was measured."
                )
    return sentences
