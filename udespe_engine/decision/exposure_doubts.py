"""What the reader must know of the time that the exposures cover: accumulation, and outcomes that have no day."""

import numpy as np

from udespe_engine.base import Problem, counted, figure, listing, percent
from udespe_engine.data import Trial, undated_scans_that_matter, was_interrupted
from udespe_engine.pk import PowerModelPatients, VirtualPatients
from udespe_engine.response import ResponseModels
from udespe_engine.study import METRIC_NAMES, SIZE_NAMES, Regimen, Study

NEAR_STEADY_STATE = 0.8  # below this share, the exposure still to come is more than 25%: outside bioequivalence
_EARLY_BIOPSY_DAY = 8  # on-treatment biopsies are seldom taken sooner
_DAY_MATTERS = 1.5  # the ratio of exposures, between that day and the end of cycle 1, from which the day is asked for
_MANY = 0.1  # of the patients, and at least two


def exposure_alerts(
    study: Study, trial: Trial, virtual: VirtualPatients | PowerModelPatients, models: ResponseModels, regimen: Regimen
) -> list[Problem]:
    """List the alerts for a reader who is about to act on this regimen."""
    if not isinstance(virtual, VirtualPatients):
        return []
    alerts = [_accumulation_alert(virtual, regimen)]
    if models.pd and study.gain.engagement:
        alerts.append(_biopsy_question(study, trial, virtual, regimen))
    undated = undated_scans_that_matter(trial.patients, study)
    if models.efficacy and study.gain.efficacy and len(undated) >= max(2, _MANY * len(models.efficacy.outcomes.ids)):
        message = f"Efficacy has no day, and {counted(len(undated), 'patient')} changed dose after cycle 1."
        alerts.append(Problem(message, "Give the day of the first scan.", in_keys="Set efficacy.day."))
    return list(filter(None, alerts))


def _accumulation_alert(virtual: VirtualPatients, regimen: Regimen) -> Problem | None:
    reached = virtual.accumulation(regimen).reached.median
    if reached >= NEAR_STEADY_STATE:
        return None
    return Problem(
        f"On {regimen.name}, cycle 1 reaches only {percent(reached)} of the steady-state exposure, so its DLTs may "
        "understate the toxicity of longer treatment."
    )


def _biopsy_question(study: Study, trial: Trial, virtual: VirtualPatients, regimen: Regimen) -> Problem | None:
    """Ask for the biopsies' day if some have none, and an early one would have met a very different exposure."""
    undated = [p for p in trial.patients if p.pd_day is None and p.outcome("pd", study) is not None]
    if not undated or regimen.cycle_days <= _EARLY_BIOPSY_DAY:
        return None
    metric = study.metrics["pd"]
    ratio = float(np.median(virtual.exposure(regimen, metric, _EARLY_BIOPSY_DAY) / virtual.exposure(regimen, metric)))
    changed = sum(map(was_interrupted, undated))
    if not 1 / _DAY_MATTERS < ratio < _DAY_MATTERS:
        why = f"on day {_EARLY_BIOPSY_DAY}, {METRIC_NAMES[metric]} is {figure(ratio, 2)} times as high"
    elif changed >= max(2, 2.5 * _MANY * len(undated)):
        why = f"{changed} of them missed or changed doses before then"
    else:
        return None
    return Problem(
        f"On which day was the biopsy? For {counted(len(undated), 'patient')} it is taken to be the end of cycle 1, "
        f"but {why}.",
        in_keys="Set pd.day, or add a PD_DAY column.",
    )


def exposure_notes(study: Study, trial: Trial, sizes_in_model: bool) -> list[Problem]:
    """Warn of days that given exposures cannot follow, and of doses by a size that the PK model does not know."""
    if trial.exposures:
        has_days = study.pd.day or study.pd.predict_day or study.efficacy.day
        message = "The exposures were worked out elsewhere, so the days of the biopsy and the scan do not change them."
        return [Problem(message)] if has_days else []
    sizes = dict.fromkeys(regimen.per for regimen in study.regimens if regimen.per)
    if not sizes or sizes_in_model or trial.doses_per:
        return []
    return [
        Problem(
            f"Doses go by {listing(SIZE_NAMES[per] for per in sizes)}, but the PK model has no effect of body size. If "
            "there is one, these doses give a more even exposure than is predicted.",
            "Try it as a covariate of CL and V.",
            in_keys='For example, set pk.covariates = ["CL:WT", "V:WT"].',
        )
    ]
