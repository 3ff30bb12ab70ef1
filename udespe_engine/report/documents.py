"""The JSON of `analyze`. Keys may be added, never renamed or removed."""

from typing import TYPE_CHECKING

from udespe_engine.core.version import NOTICE, __version__
from udespe_engine.report.json_values import Document, finite
from udespe_engine.report.pk_documents import pk_document

if TYPE_CHECKING:  # `check` should not wait for the numerical libraries
    from udespe_engine.analysis import Analysis
    from udespe_engine.decision.decide import Standing
    from udespe_engine.response.model import ResponseFit


def analysis_document(analysis: "Analysis") -> Document:
    study, decision = analysis.study, analysis.decision
    patients = [
        {
            "id": exposure.patient.id,
            "regimen": exposure.patient.regimen.name,
            "exposure": {endpoint: exposure.counted_for(endpoint, study) for endpoint in study.metrics},
            "received": exposure.received,
            "own_pk": exposure.own_pk,
            "evaluable": exposure.patient.evaluable,
            "dose_fraction": exposure.patient.dose_fraction,
        }
        for exposure in analysis.exposures
    ]
    reference = analysis.toxicity.reference
    return finite(
        {
            "pk": pk_document(analysis.pk),
            "patients": patients,
            "models": {e: _model(fit, study.metrics[e]) for e, fit in analysis.responses.fitted.items()},
            "regimens": [_regimen(standing, analysis) for standing in decision.standings.values()],
            "mtd": decision.mtd,
            "mgd": decision.mgd,
            "od": decision.od,
            "basis": study.gain.basis,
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


def _model(fit: "ResponseFit", metric: str) -> Document:
    posterior = fit.posterior
    return {
        "parameters": {name: parameter.interval for name, parameter in posterior.parameters.items()},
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


def _regimen(standing: "Standing", analysis: "Analysis") -> Document:
    prediction, verdict = standing.prediction, standing.verdict
    toxicity = analysis.toxicity.by_regimen[standing.regimen.name]
    return {
        "name": standing.regimen.name,
        "infusion_hours": analysis.trial.infusions.hours(standing.regimen),
        "exposure": prediction.exposure,
        "p": prediction.p,
        "q": prediction.q,
        "s": prediction.s,
        "gain": standing.gain,
        "population_gain": standing.population_gain,
        "rg": standing.relative_gap,
        "u": standing.u,
        "u0": standing.u0,
        "u_other_basis": standing.u_other_basis,
        "admissible": verdict.admissible,
        "exploratory": standing.regimen.exploratory,
        "reason": verdict.reason,
        "blrm": {
            "patients": toxicity.evaluable,
            "dlts": toxicity.dlts,
            "p": toxicity.rate,
            "prior_p": toxicity.prior_rate,
            "target": verdict.target,
            "over": verdict.overdose,
        },
    }
