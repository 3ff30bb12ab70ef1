"""The simulated example of a three-weekly antibody in mg/kg, with dose records as untidy as a site's.

Visits move by a day or two, and some cycles are delayed by a week. Each amount follows that day's weight, rounded to
5 mg. A DLT brings a delay and a lower dose. The lowest cohort moves up after cycle 1, and those who progress leave.
"""

import datetime
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from build_scripts.simulated_trials import Row, write_csv
from tests.protocols.simulator import ANTIBODY, Bodies, Protocol, dlt_chance, mean_pd, mean_shrinkage
from udespe_engine.numerics import FloatArray

DRUG = replace(ANTIBODY, levels=(35, 70, 140, 280, 420, 630), cycle=21)
PATIENTS_BY_DOSE = {0.5: 3, 1: 3, 2: 6, 4: 9, 6: 9, 9: 6}  # mg/kg
CAP = 900  # mg
SAMPLES_BY_CYCLE = {0: (1.25, 6, 24, 168, 336), 1: (-0.25, 1.25), 2: (-0.25, 1.25, 168)}  # hours from the infusion
_FIRST_DAY = datetime.datetime(2025, 1, 6, 9, 30)
_SEED = 1


def write_antibody(folder: Path) -> None:
    """Write the example's four tables and its study file."""
    rng = np.random.default_rng(_SEED)
    doses = [dose for dose, count in PATIENTS_BY_DOSE.items() for _ in range(count)]
    bodies = Bodies(DRUG, len(doses), rng)
    tables: dict[str, list[Row]] = {
        "patients": [["Subject", "Regimen", "Baseline weight (kg)", "DLT", "DLT day", "PD", "Biopsy day"]],
        "doses": [["Subject", "Start date and time", "End date and time", "Dose (mg)", "Route", "Weight (kg)"]],
        "pk": [["Subject", "Date and time", "Concentration (mg/L)"]],
        "tumours": [["Subject", "Date", "Sum of diameters (mm)"]],
    }
    for number, dose in enumerate(doses):
        for kind, rows in _one_patient(number, dose, bodies, rng).items():
            tables[kind] += [[f"A-{number + 101}", *row] for row in rows]
    folder.mkdir(parents=True, exist_ok=True)
    for kind, rows in tables.items():
        write_csv(folder / f"{kind}.csv", rows)

    keys = {
        "format": 2,
        "title": "Simulated example: an antibody in mg/kg, every three weeks",
        "data": {kind: f"{kind}.csv" for kind in tables} | {"dosing": "complete"},
        "pk": {"absorption": "none", "iiv": ["CL", "V"], "covariates": ["CL:Baseline weight", "V:Baseline weight"]},
        "escalation": {"reference_dose": 6},
        "pd": {"metric": "ctrough"},
    }
    by_weight = [{"name": _name(dose), "dose": dose, "per": "kg", "max_dose": CAP} for dose in PATIENTS_BY_DOSE]
    flat = {"name": "300 mg Q3W", "dose": 300, "exploratory": True}
    regimens = [f"[[regimen]]\n{tomli_w.dumps(each | {'schedule': 'Q3W'})}" for each in (*by_weight, flat)]
    (folder / "study.toml").write_text("\n".join([tomli_w.dumps(keys), *regimens]), encoding="utf-8")


def _name(dose: float) -> str:
    return f"{dose:g} mg/kg Q3W"


def _one_patient(number: int, dose: float, bodies: Any, rng: np.random.Generator) -> dict[str, list[Row]]:
    who, weight = slice(number, number + 1), bodies.weight[number]
    start = _FIRST_DAY + datetime.timedelta(days=28 * (number // 3) + 2 * (number % 3))

    def when(hours: float) -> str:
        return f"{start + datetime.timedelta(hours=hours):%Y-%m-%d %H:%M}"

    def mean_level(hours: float, times: FloatArray, amounts: FloatArray) -> float:
        return bodies.area(0, hours, times, amounts, who).item() / hours

    weights = (weight * np.exp(np.append(0, rng.normal(-0.005, 0.015, 5)).cumsum())).round(1)
    amounts = np.minimum(5 * np.round(dose * weights / 5), CAP)
    has_dlt = rng.random() < dlt_chance(DRUG, mean_level(504, np.zeros(1), amounts[:1]))
    delays = 7 * (rng.random(5) < 0.12) + 7 * has_dlt * (np.arange(5) == 0)
    days = np.append(0, (21 + delays).cumsum() + rng.integers(-1, 3, 5))
    times = 24.0 * days + np.append(0, rng.integers(-2, 10, 5) / 4)
    amounts[1:] = 5 * np.round(amounts[1:] * (2 / 3 if has_dlt else 2 if number < 3 else 1) / 5)

    shrinkage = mean_shrinkage(Protocol(DRUG), mean_level(1008, times, amounts)) + rng.normal(0, 0.12)
    scans = {-int(rng.integers(2, 15)): 0.0, int(days[2]) - 1: shrinkage}
    if shrinkage > -0.2:
        scans[int(days[4]) - 1] = shrinkage + rng.normal(0, 0.04)
    cycles, baseline = 6 if len(scans) > 2 else 2, rng.uniform(40, 130)
    times, amounts = times[:cycles], amounts[:cycles]

    biopsy_day = int(rng.integers(14, 18))
    pd = mean_pd(DRUG, bodies.level(24 * biopsy_day, times, amounts, who).item()) + rng.normal(0, 0.08)
    sampled = [times[cycle] + hours for cycle in range(min(cycles, 3)) for hours in SAMPLES_BY_CYCLE[cycle]]
    levels = [bodies.level(hours, times, amounts, who).item() * rng.normal(1, 0.1) for hours in sampled]
    dlt = ["Yes", int(rng.integers(3, 20))] if has_dlt else ["No", ""]
    return {
        "patients": [[_name(dose), weight, *dlt, f"{pd:.2f}", biopsy_day]],
        "doses": [
            [when(t), when(t + 1), f"{mg:g}", "IV", kg] for t, mg, kg in zip(times, amounts, weights, strict=False)
        ],
        "pk": [[when(hours), f"{level:.3g}"] for hours, level in zip(sampled, levels, strict=True)],
        "tumours": [[when(24 * day)[:10], round(baseline * (1 - change))] for day, change in scans.items()],
    }
