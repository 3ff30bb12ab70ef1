"""Standard errors, from the Fisher information of the model linearised at the conditional modes.

A patient's samples then have covariance V = J Ω Jᵀ + R. Its inverse is never formed: by Woodbury's
identity every term needs only matrices the size of Ω.
"""

from dataclasses import dataclass

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.pk.population import Population, Samples


@dataclass(frozen=True)
class Uncertainty:
    typical: FloatArray  # covariance of the log typical values
    variance_se: FloatArray  # of the variances of the random effects
    error_se: FloatArray

    @property
    def typical_se(self) -> FloatArray:
        return np.sqrt(np.diag(self.typical))


def uncertainty(samples: Samples, population: Population, modes: FloatArray) -> Uncertainty:
    random, error = samples.model.random, population.error
    predicted, slopes = samples.linearise(samples.model.phi(population.typical, modes))
    sd = error.sd(predicted)
    weight = sd**-2
    gram = samples.cross_products(slopes, weight)
    inner = _inverse_of_each(gram[:, random][:, :, random] + np.linalg.inv(population.omega))
    projection = inner @ gram[:, random]
    marginal = gram - gram[:, :, random] @ projection  # Jᵀ V⁻¹ J

    effects = slopes[random]
    whitened = weight * (effects - np.einsum("an,nab->bn", effects, projection[samples.patient][:, :, random]))
    leverage = np.einsum("an,nab,bn->n", effects, inner[samples.patient], effects)
    by_term = 2 * sd * error.sd_gradient(predicted)  # the derivatives of R
    carried = np.stack([inner @ samples.cross_products(effects, weight**2 * term) for term in by_term])
    omega_omega = (marginal[:, random][:, :, random] ** 2).sum(axis=0)
    omega_error = whitened**2 @ by_term.T
    error_error = (by_term * (weight**2 - 2 * weight**3 * leverage)) @ by_term.T
    error_error += np.einsum("epab,fpba->ef", carried, carried)
    spread = np.sqrt(np.diag(_covariance(0.5 * np.block([[omega_omega, omega_error], [omega_error.T, error_error]]))))
    return Uncertainty(_covariance(marginal.sum(axis=0)), spread[: random.size], spread[random.size :])


def _inverse_of_each(matrices: FloatArray) -> FloatArray:
    return np.linalg.inv(matrices * (1 + 1e-12 * np.eye(matrices.shape[-1])))


def _covariance(information: FloatArray) -> FloatArray:
    """The inverse. A direction that the data do not determine gets a huge variance, never a small one."""
    scale = np.sqrt(np.maximum(np.diag(information), 1e-60))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return (vectors / np.maximum(values, 1e-12)) @ vectors.T / np.outer(scale, scale)
