"""However the work is spread, stopped or killed, the totals are the same."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil
import pytest

from tests.support import ROOT
from udespe_engine.base import Cancelled, Progress, Unavailable
from udespe_engine.output import simulation_json
from udespe_engine.simulation import run, simulate_trials
from udespe_engine.simulation.trials import Simulator
from udespe_engine.study import build_plan, with_scenario, with_settings

PLAN = with_settings(with_scenario(build_plan({}), "3,2,1"), {"design.patients": 18, "design.escalation_patients": 12})
DESIGNS, TRIALS = ["two-step", "blrm"], 28
FLAGS = "--scenario 3,2,1 --patients 18 --escalation-patients 12 --design two-step --design blrm --trials 28 --json"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("UDESPE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        return simulate_trials(PLAN, DESIGNS, TRIALS, workers=1)


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@contextmanager
def started(*arguments):
    process = subprocess.Popen([sys.executable, *map(str, arguments)], cwd=ROOT, stdout=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def once(share, action):
    """A progress that acts when this share of the trials is done."""
    waiting = [action]
    return Progress(lambda _, done: waiting.pop()() if waiting and done >= share else None)


def stopped(plan=PLAN, designs=("blrm",)):
    progress = once(0.3, lambda: progress.cancel())
    with pytest.raises(Cancelled):
        simulate_trials(plan, designs, TRIALS, workers=1, progress=progress)


@pytest.mark.slow
def test_the_totals_and_their_errors_are_those_of_the_trials(plain):
    simulator = Simulator(PLAN)
    outcomes = [simulator.run(trial, ["blrm"])["blrm"] for trial in range(TRIALS)]
    result = simulation_json(plain)["compared"][0]
    figures = {
        "mtd_percent": [[100 * (o.mtd == r.name) for r in PLAN.regimens] for o in outcomes],
        "mean_patients": [[sum(p.regimen == r for p in o.patients) for r in PLAN.regimens] for o in outcomes],
        "mean_total_dlts": [sum(p.dlt for p in o.patients) for o in outcomes],
        "mean_above_mtd": [sum(p.regimen.dose > 35 for p in o.patients) for o in outcomes],
        "overtoxic_percent": [100 * (o.mtd in ("50 mg", "70 mg")) for o in outcomes],
        "best_percent": [100 * (o.mtd == "25 mg") for o in outcomes],
    }
    for key, values in figures.items():
        assert result[key] == pytest.approx(np.mean(values, axis=0))
        assert result["errors"][key] == pytest.approx(np.std(values, axis=0, ddof=1) / np.sqrt(TRIALS))


@pytest.mark.slow
@pytest.mark.parametrize("apart", [False, True])
def test_two_workers_give_the_same_though_one_is_killed(plain, cache, apart):
    before, killed = set(psutil.Process().children()), []

    def kill_one():
        killed.extend(
            [p for p in set(psutil.Process().children()) - before if "spawn_main" in " ".join(p.cmdline())][:1]
        )
        killed[0].kill()

    assert (
        simulate_trials(PLAN, DESIGNS, TRIALS, workers=2, apart=apart, progress=once(0.1, kill_one)).tallies
        == plain.tallies
    )
    assert killed and not list(cache.iterdir())


@pytest.mark.slow
def test_a_killed_program_leaves_no_worker_and_resumes(plain, cache, udespe):
    with started("main.py", "simulate", *FLAGS.split(), "--workers", 3) as program:
        until(lambda: list(cache.glob("*.json")))
        workers = psutil.Process(program.pid).children()
    assert len(workers) >= 2

    def ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(ended, workers)))
    result, expected = json.loads(udespe("simulate", *FLAGS.split(), "--workers", 1)[1]), simulation_json(plain)
    assert 0 < result["resumed_from"] < TRIALS
    assert result | {"seconds": 0, "resumed_from": 0} == expected | {"seconds": 0}


@pytest.mark.slow
def test_a_cancelled_run_resumes_only_for_the_same_plan_and_code(plain, monkeypatch):
    stopped()
    assert simulate_trials(with_settings(PLAN, {"seed": 2}), ["blrm"], TRIALS, workers=1).resumed_from == 0
    with monkeypatch.context() as patch:
        patch.setattr(run, "code_key", lambda: "newer")
        with pytest.raises(Unavailable, match="another version"):  # it starts afresh, and its worker is not newer
            simulate_trials(PLAN, ["blrm"], TRIALS, workers=1)
    resumed = simulate_trials(PLAN, ["blrm"], TRIALS, workers=1)
    assert (resumed.resumed_from, resumed.tallies["blrm"]) == (10, plain.tallies["blrm"])
    stopped()
    assert simulate_trials(PLAN, ["blrm"], TRIALS, workers=1, fresh=True).resumed_from == 0


@pytest.mark.parametrize("damage", [lambda text: text[:100], lambda text: text.replace('"trials":10', '"trials":11')])
def test_a_damaged_checkpoint_is_never_used(plain, cache, damage):
    stopped()
    (path,) = cache.iterdir()
    path.write_text(damage(path.read_text()))
    again = simulate_trials(PLAN, ["blrm"], TRIALS, workers=1)
    assert (again.resumed_from, again.tallies["blrm"]) == (0, plain.tallies["blrm"])
    assert "began from the start" in again.warnings[0]


def test_with_nowhere_to_save_it_still_runs(cache):
    cache.parent.write_text("a file, where the folder should be")
    assert "cannot be resumed" in simulate_trials(PLAN, ["blrm"], 8, workers=1).warnings[0]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_though_a_worker_is_killed(plain, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:
        notice = tmp_path / "scheduler.json"
        stack.enter_context(
            started("-m", "distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", notice)
        )
        address = json.loads(
            until(lambda: notice.exists() and notice.read_text().strip().endswith("}") and notice.read_text())
        )["address"]
        options = "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path
        workers = [
            stack.enter_context(started("-m", "distributed.cli.dask_worker", address, *loopback, *options))
            for _ in range(2)
        ]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=180)
        busy = []

        def kill_one():
            pids, processing = client.run(os.getpid), client.processing()
            busy.extend(pids[name] for name, tasks in processing.items() if tasks)
            next(worker for worker in workers if worker.pid == busy[0]).kill()

        result = simulate_trials(PLAN, DESIGNS, TRIALS, scheduler=address, progress=once(0.05, kill_one))
        assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert result.tallies == plain.tallies
