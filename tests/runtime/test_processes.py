"""How CmdStan's executables are started, ended and cleared up after. A script stands in for one."""

import json
import subprocess
import sys
import tempfile
import time

import psutil
import pytest

from tests.support import ROOT
from udespe_engine.base import Cancelled, Progress
from udespe_engine.runtime import SamplingEffort, StanJob, clear_abandoned_workspaces, default_runner_name
from udespe_engine.runtime.stan.cmdstan import CmdStanRunner
from udespe_engine.runtime.stan.processes import launch_options
from udespe_engine.runtime.stan.workspace import workspace

STAND_IN = """
import json, os, sys, time
if sys.argv[1] == "info":
    sys.stdout.buffer.write(b"stan_version_major = 2\\nstan_version_minor = 37\\nstan_version_patch = 1\\n\\xe9\\n")
else:
    seen = {"pid": os.getpid(), "arguments": sys.argv[1:], "env": dict(os.environ), "data": open("data.json").read()}
    with open(f"{sys.argv[0]}.{os.getpid()}", "w") as file:
        json.dump(seen, file)
    os.rename(file.name, f"{file.name}.json")
    time.sleep(300)
"""
HOLD = """
import sys
from udespe_engine.runtime.stan.workspace import workspace
with workspace() as folder:
    (folder / "data.json").write_text("a patient's exposure")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "Łucja 李" / "temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def executables(tmp_path):
    if sys.platform == "win32":
        pytest.skip("the stand-in is a script")
    (folder := tmp_path / "modèles de Stan").mkdir()
    (folder / "stand_in.py").write_text(STAND_IN)
    for model in ("safety", "efficacy"):
        (folder / model).write_text(f'#!/bin/sh\nexec "{sys.executable}" "$(dirname "$0")/stand_in.py" "$@"\n')
        (folder / model).chmod(0o755)
    return folder


def test_a_chain_sees_no_accent_and_no_decimal_comma_and_ends_on_cancel(executables, temporary, monkeypatch):
    class UntilStarted(Progress):
        def check(self):
            if any(executables.glob("*.json")):
                raise Cancelled

    monkeypatch.setenv("LC_ALL", "de_DE.UTF-8")
    with pytest.raises(Cancelled):
        CmdStanRunner(executables).sample(StanJob("safety", {"x": 0.5}, ["x"]), SamplingEffort(0.9), 1, UntilStarted())
    chains = [json.loads(path.read_text()) for path in executables.glob("*.json")]
    assert chains and not list(temporary.iterdir())
    for chain in chains:
        assert " ".join(chain["arguments"]).isascii() and "delta=0.9" in chain["arguments"]
        assert (chain["env"]["LC_ALL"], json.loads(chain["data"])) == ("C", {"x": 0.5})
        assert not psutil.pid_exists(chain["pid"])


def test_the_runner_is_named_without_a_fit(executables, monkeypatch):
    monkeypatch.setenv("UDESPE_STAN_RUNNER", "auto")
    monkeypatch.setenv("UDESPE_STAN_EXECUTABLES", str(executables))
    assert default_runner_name() == "CmdStan 2.37.1"
    (executables / "efficacy").write_text("#!/bin/sh\nexit 127\n")  # as without its TBB library
    assert default_runner_name().startswith("stanli 0.24.0, because efficacy did not start")


def test_no_console_opens_and_tbb_is_looked_for_beside_the_executable(tmp_path):
    executable = str(tmp_path / "safety")
    assert launch_options(executable, "win32")["creationflags"] == 0x08000000
    assert launch_options(executable, "linux")["env"]["LD_LIBRARY_PATH"].startswith(str(tmp_path))


def test_the_data_of_a_killed_fit_goes_with_the_next_and_a_live_one_is_left_alone(temporary):
    with subprocess.Popen([sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as fit:
        fit.stdout.readline()
        with workspace() as mine:
            clear_abandoned_workspaces()
            assert mine.exists() and len(list(temporary.glob("*/data.json"))) == 1
        for process in (*psutil.Process(fit.pid).children(), fit):  # on Windows, a venv's Python is a launcher
            process.kill()
    time.sleep(0.5 * (sys.platform == "win32"))
    assert list(temporary.glob("*/data.json"))
    with workspace():
        pass
    assert not list(temporary.iterdir())
