"""A plan whose truth is a study's fit: what would trials of this drug show, if the fit were right?"""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from udespe_engine.base import InputError, Problem, listing
from udespe_engine.decision import Analysis
from udespe_engine.escalation import with_reference_written
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.pk import PkFit
from udespe_engine.response import ResponseCurve, ResponseModel, TumourGrowth
from udespe_engine.simulation.plan_checks import NOT_SIMULATED
from udespe_engine.simulation.true_curves import response_threshold
from udespe_engine.study import ENDPOINT_NAMES, MAX_TRIAL_SIZE, PARAMETERS, Plan, build_plan, get_setting, with_settings

_POINTS = 60
_SECTIONS = {"safety": "toxicity", "pd": "pd", "efficacy": "efficacy"}


def plan_from_study(analysis: Analysis) -> tuple[Plan, list[str]]:
    """The plan, and what had to be simplified. It holds no patient's data, apart from a pattern of sampling times."""
    study, trial, responses = (
        with_reference_written(analysis.study, analysis.trial.patients),
        analysis.trial,
        analysis.deciding_models,
    )
    if not responses.safety:
        message = f"Safety has no curve against exposure to simulate from: {responses.outcomes['safety'].shortfall}."
        raise InputError(Problem(message, "Describe the truth by hand, or wait for more patients."))
    notes = ["The truth is the fit's best estimate. The uncertainty of that fit is not in the results."]
    if not analysis.pk.converged or not all(fit.chains.converged for fit in responses.fitted.values()):
        notes.append("Do not rely on this truth: one of the study's models has not converged.")
    if left_out := [words for key, words in NOT_SIMULATED.items() if get_setting(study, key) is not None]:
        notes.append(f"Simulated trials have no {listing(left_out, joiner='or')}.")
    simpler: dict[str, object] = {"efficacy.source": None, **dict.fromkeys(NOT_SIMULATED)}
    if study.efficacy.model == "tgi":
        simpler["efficacy.model"] = "i-spline"
        notes.append("Simulated trials have no scans: each patient has one shrinkage, which a spline is fitted to.")
    if "student-t" in (study.pd.distribution, study.efficacy.distribution):
        notes.append("Simulated noise is normal, with the spread of the fitted noise.")
    study = with_settings(study, simpler | {f"{endpoint}.studies": None for endpoint in ENDPOINT_NAMES})
    document = study.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"data"})
    tried = {patient.regimen.schedule for patient in trial.patients if not patient.other_study}
    for entry, regimen in zip(document["regimen"], study.regimens, strict=True):
        entry["allow_untried_schedule"] |= regimen.schedule in tried
        entry |= {"infusion_hours": hours} if (hours := trial.infusions.hours(regimen)) else {}

    true_pk = _true_pk(analysis.pk)
    if study.pk.covariates:
        notes.append("Virtual patients have no covariates: their effects are counted in the variances.")
    if study.pk.fixed:
        notes.append("The PK values that the study fixes are estimated in each simulated trial.")
    if analysis.pk.samples.censored.any():
        notes.append("Simulated concentrations have no limit of quantification.")
    # F and the volumes cannot be told apart in a trial with one route.
    iiv = [name for name in PARAMETERS if name in true_pk["iiv_variance"] and name != "F"]
    document["pk"] = study.pk.restructured(iiv=iiv, covariates=(), fixed={}, estimate=True).model_dump(mode="json")
    document["truth"] = {"pk": true_pk}
    for endpoint, metric in study.metrics.items():
        if fit := responses.fitted.get(endpoint):
            spans = [np.quantile(analysis.virtual.exposure(r, metric), (1e-3, 1 - 1e-3)) for r in study.regimens]
            spans.append(np.quantile(fit.outcomes.exposure, (0, 1)))
            exposure = np.unique(_rounded(np.geomspace(np.min(spans), np.max(spans), _POINTS)))
            mean = fit.expected(exposure[None])[0].mean(axis=0)
            noise = {} if endpoint == "safety" else {"sd": round(_noise(fit), 4)}
            if noise and (threshold := response_threshold(study, endpoint)) is not None:
                # The reductions that would give these rates of response.
                mean = threshold + noise["sd"] * ndtri(mean.clip(1e-4, 1 - 1e-4))
            mean = mean.round(4)
            curve = {"exposure": exposure.tolist(), "value": mean.clip(-10, 10).tolist()}
            formula = (_nearest_threshold if endpoint == "safety" else _nearest_line)(exposure, mean)
            document["truth"][_SECTIONS[endpoint]] = {"curve": curve, "metric": metric, **noise, **formula}
        else:
            document["truth"][endpoint] = {"intercept": 0.0, "slope": 0.0, "plateau": 0.0}
            document["gain"]["engagement" if endpoint == "pd" else "efficacy"] = 0.0
            notes.append(f"{ENDPOINT_NAMES[endpoint]} has no fitted curve, so it is flat, and has no weight.")

    design = document["design"]
    limit = document["escalation"].pop("patients", None)
    design.setdefault("patients", max(limit or 0, sum(not patient.other_study for patient in trial.patients)))
    design["patients"] = min(design["patients"], MAX_TRIAL_SIZE)
    design["escalation_patients"] = min(
        limit or math.ceil(4 / 7 * design["patients"]), design["patients"]
    )  # as 24 to 42
    design["sample_times"] = _sample_times(analysis.pk)
    design.pop("randomisation_seed", None)
    document["title"] = f"Simulated from {study.title or 'a fitted study'}"
    return build_plan(document), notes


def _noise(fit: ResponseModel) -> float:
    if fit.binary:
        return 0.2  # any value gives the same responses
    if isinstance(fit, ResponseCurve) and fit.settings.distribution == "normal" and not isinstance(fit, TumourGrowth):
        return fit.posterior.parameters["sigma"].interval.median
    return float(np.sqrt(np.median(fit.replicates(random_stream(0, "noise")).var(axis=0))))


def _nearest_threshold(exposure: FloatArray, chance: FloatArray) -> dict[str, float]:
    """The formula is not used beside a curve. It is a start for someone who wants to edit the truth."""
    probit = ndtri(chance.clip(1e-4, 1 - 1e-4))
    slope, intercept = np.polyfit(np.log(exposure), probit, 1, w=np.exp(-(probit**2) / 4))
    slope = max(slope, 0.05)
    return dict(
        zip(("omega", "tau"), _rounded(np.array([1 / slope, np.exp(-intercept / slope)])).tolist(), strict=True)
    )


def _nearest_line(exposure: FloatArray, mean: FloatArray) -> dict[str, float]:
    def fitted(plateau: float) -> tuple[float, ...]:
        (slope, intercept), misfit, *_ = np.polyfit(np.minimum(exposure, plateau), mean, 1, full=True)
        return float(misfit.sum()), float(np.clip(intercept, -10, 10)), slope, plateau

    best = min(map(fitted, exposure[1:]))
    return dict(zip(("intercept", "slope", "plateau"), _rounded(np.array(best[1:])).tolist(), strict=True))


def _true_pk(fit: PkFit) -> dict[str, Any]:
    model, error = fit.model, fit.population.error
    names = model.structure.parameters
    expected = model.expected(fit.population.coefficients, model.design(fit.data.target_ids))
    covariance = np.atleast_2d(np.cov(expected.T, bias=True))
    covariance[np.ix_(model.random, model.random)] += fit.population.omega
    varying = [at for at in range(len(names)) if covariance[at, at] > 1e-9]
    sd = np.sqrt(np.diag(covariance))
    links = {
        f"{names[a]}_{names[b]}": round(0.999 * float(covariance[a, b] / (sd[a] * sd[b])), 4)  # never quite 1
        for a in varying
        for b in varying
        if a < b
    }
    return {
        **dict(zip(names, _rounded(np.exp(expected.mean(axis=0))).tolist(), strict=True)),
        "iiv_variance": {names[at]: min(float(f"{covariance[at, at]:.4g}"), 9.0) for at in varying},
        "iiv_correlation": {pair: value for pair, value in links.items() if value},
        "error": error.name if error.name in ("combined-variance", "log-normal") else "combined",
        "constant": float(f"{error.constant:.4g}"),
        "proportional": min(float(f"{error.proportional:.4g}"), 2.0),
        "scale": model.scale,
        "unit": (fit.data.units.concentration or "")[:40] or None,
    }


def _sample_times(fit: PkFit) -> list[float]:
    """Those of the patient with the median number of samples, from the first dose, to a hundredth of an hour."""
    patterns = [np.unique((s.sample_times - s.start).round(2)) for s in fit.samples.subjects]
    patterns = sorted((times[(times > 0) & (times <= 1e5)] for times in patterns), key=len)
    patterns = [times for times in patterns if times.size]
    return patterns[len(patterns) // 2][:200].tolist()


def _rounded(values: FloatArray) -> FloatArray:
    return np.array([float(f"{value:.4g}") for value in values])
