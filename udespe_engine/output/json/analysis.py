"""The JSON of `analyze`. Keys may be added, never renamed or removed."""

from collections.abc import Mapping, Sequence

from udespe_engine.base import NOTICE, __version__
from udespe_engine.decision import Analysis, RegimenScore, RuleResult
from udespe_engine.meeting import ModelComparison
from udespe_engine.output.json.pk import pk_json
from udespe_engine.output.json.values import JsonObject, finite
from udespe_engine.response import ResponseModel, StudyAgreement
from udespe_engine.study import STEADY_METRICS, Metric


def analysis_json(analysis: Analysis) -> JsonObject:
    """Build the document that `analyze --json` prints. A number that is not finite, such as a gain of −∞, is None."""
    study, decision = analysis.study, analysis.decision
    patients = [
        {
            "id": exposure.patient.id,
            "regimen": exposure.patient.regimen.name,
            "exposure": {endpoint: exposure.for_endpoint(endpoint, study) for endpoint in study.metrics},
            "received": _main(exposure.received, analysis),
            "log_exposure_sd": _main(exposure.spread, analysis) or None,
            "followed": exposure.patient.followed,
            "study": exposure.patient.other_study or study.pooling.target,
            "efficacy": exposure.patient.efficacy,
            "own_pk": exposure.own_pk,
            "evaluable": exposure.patient.evaluable,
            "dose_fraction": exposure.patient.dose_fraction,
            "size": exposure.patient.size,
            "dlt_day": exposure.patient.dlt_day,
            "pd_day": exposure.patient.pd_day,
            "scan_day": exposure.patient.scan_day,
        }
        for exposure in analysis.exposures
    ]
    reference = analysis.toxicity.reference
    return finite(
        {
            "pk": None if analysis.power_model else pk_json(analysis.pk),
            "power_model": _power_model(analysis),
            "patients": patients,
            "models": {
                endpoint: _model(fit, study.metrics[endpoint]) for endpoint, fit in analysis.responses.fitted.items()
            },
            "half_life": analysis.half_life,
            "proposed_metrics": {
                endpoint: {"metric": proposal.metric, "reason": proposal.reason}
                for endpoint, proposal in analysis.proposed_metrics.items()
            },
            "falls_at_high_exposure": list(analysis.responses.falls),
            "regimens": [_regimen(score, analysis) for score in decision.scores.values()],
            "mtd": decision.mtd,
            "mtd_reached": decision.mtd_reached,
            "mgd": decision.mgd,
            "od": decision.od,
            "recommendation": _recommendation(analysis),
            "rule": study.gain.rule,
            "rules": {rule: _rule_result(result, analysis) for rule, result in analysis.by_rule.items()},
            "studies": [_agreement(agreement) for agreement in analysis.agreement],
            "basis": analysis.rule.basis,
            "od_other_basis": decision.od_other_basis,
            "none_safe": decision.none_safe,
            "u_error": decision.u_error,
            "reference_dose": {"dose": reference.dose, "per": reference.per, **reference.schedule.model_dump()},
            "reason": analysis.recommendation.reason,
            "warnings": analysis.warnings,
            "seed": study.seed,
            "runner": analysis.runner,
            "version": __version__,
            "notice": NOTICE,
        }
    )


def comparison_json(comparisons: Sequence[ModelComparison]) -> list[JsonObject]:
    """Build the `comparison` list that `analyze --compare` adds: each comparison's candidates, from the best."""
    return finite(
        [
            {
                "endpoint": comparison.endpoint,
                "question": comparison.question,
                "reason": comparison.sentence,
                "candidates": _candidates(comparison),
            }
            for comparison in comparisons
        ]
    )


def _candidates(comparison: ModelComparison) -> list[JsonObject]:
    candidates = []
    for candidate in comparison.candidates:
        behind, behind_se = comparison.behind(candidate)
        candidates.append(
            {
                "name": candidate.name,
                "settings": candidate.settings,
                "in_use": candidate.in_use,
                "elpd": candidate.score.total,
                "behind": behind,
                "behind_se": behind_se,
                "worse": comparison.worse(candidate),
                "unreliable_patients": candidate.score.unreliable,
                "converged": candidate.converged,
            }
        )
    return candidates


def _main(by_metric: Mapping[Metric, object], analysis: Analysis) -> JsonObject:
    return {metric: by_metric[metric] for metric in analysis.main_metrics if metric in by_metric}


def _power_model(analysis: Analysis) -> JsonObject | None:
    """Describe the model of exposures that were worked out elsewhere; None if they come from a PK fit."""
    if not (model := analysis.power_model):
        return None
    assert analysis.trial.exposures
    metrics = {
        metric: {
            "unit": analysis.trial.exposures.units[metric] or None,
            "patients": len(fit.ids),
            "exponent": fit.exponent,
            "log_sd": fit.spread,
            "typical_for": [own.patient.id for own in analysis.exposures if metric in own.typical],
        }
        for metric, fit in model.fits.items()
    }
    return {"reason": model.sentence, "metrics": metrics}


def _recommendation(analysis: Analysis) -> JsonObject:
    name, expected_gains = analysis.recommended, analysis.expected_gains
    pair = list(expected_gains.pair) if name else []
    return {
        "status": analysis.evidence.status,
        "regimen": name,
        "chance_good": expected_gains.chance_good[name] if name else None,
        "chance_overdose": analysis.decision.scores[name].unsafe if name else None,
        "compare": pair,
        "compare_chance_good": expected_gains.pair_chance if pair else None,
        "worth_testing": expected_gains.worth_testing if name else None,
    }


def _expected_gain(analysis: Analysis, name: str) -> JsonObject:
    """Give a regimen's expected gain and its chance of being good.

    Both are None while it is too early: with no data on benefit, they would be those of a drug known to do nothing.
    """
    has_data, gains = analysis.evidence.status != "too-early", analysis.expected_gains
    return {
        "expected_gain": gains.expected_gain[name] if has_data else None,
        "chance_good": gains.chance_good[name] if has_data else None,
    }


def _rule_result(result: RuleResult, analysis: Analysis) -> JsonObject:
    decision, fits = result.decision, result.responses.fitted
    regimens = [
        {
            "name": name,
            "q": score.prediction.q,
            "s": score.prediction.s,
            "gain": score.gain,
            "u": score.u,
            "right": score.right,
            "unsafe": score.unsafe,
            "held_back": score.held_back,
            **(_expected_gain(analysis, name) if decision.choice.expected_gains else {}),
        }
        for name, score in decision.scores.items()
    ]
    models = {endpoint: _model(fit, analysis.study.metrics[endpoint]) for endpoint, fit in fits.items()}
    return {"od": decision.od, "mgd": decision.mgd, "regimens": regimens, "models": models}


def _agreement(agreement: StudyAgreement) -> JsonObject:
    return {
        "study": agreement.study,
        "endpoint": agreement.endpoint,
        "name": agreement.name,
        "counts": agreement.counts,
        "patients": agreement.patients,
        "difference": agreement.difference,
        "differs": agreement.differs,
    }


def _model(fit: ResponseModel, metric: str) -> JsonObject:
    posterior = fit.chains
    return {
        "model": fit.description,
        "parameters": {name: parameter.interval for name, parameter in fit.posterior.parameters.items()},
        "max_rhat": posterior.max_rhat,
        "min_ess": posterior.min_ess,
        "divergences": posterior.divergences,
        "converged": posterior.converged,
        "attempts": posterior.attempts,
        "runner": posterior.runner,
        "patients": len(fit.outcomes.ids),
        "metric": metric,
        "reference": fit.reference,
    }


def _regimen(score: RegimenScore, analysis: Analysis) -> JsonObject:
    prediction, verdict = score.prediction, score.verdict
    toxicity = analysis.toxicity.by_regimen[score.regimen.name]
    accumulation = analysis.accumulation.get(score.regimen.name)
    return {
        "name": score.regimen.name,
        "infusion_hours": analysis.trial.infusions.hours(score.regimen),
        "exposure": _main(prediction.exposure, analysis),
        "steady_state": {metric: prediction.exposure[metric] for metric in STEADY_METRICS} if accumulation else None,
        "accumulation": accumulation._asdict() if accumulation else None,
        "p": prediction.p,
        "q": prediction.q,
        "s": prediction.s,
        "r": prediction.r,
        "gain": score.gain,
        "population_gain": score.population_gain,
        "rg": score.relative_gap,
        "u": score.u,
        "u0": score.u0,
        "u_other_basis": score.u_other_basis,
        **_expected_gain(analysis, score.regimen.name),
        "admissible": verdict.admissible,
        "above_tried": verdict.above_tried,
        "exploratory": score.regimen.exploratory,
        "reason": verdict.reason,
        "blrm": {
            "patients": toxicity.evaluable,
            "dlts": toxicity.dlts,
            "followed": toxicity.weight,
            "p": toxicity.rate,
            "prior_p": toxicity.prior_rate,
            "target": verdict.target,
            "over": verdict.overdose,
        },
    }
