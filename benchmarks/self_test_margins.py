"""Would the self-test fail a sound installation? Another machine draws other random numbers, as another seed does.

`python -m benchmarks.self_test_margins [SEEDS]` gives the largest share of its tolerance that each check uses.
"""

import sys
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.self_test import Comparison, known_answers, pk_answers, stan_answers


def main(seeds: int) -> None:
    """Run each check that depends on random draws with so many seeds, and print how near it came to failing."""
    checks: dict[str, Callable[..., Iterable[Comparison]]] = {"SAEM": pk_answers.saem}
    for runner in known_answers.available_runners():
        for program in stan_answers.CASES:
            checks[f"{program} on {runner}"] = partial(stan_answers.compare_posterior, program, runner)
    checks["The example"] = known_answers.compare_example
    for name, check in checks.items():
        runs = [list(check(Progress(), seed=seed)) for seed in range(1, seeds + 1)]
        used = [abs(float(c.found) - float(c.known)) / c.tolerance for run in runs for c in run if c.tolerance]
        failed = sum(not all(comparison.agrees for comparison in run) for run in runs)
        print(f"{name}: failed on {failed} of {seeds} seeds, and used at most {max(used):.0%} of a tolerance")
    # The example is the last check, so `runs` still holds its comparisons.
    means = {
        over_seeds[0].quantity: np.mean([c.found for c in over_seeds])
        for over_seeds in zip(*runs, strict=True)
        if over_seeds[0].tolerance
    }
    print("The example's means:", ", ".join(f"{quantity} {mean:.3f}" for quantity, mean in means.items()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
