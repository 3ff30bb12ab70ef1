"""The choices of model, on their way from the study file to the decision."""

import numpy as np
import pytest

from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, on_each, simulate, write_csv, write_trial
from tests.support import DAILY, SAFE, edited_example, refusal, run_study, simulated_study
from udespe_engine.base import Progress
from udespe_engine.data import read_study_data
from udespe_engine.meeting import compare_response_models
from udespe_engine.numerics import FOR_A_STUDY, Stages
from udespe_engine.output import analysis_json
from udespe_engine.pk import fit_population_pk, patient_exposures, with_exposure_uncertainty
from udespe_engine.response import DirectRunner
from udespe_engine.study import load_study, with_settings

QUICKLY = {"runner": DirectRunner(FOR_A_STUDY.draws), "stages": Stages()}


@pytest.mark.slow
def test_every_rule_is_always_given_and_the_studys_own_decides(daily, by_paper):
    documents = [analysis_json(each) for each in (daily, by_paper, run_study(DAILY, {"gain.rule": "robust"}))]
    assert [(document["rule"], document["basis"]) for document in documents] == [
        ("expected-gain", "population"),
        ("paper", "sampled"),
        ("robust", "population"),
    ]
    by_robust = documents[-1]
    assert len({document["reason"] for document in documents}) == 3
    for document in documents:
        own = document["rules"][document["rule"]]
        assert document["rules"] == by_robust["rules"] and (document["od"], document["mgd"]) == (own["od"], own["mgd"])
        assert [regimen["u"] for regimen in document["regimens"]] == [regimen["u"] for regimen in own["regimens"]]
    switched = daily.with_gain(with_settings(daily.study, {"gain.rule": "robust"}).gain)
    assert analysis_json(switched) | {"pk": None} == by_robust | {"pk": None}  # which holds a timing


def test_under_the_robust_rule_too_a_drug_with_no_gradient_is_said_to_have_none(tmp_path):
    flat = Truth(toxicity=SAFE.toxicity, pd=(0.7, 0, 99), efficacy=(0.2, 0, 99))
    analysis = run_study(simulated_study(tmp_path, (6, 6, 6, 6, 6, 0), flat), {"gain.rule": "robust"}, **QUICKLY)
    assert analysis.decision.od in ("10 mg", "15 mg") and "no gradient" in analysis.recommendation.reason


@pytest.mark.slow
def test_the_comparison_finds_the_plateau_that_the_line_lacks_and_says_where_it_cannot_tell(daily):
    models, metrics = compare_response_models(daily, ["pd"], Progress())
    line = next(each for each in models.candidates if each.in_use)
    assert line.name == "Log-linear" and models.worse(line) and "in use predicts worse" in models.sentence
    assert len(models.candidates) == 8 and all(each.converged for each in models.candidates)
    assert not metrics.worse(next(each for each in metrics.candidates if each.in_use))
    assert "cannot tell" in metrics.sentence


def test_a_second_toxicity_is_predicted_and_its_weight_lowers_the_dose(tmp_path):
    def chronic(_, patients):
        for row in patients:
            row.append("SAFETY2" if row[0] == "ID" else int(row[1] in ("35 mg", "50 mg")))

    study = simulated_study(tmp_path, (4, 4, 6, 6, 6, 0), change=chronic, second_safety={"name": "Rash"})
    weighted = run_study(study, {"gain.second_safety": -4, "gain.basis": "population"}, **QUICKLY)
    free = weighted.with_gain(with_settings(weighted.study, {"gain.second_safety": 0}).gain)
    rates = [weighted.predictions[regimen.name].r.mean for regimen in PAPER_REGIMENS]
    assert rates == sorted(rates) and np.average(rates[:5], weights=(4, 4, 6, 6, 6)) == pytest.approx(12 / 26, abs=0.1)
    for name, standing in weighted.decision.scores.items():
        assert standing.terms[3] == pytest.approx(-4 * standing.prediction.r.mean)
        assert standing.terms[:3] == free.decision.scores[name].terms[:3]
    assert weighted.decision.scores[weighted.decision.od].regimen.dose < 35
    assert free.decision.scores[free.decision.od].regimen.dose >= 35


def test_best_change_from_a_tumours_table_is_the_efficacy_column_again(daily, tmp_path):
    study = edited_example(tmp_path)
    scans = [
        (patient.id, day, 80 * size)
        for patient in daily.trial.patients
        for day, size in ((-3, 1), (42, 1 - patient.efficacy), (84, 1.1 - patient.efficacy))
    ]
    settings = {"data.tumours": write_csv(tmp_path / "scans.csv", [("ID", "DAY", "SIZE"), *scans])}
    both = with_settings(load_study(study), settings)
    assert refusal(read_study_data(both).require_trial).answers[1].value == "tumours"
    trial = read_study_data(with_settings(both, {"efficacy.source": "tumours"})).require_trial()
    assert [p.efficacy for p in trial.patients] == pytest.approx([p.efficacy for p in daily.trial.patients])


@pytest.mark.slow
def test_a_binary_endpoints_prediction_is_a_response_rate(tmp_path):
    study = simulated_study(tmp_path, (6, 6, 6, 6, 6, 0), efficacy={"distribution": "binary", "model": "log-linear"})
    analysis = run_study(study, {"efficacy.response_from": 0.2}, **QUICKLY)
    seen = [patient.efficacy for patient in analysis.trial.patients]
    assert set(seen) == {0, 1}
    for ruling in analysis.by_rule.values():
        rates = [ruling.predictions[regimen.name].s.mean for regimen in PAPER_REGIMENS[:5]]
        assert rates == sorted(rates) and np.mean(rates) == pytest.approx(np.mean(seen), abs=0.1)


def two_studies(folder, count):
    """The other study clears the drug twice as fast, and its PD is 0.15 higher."""
    other = Truth(toxicity=SAFE.toxicity, clearance=2 * SAFE.clearance, pd=(SAFE.pd[0] + 0.15, *SAFE.pd[1:]))
    (records, patients), (more, others) = (
        simulate(on_each(PAPER_REGIMENS, (count,) * 4 + (0, 0)), truth, seed)
        for seed, truth in enumerate((SAFE, other))
    )
    patients = [[*patients[0], "STUDY"], *([*row, "Own"] for row in patients[1:])]
    patients += [[f"X{name}", *cells, "Other"] for name, *cells in others[1:]]
    records += [[f"X{name}", *cells] for name, *cells in more[1:]]
    return write_trial(folder, (records, patients), PAPER_REGIMENS, pooling={"target": "Own"})


@pytest.mark.slow
def test_pooled_studies_share_pk_and_pd_and_their_differences_are_found(tmp_path):
    analysis = run_study(two_studies(tmp_path, 8), **QUICKLY)
    assert {e: len(fit.outcomes.ids) for e, fit in analysis.responses.fitted.items()} == {
        "safety": 32,
        "pd": 64,
        "efficacy": 32,
    }
    found = {each.name: each for each in analysis.agreement}
    for name, truth in {"PK: CL": 2, "PK: V": 1, "Target engagement": 0.15, "Efficacy": 0}.items():
        gap = found[name].difference
        assert abs(gap.mean - truth) < (gap.high - gap.low) * 3 / 4  # three standard errors
    assert found["PK: CL"].differs and found["Target engagement"].differs and not found["Efficacy"].counts
    assert any("higher in Other" in caveat for caveat in analysis.recommendation.caveats)
    own = [e.received["auc24"] / e.patient.regimen.dose for e in analysis.exposures if not e.patient.other_study]
    assert analysis.predictions["25 mg"].exposure["auc24"].median == pytest.approx(25 * np.median(own), rel=0.1)


@pytest.mark.slow
def test_with_sparse_samples_each_exposures_spread_is_its_real_error(tmp_path):
    """With no noise, this truth's efficacy is a hundredth of the patient's true exposure."""
    truth = Truth(toxicity=SAFE.toxicity, times=(2, 23.5), efficacy=(0, 0.01, 999), noise=0)
    fixed = {"ka": truth.ka, "CL": truth.clearance, "V": truth.volume, "proportional": truth.proportional}
    fixed |= {"iiv_variance_ka": truth.variances[0], "iiv_variance_CL": truth.variances[1]}
    study = load_study(simulated_study(tmp_path, (0, 0, 0, 200, 0, 0), truth, pk={"fixed": fixed}))
    trial = read_study_data(study).require_trial()
    pk = fit_population_pk(trial.pk, study.pk, 1, progress=Progress())
    exposures = with_exposure_uncertainty(
        pk, patient_exposures(pk, trial.patients, progress=Progress()), 1, progress=Progress()
    )
    errors = np.array([np.log(100 * e.patient.efficacy / e.received["auc24"]) / e.spread["auc24"] for e in exposures])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=3 / np.sqrt(2 * 200))
