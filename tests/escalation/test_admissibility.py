"""The safety rules."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from build_scripts.simulated_trials import PAPER_REGIMENS
from udespe_engine.data import Patient, planned_doses
from udespe_engine.escalation import (
    fit_dose_toxicity,
    judge_admissibility,
    maximum_tolerated,
    reference_regimen,
    with_reference_written,
)
from udespe_engine.study import Regimen, Study, load_study, with_settings, write_study


def treated(regimens, *cohorts):
    """Each cohort is (patients, DLTs), on the regimen in the same position."""
    return [
        Patient(f"{regimen.name}/{n}", regimen, n < dlts, None, None, planned_doses(regimen, regimen.dose), True)
        for regimen, (count, dlts) in zip(regimens, cohorts, strict=False)
        for n in range(count)
    ]


def judge(study, patients):
    reference = reference_regimen(study, patients)
    return judge_admissibility(study, fit_dose_toxicity(patients, study.regimens, reference, study.escalation.prior))


def admissible(study, patients):
    return {name for name, verdict in judge(study, patients).items() if verdict.admissible}


def study_of(*regimens, **escalation):
    return Study(regimen=regimens, escalation=escalation)


def test_overdose_control_and_the_mtd():
    study = study_of(*PAPER_REGIMENS)
    found = judge(study, treated(PAPER_REGIMENS, (3, 0), (3, 0), (6, 0), (9, 2), (9, 4)))
    assert [verdict.admissible for verdict in found.values()] == [True, True, True, True, False, False]
    assert found["50 mg"].reason == f"{found['50 mg'].overdose:.0%} chance that its DLT rate exceeds 33% (limit 25%)"
    assert maximum_tolerated(study, found) == "35 mg"


def test_no_level_is_skipped_and_nobody_evaluable_means_nothing_is_admissible():
    study = study_of(*PAPER_REGIMENS)
    found = judge(study, treated(PAPER_REGIMENS, (9, 0), (9, 0), (9, 0)))
    assert (found["35 mg"].admissible, found["50 mg"].reason) == (True, "it would skip 35 mg, which has not been tried")
    assert admissible(study, []) == set()


@pytest.mark.parametrize(
    ("candidate", "words"),
    [
        (Regimen(name="x", dose=90), "single dose is 6.00 times"),
        (Regimen(name="x", dose=15 * 28, days="1", allow_untried_schedule=True), "single dose is 28.0 times"),
        (Regimen(name="x", dose=15, days="1-7", per_day=3, allow_untried_schedule=True), "daily dose is 3.00 times"),
        (Regimen(name="x", dose=15, days="1-14"), "has had its schedule"),
        (Regimen(name="x", dose=12, exploratory=True), "exploratory"),
    ],
)
def test_steps_that_are_never_allowed_even_where_the_blrm_would(candidate, words):
    study = study_of(*PAPER_REGIMENS[:2], candidate, reference_dose=500)
    verdict = judge(study, treated(PAPER_REGIMENS, (30, 0), (30, 0)))["x"]
    assert verdict.overdose < 0.25
    assert (verdict.admissible, words in verdict.reason) == (False, True)


def test_intensity_consent_and_the_settable_step():
    weekly = Regimen(name="weekly", dose=20, days="1,8,15,22")
    daily = [Regimen(name=f"{dose} daily", dose=dose, allow_untried_schedule=True) for dose in (5, 5.5, 10)]
    patients = treated([weekly], (30, 0))
    found = judge(study_of(weekly, *daily, reference_dose=200), patients)
    assert found["5 daily"].admissible
    assert "would skip 5 daily" in found["5.5 daily"].reason
    assert "dose intensity is 3.50 times" in found["10 daily"].reason
    assert admissible(study_of(weekly, daily[2], reference_dose=200, max_increase=3.5), patients) == {
        "weekly",
        "10 daily",
    }


EXTRA = st.builds(
    Regimen,
    name=st.just("extra"),
    dose=st.sampled_from([1, 12, 30, 50, 60, 140, 300, 2000]),
    days=st.sampled_from(["1-28", "1", "1-3,8-10"]),
    per_day=st.sampled_from([1, 2]),
    exploratory=st.booleans(),
    allow_untried_schedule=st.booleans(),
)
COHORTS = st.lists(st.tuples(st.sampled_from([3, 6]), st.sampled_from([0, 0, 1, 2])), min_size=1, max_size=5)


@pytest.mark.slow
@given(COHORTS, EXTRA, st.sampled_from(["saved", "by hand"]), st.booleans())
def test_listing_an_untried_regimen_never_makes_another_admissible(
    tmp_path_factory, cohorts, extra, how, two_schedules
):
    regimens = (Regimen(name="short", dose=20, days="1-14"),) * two_schedules + PAPER_REGIMENS
    assume(extra.rank not in [regimen.rank for regimen in regimens])
    patients, path = treated(regimens, *cohorts), tmp_path_factory.mktemp("study") / "study.toml"
    study = (
        with_reference_written(study_of(*regimens), patients)
        if how == "saved"
        else study_of(*regimens, reference_dose=50)
    )
    write_study(study, path)
    longer = with_settings(load_study(path), {"regimen": [extra, *regimens]})
    before, after = judge(study, patients), judge(longer, patients)
    for name, verdict in before.items():
        assert after[name].overdose == pytest.approx(verdict.overdose, abs=1e-12)
        assert verdict.admissible or not after[name].admissible


def test_the_default_reference_is_the_protocols_second_highest():
    study = study_of(*(PAPER_REGIMENS[n] for n in (5, 0, 4, 1)), Regimen(name="x", dose=500, exploratory=True))
    assert with_reference_written(study).escalation.reference_dose == 50
