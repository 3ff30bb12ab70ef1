"""Simulated trials for the examples, tests and benchmarks, after Algorithm S1 of the paper.

The curves here are the paper's equation 2 summed dose by dose, and share no code with the engine.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tomli_w

from udespe_engine.numerics import FloatArray
from udespe_engine.study import Regimen

PAPER_REGIMENS = tuple(Regimen(name=f"{dose} mg", dose=dose) for dose in (10, 15, 25, 35, 50, 70))
PAPER_TIMES = (0.5, 1, 2, 3, 4, 6, 8, 23.5, 25, 26, 27, 28, 30, 32, 47, 169, 176, 337, 344)

Row = list[object]


@dataclass(frozen=True)
class Truth:
    """The defaults are the paper's PK, with its scenario {3, 2, 2}."""

    ka: float = 1.0
    clearance: float = 1.8
    volume: float = 100.0
    variances: tuple[float, float, float] = (0.3, 0.1, 0.0)
    constant: float = 0.0
    proportional: float = 0.1
    times: tuple[float, ...] = PAPER_TIMES
    toxicity: tuple[float, float] = (0.7, 35.0)  # ω, τ
    pd: tuple[float, float, float] = (0.0, 0.047, 14.0)  # intercept, slope, plateau
    efficacy: tuple[float, float, float] = (-0.3, 0.035, 20.0)
    noise: float = 0.05
    cumulative: bool = False  # endpoints follow the mean concentration over the cycle, in place of AUC24


def concentration(times: FloatArray, given: FloatArray, dose: float, pk: Sequence[float]) -> FloatArray:
    ka, clearance, volume = pk
    age, k = np.maximum(times[:, None] - given, 0), clearance / volume
    return (dose * ka / (volume * (ka - k)) * (np.exp(-k * age) - np.exp(-ka * age))).sum(axis=1)


def area(until: float, given: FloatArray, dose: float, pk: Sequence[float]) -> float:
    ka, clearance, volume = pk
    age, k = np.maximum(until - given, 0), clearance / volume
    return float((dose * ka / (volume * (ka - k)) * (np.expm1(-ka * age) / ka - np.expm1(-k * age) / k)).sum())


def simulate(assigned: Sequence[Regimen], truth: Truth, seed: int) -> tuple[list[Row], list[Row]]:
    """The PK table and the patients table, with their headers, for one patient on each listed regimen."""
    rng = np.random.default_rng(seed)
    records: list[Row] = [["ID", "TIME", "AMT", "DV", "EVID", "MDV", "ADDL", "II"]]
    patients: list[Row] = [["ID", "REGIMEN", "DLT", "PD", "EFFICACY"]]
    for number, regimen in enumerate(assigned, start=1):
        name, dose, planned = f"{number:03}", regimen.dose, regimen.dose_times
        pk = (
            np.array([truth.ka, truth.clearance, truth.volume]) * np.exp(rng.normal(0, np.sqrt(truth.variances)))
        ).tolist()
        exposures = np.array([_exposure(planned[:n], regimen, pk, truth) for n in range(1, planned.size + 1)])
        toxic = exposures * np.exp(rng.normal(0, truth.toxicity[0])) >= truth.toxicity[1]
        given = planned[: toxic.argmax() + 1] if toxic.any() else planned  # dosing stops at a DLT

        rows: list[Row] = []
        for train in np.split(given, np.flatnonzero(np.diff(given) > regimen.slot_hours) + 1):
            rows.append([name, f"{train[0]:g}", f"{dose:g}", ".", 1, 1, train.size - 1, f"{regimen.slot_hours:g}"])
        times = np.array([time for time in truth.times if not toxic.any() or time < given[-1] + 24])
        level = concentration(times, given, dose, pk)
        measured = level + (truth.constant + truth.proportional * level) * rng.standard_normal(times.size)
        rows += [
            [name, f"{t:g}", ".", f"{value:.4g}", 0, 0, ".", "."] for t, value in zip(times, measured, strict=True)
        ]
        records += sorted(rows, key=lambda row: float(str(row[1])))

        exposure = exposures[given.size - 1]
        means = (start + slope * min(exposure, plateau) for start, slope, plateau in (truth.pd, truth.efficacy))
        patients.append([name, regimen.name, int(toxic.any()), *(f"{rng.normal(m, truth.noise):.3f}" for m in means)])
    return records, patients


def _exposure(given: FloatArray, regimen: Regimen, pk: Sequence[float], truth: Truth) -> float:
    if truth.cumulative:
        return area(regimen.cycle_hours, given, regimen.dose, pk) / regimen.cycle_hours
    last_day = 24 * (given[-1] // 24)
    return area(last_day + 24, given, regimen.dose, pk) - area(last_day, given, regimen.dose, pk)


def on_each(regimens: Sequence[Regimen], counts: Sequence[int]) -> list[Regimen]:
    return [regimen for regimen, count in zip(regimens, counts, strict=True) for _ in range(count)]


def write_csv(path: Path, rows: Sequence[Row]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    return path


def write_trial(folder: Path, tables: tuple[list[Row], list[Row]], regimens: Sequence[Regimen], **keys: object) -> Path:
    """Writes both tables and a study file, and returns the study file. `keys` are its other keys and sections."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "pk.csv", tables[0])
    write_csv(folder / "patients.csv", tables[1])
    data = keys.pop("data", {})
    assert isinstance(data, dict)
    parts = [tomli_w.dumps({**keys, "data": {"pk": "pk.csv", "patients": "patients.csv", **data}})]
    for regimen in regimens:
        entry = {"name": regimen.name, "dose": regimen.dose, **regimen.model_dump(exclude_defaults=True)}
        parts.append(f"[[regimen]]\n{tomli_w.dumps(entry)}")
    (folder / "study.toml").write_text("\n".join(parts), encoding="utf-8")
    return folder / "study.toml"
