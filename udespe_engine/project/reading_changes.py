"""Whether this version reads a project's saved data otherwise than the version that analysed them.

The saved result records enough of what was read to tell: each patient's standing, the counts, and the PK estimates.
"""

import math
from collections.abc import Iterator

import numpy as np

from udespe_engine.base import InputError, counted
from udespe_engine.data import Trial
from udespe_engine.numerics import FloatArray
from udespe_engine.output import JsonObject
from udespe_engine.pk import PkFit, conditional_modes
from udespe_engine.project.saved_pk_fit import unpack_pk_fit
from udespe_engine.study import Study

# What a saved result records of a patient, with the words for it.
_OF_A_PATIENT = {
    "regimen": "The regimen",
    "evaluable": "Evaluability for safety",
    "followed": "The follow-up",
    "dose_fraction": "The dose taken",
    "efficacy": "Efficacy",
}
_MOVED = 0.02  # in a random effect: far more than is left by the search for its mode


def reading_changes(
    study: Study, document: JsonObject, fits: JsonObject, arrays: dict[str, FloatArray], trial: Trial
) -> list[str]:
    """Give a sentence for each way in which `trial` is not what the saved `document` and fits were made from.

    No sentence names a patient.
    """
    changes = [*_patient_changes(document, trial), *_count_changes(study, document, trial)]
    if "pk" in fits and not trial.exposures:
        try:
            changes += _pk_changes(document["pk"], unpack_pk_fit(fits["pk"], arrays, trial.pk, study.pk))
        except (InputError, ValueError):
            changes.append("The PK model now has other patients or other terms.")
        except (KeyError, TypeError, IndexError):
            pass  # a part of the saved fit is missing, which is no change in the reading; restoring it will say so
    return changes


def _patient_changes(document: JsonObject, trial: Trial) -> Iterator[str]:
    then, now = {each["id"]: each for each in document["patients"]}, {each.id: each for each in trial.patients}
    if gone := then.keys() - now.keys():
        yield f"It now sets {counted(len(gone), 'patient')} aside."
    if added := now.keys() - then.keys():
        yield f"It now finds {counted(len(added), 'further patient')}."
    for key, words in _OF_A_PATIENT.items():
        differing = 0
        for name in then.keys() & now.keys():
            value = now[name].regimen.name if key == "regimen" else getattr(now[name], key)
            differing += not _same(then[name].get(key, value), value)
        if differing:
            yield f"{words} is now read otherwise for {counted(differing, 'patient')}."


def _count_changes(study: Study, document: JsonObject, trial: Trial) -> Iterator[str]:
    dosed = [patient for patient in trial.patients if patient.dosed]
    before = sum(regimen["blrm"]["dlts"] for regimen in document["regimens"])
    if before != (dlts := sum(bool(patient.outcome("safety", study)) for patient in dosed)):
        yield f"It now counts {counted(dlts, 'DLT')}, not {before}."
    for endpoint, model in document["models"].items():
        known = sum(patient.outcome(endpoint, study) is not None for patient in dosed)
        if known != model["patients"]:
            yield f"{study.endpoint_names[endpoint]} now has {counted(known, 'patient')}, not {model['patients']}."


def _pk_changes(saved: JsonObject, fit: PkFit) -> Iterator[str]:
    """Compare the counts of samples, and then see whether the saved estimates still suit each patient's records."""
    samples, censored = fit.samples.observed.size, int(fit.samples.censored.sum())
    if (samples, censored) != (saved["observations"], saved.get("censored", censored)):
        yield (
            f"It now fits {counted(samples, 'PK sample')}, with {censored} below the limit; it was "
            f"{saved['observations']}, with {saved.get('censored', censored)}."
        )
    elif fit.eta.size:
        moved = np.abs(conditional_modes(fit.samples, fit.population, fit.eta[None]).mode - fit.eta).max(axis=1)
        if np.mean(moved > _MOVED) > 0.25:  # a few may have stopped short of theirs, at the kink of a lag time
            yield "The PK records now give other times, doses or concentrations."


def _same(saved: object, found: object) -> bool:
    if isinstance(saved, float) and isinstance(found, float):
        return math.isclose(saved, found, rel_tol=1e-6, abs_tol=1e-9)
    return saved == found
