"""SAEM on random simulated drugs and designs, with no starting values: `python -m benchmarks.pk_models [TRIALS]`.

A fit has missed the maximum if its −2LL is more than 3 above that of the true values.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from build_scripts.simulated_pk import RICH, PkTruth, simulate_pk
from build_scripts.simulated_trials import write_csv
from udespe_engine import fit_pk

_SPARSE = (0.5, 1, 2, 4, 8, 23.5, 167.5, 170)
# Each error model's measurement, from its constant part a, the true concentration f and a standard normal z.
_NOISE = {
    "proportional": lambda a, f, z: f * (1 + 0.15 * z),
    "constant": lambda a, f, z: f + a * z,
    "combined": lambda a, f, z: f + (a + 0.15 * f) * z,
    "combined-variance": lambda a, f, z: f + np.hypot(a, 0.15 * f) * z,
    "log-normal": lambda a, f, z: f * np.exp(0.15 * z),
}


def random_trial(seed: int) -> tuple[PkTruth, int, dict[str, Any], dict[str, float]]:
    """Draw a drug and a design, and return the truth, the number of patients, the right model and its true values."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    compartments, route = 1 + seed % 3, ("oral", "lag", "bolus", "infusion")[seed // 3 % 4]
    volume = between(5, 500)
    typical = {"ka": between(0.4, 3)} if route in ("oral", "lag") else {}
    typical |= {"lag": between(0.2, 1.2)} if route == "lag" else {}
    typical |= {"CL": volume * between(0.02, 0.3), "V": volume}
    typical |= {"Q": volume * between(0.15, 1), "V2": volume * between(0.8, 4)} if compartments > 1 else {}
    typical |= {"Q3": volume * between(0.02, 0.1), "V3": volume * between(2, 8)} if compartments > 2 else {}
    variances = {name: between(0.04, 0.4) for name in typical if name in ("ka", "CL", "V") or rng.random() < 0.4}
    error, constant = str(rng.choice(list(_NOISE))), 0.5 / volume
    hours = between(0.5, 4)  # drawn for every route, so that the later draws do not depend on it
    truth = PkTruth(
        typical,
        variances,
        correlation=0.6 if seed % 5 == 0 else 0.0,
        infusion_hours=hours if route == "infusion" else 0.0,
        times=_SPARSE if compartments < 3 and rng.random() < 0.4 else RICH,
        noise=lambda level, normal: _NOISE[error](constant, level, normal),
        lloq=2 / volume if route == "lag" or rng.random() < 0.4 else 0.0,
    )
    model: dict[str, Any] = {"compartments": compartments, "absorption": "first-order" if "ka" in typical else "none"}
    model |= {"lag": route == "lag", "iiv": list(variances), "error": error}
    values = typical | {f"iiv_variance_{name}": value for name, value in variances.items()}
    values |= {"constant": constant} if error.startswith("co") else {}
    values |= {"proportional": 0.15} if error != "constant" else {}
    if truth.correlation:
        model["correlate"], values["iiv_correlation_CL_V"] = ["CL", "V"], truth.correlation
    return truth, int(rng.integers(18, 60)), model, values


def main() -> None:
    groups: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 120):
            truth, patients, model, values = random_trial(seed)
            path = write_csv(Path(folder) / "pk.csv", simulate_pk(truth, patients, seed))
            fit, true = fit_pk(path, model=model, seed=seed), fit_pk(path, model={**model, "fixed": values}, seed=seed)
            covered = abs(np.log(fit["estimates"]["CL"] / values["CL"])) < 1.96 * fit["rse_percent"]["CL"] / 100
            alarmed = any("dose-proportional" in text or "change with time" in text for text in fit["warnings"])
            outcome = fit["converged"], fit["minus_2ll"] > true["minus_2ll"] + 3, covered, alarmed, fit["seconds"]
            lag = ", with a lag" if model["lag"] else ""
            for group in (f"{model['compartments']} compartments{lag}", "all"):
                groups[group].append(outcome)
    for group, outcomes in sorted(groups.items()):
        converged, missed, covered, alarmed, _ = np.sum(outcomes, axis=0)
        print(
            f"{group:27} {len(outcomes)} fits: {converged:.0f} converged, {missed:.0f} missed the maximum, CL covered "
            f"in {covered:.0f}, {alarmed:.0f} called nonlinear, {np.median(outcomes, axis=0)[-1]:.2f} s each"
        )


if __name__ == "__main__":
    main()
