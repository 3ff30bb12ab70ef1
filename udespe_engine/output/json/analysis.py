"""The JSON of `analyze`. Keys may be added, never renamed or removed."""

from collections.abc import Sequence

from udespe_engine.base import NOTICE, __version__
from udespe_engine.decision import Analysis, RegimenScore, RuleResult
from udespe_engine.meeting import ModelComparison
from udespe_engine.output.json.pk import pk_json
from udespe_engine.output.json.values import JsonObject, finite
from udespe_engine.response import ResponseModel, StudyAgreement


def analysis_json(analysis: "Analysis") -> JsonObject:
    study, decision = analysis.study, analysis.decision
    patients = [
        {
            "id": exposure.patient.id,
            "regimen": exposure.patient.regimen.name,
            "exposure": {endpoint: exposure.counted_for(endpoint, study) for endpoint in study.metrics},
            "received": exposure.received,
            "log_exposure_sd": exposure.spread or None,
            "followed": exposure.patient.followed,
            "study": exposure.patient.other_study or study.pooling.target,
            "efficacy": exposure.patient.efficacy,
            "own_pk": exposure.own_pk,
            "evaluable": exposure.patient.evaluable,
            "dose_fraction": exposure.patient.dose_fraction,
        }
        for exposure in analysis.exposures
    ]
    reference = analysis.toxicity.reference
    return finite(
        {
            "pk": pk_json(analysis.pk),
            "patients": patients,
            "models": {e: _model(fit, study.metrics[e]) for e, fit in analysis.responses.fitted.items()},
            "regimens": [_regimen(standing, analysis) for standing in decision.scores.values()],
            "mtd": decision.mtd,
            "mtd_reached": decision.mtd_reached,
            "mgd": decision.mgd,
            "od": decision.od,
            "recommendation": _recommendation(analysis),
            "rule": study.gain.rule,
            "rules": {rule: _ruling(ruling, analysis) for rule, ruling in analysis.by_rule.items()},
            "studies": [_agreement(each) for each in analysis.agreement],
            "basis": analysis.rule.basis,
            "od_other_basis": decision.od_other_basis,
            "none_safe": decision.none_safe,
            "u_error": decision.u_error,
            "reference_dose": {"dose": reference.dose, **reference.schedule.model_dump()},
            "reason": analysis.recommendation.reason,
            "warnings": analysis.warnings,
            "seed": study.seed,
            "runner": analysis.runner,
            "version": __version__,
            "notice": NOTICE,
        }
    )


def comparison_json(contests: Sequence["ModelComparison"]) -> list[JsonObject]:
    return finite(
        [
            {
                "endpoint": contest.endpoint,
                "question": contest.question,
                "reason": contest.sentence,
                "candidates": [
                    {
                        "name": each.name,
                        "settings": each.settings,
                        "in_use": each.in_use,
                        "elpd": each.score.total,
                        **dict(zip(("behind", "behind_se"), contest.behind(each), strict=True)),
                        "worse": contest.worse(each),
                        "unreliable_patients": each.score.unreliable,
                        "converged": each.converged,
                    }
                    for each in contest.candidates
                ],
            }
            for contest in contests
        ]
    )


def _recommendation(analysis: "Analysis") -> JsonObject:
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


def _prospects(analysis: "Analysis", name: str) -> JsonObject:
    """With no data on benefit, they would be those of a drug that is known to do nothing."""
    known, expected_gains = analysis.evidence.status != "too-early", analysis.expected_gains
    return {key: getattr(expected_gains, key)[name] if known else None for key in ("expected_gain", "chance_good")}


def _ruling(ruling: "RuleResult", analysis: "Analysis") -> JsonObject:
    decision, fits = ruling.decision, ruling.responses.fitted
    regimens = [
        {
            "name": name,
            **{key: getattr(standing.prediction, key) for key in "qs"},
            **{key: getattr(standing, key) for key in ("gain", "u", "right", "unsafe", "held_back")},
            **(_prospects(analysis, name) if decision.choice.expected_gains else {}),
        }
        for name, standing in decision.scores.items()
    ]
    models = {endpoint: _model(fit, analysis.study.metrics[endpoint]) for endpoint, fit in fits.items()}
    return {"od": decision.od, "mgd": decision.mgd, "regimens": regimens, "models": models}


def _agreement(each: "StudyAgreement") -> JsonObject:
    return {
        key: getattr(each, key) for key in ("study", "endpoint", "name", "counts", "patients", "difference", "differs")
    }


def _model(fit: "ResponseModel", metric: str) -> JsonObject:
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


def _regimen(standing: "RegimenScore", analysis: "Analysis") -> JsonObject:
    prediction, verdict = standing.prediction, standing.verdict
    toxicity = analysis.toxicity.by_regimen[standing.regimen.name]
    return {
        "name": standing.regimen.name,
        "infusion_hours": analysis.trial.infusions.hours(standing.regimen),
        "exposure": prediction.exposure,
        "p": prediction.p,
        "q": prediction.q,
        "s": prediction.s,
        "r": prediction.r,
        "gain": standing.gain,
        "population_gain": standing.population_gain,
        "rg": standing.relative_gap,
        "u": standing.u,
        "u0": standing.u0,
        "u_other_basis": standing.u_other_basis,
        **_prospects(analysis, standing.regimen.name),
        "admissible": verdict.admissible,
        "above_tried": verdict.above_tried,
        "exploratory": standing.regimen.exploratory,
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
