"""Checks of the PK code against answers that can be written down."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import Doses, PkData, Subject
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.pk import StructuralModel, concentration_curves, exposure_metrics, fit_population_pk
from udespe_engine.self_test.checks import Comparison
from udespe_engine.study import PkSettings, Schedule

_ROUNDING = 1e-9  # the tolerance of a closed form, as a share of its value


def closed_forms(_: Progress) -> Iterator[Comparison]:
    """Compare concentrations and an AUC with their closed forms, for each route and up to three compartments."""

    def curves(**values: float) -> FloatArray:
        return StructuralModel(tuple(values)).curves(np.log(list(values.values())))

    def concentration(model: FloatArray, doses: Doses, hour: float) -> float:
        return float(concentration_curves(model, doses, np.array([hour]))[0])

    def exactly(quantity: str, found: float | FloatArray, known: float) -> Comparison:
        return Comparison(quantity, float(found), float(known), _ROUNDING * float(known))

    # 35 mg by mouth each day for 28 days: ka 1, CL 1.8, V 100.
    oral, k = curves(ka=1.0, CL=1.8, V=100.0), 0.018  # k is CL / V
    dose_hours = 24.0 * np.arange(28)
    daily = Doses.of(dose_hours, 35)

    def bateman(hour: float) -> float:
        age = hour - dose_hours[dose_hours <= hour]
        return (35 / (100 * (1 - k)) * (np.exp(-k * age) - np.exp(-age))).sum()

    for hour in (2, 650):
        yield exactly(f"Oral doses, at {hour} h", concentration(oral, daily, hour), bateman(hour))
    # The AUC is the amount eliminated over CL: all that was given, less what is in the body and in the gut.
    eliminated = 28 * 35 - 100 * bateman(672) - (35 * np.exp(dose_hours - 672)).sum()
    yield exactly("Their AUC over the cycle", exposure_metrics(oral, daily, Schedule())["auc_cycle"], eliminated / 1.8)

    infused = concentration(curves(CL=5.0, V=20.0), Doses.of([0], 100, 2), 6)
    yield exactly("An infusion, 4 h after its end", infused, 50 / 5 * (1 - np.exp(-0.5)) * np.exp(-1))

    # CL 5, V 20, Q 12 and V2 60, as rates.
    k10, k12, k21 = 0.25, 0.6, 0.2
    beta, alpha = np.sort(np.roots([1, -(k10 + k12 + k21), k10 * k21]))
    known = 5 * ((alpha - k21) * np.exp(-3 * alpha) + (k21 - beta) * np.exp(-3 * beta)) / (alpha - beta)
    two = curves(CL=5.0, V=20.0, Q=12.0, V2=60.0)
    yield exactly("A bolus into two compartments, at 3 h", concentration(two, Doses.of([0], 100), 3), known)
    three = curves(CL=5.0, V=20.0, Q=12.0, V2=60.0, Q3=1.0, V3=150.0)
    yield exactly("Three compartments at steady state", concentration(three, Doses.of([0], 1e6, 1e5), 9e4), 10 / 5)


def saem(progress: Progress, seed: int = 1) -> Iterator[Comparison]:
    """Compare a fit by SAEM with the exact maximum likelihood estimates.

    At the steady state of an infusion, log C = log(rate / CL) + error. That is a balanced one-way analysis of variance,
    whose estimates have closed forms.
    """
    rng = random_stream(seed, "self-test")
    patients, samples, rate = 40, 5, 10.0
    logs = np.log(rate / 4) - rng.normal(0, 0.3, (patients, 1)) + rng.normal(0, 0.15, (patients, samples))
    within = logs.var(axis=1, ddof=1).mean()
    between = logs.mean(axis=1).var() - within / samples
    minus_2ll = logs.size * (1 + np.log(2 * np.pi * within)) + patients * np.log1p(samples * between / within)

    infused = Subject("", Doses.of([0], 200 * rate, 200)).sampled_at(100.0 + 20 * np.arange(samples))
    subjects = (replace(infused, id=str(number), concentrations=np.exp(row)) for number, row in enumerate(logs))
    model = PkSettings.model_validate({"absorption": "none", "iiv": ["CL"], "error": "log-normal", "fixed": {"V": 2}})
    fit = fit_population_pk(PkData(tuple(subjects)), model, seed, progress=progress.quiet())
    # Each tolerance is at least six of SAEM's Monte Carlo errors, as measured over 200 seeds.
    for quantity, found, known, share in (
        ("CL", fit.estimates["CL"], rate / np.exp(logs.mean()), 0.001),
        ("Variance of log CL", fit.iiv_variance["CL"], between, 0.03),
        ("Residual SD", fit.values["proportional"], np.sqrt(within), 0.03),
    ):
        yield Comparison(quantity, found, float(known), share * float(known))
    yield Comparison("−2 log-likelihood", fit.minus_2ll, float(minus_2ll), 0.8)
