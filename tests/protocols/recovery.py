"""Puts the simulator's trials through the program, from their files, and measures how far it is from the truth."""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tests.protocols.simulator import treat, truth, write_trial
from udespe_engine.analysis import Computation, assess_regimens
from udespe_engine.base import Progress
from udespe_engine.data import read_study_data
from udespe_engine.numerics import FOR_A_SIMULATED_TRIAL, NoReuse
from udespe_engine.pk import estimate_population_pk
from udespe_engine.response import DirectRunner
from udespe_engine.study import load_study

METRICS = "auc24", "auc_tau", "cavg", "ctrough"


def assess(path):
    """Analyse a study by its own rule, with the samplers and the number of draws of a simulated trial."""
    study = load_study(path)
    trial = read_study_data(study).require_trial()
    how = Computation(NoReuse(), DirectRunner(FOR_A_SIMULATED_TRIAL.draws), Progress(), FOR_A_SIMULATED_TRIAL)
    return assess_regimens(study, trial, estimate_population_pk(trial.pk, study.pk, study.seed), how)


@dataclass(frozen=True)
class Recovery:
    errors: dict[str, np.ndarray]  # (trials, regimens): a metric's log ratio to the truth, or an endpoint's difference
    dropped: int  # patients who were fully dosed, and not counted for safety

    @property
    def worst_exposure(self):
        """The largest relative error in any regimen's median exposure, taken as the median over the trials."""
        return max(np.abs(np.expm1(np.median(self.errors[metric], axis=0))).max() for metric in METRICS)

    def bias(self, endpoint, trials=slice(None)):
        """The size of the mean error over the trials, averaged over the regimens."""
        return np.abs(self.errors[endpoint][trials].mean(axis=-2)).mean(axis=-1)

    def excess_bias(self, control, endpoint):
        """How much more biased than a control, with its standard error from resampling the pairs of trials."""
        count = len(self.errors[endpoint])
        resampled = np.random.default_rng(0).integers(count, size=(1000, count))
        excess = self.bias(endpoint, resampled) - control.bias(endpoint, resampled)
        return self.bias(endpoint) - control.bias(endpoint), excess.std()


@cache
def recovery(protocol, trials):
    errors, dropped = {key: [] for key in (*METRICS, *"pqs")}, 0
    for seed in range(trials):
        patients = treat(protocol, seed)
        with tempfile.TemporaryDirectory() as folder:
            found = assess(write_trial(Path(folder), protocol, patients))
        dropped += sum(
            p.fully_dosed and not own.evaluable for p, own in zip(patients, found.trial.patients, strict=True)
        )
        pairs = [(found.predictions[name], true) for name, true in truth(protocol).items()]
        for metric in METRICS:
            errors[metric].append([np.log(ours.exposure[metric].median / true[metric]) for ours, true in pairs])
        for endpoint in "pqs":
            errors[endpoint].append([getattr(ours, endpoint).mean - true[endpoint] for ours, true in pairs])
    return Recovery({key: np.array(values) for key, values in errors.items()}, dropped)
