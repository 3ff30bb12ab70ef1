"""A plan whose truth is a study's fit: what would trials of this drug show, if the fit were right?"""

import math

import numpy as np
from scipy.special import ndtri

from udespe_engine.base import InputError, Problem, listing
from udespe_engine.decision import Analysis
from udespe_engine.escalation import with_reference_written
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.response import ResponseCurve, ResponseModel, TumourGrowth
from udespe_engine.simulation.fitted_pk import rounded, sample_times, true_pk_and_size
from udespe_engine.simulation.plan_checks import NOT_SIMULATED
from udespe_engine.simulation.true_curves import response_threshold
from udespe_engine.study import (
    ENDPOINT_NAMES,
    MAX_TRIAL_SIZE,
    PARAMETERS,
    Plan,
    Study,
    build_plan,
    get_setting,
    with_settings,
)

_POINTS = 60  # along each true curve
_ESCALATION_SHARE = 4 / 7  # of the trial's patients, by default: 24 of 42, as in the paper
_SECTIONS = {"safety": "toxicity", "pd": "pd", "efficacy": "efficacy"}  # each endpoint's name in [truth]


def plan_from_study(analysis: Analysis) -> tuple[Plan, list[str]]:
    """Make a plan whose truth is the analysis's best estimate, and return it with notes on what had to be simplified.

    The plan holds no patient's data, apart from a pattern of sampling times. Raises `InputError` if safety has no
    curve against exposure.
    """
    trial, responses = analysis.trial, analysis.deciding_models
    study = with_reference_written(analysis.study, trial.patients)
    if not responses.safety:
        message = f"Safety has no curve against exposure to simulate from: {responses.outcomes['safety'].shortfall}."
        raise InputError(Problem(message, "Describe the truth by hand, or wait for more patients."))
    notes = _simplification_notes(analysis, study)
    study = _simplified(study)
    if biopsy_days := [patient.pd_day for patient in trial.patients if patient.pd_day and patient.pd is not None]:
        study = with_settings(study, {"pd.day": int(np.median(biopsy_days))})

    document = study.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"data"})
    tried = {patient.regimen.schedule for patient in trial.patients if not patient.other_study}
    for entry, regimen in zip(document["regimen"], study.regimens, strict=True):
        entry["allow_untried_schedule"] |= regimen.schedule in tried
        if hours := trial.infusions.hours(regimen):
            entry["infusion_hours"] = hours

    true_pk, true_size = true_pk_and_size(analysis)
    by_weight = [f"{name}:WT" for name in true_size.get("weight_power", ())]
    # F and the volumes cannot be told apart in a trial with one route.
    iiv = [name for name in PARAMETERS if name in true_pk["iiv_variance"] and name != "F"]
    document["pk"] = study.pk.restructured(iiv=iiv, covariates=by_weight, fixed={}, estimate=True).model_dump(
        mode="json"
    )
    document["truth"] = {"pk": true_pk, "size": true_size}
    for endpoint in study.metrics:
        if endpoint in responses.fitted:
            document["truth"][_SECTIONS[endpoint]] = _true_response(analysis, study, endpoint)
        else:
            document["truth"][endpoint] = {"intercept": 0.0, "slope": 0.0, "plateau": 0.0}
            document["gain"]["engagement" if endpoint == "pd" else "efficacy"] = 0.0
            notes.append(f"{ENDPOINT_NAMES[endpoint]} has no fitted curve, so it is flat, and has no weight.")

    design = document["design"]
    limit = document["escalation"].pop("patients", None)
    design.setdefault("patients", max(limit or 0, sum(not patient.other_study for patient in trial.patients)))
    design["patients"] = min(design["patients"], MAX_TRIAL_SIZE)
    design["escalation_patients"] = min(limit or math.ceil(_ESCALATION_SHARE * design["patients"]), design["patients"])
    design["sample_times"] = sample_times(analysis)
    design.pop("randomisation_seed", None)
    document["title"] = f"Simulated from {study.title or 'a fitted study'}"
    return build_plan(document), notes


def _simplification_notes(analysis: Analysis, study: Study) -> list[str]:
    """Say how simulated trials fall short of the study and its fit."""
    notes = ["The truth is the fit's best estimate. The uncertainty of that fit is not in the results."]
    fits = analysis.deciding_models.fitted.values()
    if not analysis.pk.converged or not all(fit.chains.converged for fit in fits):
        notes.append("Do not rely on this truth: one of the study's models has not converged.")
    if left_out := [words for key, words in NOT_SIMULATED.items() if get_setting(study, key) is not None]:
        notes.append(f"Simulated trials have no {listing(left_out, joiner='or')}.")
    if study.efficacy.model == "tgi":
        notes.append("Simulated trials have no scans: each patient has one shrinkage, which a spline is fitted to.")
    if "student-t" in (study.pd.distribution, study.efficacy.distribution):
        notes.append("Simulated noise is normal, with the spread of the fitted noise.")
    if study.pk.covariates:
        which = "no covariates but their size: the others'" if analysis.study.goes_by_size else "no covariates: their"
        notes.append(f"Virtual patients have {which} effects are counted in the variances.")
    if any(patient.lead_in.times.size for patient in analysis.trial.patients):
        notes.append("Simulated trials have no lead-in.")
    if study.pk.fixed:
        notes.append("The PK values that the study fixes are estimated in each simulated trial.")
    if not analysis.pk.samples.quantified.all():
        notes.append("Simulated concentrations have no limit of quantification.")
    return notes


def _simplified(study: Study) -> Study:
    """Clear the settings that need data which a simulated trial does not have."""
    simpler: dict[str, object] = {"efficacy.source": None, "efficacy.day": None, **dict.fromkeys(NOT_SIMULATED)}
    if study.efficacy.model == "tgi":
        simpler["efficacy.model"] = "i-spline"
    return with_settings(study, simpler | {f"{endpoint}.studies": None for endpoint in ENDPOINT_NAMES})


def _true_response(analysis: Analysis, study: Study, endpoint: str) -> dict[str, object]:
    """Write an endpoint's section of [truth]: its posterior mean curve, over the predicted and observed exposures."""
    fit, metric = analysis.deciding_models.fitted[endpoint], study.metrics[endpoint]
    spans = [np.quantile(analysis.virtual.exposure(regimen, metric), (1e-3, 1 - 1e-3)) for regimen in study.regimens]
    spans.append(np.quantile(fit.outcomes.exposure, (0, 1)))
    exposure = np.unique(rounded(np.geomspace(np.min(spans), np.max(spans), _POINTS)))
    mean = fit.expected(exposure[None])[0].mean(axis=0)
    noise = {} if endpoint == "safety" else {"sd": round(_noise_sd(fit), 4)}
    if noise and (threshold := response_threshold(study, endpoint)) is not None:
        # The truth is always of reductions, so find those that would give these rates of response.
        mean = threshold + noise["sd"] * ndtri(mean.clip(1e-4, 1 - 1e-4))
    mean = mean.round(4)
    curve = {"exposure": exposure.tolist(), "value": mean.clip(-10, 10).tolist()}
    formula = _nearest_threshold(exposure, mean) if endpoint == "safety" else _nearest_line(exposure, mean)
    return {"curve": curve, "metric": metric, **noise, **formula}


def _noise_sd(fit: ResponseModel) -> float:
    if fit.binary:
        return 0.2  # any value gives the same responses
    if isinstance(fit, ResponseCurve) and fit.settings.distribution == "normal" and not isinstance(fit, TumourGrowth):
        return fit.posterior.parameters["sigma"].interval.median
    return float(np.sqrt(np.median(fit.replicates(random_stream(0, "noise")).var(axis=0))))


def _nearest_threshold(exposure: FloatArray, chance: FloatArray) -> dict[str, float]:
    """Fit the paper's toxicity formula, Φ(log(exposure / τ) / ω), to a curve.

    The formula is not used beside a curve. It is a start for someone who wants to edit the truth.
    """
    probit = ndtri(chance.clip(1e-4, 1 - 1e-4))
    slope, intercept = np.polyfit(np.log(exposure), probit, 1, w=np.exp(-(probit**2) / 4))
    slope = max(slope, 0.05)
    omega, tau = rounded(np.array([1 / slope, np.exp(-intercept / slope)])).tolist()
    return {"omega": omega, "tau": tau}


def _nearest_line(exposure: FloatArray, mean: FloatArray) -> dict[str, float]:
    """Fit a line that levels off at a plateau to a curve, for the same purpose as `_nearest_threshold`."""

    def fitted(plateau: float) -> tuple[float, ...]:
        (slope, intercept), misfit, *_ = np.polyfit(np.minimum(exposure, plateau), mean, 1, full=True)
        return float(misfit.sum()), float(np.clip(intercept, -10, 10)), slope, plateau

    best = min(map(fitted, exposure[1:]))
    intercept, slope, plateau = rounded(np.array(best[1:])).tolist()
    return {"intercept": intercept, "slope": slope, "plateau": plateau}
