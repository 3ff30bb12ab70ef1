"""Our PK fits beside NONMEM's, Monolix's and nlmixr2's: `python -m benchmarks.pk_reference [SEEDS]`.

Each public data set in ../shared/reference/pk is fitted unedited, with no starting values.
"""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from udespe_engine import fit_pk

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "reference" / "pk"
_OUR_NAMES = {"Tlag": "lag", "V1": "V", "CL_per_kg": "CL", "V_per_kg": "V", "log_additive": "proportional"}
_APGAR = "V:APGR<5"
_ORAL, _TWO = {"iiv": ["ka", "CL", "V"]}, {"compartments": 2, "absorption": "none", "iiv": ["CL", "V", "Q", "V2"]}


@dataclass(frozen=True)
class Case:
    """A public data set, with the model that another program's published fit used."""

    name: str
    file: str
    model: dict[str, Any]
    reading: dict[str, object] = field(default_factory=dict)

    @property
    def expected(self) -> dict[str, Any]:
        """The published results."""
        return json.loads((FOLDER / self.name / "expected.json").read_text(encoding="utf-8"))

    @property
    def typical(self) -> dict[str, float]:
        """Their typical values, under our names. NONMEM's Apgar effect is a fraction added; ours is the factor."""
        theirs = _renamed(self.expected["estimates"])
        return {_APGAR if k == "V_apgar_below_5" else k: v + (k == "V_apgar_below_5") for k, v in theirs.items()}

    @property
    def tolerance(self) -> dict[str, float]:
        """The relative difference allowed in each typical value: the wider of 5% and one of their standard errors."""
        expected = self.expected
        errors = {name: rse / 100 for name, rse in _renamed(expected.get("rse_percent", {})).items()}
        errors |= expected.get("log_standard_errors", {})
        if "V_apgar_below_5" in errors:
            errors[_APGAR] = errors["V_apgar_below_5"] * (1 - 1 / self.typical[_APGAR])
        return {name: max(0.05, errors.get(name, 0)) for name in self.typical}

    def fit(self, seed: int) -> dict[str, Any]:
        """Fit the data with no starting values."""
        return fit_pk(FOLDER / self.name / self.file, model=self.model, reading=self.reading, seed=seed)

    def at_their_estimates(self, seed: int) -> dict[str, Any]:
        """Evaluate the model with every value fixed at the published one, to get our −2LL there."""
        expected, fixed = self.expected, {**self.typical, **_renamed(self.expected["error"])}
        fixed |= {f"iiv_variance_{name}": value for name, value in _renamed(expected["iiv_variance"]).items()}
        for pair, value in expected.get("iiv_covariance", {}).items():
            fixed["iiv_covariance_" + pair.replace(",", "_")] = value
        terms = [f"{term}={fixed.pop(term)}" if term in fixed else term for term in self.model.get("covariates", [])]
        model = {**self.model, "covariates": terms, "fixed": fixed, "estimate": False}
        return fit_pk(FOLDER / self.name / self.file, model=model, reading=self.reading, seed=seed)


def _renamed(values: dict[str, float]) -> dict[str, float]:
    return {_OUR_NAMES.get(name, name): value for name, value in values.items()}


CASES = (
    Case("theophylline", "theo_sd.csv", {**_ORAL, "error": "constant"}),
    Case("theophylline-monolix", "theophylline_data.txt", {**_ORAL, "error": "combined"}),
    Case(
        "warfarin-monolix",
        "warfarin_data.csv",
        {"lag": True, "iiv": ["ka", "lag", "CL", "V"], "error": "combined"},
        {"where": {"dvid": "1"}},
    ),
    Case("phenobarbital", "pheno.dta", {"absorption": "none", "covariates": ["CL:WGT/1=1", "V:WGT/1=1", _APGAR]}),
    Case("two-compartment-bolus", "402.csv", _TWO),
    Case(
        "two-compartment-blq",
        "ad3tr4.csv",
        {**_TWO, "correlate": _TWO["iiv"], "error": "log-normal"},
        {"lloq": float(np.exp(-3.5))},
    ),
    Case("oral-1cpt", "Oral_1CPT.csv", {**_ORAL, "error": "log-normal"}),
)


def main() -> None:
    seeds = range(1, 1 + (int(sys.argv[1]) if sys.argv[1:] else 5))
    for case in CASES:
        fits = [case.fit(seed) for seed in seeds]
        theirs = np.mean([case.at_their_estimates(seed)["minus_2ll"] for seed in seeds[:5]])
        seconds, converged = np.median([fit["seconds"] for fit in fits]), sum(fit["converged"] for fit in fits)
        print(f"{case.name}: {converged} of {len(fits)} converged, in {seconds:.2f} s each")
        for name, value in case.typical.items():
            ours = np.array([(fit["estimates"] | fit["covariates"])[name] for fit in fits])
            worst = f"at worst {np.abs(ours / value - 1).max():.1%} off, of {case.tolerance[name]:.1%} allowed"
            print(f"  {name:9} theirs {value:.4g}, ours {ours.min():.4g} to {ours.max():.4g}: {worst}")
        for name, value in _renamed(case.expected["iiv_variance"]).items():
            ours = np.array([fit["iiv_variance"][name] for fit in fits])
            print(f"  var {name:5} theirs {value:.3g}, ours {ours.min():.3g} to {ours.max():.3g}")
        ours, published = np.array([fit["minus_2ll"] for fit in fits]), case.expected.get("minus_2ll", {}).get("value")
        print(f"  -2LL      at theirs {theirs:.1f} (published {published}), ours {ours.min():.1f} to {ours.max():.1f}")


if __name__ == "__main__":
    main()
