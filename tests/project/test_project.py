import hashlib
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import udespe_engine
from tests.support import CASES, edited_example, refusal, simulated_study, strict_json
from udespe_engine import analysis as analysis_module
from udespe_engine.base import InputError, Progress
from udespe_engine.output import analysis_json
from udespe_engine.project import (
    Autosave,
    Project,
    earlier_cut_after_run,
    open_project,
    restore_analysis,
    verification,
    verify_analysis,
    with_files_beside,
    write_project,
)
from udespe_engine.project.project import read_project
from udespe_engine.runtime import EmbeddedRunner
from udespe_engine.study import with_settings, write_study
from udespe_engine.workflows import analyse_project

FORMAT_1 = Path(__file__).with_name("format_1.udespe")


@pytest.fixture
def project(tmp_path):
    return Path(shutil.copy(FORMAT_1, tmp_path / "trial.udespe"))


@pytest.fixture
def no_fitting(monkeypatch):
    def forbid():
        for owner, name in ((analysis_module, "fit_population_pk"), (EmbeddedRunner, "sample")):
            monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("it was fitted again"))

    return forbid


def rewritten(path, changes, mend=True):
    """`changes` gives members new content, or None. With `mend`, the checksums follow."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for name, change in changes.items():
        members[name] = change(members[name]) if callable(change) else change
    members = {name: content for name, content in members.items() if content is not None}
    if mend:
        sums = {
            name: hashlib.sha256(content).hexdigest() for name, content in members.items() if name != "project.json"
        }
        members["project.json"] = json.dumps({**json.loads(members["project.json"]), "sha256": sums})
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.slow
def test_save_open_and_verify_give_identical_numbers_with_the_files_gone(udespe, tmp_path, no_fitting, monkeypatch):
    study, saved = edited_example(tmp_path), tmp_path / "Müller 5 µg.udespe"
    status, first, _ = udespe("analyze", study, "--json", "--save-project", saved)
    assert status == 0
    escalation = udespe_engine.escalate(study)
    shutil.rmtree(study.parent)
    assert strict_json(udespe("verify", saved, "--json")[1])["outcome"] == "identical"
    no_fitting()
    assert udespe("analyze", saved, "--json")[1] == first
    assert udespe_engine.analyze(saved) == strict_json(first) and udespe_engine.escalate(saved) == escalation
    assert [path.name for path in tmp_path.iterdir()] == [saved.name]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {
            "pk": {
                "estimate": False,
                "fixed": {"ka": 1, "CL": 1.8, "V": 100, "iiv_sd_ka": 0.5, "iiv_sd_CL": 0.3, "proportional": 0.1},
            }
        },
        {
            "pk": {"iiv": ["ka", "CL", "V"], "correlate": [["CL", "V"]], "error": "combined"},
            "counts": (3, 2, 0, 0, 0, 0),
        },
    ],
    ids=["typed-in PK", "too few for any curve"],
)
def test_other_kinds_of_result_come_back_whole(tmp_path, keys, no_fitting):
    analysis, project = analyse_project(open_project(simulated_study(tmp_path, **keys)), None, None, Progress())
    write_project(project, tmp_path / "a.udespe")
    no_fitting()
    again, _ = restore_analysis(read_project(tmp_path / "a.udespe").results, Progress())
    assert analysis_json(again) == analysis_json(analysis) and again.pk.traces.keys() == analysis.pk.traces.keys()


@pytest.mark.slow
def test_a_file_of_format_1_opens_whole_and_verifies(project, no_fitting):
    opened = read_project(project)
    verified = verify_analysis(opened.results, Progress())
    assert verified.outcome in ("identical", "agrees") and not verified.corrections  # which, depends on the machine
    no_fitting()
    analysis, earlier = (restore_analysis(saved, Progress())[0] for saved in (opened.results, opened.earlier))
    assert (len(analysis.trial.patients), len(earlier.trial.patients), analysis.decision.od) == (18, 15, "35 mg")
    assert analysis.study.gain.rule == "paper" and not [warning for warning in analysis.warnings if "saved" in warning]
    assert opened.earlier.document["reason"] in next(warning for warning in earlier.notes if "corrected" in warning)
    assert opened.study.data.exclude[0].reason == "=SUM(A1) <b>haemolysed</b>" == opened.history[3].after
    asked = opened.questions
    assert (asked.explored[0].dose, asked.what_if[0].outcome, asked.preferences[0].choice) == (40, "dlt", "first")
    assert len(opened.next_cohort["allocation"]["list"]) == 12
    write_project(opened, project)
    again = read_project(project)
    assert replace(again, results=None, earlier=None) == replace(opened, results=None, earlier=None)
    assert again.results.document == opened.results.document


@pytest.mark.slow
def test_verify_names_the_correction_that_changes_a_stored_answer(project):
    """The fixture's earlier cut gave the untried 50 mg a share of the vote."""
    verified = verify_analysis(read_project(project).earlier, Progress())
    (correction,) = verified.corrections
    assert verified.outcome == "differs" and correction in verified.summary
    assert correction == "Nothing above the highest dose tried can now be recommended, which rules out 50 mg."


@pytest.mark.slow
def test_a_stored_recommendation_with_no_evidence_behind_it_does_not_verify():
    _, project = analyse_project(open_project(CASES / "first-meetings" / "study.toml"), None, None, Progress())
    assert verify_analysis(project.results, Progress()).outcome == "identical"
    older = {key: value for key, value in project.results.document.items() if key != "recommendation"}
    verified = verify_analysis(replace(project.results, document=older), Progress())
    assert verified.outcome == "differs" and "now needs evidence of benefit" in verified.summary


def test_an_autosave_of_format_1_opens_whole(project):
    unsaved, opened = (
        Autosave.model_validate_json(FORMAT_1.with_name("autosave_1.json").read_bytes()),
        read_project(project),
    )
    assert unsaved.restored_study == with_settings(opened.study, {"gain.efficacy": 3.5})
    assert (unsaved.questions, unsaved.history, unsaved.plan.design.patients) == (opened.questions, opened.history, 30)


@pytest.mark.slow
def test_results_are_refitted_if_a_setting_has_changed_and_reweighed_if_only_the_gain_has(project, no_fitting):
    opened = read_project(project)
    analysis, after = analyse_project(
        replace(opened, study=with_settings(opened.study, {"pd.threshold": 0.7})), None, None, Progress()
    )
    assert analysis.study.pd.threshold == 0.7 and after.earlier is opened.earlier
    no_fitting()
    analysis, after = analyse_project(
        replace(opened, study=with_settings(opened.study, {"gain.efficacy": 0})), None, None, Progress()
    )
    assert analysis.study.gain.efficacy == 0 and after.results.document == analysis_json(analysis)


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "outcome", "status"), [(0.001, "agrees", 0), (0.2, "differs", 1)])
def test_numbers_that_are_not_those_saved_are_never_passed_over(udespe, project, shift, outcome, status):
    def shifted(content):
        document = json.loads(content)
        document["regimens"][2]["u"] += shift
        return json.dumps(document).encode()

    rewritten(project, {"results/analysis.json": shifted})
    found, printed, _ = udespe("verify", project, "--json")
    assert (found, strict_json(printed)["outcome"]) == (status, outcome)
    result = udespe_engine.analyze(project)
    assert "not exactly the numbers that were saved" in result["reason"] and "regimens[2].u" in " ".join(
        result["warnings"]
    )


DAMAGE = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-5000]),
    "a flipped bit": lambda path: path.write_bytes(bytes(b ^ (at == 50_000) for at, b in enumerate(path.read_bytes()))),
    "not a project": lambda path: path.write_text("ID,DLT"),
    "an edited member": lambda path: rewritten(path, {"study.toml": lambda text: text + b"#"}, mend=False),
    "no index": lambda path: rewritten(path, {"project.json": None}, mend=False),
    "newer": lambda path: rewritten(path, {"project.json": b'{"format": 2}'}, mend=False),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_or_newer_file_gets_a_message_and_is_never_overwritten(udespe, project, kind):
    whole = read_project(project)
    DAMAGE[kind](project)
    before = project.read_bytes()
    status, _, said = udespe("analyze", project)
    assert (
        status == 2
        and said.startswith("Error: trial.udespe: ")
        and ("format 2" if kind == "newer" else "damaged") in said
    )
    with pytest.raises(InputError, match="left as it is"):
        write_project(whole, project)
    assert project.read_bytes() == before


@pytest.mark.parametrize(
    "changes",
    [
        {"history.json": b"[1]"},
        {"results/fits.json": b"[]"},
        {"results/arrays/pk/eta.npy": b"\x80\x04K\x01."},  # a pickle
        {"study.toml": b'[data]\npk = "/etc/hostname"'},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_part_that_makes_no_sense_is_damage(project, changes):
    assert "damaged" in refusal(lambda: read_project(rewritten(project, changes))).message


def test_fits_that_are_not_of_the_data_are_refused(project):
    rewritten(project, {"results/fits.json": lambda text: text.replace(b'"001"', b'"999"')})
    assert (
        "do not fit the saved data"
        in refusal(lambda: restore_analysis(read_project(project).results, Progress())).message
    )


@pytest.mark.slow
def test_analyze_says_when_it_refits_because_the_saved_fits_are_not_of_the_data(project):
    opened = read_project(rewritten(project, {"results/fits.json": lambda text: text.replace(b'"001"', b'"999"')}))
    analysis, after = analyse_project(opened, None, None, Progress())
    (said,) = [warning for warning in analysis_json(analysis)["warnings"] if "were refitted" in warning]
    assert opened.results.document["reason"] in said and analysis.decision.od == "35 mg"
    assert not [warning for warning in restore_analysis(after.results, Progress())[0].warnings if "saved" in warning]


def test_a_study_file_from_a_project_gets_the_data_beside_it_and_overwrites_none(project, tmp_path):
    study = read_project(project).study
    write_study(with_files_beside(study, tmp_path), tmp_path / "study.toml")
    assert udespe_engine.escalate(tmp_path / "study.toml") == udespe_engine.escalate(project)
    (tmp_path / "pk.csv").write_text("next month's")
    assert refusal(lambda: with_files_beside(study, tmp_path)).file.name == "pk.csv"
    (tmp_path / "study.toml").write_text("format = 3")
    assert "format 3" in refusal(lambda: write_study(study, tmp_path / "study.toml")).message
    assert ((tmp_path / "pk.csv").read_text(), (tmp_path / "study.toml").read_text()) == ("next month's", "format = 3")


def test_a_project_may_be_empty(udespe, tmp_path):
    write_project(Project(open_project(edited_example(tmp_path)).study), tmp_path / "a.udespe")
    assert udespe("verify", tmp_path / "a.udespe")[0] == 2
    assert udespe("analyze", tmp_path / "a.udespe", "--save-project", tmp_path / "a.zip")[0] == 2


def test_new_data_make_the_last_results_the_earlier_cut_unless_they_only_correct_unsaved_ones():
    opened = read_project(FORMAT_1)
    march, april = opened.earlier, opened.results
    assert earlier_cut_after_run(april, last=None, earlier=None, on_disk=None) is None
    assert earlier_cut_after_run(april, last=april, earlier=march, on_disk=april) is march
    assert earlier_cut_after_run(april, last=march, earlier=None, on_disk=None) is march
    assert earlier_cut_after_run(march, last=april, earlier=march, on_disk=april) is april
    assert earlier_cut_after_run(march, last=april, earlier=march, on_disk=march) is march


def test_verify_keeps_to_stanli_where_the_site_has_asked_for_it(monkeypatch):
    """CmdStan would put the outcomes in a temporary file."""
    saved, runners = read_project(FORMAT_1).results, []
    monkeypatch.setenv("UDESPE_STAN_RUNNER", "stanli")
    monkeypatch.setenv("CMDSTAN", "anywhere")
    monkeypatch.setattr(verification, "analyse", lambda *_, runner, **__: runners.append(runner) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        verify_analysis(replace(saved, document=saved.document | {"runner": "CmdStan 2.37"}), Progress())
    assert [type(runner) for runner in runners] == [EmbeddedRunner]
