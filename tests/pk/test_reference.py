"""Public data sets, unedited and with no starting values, against NONMEM, Monolix and nlmixr2."""

from functools import cache

import pytest

from benchmarks.pk_reference import CASES
from tests.support import reference
from udespe_engine import check

BY_NAME = {case.name: case for case in CASES}


@pytest.fixture(params=BY_NAME)
def case(request):
    reference(f"pk/{request.param}")
    return BY_NAME[request.param]


@cache
def at_their_estimates(name):
    return BY_NAME[name].at_their_estimates(1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 6))
def test_the_estimates_agree_and_the_likelihood_is_as_good(case, seed):
    ours, theirs = case.fit(seed), case.expected
    assert (ours["subjects"], ours["observations"], ours["converged"]) == (
        theirs["subjects"],
        theirs["observations"],
        True,
    )
    for name, value in case.typical.items():
        assert (ours["estimates"] | ours["covariates"])[name] == pytest.approx(value, rel=case.tolerance[name])
    assert ours["minus_2ll"] < at_their_estimates(case.name)["minus_2ll"] + 3
    assert ours["iiv_variance"]["CL"] == pytest.approx(theirs["iiv_variance"]["CL"], rel=0.1)
    assert sorted(filter(None, ours["error"].values())) == pytest.approx(sorted(theirs["error"].values()), rel=0.1)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("theophylline-monolix", 341.4),  # by importance sampling, from the case's notes
        ("warfarin-monolix", 657.358),
        ("phenobarbital", 871.147),
        ("two-compartment-bolus", 857.644),
        ("two-compartment-blq", 602.455),
    ],
)
def test_typed_in_estimates_give_the_published_likelihood(name, published):
    reference(f"pk/{name}")
    ours = at_their_estimates(name)
    assert (ours["minus_2ll"], ours["estimated"], ours["rse_percent"]) == (pytest.approx(published, abs=1), False, {})
    assert not any("typed-in" in warning for warning in ours["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", ["theophylline", "theophylline-monolix"])
def test_theophylline_agrees_in_every_value(name, seed):
    _, expected = reference(f"pk/{name}")
    ours = BY_NAME[name].fit(seed)
    assert ours["estimates"] == pytest.approx(expected["estimates"], rel=0.05)
    assert ours["iiv_variance"] == pytest.approx(expected["iiv_variance"], rel=0.3)
    assert ours["error"] == pytest.approx({"proportional": 0, **expected["error"]}, rel=0.1)
    if "minus_2ll" in expected:
        assert ours["minus_2ll"] == pytest.approx(341.4, abs=0.5)


def test_standard_errors_agree_with_monolix_linearisation():
    _, expected = reference("pk/theophylline-monolix")
    theirs = {k.replace("iiv_sd", "iiv_variance"): v * (1 + ("iiv" in k)) for k, v in expected["rse_percent"].items()}
    assert BY_NAME["theophylline-monolix"].fit(1)["rse_percent"] == pytest.approx(theirs, rel=0.1)


def test_the_file_of_nonmem_predictions_loads_unedited():
    folder, expected = reference("pk/nonmem-predictions")
    ours = check(folder / "nmtest.csv")
    assert (ours["subjects"], ours["observations"]) == (expected["subjects"], expected["observations"])
