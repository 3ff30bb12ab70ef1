from collections import Counter

import numpy as np
import pytest

from build_scripts.simulated_trials import write_trial
from tests.support import refusal, run_study, simulated_study
from udespe_engine import escalate
from udespe_engine.numerics import FOR_A_STUDY
from udespe_engine.output import simulation_json
from udespe_engine.pk import estimate_population_pk, fit_population_pk
from udespe_engine.simulation import plan_from_study, simulate_trials, trials, true_worth
from udespe_engine.simulation.patients import Arrivals
from udespe_engine.simulation.trials import Simulator
from udespe_engine.study import DESIGN_NAMES, Study, build_plan, load_plan, with_scenario, with_settings, write_plan

PLAN = with_scenario(build_plan({}), "2,2,3")


def given(outcome):
    return [(patient.regimen.name, patient.dlt, patient.pd) for patient in outcome.patients]


@pytest.fixture
def assessments(monkeypatch):
    """The arguments and the result of each analysis."""
    calls, assess = [], trials.assess_regimens
    monkeypatch.setattr(trials, "assess_regimens", lambda *given: calls.append((given, assess(*given))) or calls[-1][1])
    return calls


@pytest.mark.slow
def test_designs_share_their_patients_and_do_not_affect_each_other(assessments):
    together = Simulator(PLAN).run(3, list(DESIGN_NAMES))
    assert given(together["blrm"]) == given(together["one-step"])
    assert all(given(outcome)[:24] == given(together["blrm"])[:24] for outcome in together.values())
    assert len({regimen for regimen, *_ in given(together["top-two"])[24:]}) <= 2
    for design, analyses in (
        ("blrm", []),
        ("one-step", [42]),
        ("two-step", [24, 42]),
        ("multi-step", range(24, 43, 3)),
    ):
        assessments.clear()
        alone = Simulator(PLAN).run(3, [design])[design]
        assert (given(alone), alone.od, alone.mtd) == (
            given(together[design]),
            together[design].od,
            together[design].mtd,
        )
        assert [len(result.trial.patients) for _, result in assessments] == list(analyses)


def as_files(folder, plan, trial):
    records = [["ID", "TIME", "AMT", "DV"]]
    for subject in trial.pk.subjects:
        rows = [[subject.id, t, a, "."] for t, a in zip(subject.doses.times, subject.doses.amounts, strict=True)]
        rows += [[subject.id, t, ".", c] for t, c in zip(subject.sample_times, subject.concentrations, strict=True)]
        records += sorted(rows, key=lambda row: row[1])
    patients = [[p.id, p.regimen.name, int(p.dlt), p.pd, p.efficacy] for p in trial.patients]
    tables = records, [["ID", "REGIMEN", "DLT", "PD", "EFFICACY"], *patients]
    escalation = plan.escalation.model_dump(exclude_none=True, exclude={"guards"})
    return write_trial(folder, tables, plan.regimens, escalation=escalation)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["2,2,3", "3,2,1"])
def test_a_simulated_trial_decides_as_its_data_would_in_a_real_study(tmp_path, assessments, scenario):
    """The files hold no truth, so neither did the simulated analysis."""
    plan = with_settings(with_scenario(PLAN, scenario), {"escalation.guards": True})
    outcome = Simulator(plan, precision=FOR_A_STUDY).run(0, ["one-step"])["one-step"]
    (study, trial, pk, *_), simulated = assessments[0]
    assert type(study) is Study
    real = run_study(as_files(tmp_path, plan, trial))
    assert np.exp(pk.population.coefficients) == pytest.approx(list(real.pk.estimates.values()), rel=0.01)
    assert pk.population.coefficients[1] != pytest.approx(np.log(1.8), abs=1e-3)
    for ours, theirs in zip(simulated.decision.scores.values(), real.decision.scores.values(), strict=True):
        assert (ours.u, ours.u0) == pytest.approx((theirs.u, theirs.u0), abs=0.025)
    assert (outcome.od, outcome.mtd) == (real.decision.od, escalate(tmp_path / "study.toml")["mtd"])


def test_the_quick_pk_estimate_is_the_full_fits(daily):
    quick, full = (fit(daily.trial.pk, daily.study.pk, 4) for fit in (estimate_population_pk, fit_population_pk))
    assert quick.population.coefficients.tolist() == full.population.coefficients.tolist()
    assert quick.eta == pytest.approx(full.eta, abs=2e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "regimen": [{"name": f"{d}", "dose": d, "days": "1,8,15", "infusion_hours": 1} for d in (100, 200, 300)],
            "pk": {"absorption": "none", "compartments": 2, "iiv": ["CL"], "error": "log-normal"},
            "truth": {"pk": {"Q": 5, "V2": 80, "error": "log-normal"}},
        },
        {
            "regimen": [{"name": f"{d} {s}", "dose": d, "days": s} for d in (20, 35) for s in ("1-14", "1-21")],
            "safety": {"metric": "cavg"},
            "pk": {"lag": True, "error": "combined"},
            "truth": {"pk": {"lag": 0.4, "constant": 0.01}},
            "gain": {"basis": "population"},
        },
    ],
)
def test_other_regimens_and_pk_models(assessments, keys):
    plan = build_plan({**keys, "design": {"patients": 24, "escalation_patients": 15}})
    outcome = Simulator(plan).run(0, ["two-step"])["two-step"]
    assert (outcome.failure, len(outcome.patients), outcome.od is not None) == (None, 24, True)
    pk = assessments[-1][0][2]
    estimates = dict(zip(pk.model.structure.parameters, np.exp(pk.population.coefficients), strict=True))
    assert estimates == pytest.approx(plan.truth.pk.typical, rel=0.35)


def test_a_failed_fit_is_counted_and_reported(monkeypatch):
    estimate, calls = trials.estimate_population_pk, Counter()

    def failing(*arguments):
        calls["made"] += 1
        if calls["made"] in (2, 3):
            raise np.linalg.LinAlgError
        return estimate(*arguments)

    monkeypatch.setattr(trials, "estimate_population_pk", failing)
    simulation = simulate_trials(PLAN, ["one-step"], 5, workers=1)
    tally = simulation.tallies["one-step"]
    assert (tally.trials, tally.failed, tally.failed_trials) == (5, 2, [2, 3])
    assert (sum(tally.sums["od"]), sum(tally.sums["mtd"]), tally.sums["no_choice"]) == (3, 5, [0])
    assert "failed in 2 trials" in simulation.warnings[0] and "LinAlgError" in simulation.warnings[0]


def test_too_few_samples_is_a_failure_with_its_reason():
    plan = with_settings(PLAN, {"design.patients": 3, "design.sample_times": [1]})
    assert "Too few concentrations" in Simulator(plan).run(0, ["one-step"])["one-step"].failure


@pytest.mark.parametrize("example", ["daily", "schedules"])
def test_a_fitted_study_as_the_truth_has_the_studys_predictions(request, tmp_path, example):
    analysis = request.getfixturevalue(example)
    plan, _ = plan_from_study(analysis)
    for each in true_worth(plan).regimens:
        predicted = analysis.predictions[each.regimen.name]
        assert (each.p, each.s) == pytest.approx((predicted.p.mean, predicted.s.mean), abs=0.015)
        assert each.exposure["pd"][1] == pytest.approx(
            predicted.exposure[analysis.study.metrics["pd"]].median, rel=0.02
        )
    write_plan(plan, tmp_path / "plan.toml")
    assert load_plan(tmp_path / "plan.toml") == plan
    assert Simulator(plan).run(0, ["two-step"])["two-step"].failure is None


@pytest.mark.slow
def test_units_and_covariates_are_carried_into_the_truth(tmp_path):
    def weigh_and_convert(records, patients):
        for row in records[1:]:
            row[3] = row[3] if row[3] == "." else 1000 * float(row[3])
        for number, row in enumerate(patients):
            row.append(40 + 25 * (number % 3) if number else "WT")

    keys = {"data": {"dose_unit": "mg", "concentration_unit": "ng/mL"}, "pk": {"covariates": ["V:WT=1"]}}
    analysis = run_study(simulated_study(tmp_path, change=weigh_and_convert, **keys))
    plan, notes = plan_from_study(analysis)
    assert plan.truth.pk.iiv_variance["V"] == pytest.approx(np.log([40, 65, 90]).var(), rel=1e-3)
    assert (plan.pk.iiv, plan.pk.covariates, "covariates" in notes[1]) == (("ka", "CL", "V"), (), True)
    exposure = analysis.predictions["25 mg"].exposure["auc24"].median
    assert true_worth(plan).regimens[2].exposure["pd"][1] == pytest.approx(exposure, rel=0.03)
    arrivals = Arrivals(plan, 0)
    assert 100 < arrivals.sampled([arrivals.treat(0, plan.regimens[2])])[0].concentrations.max() < 3000


def test_a_study_with_no_safety_curve_cannot_be_a_truth(tmp_path):
    analysis = run_study(simulated_study(tmp_path, counts=(2, 2, 0, 0, 0, 0)))
    assert "Safety has no curve" in refusal(lambda: plan_from_study(analysis)).message


@pytest.mark.parametrize(
    ("keys", "guarded"),
    [
        ({}, False),
        ({"escalation": {"guards": True}}, True),
        ({"escalation": {"prior": {"sd": [2, 1]}}}, True),
        ({"regimen": [{"name": "a", "dose": 10}, {"name": "b", "dose": 20}]}, True),
        ({"regimen": [{"name": "a", "dose": 10}, {"name": "b", "dose": 20}], "escalation": {"guards": False}}, False),
    ],
)
def test_the_guards_are_on_in_every_plan_but_the_papers(keys, guarded):
    assert build_plan(keys).as_study("one-step").guarded is guarded


@pytest.mark.slow
def test_the_mean_stated_chance_and_the_good_share_are_those_of_the_trials(cache):
    plan = with_scenario(build_plan({"format": 2}), "2,2,2")
    outcomes = [Simulator(plan).run(trial, ["one-step"])["one-step"] for trial in range(4)]
    found = simulation_json(simulate_trials(plan, ["one-step"], 4, workers=1))
    assert true_worth(plan).good == ("35 mg",)
    assert found["mean_chance_good"] == pytest.approx(np.mean([each.chance_good for each in outcomes]), abs=1e-3)
    assert found["good_percent"] == 25 * sum(each.od == "35 mg" for each in outcomes)
