"""The Stan runners, the choice between them, and the retries until a posterior has converged."""

import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from udespe_engine.base import Cancelled, Progress, Unavailable
from udespe_engine.runtime import (
    Draws,
    EmbeddedRunner,
    SamplingEffort,
    StanJob,
    choose_runner,
    sample_posterior,
    summarise_draws,
)
from udespe_engine.runtime.stan import cmdstan
from udespe_engine.runtime.stan.runner import STAN_PROGRAMS
from udespe_engine.self_test.stan_answers import CASES

DATA = {"N": 2, "log_exposure": [0, 1], "dlt": [0, 1], "prior_mean": [0, 0], "prior_covariance": np.eye(2)}
DATA |= {"followed": [1, 1], "K": 1, "log_weight": [0], "S": 0, "in_study": np.empty((2, 0)), "study_sd": 1}


def noise():
    return np.random.default_rng(0).standard_normal((4, 2500))


class Scripted:
    name = "scripted"

    def __init__(self, *draws):
        self.draws, self.efforts = list(draws), []

    def sample(self, job, effort, seed, progress):
        self.efforts.append(effort)
        return self.draws.pop(0)


@pytest.fixture
def temporary_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_diagnostics_on_chains_with_known_answers():
    sticky = noise()
    for step in range(1, 2500):
        sticky[:, step] += 0.8 * sticky[:, step - 1]
    found = summarise_draws({"free": noise(), "sticky": sticky, "apart": noise() + np.arange(4)[:, None]})
    assert (found["free"].rhat, found["free"].ess) == pytest.approx((1, 10_000), rel=0.1)
    assert found["sticky"].ess == pytest.approx(10_000 * (1 - 0.8) / (1 + 0.8), rel=0.2)
    assert found["apart"].rhat > 1.3


@pytest.mark.parametrize(
    "failure",
    [Draws({"x": noise()}, 1), Draws({"x": noise() + np.arange(4)[:, None]}, 0), Draws({"x": np.ones((4, 2500))}, 0)],
    ids=["divergence", "chains apart", "stuck"],
)
def test_a_failed_fit_is_retried_with_stricter_settings(failure):
    runner = Scripted(failure, Draws({"x": noise()}, 0))
    posterior = sample_posterior(StanJob("m", {}, ["x"]), 1, runner, Progress())
    assert (posterior.converged, posterior.attempts) == (True, 2)
    first, second = runner.efforts
    assert second.adapt_delta > first.adapt_delta and second.thin > first.thin
    assert not sample_posterior(StanJob("m", {}, ["x"]), 1, Scripted(failure, failure, failure), Progress()).converged


def test_a_runner_is_repeatable_and_leaves_no_file(runner, temporary_folder):
    first, again, other = (
        runner.sample(StanJob("safety", DATA, ["phi1"]), SamplingEffort(0.9, thin=2), s, Progress()) for s in (1, 1, 2)
    )
    assert first.values["phi1"].shape == (4, 2500)
    assert (first.values["phi1"] == again.values["phi1"]).all()
    assert (first.values["phi1"] != other.values["phi1"]).any()
    assert not list(temporary_folder.iterdir())


def test_divergences_are_counted(runner):
    assert runner.sample(StanJob("safety", DATA, ["phi1"]), SamplingEffort(0.3, thin=2), 1, Progress()).divergences > 0


def test_a_long_embedded_fit_has_the_same_posterior_and_can_be_cancelled():
    short, long = (
        EmbeddedRunner()
        .sample(StanJob("safety", DATA, ["phi2"]), SamplingEffort(0.95, thin=thin), 1, Progress())
        .values["phi2"]
        for thin in (3, 6)
    )
    assert long.shape == (4, 2500) and np.unique(long).size > 9900
    assert (long.mean(), long.std()) == pytest.approx((short.mean(), short.std()), abs=0.05)
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled):
        EmbeddedRunner().sample(StanJob("safety", DATA, ["phi2"]), SamplingEffort(0.95, thin=6), 1, progress)


class InLegs(EmbeddedRunner):
    """Thinned enough to stop and carry on after every second draw."""

    def sample(self, job, effort, seed, progress):
        draws = super().sample(job, SamplingEffort(0.8, warmup=100, thin=4, draws=50), seed, progress)
        return Draws(draws.values, draws.divergences, trusted=True)


@pytest.mark.parametrize("program", STAN_PROGRAMS)
def test_every_program_carries_on_from_one_leg_of_a_long_fit_to_the_next(program):
    posterior = CASES[program][1].sample(1, InLegs(), Progress())
    for parameter in posterior.parameters.values():
        assert parameter.draws.shape == (4, 50) and np.isfinite(parameter.draws).all()
    assert max(np.unique(parameter.draws).size for parameter in posterior.parameters.values()) > 150


def test_the_cmdstanpy_runner_sorts_draws_by_chain_and_cleans_up(monkeypatch, temporary_folder, tmp_path):
    def sample(data, output_dir, iter_sampling, thin, **_):
        assert Path(data).parent == Path(output_dir) and Path(data).is_file()
        draws = np.arange(4.0 * iter_sampling / thin)  # cmdstanpy puts the chains one after another
        return SimpleNamespace(
            stan_variable=lambda _: np.c_[draws, -draws], method_variables=lambda: {"divergent__": np.ones(3)}
        )

    info = {"stan_version_major": "2", "stan_version_minor": "37", "stan_version_patch": "0"}
    monkeypatch.setattr(cmdstan, "open_model", lambda _: SimpleNamespace(sample=sample, exe_info=lambda: info))
    runner = cmdstan.CmdStanRunner(tmp_path)
    draws = runner.sample(StanJob("safety", DATA, ["v"]), SamplingEffort(0.9, thin=2), 1, Progress())
    assert draws.values["v"][1, :2].tolist() == [[2500, -2500], [2501, -2501]]
    assert (draws.divergences, runner.name, list(temporary_folder.iterdir())) == (3, "CmdStan 2.37.0", [])


@pytest.mark.skipif(sys.platform == "win32", reason="the broken executable is a shell script")
def test_a_broken_executable_falls_back_on_stanli_and_says_so(tmp_path, monkeypatch, temporary_folder):
    (tmp_path / "safety").write_text("#!/bin/sh\nexit 127\n")
    (tmp_path / "safety").chmod(0o755)
    monkeypatch.setenv("UDESPE_STAN_EXECUTABLES", str(tmp_path))
    posterior = sample_posterior(StanJob("safety", DATA, ["phi1"]), 1, choose_runner("auto"), Progress())
    assert posterior.converged
    assert posterior.runner.startswith("stanli") and "safety did not start" in posterior.runner
    with pytest.raises(Unavailable):
        sample_posterior(StanJob("safety", DATA, ["phi1"]), 1, choose_runner("cmdstanpy"), Progress())
    assert not list(temporary_folder.iterdir())
