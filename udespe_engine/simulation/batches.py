"""The unit of work that a worker is given: a few trials. It goes out and comes back as JSON."""

import hashlib
from functools import cache, lru_cache
from pathlib import Path

from pydantic import BaseModel, TypeAdapter
from threadpoolctl import ThreadpoolController

from udespe_engine.base import Unavailable, __version__, installed_manifest
from udespe_engine.simulation.tally import Tally
from udespe_engine.simulation.trials import Simulator
from udespe_engine.simulation.true_curves import TrueWorth, true_worth
from udespe_engine.study import Design, Plan

Tallies = dict[Design, Tally]
TALLIES = TypeAdapter(Tallies)


class Batch(BaseModel):
    """A range of trials to simulate under each of some designs."""

    plan: str  # as JSON
    designs: tuple[Design, ...]
    first: int  # the first trial's number, from 0
    end: int  # one more than the last trial's
    code: str  # the `code_key` of the program that asks


@cache
def code_key() -> str:
    """Identify the engine's code: by its build in a bundle, and otherwise by a hash of its source files.

    Trials from different code must not be added up: not after an upgrade, and not from a cluster's old copy.
    """
    if manifest := installed_manifest():  # a bundle has no source files
        return manifest.build
    digest = hashlib.sha256(__version__.encode())
    root = Path(__file__).parents[1]
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
        digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def run_batch(batch_json: str) -> bytes:
    """Simulate a `Batch`, and return its `Tallies` as JSON. Raises `Unavailable` if this worker runs other code."""
    batch = Batch.model_validate_json(batch_json)
    if batch.code != code_key():
        raise Unavailable("a worker runs another version of U-DESPE; install this one wherever the workers run")
    simulator, worth, thread_pools = _prepared(batch.plan)
    tallies = {design: Tally() for design in batch.designs}
    with thread_pools.limit(limits=1):  # the matrices are tiny, and each core has its own worker
        for number in range(batch.first, batch.end):
            for design, outcome in simulator.run(number, batch.designs).items():
                tallies[design] += Tally.of(number, outcome, simulator.plan, worth, by_mtd=design == "blrm")
    return TALLIES.dump_json(tallies)


@lru_cache(maxsize=1)
def _prepared(plan_json: str) -> tuple[Simulator, TrueWorth, ThreadpoolController]:
    plan = Plan.model_validate_json(plan_json)
    return Simulator(plan), true_worth(plan), ThreadpoolController()
