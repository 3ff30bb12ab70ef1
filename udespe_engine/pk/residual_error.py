"""Residual error: a sample is normal about its prediction f, with SD = constant + proportional · f."""

from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.core.arrays import FloatArray

TERMS = {"constant": ("constant",), "proportional": ("proportional",), "combined": ("constant", "proportional")}
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class ResidualError:
    terms: tuple[str, ...]
    values: FloatArray  # one SD a term
    floor: float  # keeps the SD above zero where the prediction underflows

    def value(self, term: str) -> float:
        return float(self.values[self.terms.index(term)]) if term in self.terms else 0.0

    def sd(self, predicted: FloatArray) -> FloatArray:
        return self.value("proportional") * predicted + (self.value("constant") + self.floor)

    def sd_gradient(self, predicted: FloatArray) -> FloatArray:
        """The SD's derivative by each term, on a new first axis."""
        return np.stack([predicted if term == "proportional" else np.ones_like(predicted) for term in self.terms])

    def log_density(self, observed: FloatArray, predicted: FloatArray) -> FloatArray:
        sd = self.sd(predicted)
        return -0.5 * ((observed - predicted) / sd) ** 2 - np.log(sd) - _LOG_ROOT_TWO_PI

    def score(self, observed: FloatArray, predicted: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log density's derivative by the prediction, and the Fisher information about it."""
        sd, slope = self.sd(predicted), self.value("proportional")
        z = (observed - predicted) / sd
        return (z + slope * (z * z - 1)) / sd, (1 + 2 * slope**2) / (sd * sd)

    def refitted(self, observed: FloatArray, predicted: FloatArray) -> "ResidualError":
        """One Fisher-scoring step towards the terms that fit these residuals best, none below zero."""
        sd = self.sd(predicted).ravel()
        design = self.sd_gradient(predicted.ravel()) / sd
        target = 0.5 * (((observed - predicted).ravel() / sd) ** 2 - 1) + self.values @ design
        normal, right = design @ design.T, design @ target
        values = np.linalg.lstsq(normal / np.diag(normal)[:, None], right / np.diag(normal))[0]
        if (values < 0).any():
            values = np.where(values < 0, 0.0, right / np.diag(normal))
        return replace(self, values=np.clip(values, 0.7 * self.values, 2 * self.values))
