import os

import pytest
from hypothesis import settings

from tests.support import DAILY, SCHEDULES, run_study

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("UDESPE_STAN_RUNNER", "stanli")  # the `runner` fixture covers compiled Stan
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def daily():
    return run_study(DAILY)


@pytest.fixture(scope="session")
def schedules():
    return run_study(SCHEDULES)


@pytest.fixture(scope="session")
def compiled_runner():
    from udespe_engine.stan_runtime.embedded import EmbeddedRunner
    from udespe_engine.stan_runtime.selection import choose_runner

    if isinstance(choose_runner("auto"), EmbeddedRunner):
        pytest.skip("no CmdStan is installed, and UDESPE_STAN_EXECUTABLES is not set")
    return choose_runner("cmdstanpy")


@pytest.fixture(params=["stanli", "cmdstanpy"])
def runner(request):
    from udespe_engine.stan_runtime.embedded import EmbeddedRunner

    return EmbeddedRunner() if request.param == "stanli" else request.getfixturevalue("compiled_runner")
