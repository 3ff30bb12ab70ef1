"""Results as the JSON documents that scripts rely on. Keys may be added, never renamed or removed."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from udespe_engine.core.arrays import Interval
from udespe_engine.core.version import NOTICE, __version__
from udespe_engine.data.cells import is_missing
from udespe_engine.data.patients import PatientRecords
from udespe_engine.data.pk_records import PkRecords

if TYPE_CHECKING:  # `check` should not wait for the numerical libraries
    from udespe_engine.analysis import Analysis
    from udespe_engine.decision.decide import Standing
    from udespe_engine.pk.fit import PkFit
    from udespe_engine.response.model import ResponseFit

Document = dict[str, Any]


def check_document(records: PkRecords | PatientRecords) -> Document:
    table = records.table
    if isinstance(records, PkRecords):
        summary = {"kind": "pk", "subjects": len(records.data.subjects), "observations": records.data.observations}
    else:
        summary = {"kind": "patients", "subjects": len(records.ids), "observations": len(records.ids)}
    cells: dict[str, list[Any]] = {}
    for role, column in records.columns.items():
        if role in records.values:
            cells[role] = [_number(value) for value in records.values[role].tolist()]
        else:
            cells[role] = [_label(role, row[column]) for row in table.rows]
    return {
        **summary,
        "columns": {role: table.header[column] for role, column in records.columns.items()},
        "unused_columns": [name for c, name in enumerate(table.header) if name and c not in records.columns.values()],
        "records": [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)],
        "warnings": [str(warning) for warning in records.warnings],
    }


def _number(value: float) -> float | int | None:
    return None if math.isnan(value) else int(value) if value.is_integer() else value


def _label(role: str, cell: str) -> str | int | None:
    """IDs and regimens stay as typed; a compartment or cohort that is a count becomes a number."""
    if role in ("ID", "REGIMEN"):
        return cell
    return None if is_missing(cell) else int(cell) if cell.isdecimal() and len(cell) < 10 else cell


def pk_document(fit: "PkFit") -> Document:
    error, names = fit.population.error, fit.model.structure.parameters
    individual = {name: dict(zip(names, map(math.exp, phi), strict=True)) for name, phi in fit.individual.items()}
    return _finite(
        {
            "subjects": len(fit.data.subjects),
            "observations": fit.samples.observed.size,
            "estimates": fit.estimates,
            "iiv_variance": fit.iiv_variance,
            "error": {term: error.value(term) for term in ("constant", "proportional")},
            "covariates": {},
            "rse_percent": fit.rse_percent,
            "shrinkage": fit.shrinkage,
            "minus_2ll": fit.minus_2ll,
            "converged": fit.converged,
            "seconds": fit.seconds,
            "individuals": [
                {"id": s.id, "own_pk": s.id in individual, "estimates": individual.get(s.id, fit.estimates)}
                for s in fit.data.subjects
            ],
            "warnings": [str(warning) for warning in fit.warnings],
        }
    )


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
    return _finite(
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


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, Interval):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
