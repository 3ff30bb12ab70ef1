"""Each feature of the model, on simulated data whose truth is known, and against quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import norm

from benchmarks.pk_models import random_trial
from build_scripts.simulated_pk import PkTruth, simulate_pk
from tests.support import refusal, set_column
from udespe_engine.pk import rank_pk_models
from udespe_engine.study import PkSettings

BOLUS = PkTruth({"CL": 5, "V": 40}, days=1, times=(0.5, 2, 4, 8, 16, 24, 36))
ORAL = PkTruth({"ka": 1, "CL": 5, "V": 50}, {"ka": 0.2, "CL": 0.1}, times=(0.5, 1, 2, 4, 8, 23.5, 170, 191))
SDS = {
    "proportional": lambda f, a, b: b * f,
    "constant": lambda f, a, b: a + 0 * f,
    "combined": lambda f, a, b: a + b * f,
    "combined-variance": lambda f, a, b: np.hypot(a, b * f),
    "log-normal": lambda f, a, b: b + 0 * f,
}


def within_errors(fit, truth, errors=3.3):
    values, rse = fit.values, fit.rse_percent
    return {
        name: abs(values[name] - value) < errors * abs(values[name]) * rse[name] / 100 for name, value in truth.items()
    }


def warned(fit, words):
    return any(words in str(warning) for warning in fit.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_every_structure_and_route_is_fitted_without_starting_values(fit, seed):
    truth, patients, model, values = random_trial(seed)
    rows = simulate_pk(truth, patients, seed)
    ours = fit(rows, **model)
    assert ours.minus_2ll < fit(rows, **model, fixed=values).minus_2ll + 3
    assert within_errors(ours, {"CL": values["CL"]}) == {"CL": True}


@pytest.mark.slow
@pytest.mark.parametrize("lloq", [0, 0.06])
@pytest.mark.parametrize("error", SDS)
def test_each_error_model_with_and_without_m3_maximises_the_exact_likelihood(fit, error, lloq):
    scale = np.log if error == "log-normal" else np.asarray

    def noise(level, normal):
        noisy = scale(level) + SDS[error](level, 0.02, 0.15) * normal
        return np.exp(noisy) if error == "log-normal" else noisy

    rows = simulate_pk(replace(BOLUS, variances={"CL": 0.1}, noise=noise, lloq=lloq), 24, 0)
    ours = fit(rows, absorption="none", iiv=["CL"], error=error)
    terms, eta = ours.population.error.terms, np.linspace(-2, 2, 801)
    assert ours.samples.censored.sum() == sum(str(row[3]).startswith("<") for row in rows) >= (30 if lloq else 0)

    def exact(logs):
        clearance, volume, variance, *sizes = np.exp(logs)
        a, b = (dict(zip(terms, sizes, strict=True)).get(term, 0) for term in ("constant", "proportional"))
        total = 0.0
        for s in ours.samples.subjects:
            f = s.doses.amounts[0] / volume * np.exp(-np.outer(clearance * np.exp(eta) / volume, s.sample_times))
            at = scale(s.concentrations), scale(f), SDS[error](f, a, b)
            joint = np.where(s.censored, norm.logcdf(*at), norm.logpdf(*at)).sum(axis=1)
            total += logsumexp(joint + norm.logpdf(eta, 0, np.sqrt(variance))) + np.log(eta[1] - eta[0])
        return -2 * total

    found = np.log(list(ours.values.values()))
    assert ours.minus_2ll == pytest.approx(exact(found), abs=0.4)
    assert exact(found) - minimize(exact, found, method="L-BFGS-B", tol=1e-5).fun < 0.3


def test_a_blq_value_is_not_fitted_as_if_measured(fit):
    rows = simulate_pk(replace(BOLUS, lloq=0.06), 40, 0)
    by_text = fit(rows, absorption="none")
    assert all(within_errors(by_text, BOLUS.typical).values())
    for stand_in in (0, 0.03, 0.06):
        flagged = [
            [*row[:3], stand_in, *row[4:], 1, 0.06] if str(row[3])[0] == "<" else [*row, 0, 0.06] for row in rows[1:]
        ]
        assert fit([[*rows[0], "BLQ", "LLOQ"], *flagged], absorption="none").values == by_text.values
    omitted = fit(rows, absorption="none", blq="omit")
    assert omitted.samples.observed.size == (~by_text.samples.censored).sum() and warned(omitted, "are not fitted")


def test_covariates_and_a_correlation_are_recovered(fit):
    def effects(weight, sex, _):
        return {"CL": (weight / 70) ** 0.75, "V": (1.4 if sex == "M" else 1) * (0.7 if weight >= 80 else 1)}

    rows = simulate_pk(replace(BOLUS, correlation=0.7, effects=effects), 200, 0)
    ours = fit(rows, absorption="none", correlate=["CL", "V"], covariates=["CL:wt", "V:SEX", "V:WT>=80"])
    median = np.median([row[7] for row in rows[1:] if row[1] == 0])
    truth = {"CL": 5 * (median / 70) ** 0.75, "V": 40, "CL:wt": 0.75, "V:SEX": 1.4, "V:WT>=80": 0.7}
    truth |= {"iiv_variance_CL": 0.1, "iiv_covariance_CL_V": 0.7 * np.sqrt(0.1 * 0.05)}
    assert all(within_errors(ours, truth).values())
    assert [effect.reference for effect in ours.model.effects[:2]] == [median, "F"]
    # With each patient's parameters all but known, a correlation has the textbook standard error.
    variances, covariance = ours.iiv_variance, ours.iiv_covariance["CL", "V"]
    textbook = np.sqrt((variances["CL"] * variances["V"] + covariance**2) / 200)
    assert ours.uncertainty.omega_se[0, 1] == pytest.approx(textbook, rel=0.15)


def test_a_category_has_a_factor_for_each_level_and_a_missing_value_is_reported(fit):
    rows = simulate_pk(replace(BOLUS, effects=lambda w, s, _: {"CL": 2 if w > 80 else 0.5 if w < 60 else 1}), 60, 0)
    set_column(
        rows, "SEX", lambda row: "." if row[0] == "P002" else "c" if row[7] > 80 else "B" if row[7] < 60 else "a"
    )
    ours = fit(rows, absorption="none", covariates=["CL:SEX"])
    assert all(within_errors(ours, {"CL": 5, "CL:SEX==B": 0.5, "CL:SEX==c": 2}).values())
    assert warned(ours, "counted as the reference: P002")


@pytest.mark.parametrize(
    ("term", "cell", "words"),
    [("CL:WT", "7o", "is not a number"), ("CL:WT", 0, "has no power"), ("CL:WT>500", 70, "same for every patient")],
)
def test_a_covariate_that_cannot_be_used_is_refused(fit, term, cell, words):
    rows = simulate_pk(BOLUS, 8, 0)
    rows[1][7] = cell
    problem = refusal(lambda: fit(rows, absorption="none", covariates=[term]))
    assert (words in problem.message, problem.column) == (True, "WT")


def test_fixed_values_stay_and_the_rest_is_estimated_around_them(fit):
    rows = simulate_pk(ORAL, 24, 0)
    free = fit(rows)
    held = fit(rows, fixed={"ka": free.estimates["ka"], "iiv_sd_CL": 0.5}, covariates=["V:WT/70=0"])
    assert (held.estimates["ka"], held.iiv_variance["CL"]) == (free.estimates["ka"], 0.25)
    assert set(held.rse_percent) == {"CL", "V", "iiv_variance_ka", "proportional"}
    assert held.estimates == pytest.approx(free.estimates, rel=0.01)


def test_a_typed_in_model_is_not_estimated_and_a_wrong_unit_in_it_is_noticed(fit):
    rows, values = (
        simulate_pk(ORAL, 24, 0),
        {**ORAL.typical, "iiv_variance_ka": 0.2, "iiv_variance_CL": 0.1, "proportional": 0.12},
    )
    typed = fit(rows, fixed=values, estimate=False)
    assert (typed.saem, typed.values, typed.warnings) == (None, values, ())
    assert not typed.uncertainty.coefficients.any()
    for wrong in ({"CL": 120}, {"CL": 5000, "V": 50_000}, {"V": 25}):
        assert warned(fit(rows, fixed=values | wrong), "typed-in PK values disagree")
    linked = {"correlate": ["ka", "CL"], "fixed": values | {"iiv_covariance_CL_ka": 0.2}}
    assert "correlation of 1 or beyond" in refusal(lambda: fit(rows, **linked)).message


def test_oral_and_intravenous_doses_together_give_the_bioavailability(fit):
    oral = simulate_pk(replace(ORAL, effects=lambda *_: {"CL": 2.5, "V": 2.5}), 16, 0)  # F = 0.4
    iv = simulate_pk(replace(ORAL, typical={"CL": 5, "V": 50}), 16, 1)
    rows = [
        [*oral[0], "ROUTE"],
        *([*row, "PO"] for row in oral[1:]),
        *([f"v{row[0]}", *row[1:], "IV"] for row in iv[1:]),
    ]
    both = fit(rows)
    assert all(within_errors(both, {**ORAL.typical, "F": 0.4}).values())
    by_vein = np.array([subject.id.startswith("v") for subject in both.samples.subjects])
    auc_per_dose = both.linearity.dose.auc_per_dose
    assert np.median(auc_per_dose[by_vein]) == pytest.approx(1 / 5, rel=0.2)  # F / CL; 2 standard errors of a median
    assert np.median(auc_per_dose[~by_vein]) == pytest.approx(0.4 / 5, rel=0.2)
    assert "intravenous and some are not" in refusal(lambda: fit(rows, absorption="none")).message


@pytest.mark.slow
def test_infusions_fitted_as_oral_and_a_missing_random_effect_are_warned_of(fit):
    assert warned(fit(simulate_pk(replace(BOLUS, infusion_hours=1), 12, 0)), "Every dose is an infusion")
    assert warned(
        fit(simulate_pk(replace(ORAL, variances={"ka": 0.2, "CL": 0.1, "V": 0.2}), 30, 0)), "V seems to differ"
    )
    assert not fit(simulate_pk(ORAL, 30, 0)).warnings


@pytest.mark.parametrize(("volume", "unseen"), [(40, False), (600, True)])
def test_a_terminal_phase_that_outlasts_the_sampling_is_warned_of(fit, volume, unseen):
    truth = replace(BOLUS, typical={"CL": 5, "V": 20, "Q": 10, "V2": volume})  # half-lives of 10 and 127 h
    assert warned(fit(simulate_pk(truth, 16, 0), absorption="none", compartments=2), "terminal half-life") == unseen


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.001, 0.1, 10, 100, 1000])
def test_a_patient_with_a_wrong_dose_is_pointed_out(fit, factor):
    rows = simulate_pk(BOLUS, 40, 0)
    rows[1][2] *= factor
    first = fit(rows, absorption="none").warnings[0]
    assert first.message.endswith("widens every predicted range: P001.") or 3 <= first.row <= 9


@pytest.mark.slow
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([("mg", 1), ("ug", 1e3), ("g", 1e-3)]),
    st.sampled_from([("ng/mL", 1e3), ("mg/dL", 0.1), ("pg/ml", 1e6)]),
    st.sampled_from([("h", 1), ("min", 60), ("days", 1 / 24)]),
    st.randoms(use_true_random=True),
)
def test_units_and_row_order_change_no_answer(fit, dose, level, time, shuffler):
    rows = simulate_pk(replace(BOLUS, days=2, infusion_hours=1, lloq=0.05), 12, 0)
    model = {"absorption": "none", "error": "combined", "covariates": ["CL:WT"]}
    plain = fit(rows, **model)
    for header, (_, factor) in (("AMT", dose), ("DV", level), ("TIME", time), ("II", time), ("DUR", time)):
        at = rows[0].index(header)
        for row in rows[1:]:
            below = "<" if str(row[at]).startswith("<") else ""
            cell = str(row[at]).lstrip("<")
            row[at] = cell if cell == "." else f"{below}{float(cell) * factor:.15g}"
    header, body = ["ID", f"Time ({time[0]})", f"Dose [{dose[0]}]", f"Conc ({level[0]})", *rows[0][4:]], rows[1:]
    shuffler.shuffle(body)
    ours = fit([header, *body], **model)
    assert ours.values == pytest.approx(plain.values | {"constant": plain.values["constant"] * level[1]}, rel=1e-4)
    assert ours.data.units.volume_label == "L"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        (
            replace(BOLUS, times=(0.25, 0.5, 1, 2, 4, 8, 16, 24), typical={"CL": 5, "V": 20, "Q": 15, "V2": 60}),
            (2, False, False),
        ),
        (
            replace(ORAL, typical={**ORAL.typical, "lag": 0.35}, days=1, times=(0.5, 0.75, 1, 2, 4, 8, 24)),
            (1, True, True),
        ),
    ],
)
def test_find_a_model_ranks_the_true_structure_first(fit, truth, expected):
    data = fit(simulate_pk(truth, 24, 0)).data
    ranking = rank_pk_models(data, PkSettings(), 1)
    best, bics = ranking.candidates[0], [each.bic for each in ranking.candidates]
    assert (best.settings.compartments, best.settings.oral, best.settings.lag) == expected
    assert best.settings.error in ("proportional", "log-normal") and bics == sorted(bics)
    assert best.bic == pytest.approx(best.minus_2ll + best.estimated * np.log(ranking.observations))
    assert PkSettings() in [each.settings for each in ranking.candidates]
    # Near-equivalent error models must come out close, which they do only on one scale.
    alike = {
        each.settings.error: each.bic for each in reversed(ranking.candidates) if each.description == best.description
    }
    assert abs(alike["proportional"] - alike["log-normal"]) < 30
