"""Starting values, from one curve fitted to everybody's samples."""

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.pk.population import Population, Samples
from udespe_engine.pk.residual_error import ResidualError

_STARTING_VARIANCE = 0.5  # wide, so that the first iterations can move freely


def starting_population(samples: Samples, error_terms: tuple[str, ...]) -> Population:
    observed = samples.observed
    positive = observed[observed > 0]
    level = float(np.median(positive))
    sizes = {"constant": 0.3 * level / len(error_terms) ** 2, "proportional": 0.3}
    floor = max(1e-6 * float(positive.min()), 1e-12 * float(positive.max()))  # far below any assay's noise
    error = ResidualError(error_terms, np.array([sizes[term] for term in error_terms]), floor)
    return Population(_pooled_fit(samples), _STARTING_VARIANCE * np.eye(samples.model.random.size), error)


def _pooled_fit(samples: Samples) -> FloatArray:
    """The best of a grid of rates that spans the sampling times, each with its best volume."""
    structure = samples.model.structure
    usable = (samples.observed > 0) & (samples.dosing.time_after_dose > 0)
    longest = max(float(s.sample_times[-1] - s.doses.times[0]) for s in samples.subjects)
    shortest = float(np.quantile(samples.dosing.time_after_dose[usable], 0.05))
    rates = np.geomspace(min(0.02 / shortest, 0.2 / longest), 3 / min(shortest, 1.0), 18)
    grid = np.log(structure.guesses(rates)).T
    # Scaling every volume and clearance together scales the curve, and leaves its shape alone.
    scales = np.array([name[0] in "CVQ" for name in structure.parameters])

    log_observed = np.log(samples.observed[usable])
    shifts, losses = np.empty((2, len(grid)))
    for batch in samples.batches(len(grid)):
        phi = np.repeat(grid[batch, None], len(samples.subjects), axis=1)
        residuals = np.log(samples.predict(phi)[:, usable] + 1e-300) - log_observed
        shifts[batch] = np.median(residuals, axis=1)
        losses[batch] = np.abs(residuals - shifts[batch, None]).mean(axis=1)
    best = losses.argmin()
    return grid[best] + shifts[best] * scales
