import os
import uuid

import pytest
from hypothesis import settings

from tests.support import DAILY, SCHEDULES, run_study
from udespe_engine.cli import run_command
from udespe_gui.launcher import WINDOW

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("UDESPE_STAN_RUNNER", "stanli")  # the `runner` fixture covers compiled Stan
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def data_folder(tmp_path_factory, monkeypatch):
    """Where the window keeps what it would recover."""
    monkeypatch.setenv("UDESPE_DATA_DIR", str(folder := tmp_path_factory.getbasetemp() / f"data-{uuid.uuid4().hex}"))
    return folder


@pytest.fixture
def udespe(capsys):
    def call(*arguments):
        window = WINDOW._replace(open=lambda file: print(f"window {file}") or 0)  # noqa: T201
        status = run_command([str(argument) for argument in arguments], window)
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """Where a simulation keeps its place."""
    monkeypatch.setenv("UDESPE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "simulations"


@pytest.fixture(scope="session")
def daily():
    return run_study(DAILY)


@pytest.fixture(scope="session")
def by_paper(daily):
    """The daily example, under the paper's rule."""
    return daily.with_gain(daily.study.under_rule("paper").gain)


@pytest.fixture(scope="session")
def schedules():
    return run_study(SCHEDULES)


@pytest.fixture(scope="session")
def compiled_runner():
    from udespe_engine.runtime import EmbeddedRunner, choose_runner

    if isinstance(choose_runner("auto"), EmbeddedRunner):
        refuse = pytest.fail if os.environ.get("UDESPE_REQUIRE_CMDSTAN") else pytest.skip
        refuse("no CmdStan is installed, and UDESPE_STAN_EXECUTABLES is not set")
    return choose_runner("cmdstanpy")


@pytest.fixture(params=["stanli", "cmdstanpy"])
def runner(request):
    from udespe_engine.runtime import EmbeddedRunner

    return EmbeddedRunner() if request.param == "stanli" else request.getfixturevalue("compiled_runner")
