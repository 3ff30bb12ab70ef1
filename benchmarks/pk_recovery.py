"""Bias and coverage of the PK fit over simulated trials: `python -m benchmarks.pk_recovery [TRIALS]`.

The paper's PK, sampling times and 42 patients, seven a dose, with dosing and sampling stopping at a DLT.
"""

import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, on_each, simulate, write_csv
from udespe_engine import fit_pk


@dataclass(frozen=True)
class Recovery:
    """How well the fits recover one parameter's true value."""

    bias: float  # the mean estimate over the truth, less 1
    bias_error: float  # its Monte Carlo standard error
    coverage: float  # of the 95% intervals, which are symmetric on the log scale


def recover(trials: int) -> tuple[dict[str, Recovery], int]:
    """Return each parameter's recovery, and how many fits converged. Trial n is simulated and fitted with seed n."""
    truth = Truth()
    true = {"ka": truth.ka, "CL": truth.clearance, "V": truth.volume, "proportional": truth.proportional}
    true |= {"iiv_variance_ka": truth.variances[0], "iiv_variance_CL": truth.variances[1]}
    ratios, errors, converged = [], [], 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(trials):
            records, _ = simulate(on_each(PAPER_REGIMENS, [7] * 6), truth, seed)
            fit = fit_pk(write_csv(Path(folder) / "pk.csv", records), seed=seed)
            estimates = (
                fit["estimates"] | fit["error"] | {f"iiv_variance_{k}": v for k, v in fit["iiv_variance"].items()}
            )
            ratios.append([estimates[name] / value for name, value in true.items()])
            errors.append([fit["rse_percent"][name] / 100 for name in true])
            converged += fit["converged"]
    ratio = np.array(ratios)
    covered = np.abs(np.log(ratio)) <= 1.96 * np.array(errors)
    columns = zip(true, ratio.T, covered.T, strict=True)
    return {name: Recovery(r.mean() - 1, r.std() / math.sqrt(trials), c.mean()) for name, r, c in columns}, converged


def main() -> None:
    trials = int(sys.argv[1]) if sys.argv[1:] else 100
    results, converged = recover(trials)
    print(f"{converged} of {trials} fits converged")
    for name, result in results.items():
        print(f"{name:16} bias {result.bias:+.1%} ± {result.bias_error:.1%}, coverage {result.coverage:.1%}")


if __name__ == "__main__":
    main()
