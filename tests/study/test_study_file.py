import os
import shutil
import tomllib
from pathlib import Path

import pytest

from tests.support import DAILY, refusal
from udespe_engine.study import Regimen, Study, get_setting, load_study, with_settings, write_study

MINIMAL = '[data]\npk = "pk.csv"\npatients = "patients.csv"\n\n[[regimen]]\nname = "a"\ndose = 10\n'


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return load_study(tmp_path / "study.toml")


def test_the_defaults_are_the_published_ones(tmp_path):
    study = load(tmp_path, MINIMAL)
    published = {
        "regimens.0.days": "1-28",
        "regimens.0.cycle_days": 28,
        "regimens.0.per_day": 1,
        "pk.iiv": ("ka", "CL"),
        "pk.error": "proportional",
        "escalation.prior.mean": (-1.74, -0.05),
        "escalation.prior.sd": (2, 1),
        "escalation.max_overdose_probability": 0.25,
        "safety.exposure": "planned",
        "pd.threshold": 0.5,
        "pd.engagement": "expected",
    }
    assert {key: get_setting(study, key) for key in published} == published
    keys = "efficacy", "engagement", "toxicity", "delta_min", "delta_max", "within_percent", "basis", "rule"
    assert [getattr(study.gain, key) for key in keys] == [2, 1, -4, 0.2, 0.33, 1, "sampled", "paper"]
    assert study.data.pk == tmp_path.resolve() / "pk.csv"


@pytest.mark.parametrize(("version", "rule"), [(1, "paper"), (2, "expected-gain")])
def test_a_file_of_each_format_opens_whole(version, rule):
    path = Path(__file__).with_name(f"format_{version}.toml")
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    opened = load_study(path).model_dump(mode="json", by_alias=True)
    for key in written["data"].keys() & {"pk", "patients"}:
        assert opened["data"].pop(key) == str((path.parent / written["data"].pop(key)).resolve())

    def holds(whole, part):
        if isinstance(part, dict):
            return all(holds(whole[key], value) for key, value in part.items())
        return all(map(holds, whole, part)) and len(whole) == len(part) if isinstance(part, list) else whole == part

    assert holds(opened, written) and opened["gain"]["rule"] == rule


@pytest.mark.parametrize(
    ("version", "gain", "rule"),
    [
        (1, "", "paper"),
        (1, 'rule = "expected-gain"', "expected-gain"),
        (2, "efficacy = 3", "expected-gain"),
        (2, 'rule = "paper"', "paper"),
    ],
)
def test_the_format_gives_only_the_default_rule_and_saving_keeps_both(tmp_path, version, gain, rule):
    write_study(load(tmp_path, f"format = {version}\n{MINIMAL}[gain]\n{gain}\n"), tmp_path / "saved.toml")
    saved = load_study(tmp_path / "saved.toml")
    assert (saved.format, saved.gain.rule) == (version, rule)


def test_saving_and_opening_changes_nothing_and_the_folder_can_move(tmp_path):
    shutil.copytree(DAILY.parent, tmp_path / "a")
    changes = {"title": 'Müller "5 µg"\n<b>', "safety.prior": {"sd": [3, 1]}, "data.where.A.B": "1"}
    study = with_settings(load_study(tmp_path / "a/study.toml"), changes)
    write_study(study, tmp_path / "a/saved.toml")
    assert load_study(tmp_path / "a/saved.toml") == study
    (tmp_path / "a").rename(tmp_path / "b")
    assert load_study(tmp_path / "b/saved.toml").data.pk.is_file()


def test_an_empty_study_can_be_saved_and_an_edit_that_changes_nothing_is_equal(tmp_path):
    write_study(Study(), tmp_path / "s.toml")
    assert load_study(tmp_path / "s.toml") == Study() == with_settings(Study(), {"seed": 1})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_paths(tmp_path, encoding):
    text = MINIMAL.replace('"pk.csv"', "'cut\\pk.csv'").replace('"a"', '"5 µg"').replace("\n", "\r\n")
    study = load(tmp_path, text, encoding)
    assert (study.regimens[0].name, study.data.pk) == ("5 µg", tmp_path.resolve() / "cut/pk.csv")


@pytest.mark.parametrize(
    ("added", "row", "words"),
    [
        ("[gain]\neficacy = 2", 9, 'Did you mean "efficacy"?'),
        ("[gian]", 8, 'Did you mean "gain"?'),
        ("[escalation]\nprior = { sdd = [1, 1] }", 9, 'Did you mean "sd"?'),
        ('[[regimen]]\nname = "b"\ndose = -5', 10, "greater than 0"),
        ('[[regimen]]\nname = "b"\ndose = "5"', 10, "without quotes"),
        ('[[regimen]]\nname = "b"\ndose = true', 10, "a number"),
        ('[[regimen]]\nname = "b"\ndose = nan', 10, "finite"),
        ('[[regimen]]\nname = "b"', 8, "dose is missing"),
        ('[[regimen]]\nname = "b"\ndose = 5\ncycle_days = 21', 8, "run past the 21-day cycle"),
        ('[[regimen]]\nname = "b"\ndose = 5\ndays = "0-3"', 11, "from day 1"),
        ('[[regimen]]\nname = "A"\ndose = 5', None, "two regimens are named"),
        ('[[regimen]]\nname = "b"\ndose = 10', None, "split their vote"),
        ("[gain]\ntoxicity = 4", 9, "less than or equal to 0"),
        ("[gain]\ndelta_min = 0.4", 8, "must be below"),
        ("[gain]\ndelta_max = 33", 9, "less than 1"),
        ("[pd]\nthreshold = 50", 9, "less than or equal to 1"),
        ('[safety]\nmetric = "auc"', 9, "'auc24'"),
        ("[gain]\nefficacy = 0,5", 9, "decimals use a point"),
    ],
)
def test_a_mistake_is_placed_and_explained(tmp_path, added, row, words):
    problem = refusal(lambda: load(tmp_path, MINIMAL + added))
    assert (problem.file.name, problem.row) == ("study.toml", row)
    assert words in str(problem)


def test_a_newer_format_is_refused_plainly(tmp_path):
    assert "Update U-DESPE" in str(refusal(lambda: load(tmp_path, "format = 3\nnew_key = 1\n")))


def test_a_failed_save_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    study = load(tmp_path, MINIMAL)

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    assert "No space" in str(refusal(lambda: write_study(study, tmp_path / "study.toml")))
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("study.toml", MINIMAL)]


def test_dose_times_and_intensity():
    regimen = Regimen(name="r", dose=70, days=" 8–9, 1 ", cycle_days=21, per_day=2)
    assert regimen.days == "1,8-9"
    assert regimen.dose_times.tolist() == [0, 12, 168, 180, 192, 204]
    assert (regimen.daily_dose, regimen.intensity) == (140, 20)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path",
    [r'"trial\nouvé\pk.csv"', r'"trial\\nouvé\\pk.csv"', r"'.\trial\nouvé\pk.csv'", r'"trial/nouv\u00e9/pk.csv"'],
)
def test_windows_paths_and_encodings(tmp_path, encoding, path):
    (tmp_path / "s.toml").write_bytes(f"[data]\r\npk = {path}\r\n".encode(encoding))
    assert load_study(tmp_path / "s.toml").data.pk == (tmp_path / "trial" / "nouvé" / "pk.csv").resolve()


def test_every_pk_and_reading_key_survives_saving(tmp_path):
    pk = {"compartments": 3, "lag": True, "iiv": ["CL", "V", "Q", "V2"], "correlate": [["CL", "V"], ["Q", "V2"]]}
    pk |= {"error": "log-normal", "covariates": ["V:APGR<5"], "blq": "omit", "fixed": {"Tlag": 1, "iiv_sd_V1": 0.2}}
    data = {"doses": (tmp_path / "ex.xpt").resolve(), "date_order": "day-month", "dose_time": "08:00", "lloq": 0.5}
    data["exclude"] = [{"id": "007", "time": 1.5, "reason": "clotted"}]
    study = Study.model_validate({"pk": pk, "data": data})
    write_study(study, tmp_path / "s.toml")
    assert load_study(tmp_path / "s.toml") == study and study.pk.fixed == {"lag": 1, "iiv_sd_V": 0.2}
