"""The whole chain."""

import json
import socket
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, area
from tests.support import DAILY, PAPER_RULE, SAFE, SCHEDULES, run_study, set_column, simulated_study
from udespe_engine.base import Cancelled, Progress
from udespe_engine.numerics import Stages
from udespe_engine.output import analysis_json, prepare_plot_data
from udespe_engine.pk import draw_virtual_patients
from udespe_engine.runtime import EmbeddedRunner
from udespe_engine.study import GainSettings, Regimen


def document(analysis):
    result = json.loads(json.dumps(analysis_json(analysis), allow_nan=False))
    del result["pk"]["seconds"]
    return result


def by_name(analysis):
    return {regimen["name"]: regimen for regimen in document(analysis)["regimens"]}


def test_the_examples_converge_at_once_and_recommend(daily, schedules):
    for analysis in (daily, schedules):
        posteriors = [fit.posterior for fit in analysis.responses.fitted.values()]
        assert [(p.converged, p.attempts, p.divergences) for p in posteriors] == [(True, 1, 0)] * 3
        assert analysis.decision.scores[analysis.decision.od].verdict.admissible
        assert analysis.by_rule["paper"].decision.u_error < 0.005
        assert analysis.notes == []
    assert len(daily.trial.patients) == 42
    assert daily.decision.od in ("35 mg", "50 mg")  # the paper's correct doses for this scenario
    assert "70 mg is excluded" in daily.recommendation.reason


def test_predictions_agree_with_plain_simulation(by_paper):
    """One fresh virtual patient a posterior draw, from the fitted values, with the paper's formulas written out."""
    rng, fits, pk = np.random.default_rng(0), by_paper.responses, by_paper.pk
    draws = rng.integers(10_000, size=200_000)
    safety, pd = fits.safety.posterior, fits.pd.posterior
    spread = np.sqrt(pk.iiv_variance["CL"] + pk.uncertainty.coefficient_se[1] ** 2)
    grid = np.geomspace(0.2, 20, 300)
    times, parameters = PAPER_REGIMENS[0].dose_times, [(pk.estimates["ka"], cl, pk.estimates["V"]) for cl in grid]
    unit_auc = [area(672, times, 1, each) - area(648, times, 1, each) for each in parameters]
    gains = []
    for regimen in PAPER_REGIMENS[:5]:
        z = regimen.dose * np.interp(pk.estimates["CL"] * np.exp(rng.normal(0, spread, draws.size)), grid, unit_auc)
        p = expit(safety["phi1"][draws] + np.exp(safety["phi2"][draws]) * np.log(z / fits.safety.reference))
        q = pd["beta1"][draws] + pd["beta2"][draws] * np.log(z / fits.pd.reference) >= 0.5
        s = fits.efficacy.posterior["gamma0"][draws] + (
            fits.efficacy.coefficients[draws] * fits.efficacy.spline.basis(z)
        ).sum(1)
        ours = by_paper.predictions[regimen.name]
        assert (ours.p.mean, ours.q.mean, ours.s.mean) == pytest.approx((p.mean(), q.mean(), s.mean()), abs=0.006)
        exposure = ours.exposure["auc24"]
        assert (exposure.low, exposure.median, exposure.high) == pytest.approx(
            np.quantile(z, [0.025, 0.5, 0.975]), rel=0.03
        )
        gains.append(np.where(p < 0.33, 2 * s + q - 4 * np.maximum(p - 0.2, 0), -1e300))
    gains = np.array(gains)[:, np.max(gains, axis=0) > -1e300]
    winners = (gains.max(axis=0) - gains <= 0.01 * np.abs(gains)).argmax(axis=0)
    u = [standing.u for standing in by_paper.decision.scores.values()]
    assert u == pytest.approx([*np.bincount(winners) / winners.size, 0], abs=0.012)


def test_a_variance_estimated_at_zero_is_still_uncertain(daily):
    fit, regimen = daily.pk, PAPER_REGIMENS[0]
    collapsed = replace(fit, population=replace(fit.population, omega=np.diag([0.3, 1e-6])))
    virtual = draw_virtual_patients(collapsed, {}, daily.trial.infusions, 1)
    exposure = virtual.exposure(regimen, "auc24")
    variances = np.log(exposure).var(axis=1)
    assert np.median(variances) < 1e-3
    assert np.quantile(variances, 0.75) == pytest.approx(fit.uncertainty.omega_se[1, 1] * np.expm1(0.674), rel=0.1)


@pytest.mark.slow
def test_a_patient_with_a_dlt_counts_at_planned_exposure(daily):
    exposure = next(e for e in daily.exposures if e.patient.dlt and e.patient.dose_fraction < 0.3)
    patient, pk = exposure.patient, np.exp(daily.pk.individual[exposure.patient.id])

    def last_day(times):
        return area(times[-1] + 24, times, patient.regimen.dose, pk) - area(times[-1], times, patient.regimen.dose, pk)

    assert exposure.for_endpoint("safety", daily.study) == pytest.approx(last_day(patient.regimen.dose_times))
    assert exposure.for_endpoint("pd", daily.study) == pytest.approx(last_day(patient.doses.times))
    received = run_study(DAILY, {"safety.exposure": "received"}).responses.outcomes["safety"]
    assert received.exposure[received.ids.index(patient.id)] == pytest.approx(last_day(patient.doses.times))


@pytest.mark.slow
def test_each_endpoint_has_its_own_metric():
    analysis = run_study(DAILY, {"safety.metric": "cmax", "pd.metric": "ctrough", "efficacy.metric": "auc_cycle"})
    patient = document(analysis)["patients"][0]
    assert list(patient["exposure"].values()) == [patient["received"][m] for m in ("cmax", "ctrough", "auc_cycle")]
    assert analysis.responses.safety.reference == pytest.approx(analysis.predictions["50 mg"].exposure["cmax"].median)
    assert analysis.predictions["35 mg"].p.mean == pytest.approx(0.15, abs=0.04)


@pytest.mark.slow
def test_zref_moves_phi1_and_no_prediction(daily):
    moved = run_study(DAILY, {"safety.reference": 40})
    assert moved.predictions["50 mg"].p.mean == pytest.approx(daily.predictions["50 mg"].p.mean)
    before, after = daily.responses.safety, moved.responses.safety
    shift = np.exp(before.posterior["phi2"]) * np.log(40 / before.reference)
    np.testing.assert_allclose(after.posterior["phi1"], before.posterior["phi1"] + shift)


def test_a_safety_prior_is_read_at_zref():
    analysis = run_study(DAILY, {"safety.reference": 40, "safety.prior": {"mean": [-1, 0], "sd": [0.01, 1]}})
    assert analysis.responses.safety.posterior["phi1"].mean() == pytest.approx(-1, abs=0.005)


@pytest.mark.slow
def test_the_same_seed_gives_the_same_numbers_offline_and_another_gives_near_ones(daily, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    assert document(run_study(DAILY, stages=Stages())) == document(daily)
    other = [standing.u for standing in run_study(DAILY, {"seed": 2}).decision.scores.values()]
    ours = [standing.u for standing in daily.decision.scores.values()]
    assert other != ours
    assert other == pytest.approx(ours, abs=0.02)


@pytest.mark.slow
def test_the_order_of_regimens_and_exploratory_ones_change_nothing(schedules):
    extra = Regimen(name="what if", dose=120, days="1-5", cycle_days=21, per_day=2, exploratory=True)
    changed = by_name(run_study(SCHEDULES, {"regimen": [extra, *reversed(schedules.study.regimens)]}))
    added = changed.pop("what if")
    assert changed == by_name(schedules)
    assert list(changed) == list(by_name(schedules))[::-1]
    assert (added["u"], added["admissible"], added["gain"]) == (0, False, added["population_gain"])
    assert added["exposure"]["cavg"]["median"] == pytest.approx(
        4 * changed["100 mg (3 days)"]["exposure"]["cavg"]["median"], rel=0.01
    )


class Counting(EmbeddedRunner):
    def __init__(self):
        self.models = []

    def sample(self, job, *arguments):
        self.models.append(job.model)
        return super().sample(job, *arguments)


@pytest.mark.slow
def test_only_the_stages_whose_inputs_changed_run_again():
    stages, runner = Stages(), Counting()
    first = run_study(DAILY, PAPER_RULE, stages=stages, runner=runner)
    second = run_study(DAILY, {**PAPER_RULE, "pd.prior.sd.1": 0.01}, stages=stages, runner=runner)
    assert runner.models == ["safety", "pd", "efficacy", "pd"]
    assert second.pk is first.pk
    assert second.predictions["10 mg"].q.mean > first.predictions["10 mg"].q.mean + 0.3


@pytest.mark.slow
def test_a_new_gain_equals_a_fresh_analysis(daily):
    gain = GainSettings(efficacy=5, toxicity=-1, delta_max=0.5, within_percent=0, basis="population")
    reweighed = daily.with_gain(gain)
    assert document(reweighed) == document(run_study(DAILY, {"gain": gain}))
    assert reweighed.decision.od != daily.decision.od


def test_observed_engagement_is_less_extreme(daily):
    observed = run_study(DAILY, {"pd.engagement": "observed"}).predictions
    assert observed["10 mg"].q.mean > daily.predictions["10 mg"].q.mean
    assert observed["50 mg"].q.mean < daily.predictions["50 mg"].q.mean


@pytest.mark.slow
def test_a_fit_that_stays_unconverged_is_named_in_the_recommendation():
    class Diverging(EmbeddedRunner):
        def sample(self, job, *arguments):
            return replace(super().sample(job, *arguments), divergences=int(job.model == "pd"))

    analysis = run_study(DAILY, PAPER_RULE, stages=Stages(), runner=Diverging())
    assert "the target engagement model has not converged" in analysis.recommendation.reason


def test_a_close_call_and_disagreeing_readings_are_told(schedules):
    schedules = schedules.with_gain(GainSettings(rule="paper"))
    first, second = schedules.decision.ranking[:2]
    assert first.u - second.u < 0.1
    assert f"close call between {first.regimen.name} and {second.regimen.name}" in schedules.recommendation.reason
    other = schedules.with_gain(GainSettings(basis="population")).decision.od
    assert other == schedules.decision.od_other_basis != schedules.decision.od
    assert any(f"on population averages, {other} has the highest u" in warning for warning in schedules.warnings)


def test_cancelling_stops_the_work():
    seen = []
    progress = Progress(lambda stage, _: (seen.append(stage), len(seen) == 5 and progress.cancel()))
    with pytest.raises(Cancelled):
        run_study(DAILY, stages=Stages(), progress=progress)
    assert len(seen) == 5


class TestUnusualTrials:
    @pytest.fixture
    def run(self, tmp_path):
        def analysed(*arguments, **keys):
            analysis = run_study(simulated_study(tmp_path, *arguments, **keys))
            assert document(analysis) and prepare_plot_data(analysis, Progress())
            return analysis

        return analysed

    @pytest.mark.slow
    def test_three_patients(self, run):
        analysis = run((3, 0, 0, 0, 0, 0))
        assert (analysis.decision.od, analysis.responses.fitted) == ("10 mg", {})
        assert analysis.recommendation.reason.startswith("Too early") and analysis.recommended is None
        assert analysis.recommendation.reason.endswith("the next cohort gets 15 mg.")
        assert any("uses the dose-only BLRM" in warning for warning in analysis.warnings)
        blrm = analysis.toxicity.by_regimen["15 mg"].rate
        assert analysis.predictions["15 mg"].p.mean == pytest.approx(blrm.mean, abs=0.005)

    @pytest.mark.slow
    def test_one_patient(self, run):
        assert any("rests on 1 patient" in warning for warning in run((1, 0, 0, 0, 0, 0)).warnings)

    @pytest.mark.slow
    def test_no_dlt(self, run):
        analysis = run((3, 3, 6, 6, 0, 0))
        assert analysis.decision.od in ("35 mg", "50 mg")
        assert any("No patient had a DLT" in warning for warning in analysis.warnings)

    @pytest.mark.slow
    def test_all_dlts(self, run):
        analysis = run((6, 3, 0, 0, 0, 0), Truth(toxicity=(0.1, 0.1)))
        assert (analysis.decision.od, analysis.decision.mgd, analysis.decision.mtd) == (None, None, None)
        assert analysis.recommendation.reason.startswith("No regimen can be recommended. None is admissible.")

    @pytest.mark.slow
    def test_no_dlt_column(self, run):
        analysis = run(change=lambda _, patients: [row.pop(2) for row in patients])
        assert analysis.decision.od is None
        assert "no patient is evaluable" in analysis.recommendation.reason

    @pytest.mark.slow
    def test_constant_endpoints(self, run):
        analysis = run(change=lambda _, patients: [set_column(patients, name, 0.2) for name in ("PD", "EFFICACY")])
        assert analysis.decision.od == "10 mg"
        assert sum("is 0.2 in every patient" in warning for warning in analysis.warnings) == 2

    @pytest.mark.slow
    def test_flat_curves_are_not_called_equally_effective(self, run):
        analysis = run((6, 6, 6, 6, 0, 0), replace(SAFE, pd=(0.7, 0, 0), efficacy=(0.2, 0, 0)))
        assert analysis.decision.od == "10 mg"
        assert "no gradient of benefit was found" in analysis.recommendation.reason

    @pytest.mark.slow
    def test_a_reversed_sign_is_warned_of(self, run):
        analysis = run((6, 6, 6, 6, 0, 0), change=lambda _, p: set_column(p, "EFFICACY", lambda row: -float(row[4])))
        assert any("Efficacy gets worse as exposure rises" in warning for warning in analysis.warnings)

    @pytest.mark.slow
    def test_missing_samples_and_endpoints(self, run):
        def change(records, patients):
            records[:] = [row for row in records if row[0] != "002" or row[4] == 1]
            patients[3][3] = patients[4][4] = ""

        analysis = run(change=change)
        patients = {patient["id"]: patient for patient in document(analysis)["patients"]}
        times, typical = PAPER_REGIMENS[0].dose_times, list(analysis.pk.estimates.values())
        assert [name for name, patient in patients.items() if not patient["own_pk"]] == ["002"]
        assert patients["002"]["received"]["auc_cycle"] == pytest.approx(area(672, times, 10, typical))
        own = np.exp(analysis.pk.individual["003"])
        assert patients["003"]["received"]["auc_cycle"] == pytest.approx(area(672, times, 10, own))
        assert [len(outcomes.ids) for outcomes in analysis.responses.outcomes.values()] == [12, 11, 11]
        assert any("population's PK: 002" in warning for warning in analysis.warnings)

    @pytest.mark.slow
    @pytest.mark.parametrize(
        "tempting",
        [Regimen(name="x", dose=6 * 15), Regimen(name="x", dose=28 * 20, days="1", allow_untried_schedule=True)],
        ids=["sixfold jump", "a cycle's dose at once"],
    )
    def test_a_leap_is_never_chosen_even_with_the_best_gain(self, run, tempting):
        gain = {"toxicity": 0, "delta_max": 0.99, "basis": "population"}
        keys = {"safety": {"metric": "cavg"}, "gain": gain, "escalation": {"reference_dose": 500}}
        analysis = run((12, 12, 0), regimens=(*PAPER_REGIMENS[:2], tempting), **keys)
        scores = analysis.decision.scores
        assert scores["x"].gain > scores["15 mg"].gain and scores["x"].verdict.overdose < 0.25
        assert (scores["x"].u, scores["x"].u0, analysis.decision.od, analysis.decision.mgd) == (
            0,
            0,
            "15 mg",
            "15 mg",
        )
