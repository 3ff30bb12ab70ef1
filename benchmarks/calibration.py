"""Simulation-based calibration of every response model, as Markdown.

python -m benchmarks.calibration [--data-sets N] [WORD ...]     only the cases whose names hold every word

Parameters are drawn from the prior, and data from them. If the posterior is right, the true value of any quantity is
equally likely to have any rank among the draws (Talts et al., 2018; Modrák et al., 2023). The data are made here, by
formulas of their own for noise, follow-up, studies and exposure error. The default priors are too vague to draw from,
so these are proper ones.
"""

import argparse
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.stats import kstest, pearsonr

from benchmarks.table_one import heading, line
from udespe_engine.base import Progress
from udespe_engine.data import Scans
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.response import (
    CURVES,
    SIZE_FLOOR,
    STUDENT_T_DEGREES,
    AveragedCurve,
    ResponseCurve,
    ResponseModel,
    ToxicityModel,
    TumourGrowth,
    sample_model,
)
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.runtime import BriefRunner
from udespe_engine.study import CurveSettings, EmaxPrior, GammaPrior, LinePrior, LogisticPrior, NormalPrior
from udespe_engine.study.sections.endpoints import DistributionName

PATIENTS, DRAWS, REFERENCE = 30, 1000, 20.0
_WEEKS = np.array([6.0, 12, 18, 24])


@dataclass(frozen=True)
class Case:
    """One model with one kind of outcome, to be calibrated."""

    model: str  # a name in CURVES, or "toxicity", "averaged" or "tumour growth"
    distribution: DistributionName = "binary"
    programme: bool = False  # a second study, uncertain exposures and, for a toxicity, unfinished follow-up

    @property
    def name(self) -> str:
        """The case's label in the table, from which its random streams are derived too."""
        name = f"{self.model}, {self.distribution}"
        return f"{name}, programme" if self.programme else name


_NOISES: tuple[DistributionName, ...] = ("normal", "student-t", "binary")
CASES = [
    Case(model, noise, programme)
    for model, noises in {
        "toxicity": _NOISES[2:],
        **dict.fromkeys([*CURVES, "averaged"], _NOISES),
        "tumour growth": _NOISES[:1],
    }.items()
    for noise in noises
    for programme in (False, True)
]


def _design(case: Case, rng: np.random.Generator) -> ResponseModel:
    """Build the case's model, with random exposures and as yet no outcomes."""
    exposure = REFERENCE * np.exp(rng.normal(0, 0.7, PATIENTS))
    outcomes = Outcomes(tuple(map(str, range(PATIENTS))), exposure, np.zeros(PATIENTS))
    if case.programme:
        studies = tuple("other" if at % 3 == 0 else "" for at in range(PATIENTS))
        outcomes = replace(outcomes, spread=rng.uniform(0.05, 0.3, PATIENTS), studies=studies)
    if case.model == "toxicity":
        followed = rng.uniform(0.1, 1.5, PATIENTS).clip(max=1) if case.programme else None
        return ToxicityModel("safety", replace(outcomes, followed=followed), REFERENCE, LogisticPrior(), 30.0)
    settings = CurveSettings(
        distribution=case.distribution,
        prior=LinePrior(mean=(0.3, 0.1), sd=(0.3, 0.2), correlation=0.3),
        emax_prior=EmaxPrior(),
        intercept_prior=NormalPrior(mean=-0.1, sd=0.3),
        coefficient_prior=GammaPrior(shape=0.3, rate=2),
        precision_prior=GammaPrior(shape=3, rate=0.08),
    )
    if case.model == "tumour growth":
        prior_sd = (0.7, 0.5, 0.5, 0.3, 0.3, 0.3)
        return TumourGrowth("efficacy", outcomes, REFERENCE, settings, prior_sd=prior_sd, study_sd=0.5)
    study_sd = 1.0 if settings.binary else 0.2
    if case.model == "averaged":
        return AveragedCurve("pd", outcomes, REFERENCE, settings, DRAWS, study_sd=study_sd)
    return CURVES[case.model]("pd", outcomes, REFERENCE, settings, study_sd=study_sd)  # type: ignore[index]


def _observed(truth: ResponseModel, rng: np.random.Generator) -> Outcomes:
    """Simulate the patients' outcomes from a model that holds one draw of its parameters."""
    outcomes, true = truth.outcomes, {name: truth.posterior[name][0] for name in truth.posterior.parameters}
    exposure = outcomes.exposure * (1 if outcomes.spread is None else np.exp(rng.normal(0, outcomes.spread)))
    linear = truth.linear(exposure[None])[0, 0]
    if outcomes.studies:
        linear = linear + true["study1"] * (np.array(outcomes.studies) == "other")
    if isinstance(truth, TumourGrowth):
        regression = rng.lognormal(linear, true["omega_regression"])[:, None]
        growth = rng.lognormal(true["log_growth"], true["omega_growth"], (PATIENTS, 1))
        sizes = np.exp(-regression * _WEEKS) + np.exp(np.minimum(growth * _WEEKS, 50)) - 1
        sizes = (sizes + SIZE_FLOOR) * rng.lognormal(0, true["sigma"], sizes.shape) - SIZE_FLOOR
        counts = np.where((sizes > 1.2).any(axis=1), (sizes > 1.2).argmax(axis=1) + 1, _WEEKS.size)  # to progression
        return replace(outcomes, scans=tuple(Scans(7 * _WEEKS[:n], s[:n]) for s, n in zip(sizes, counts, strict=True)))
    if truth.binary:
        event = rng.random(PATIENTS) < truth.mean(linear)
        if outcomes.followed is None:
            return replace(outcomes, values=1.0 * event)
        seen = event & (rng.random(PATIENTS) < outcomes.followed)
        return replace(outcomes, values=1.0 * seen, followed=np.where(seen, 1, outcomes.followed))
    assert isinstance(truth, ResponseCurve)
    heavy = truth.settings.distribution == "student-t"
    noise = rng.standard_t(STUDENT_T_DEGREES, PATIENTS) if heavy else rng.standard_normal(PATIENTS)
    return replace(outcomes, values=linear + true["sigma"] * noise)


def _quantities(model: ResponseModel) -> dict[str, FloatArray]:
    """Gather every parameter, the curve at three exposures, and the likelihood, which would show unused data."""
    curve = model.expected(REFERENCE * np.array([[0.4, 1, 2.5]]))[0].T
    quantities = {name: model.posterior[name] for name in model.posterior.parameters}
    quantities |= dict(zip(("low", "middle", "high"), curve, strict=True))
    if not isinstance(model, TumourGrowth):
        quantities["likelihood"] = model.log_likelihood().sum(axis=1)
    return quantities


def one_data_set(
    case: Case, number: int, draws: int = DRAWS, told: Callable[[Outcomes], Outcomes] = lambda outcomes: outcomes
) -> dict[str, tuple[float, float, float]]:
    """Simulate and fit one data set, and return each quantity's true value, posterior mean and rank from 0 to 1.

    `told` changes the outcomes before the fit, so that a test can mislead the model.
    """
    rng = random_stream(number, "calibration", case.name)
    while True:  # to choose among data sets by their data alone leaves the ranks uniform
        truth = _design(case, rng).with_prior_draws(1, rng)
        outcomes = _observed(truth, rng)
        if all((scans.sizes >= 0).all() for scans in outcomes.scans):
            break
    truth = replace(truth, outcomes=told(outcomes))
    posterior = _quantities(sample_model(truth, number, runner=BriefRunner(draws), progress=Progress()))
    true_values, results = _quantities(truth), {}
    for name, values in posterior.items():
        (true_value,) = true_values[name]
        below, tied = np.sum(values < true_value), np.sum(values == true_value)
        rank = (below + rng.random() * (tied + 1)) / (values.size + 1)
        results[name] = true_value, values.mean(), rank
    return results


@dataclass(frozen=True)
class Calibration:
    """The results of one case over many data sets."""

    results: dict[str, FloatArray]  # by quantity: (data sets, 3), as from `one_data_set`

    @classmethod
    def of(cls, data_sets: list[dict[str, tuple[float, float, float]]]) -> "Calibration":
        """Gather the results of `one_data_set`, for the quantities that every data set has."""
        names = [name for name in data_sets[0] if all(name in data_set for data_set in data_sets)]
        return cls({name: np.array([data_set[name] for data_set in data_sets]) for name in names})

    def coverage(self, level: float) -> float:
        """Compute the share of true values that lie in the central posterior interval of this level."""
        return float(np.mean([np.abs(result[:, 2] - 0.5) < level / 2 for result in self.results.values()]))

    @property
    def uniformity(self) -> float:
        """The p-value of the ranks being uniform, with Bonferroni's correction.

        It is the least from Kolmogorov-Smirnov tests on each quantity's ranks, and on their distance from the middle.
        """
        ranks = [result[:, 2] for result in self.results.values()]
        tests = [kstest(values, "uniform").pvalue for rank in ranks for values in (rank, np.abs(2 * rank - 1))]
        return float(min(1, min(tests) * len(tests)))

    @property
    def recovery(self) -> float:
        """The correlation of the true curve with the fitted one, at the middle exposure."""
        return float(pearsonr(*self.results["middle"][:, :2].T).statistic)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    columns = "Case", "50% covers", "95% covers", "Uniform, p", "Recovery"
    heading(f"{options.data_sets} data sets of {PATIENTS} patients for each case", *columns)
    with ProcessPoolExecutor(options.workers) as pool:
        for case in (case for case in CASES if all(word in case.name for word in options.words)):
            calibration = Calibration.of(list(pool.map(partial(one_data_set, case), range(options.data_sets))))
            covered = (f"{100 * calibration.coverage(level):.1f}" for level in (0.5, 0.95))
            line(case.name, *covered, f"{calibration.uniformity:.3f}", f"{calibration.recovery:.2f}")


if __name__ == "__main__":
    main()
