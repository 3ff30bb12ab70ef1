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
    """How the patients' random effects go with one covariate.

    It comes from regression on a number, or analysis of variance over levels. Shrinkage weakens either.
    """

    header: str  # of the covariate's column
    patients: IntArray  # positions, among the fitted patients, of those who have a value
    values: FloatArray  # the number, or the position of the level
    levels: tuple[str, ...]  # empty for a number
    explained: FloatArray  # (patients, random effects): the line, or the level's mean
    p_values: dict[str, float]  # of the F test, by random effect


def covariate_trends(fit: PkFit) -> tuple[CovariateTrend, ...]:
    """Test each covariate against each random effect, and return the trends with the clearest first.

    A column is passed over if it changes with time in many patients, or has one level, too many levels or too few
    values.
    """
    if not fit.eta.size:
        return ()
    ids, trends = [subject.id for subject in fit.samples.subjects], []
    for column in fit.data.covariates:
        covariate = column.of_patients(ids)
        levels = () if covariate.is_continuous else tuple(covariate.levels())
        if len(covariate.changes) > _MOST_CHANGING * len(ids) or not covariate.cells or len(levels) == 1:
            continue
        if len(levels) > MAX_LEVELS or len(covariate.cells) < max(len(levels), 2) + 2:
            continue
        try:
            if levels:
                by_id = {name: float(levels.index(level)) for name, level in covariate.labels().items()}
            else:
                by_id = covariate.numbers()
        except InputError:
            continue  # the fault is reported if the column is put in the model
        patients = np.flatnonzero([name in by_id for name in ids])
        values, eta = np.array([by_id[ids[patient]] for patient in patients]), fit.eta[patients]
        design = np.eye(len(levels))[values.astype(np.intp)] if levels else np.vander(values - values.mean(), 2)
        explained = design @ np.linalg.lstsq(design, eta)[0]
        degrees = design.shape[1] - 1, len(eta) - design.shape[1]
        f_statistic = explained.var(axis=0) / degrees[0] / ((eta - explained).var(axis=0) / degrees[1] + 1e-300)
        p_values = dict(zip(fit.model.random_names, fdtrc(*degrees, f_statistic).tolist(), strict=True))
        trends.append(CovariateTrend(covariate.header, patients, values, levels, explained, p_values))
    return tuple(sorted(trends, key=lambda trend: min(trend.p_values.values())))
