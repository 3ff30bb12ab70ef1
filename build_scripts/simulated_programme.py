"""A simulated programme, laid out like the one that the paper starts from: two studies and three schedules.

The drug was given daily on its own, and then in a combination, where it is cleared more slowly and is more toxic.
Every number is invented.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from build_scripts.simulated_trials import Row, Truth, on_each, simulate, write_csv, write_trial
from udespe_engine.study import Regimen

DAILY = [
    Regimen(name=f"{dose} mg daily", dose=dose, days="1-21", cycle_days=21, exploratory=True) for dose in (15, 40, 80)
]
INTERMITTENT = [
    Regimen(name=f"{dose} mg (days {days})", dose=dose, days=days, cycle_days=21)
    for days, doses in (("1-3", (75, 150, 225, 300)), ("1-3,8-10", (100, 175)))
    for dose in doses
]
# With no noise and a slope of 1, the generator's EFFICACY is the mean concentration that the patient received.
_ALONE = Truth(times=(1, 2, 4, 8, 23.5, 170, 335.5), toxicity=(0.5, 3.2), efficacy=(0, 1, 99), noise=0, cumulative=True)
_COMBINED = replace(_ALONE, clearance=1.4, times=(2, 6, 47.5), toxicity=(0.5, 2.0))
PD_CURVE = 0.9, 0.35  # Emax and EC50
_SCAN_DAYS, _LAST_COHORT = (42, 84, 126), (16, 12, 7)  # the second: days of follow-up


def write_programme(folder: Path, seed: int = 3) -> Path:
    rng = np.random.default_rng(seed)
    records: list[Row] = []
    patients: list[Row] = [["ID", "STUDY", "REGIMEN", "DLT", "FOLLOWUP", "SAFETY2", "PD"]]
    scans: list[Row] = [["ID", "DAY", "SLD (mm)"]]
    for study, assigned, truth in (
        ("Monotherapy", on_each(DAILY, (6, 9, 12)), _ALONE),
        ("Combination", on_each(INTERMITTENT, (4, 7, 15, 12, 8, 9)), _COMBINED),
    ):
        (header, *rows), (_, *outcomes) = simulate(assigned, truth, int(rng.integers(2**31)))
        records = (records or [header]) + [[f"{study[0]}{row[0]}", *row[1:]] for row in rows]
        combined = truth is _COMBINED
        for to_come, (number, regimen, dlt, _, cavg) in zip(reversed(range(len(outcomes))), outcomes, strict=True):
            name, exposure = f"{study[0]}{number}", float(str(cavg))
            waiting = combined and to_come < len(_LAST_COHORT)
            days = _LAST_COHORT[-1 - to_come] if waiting else 21
            dlt = int(bool(dlt) and rng.random() < days / 21)
            reduced = int(rng.random() < 1 / (1 + (2.2 / exposure) ** 1.5))
            pd = PD_CURVE[0] * exposure / (PD_CURVE[1] + exposure) + rng.normal(0, 0.1)
            biopsied = rng.random() < (0.55 if combined else 0.75) and not waiting
            second = reduced if combined and not waiting else ""
            patients.append([name, study, regimen, dlt, days, second, f"{min(pd, 1):.2f}" if biopsied else ""])
            if combined:
                scans += _scans(name, exposure, () if waiting else _SCAN_DAYS, rng)
    path = write_trial(
        folder,
        (records, patients),
        [*INTERMITTENT, *DAILY],
        format=2,
        title="Simulated example: two studies, three schedules",
        data={"tumours": "tumours.csv", "dose_unit": "mg", "concentration_unit": "mg/L"},
        pooling={"target": "Combination"},
        exposure={"uncertainty": True},
        escalation={"reference_dose": 225, "reference_schedule": INTERMITTENT[0].schedule.model_dump()},
        safety={"metric": "cavg", "window_days": 21},
        second_safety={"name": "Dose reduction"},
        pd={"metric": "cavg", "model": "emax"},
        efficacy={"metric": "cavg", "model": "log-linear"},
    )
    write_csv(folder / "tumours.csv", scans)
    return path


def _scans(name: str, exposure: float, days: tuple[int, ...], rng: np.random.Generator) -> list[Row]:
    """Until the tumour has grown by a fifth."""
    baseline = rng.lognormal(np.log(70), 0.4)
    regression, growth = rng.lognormal(np.log([0.05 * min(exposure, 1.0), 0.008]), 0.5)
    rows: list[Row] = [[name, -int(rng.integers(1, 14)), f"{baseline:.0f}"]]
    for day in (planned + int(rng.integers(-3, 4)) for planned in days):
        size = (np.exp(-regression * day / 7) + np.exp(growth * day / 7) - 1) * rng.lognormal(0, 0.06)
        rows.append([name, day, f"{baseline * size:.0f}"])
        if size > 1.2:
            break
    return rows
