"""Every name in `CurveName` has one class, and every class gives what the rest of the program asks of a curve."""

from typing import get_args

import numpy as np
import pytest

from udespe_engine.response import CURVES
from udespe_engine.response.curves.catalogue import curve_classes, curves_by_name
from udespe_engine.response.curves.log_linear import LogLinear
from udespe_engine.response.self_test_cases import REFERENCE, TIGHT_PRIORS, TWO_STUDIES
from udespe_engine.runtime.stan.runner import STAN_PROGRAMS
from udespe_engine.study import CurveName, CurveSettings

NAMES = get_args(CurveName)


def test_the_curves_are_those_of_curve_name_in_its_order():
    assert tuple(CURVES) == tuple(curve.name for curve in CURVES.values()) == NAMES


def test_a_name_with_no_class_is_refused():
    with pytest.raises(ImportError, match="'unwritten' is in CurveName, but no class"):
        curves_by_name(curve_classes(), (*NAMES, "unwritten"))


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({}, "Newcomer sets no `name`"),
        ({"name": "unlisted"}, "Newcomer is named 'unlisted', which is not in CurveName"),
        ({"name": "log-linear"}, "LogLinear and Newcomer are both named 'log-linear'"),
    ],
)
def test_a_class_with_no_name_of_its_own_is_refused(attributes, message):
    with pytest.raises(ImportError, match=message):
        curves_by_name([*curve_classes(), type("Newcomer", (LogLinear,), attributes)], NAMES)


def test_no_two_curves_share_a_title():
    """The window and the comparison of models tell the curves apart by it."""
    assert len({curve.title for curve in CURVES.values()}) == len(CURVES)


def test_no_curves_self_test_case_displaces_anothers():
    programs = [program for curve in curve_classes() for program in curve.self_test_cases()]
    assert len(programs) == len(set(programs))


@pytest.mark.parametrize("distribution", ["normal", "binary"])
@pytest.mark.parametrize("name", NAMES)
def test_each_curve_states_its_priors_and_can_draw_from_them(name, distribution):
    curve, settings = CURVES[name], TIGHT_PRIORS.model_copy(update={"distribution": distribution})
    assert curve.program in STAN_PROGRAMS and curve.formula and curve.stated_priors(settings)
    assert set(curve.prior_keys) <= set(CurveSettings.model_fields)
    model = curve("pd", TWO_STUDIES, REFERENCE, settings).with_prior_draws(10, np.random.default_rng(0))
    means = model.expected(np.array([[5.0, 20, 80]]))
    assert means.shape == (1, 10, 3) and np.isfinite(means).all()


@pytest.mark.parametrize("name", NAMES)
def test_prior_keys_are_the_priors_that_reach_stan(name):
    def stan_data(settings):
        return repr(CURVES[name]("pd", TWO_STUDIES, REFERENCE, settings).stan_data())

    default = CurveSettings()
    changed = {key: default.model_copy(update={key: value}) for key, value in TIGHT_PRIORS}
    used = {key for key, settings in changed.items() if stan_data(settings) != stan_data(default)}
    assert used == {key for key in CURVES[name].prior_keys if changed[key] != default}
