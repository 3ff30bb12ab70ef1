"""Whole trials from an independent simulator. `benchmarks/protocols.py` runs many more of every protocol."""

import numpy as np
import pytest

from tests.protocols.recovery import METRICS, assess, recovery
from tests.protocols.simulator import PROTOCOLS, treat, truth, write_trial

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["antibody", "tablet"])
def test_thirty_trials_with_several_features_are_as_right_as_tidy_ones(name):
    found, control = recovery(PROTOCOLS[name], 30), recovery(PROTOCOLS[name].control, 30)
    assert found.worst_exposure < 0.05 and found.dropped == 0
    for endpoint in "pqs":
        excess, standard_error = found.excess_bias(control, endpoint)
        assert excess < 2 * standard_error


@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_patient_counts_at_the_exposure_that_drove_the_outcome(name, tmp_path):
    protocol = PROTOCOLS[name]
    patients = treat(protocol, seed=0)
    found = assess(write_trial(tmp_path, protocol, patients))
    for endpoint in ("safety", "pd"):
        pairs = [(true, own) for true, own in zip(patients, found.exposures, strict=True) if true.fully_dosed]
        errors = np.log([own.for_endpoint(endpoint, found.study) / true.exposures[endpoint] for true, own in pairs])
        with_dlt = np.array([bool(true.dlt_day) for true, _ in pairs])
        assert abs(np.median(errors)) < 0.03 and abs(np.median(errors[with_dlt])) < 0.1
        assert all(own.patient.evaluable for _, own in pairs)
    for regimen, true in truth(protocol).items():  # the median of 36 patients has a standard error of about 7%
        medians = {metric: found.predictions[regimen].exposure[metric].median for metric in METRICS}
        assert medians == pytest.approx({metric: true[metric] for metric in METRICS}, rel=0.2)


def test_patients_who_leave_on_progression_make_no_gradient():
    found = recovery(PROTOCOLS["progressors leave"], 8)
    shrinkage = found.errors["s"].mean(axis=0)
    assert shrinkage[-1] - shrinkage[0] < 0.03
