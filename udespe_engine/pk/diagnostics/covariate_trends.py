"""Random effects against covariates. A trend suggests an effect that the model lacks."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from udespe_engine.base import InputError
from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.pk.estimates import PkFit
from udespe_engine.pk.models.covariates import MAX_LEVELS

_MOST_CHANGING = 0.2  # the share of patients in whom a column may change, and still describe the patient


@dataclass(frozen=True)
class CovariateTrend:
    """By regression on a number, or analysis of variance over levels. Shrinkage weakens either."""

    header: str
    patients: IntArray  # positions among the fitted patients
    values: FloatArray  # the number, or the position of the level
    levels: tuple[str, ...]  # empty for a number
    explained: FloatArray  # (patients, random effects): the line, or the level's mean
    p_values: dict[str, float]


def covariate_trends(fit: PkFit) -> tuple[CovariateTrend, ...]:
    """The clearest first."""
    ids, trends = [subject.id for subject in fit.samples.subjects], []
    for whole in fit.data.covariates if fit.eta.size else ():
        covariate = whole.of_patients(ids)
        levels = () if covariate.is_continuous else tuple(covariate.levels())
        if len(covariate.changes) > _MOST_CHANGING * len(ids) or not covariate.cells or len(levels) == 1:
            continue
        if len(levels) > MAX_LEVELS or len(covariate.cells) < max(len(levels), 2) + 2:
            continue
        try:
            by_id = (
                {n: float(levels.index(level)) for n, level in covariate.labels().items()}
                if levels
                else covariate.numbers()
            )
        except InputError:
            continue  # said when it is put in the model
        patients = np.flatnonzero([name in by_id for name in ids])
        values, eta = np.array([by_id[ids[patient]] for patient in patients]), fit.eta[patients]
        design = np.eye(len(levels))[values.astype(np.intp)] if levels else np.vander(values - values.mean(), 2)
        explained = design @ np.linalg.lstsq(design, eta)[0]
        degrees = design.shape[1] - 1, len(eta) - design.shape[1]
        ratio = explained.var(axis=0) / degrees[0] / ((eta - explained).var(axis=0) / degrees[1] + 1e-300)
        p_values = dict(zip(fit.model.random_names, fdtrc(*degrees, ratio).tolist(), strict=True))
        trends.append(CovariateTrend(covariate.header, patients, values, levels, explained, p_values))
    return tuple(sorted(trends, key=lambda trend: min(trend.p_values.values())))
