"""Simulation-based calibration, in brief. `benchmarks/calibration.py` runs every case, at length."""

from dataclasses import replace

import pytest

from benchmarks.calibration import Calibration, Case, one_data_set

RARE = 0.001
QUICK = {
    Case("toxicity", programme=True): 20,
    Case("log-linear", "student-t", programme=True): 20,
    Case("emax", "binary"): 30,
    Case("sigmoid-emax", "normal"): 30,
    Case("i-spline", "student-t"): 20,
    Case("tumour growth", "normal"): 10,
    Case("averaged", "normal"): 100,
    Case("averaged", "student-t", programme=True): 30,
    Case("averaged", "binary", programme=True): 30,
}


def calibration(case, count, **options):
    return Calibration.of([one_data_set(case, number, draws=200, **options) for number in range(count)])


@pytest.mark.slow
@pytest.mark.parametrize("case", QUICK, ids=lambda case: case.name)
def test_intervals_are_calibrated_and_the_truth_is_recovered(case):
    """A brief run that looks wrong is settled by the benchmark's whole 200, which begin with the same data sets."""
    found = calibration(case, QUICK[case])
    if found.uniformity <= RARE:
        found = calibration(case, 200)
    assert found.uniformity > RARE
    assert found.coverage(0.95) > 0.85
    assert found.recovery > 0.8


def test_the_check_fails_a_model_that_is_not_told_of_the_second_study():
    def one_study(outcomes):
        return replace(outcomes, studies=(), spread=None)

    assert calibration(Case("averaged", "normal", programme=True), 50, told=one_study).uniformity < RARE
