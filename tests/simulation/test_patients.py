"""The data generator, beside the paper's formulas as build_scripts/simulated_trials.py writes them out."""

import numpy as np
import pytest

from build_scripts.simulated_trials import area, concentration
from udespe_engine.simulation import true_worth
from udespe_engine.simulation.patients import Arrivals
from udespe_engine.study import build_plan, with_scenario, with_settings

RATES = {  # by toxicity scenario, at the six doses
    1: (0.022, 0.041, 0.080, 0.118, 0.170, 0.231),
    2: (0.000, 0.004, 0.037, 0.111, 0.269, 0.481),
    3: (0.008, 0.031, 0.114, 0.222, 0.382, 0.554),
    4: (0.166, 0.293, 0.497, 0.635, 0.764, 0.858),
}
TYPICAL = (1.0, 1.8, 100.0)


@pytest.mark.parametrize(("scenario", "mtd"), [(1, "70 mg"), (2, "50 mg"), (3, "35 mg"), (4, "15 mg")])
def test_true_dlt_rates_and_the_papers_mtds(scenario, mtd):
    worth = true_worth(with_scenario(build_plan({}), f"{scenario},2,2"))
    assert ([each.p for each in worth.regimens], worth.mtd) == (pytest.approx(RATES[scenario], abs=0.002), mtd)


def test_virtual_patients_have_the_true_rates_noise_and_variances():
    plan = with_settings(with_scenario(build_plan({}), "3,1,1"), {"design.patients": 1000})
    patients = [a.treat(n, plan.regimens[4]) for a in (Arrivals(plan, t) for t in range(4)) for n in range(1000)]
    assert np.mean([p.dlt for p in patients]) == pytest.approx(RATES[3][4], abs=0.025)
    responses = np.array([(p.pd, p.efficacy) for p in patients])
    assert responses.mean(axis=0) == pytest.approx((0.15, 0), abs=0.003)
    assert np.cov(responses.T) == pytest.approx(0.0025 * np.eye(2), abs=0.0002)


@pytest.mark.parametrize("schedule", [{}, {"days": "1-5,9", "cycle_days": 14, "per_day": 2}])
def test_one_patient_step_by_step(schedule):
    """With nothing left to chance, dosing and sampling stop on the first day whose AUC24 reaches τ."""
    truth = {
        "pk": {"iiv_variance": {}, "proportional": 1e-12},
        "toxicity": {"omega": 1e-9, "tau": 21},
        "pd": {"intercept": 0.1, "slope": 0.01, "plateau": 99, "sd": 0},
    }
    plan = build_plan({"regimen": [{"name": "A", "dose": 50 / schedule.get("per_day", 1), **schedule}], "truth": truth})
    regimen, arrivals = plan.regimens[0], Arrivals(plan, 0)
    for day in regimen.dosing_days:
        given = regimen.dose_times[regimen.dose_times < 24 * day]
        auc = area(24 * day, given, regimen.dose, TYPICAL) - area(24 * day - 24, given, regimen.dose, TYPICAL)
        if auc >= 21:
            break
    patient = arrivals.treat(0, regimen)
    assert (1 < day < 5, patient.dlt, patient.doses.times.tolist()) == (True, True, given.tolist())
    assert patient.pd == pytest.approx(0.1 + 0.01 * auc)
    assert true_worth(plan).regimens[0].p == 1  # though on the second schedule the last day's AUC24 is under τ
    subject = arrivals.sampled([patient])[0]
    assert subject.sample_times.tolist() == [time for time in plan.design.sample_times if time <= 24 * day]
    assert subject.concentrations == pytest.approx(concentration(subject.sample_times, given, regimen.dose, TYPICAL))


def test_the_nth_patient_is_the_same_on_any_regimen_and_in_any_size_of_trial():
    plan = with_settings(build_plan({}), {"truth.toxicity.tau": 1e9})
    one, other = Arrivals(plan, 5), Arrivals(with_settings(plan, {"design.patients": 60}), 5)
    low, high = ([a.treat(n, plan.regimens[at]) for n in range(9)] for a, at in ((one, 0), (other, 5)))
    for first, second in zip(one.sampled(low), other.sampled(high), strict=True):
        assert second.concentrations == pytest.approx(7 * first.concentrations)
    assert Arrivals(plan, 6).treat(0, plan.regimens[0]).pd != low[0].pd
