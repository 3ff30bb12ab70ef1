import datetime
import shutil
from pathlib import Path

import pytest

from tests.support import strict_json
from udespe_engine.base import STAN, Cancelled, Progress, Unavailable, manifest
from udespe_engine.pk.models import structures
from udespe_engine.runtime.stan import embedded, runner
from udespe_engine.runtime.stan.runner import STAN_PROGRAMS
from udespe_engine.self_test import (
    Comparison,
    Probe,
    keep_report,
    known_answers,
    qualification_json,
    report_page,
    stan_answers,
)
from udespe_engine.self_test import qualification as self_test


@pytest.fixture
def only(monkeypatch, tmp_path, cache):
    """Runs only the checks whose names hold some text."""
    monkeypatch.chdir(tmp_path)
    every = list(known_answers.probes())
    return lambda text: monkeypatch.setattr(known_answers, "probes", lambda: [p for p in every if text in p.name])


def outcome_of(*comparisons):
    check = Probe("<b>A check</b>", "", lambda _: comparisons).run(Progress())
    return self_test.Qualification(datetime.datetime.now().astimezone(), {}, (check,))


@pytest.mark.slow
def test_a_sound_installation_passes_and_saves_a_dated_report(udespe, only, tmp_path):
    status, printed, _ = udespe("self-test", "--json")
    result = strict_json(printed)
    assert (status, result["passed"], {check["outcome"] for check in result["checks"]}) == (0, True, {"passed"})
    names = " ".join(check["name"] for check in result["checks"])
    assert all(
        part in names for part in ("Concentrations", "SAEM", "recommendation", *(f"{m}.stan" for m in STAN_PROGRAMS))
    )
    report = Path(result["report"])
    assert report.parent == tmp_path.resolve() and result["date"][:10] in report.name
    page = report.read_text(encoding="utf-8")
    assert "Passed: all" in page and result["date"][:10] in page and result["software"]["Stan runner"] in page


def test_every_stan_file_has_a_known_answer():
    assert sorted(stan_answers.CASES) == STAN_PROGRAMS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "sound", "damaged"),
    [
        ("safety", "exp(phi2) * log_exposure)", "phi2 * log_exposure)"),
        ("safety", "(prior_mean, prior_root)", "(prior_mean, 2 * prior_root)"),
        ("pd", "target += log_jacobian;", ""),
        ("pd", "gamma(precision_shape,", "gamma(1,"),
        ("efficacy", "- coefficient_rate * sum(gamma)", ""),
        ("efficacy", "0.5 * dot_self", "0.6 * dot_self"),
        ("efficacy", "model {", "mo\0\0"),
    ],
)
def test_it_fails_when_a_model_is_damaged(udespe, only, tmp_path, monkeypatch, request, model, sound, damaged):
    path = shutil.copytree(STAN, tmp_path / "stan") / f"{model}.stan"
    assert sound in path.read_text()
    path.write_text(path.read_text().replace(sound, damaged))
    monkeypatch.setattr(runner, "STAN", path.parent)
    embedded.translated.cache_clear()
    request.addfinalizer(embedded.translated.cache_clear)
    only(f"{model}.stan on stanli")
    status, printed, _ = udespe("self-test", "--report", "report.html")
    assert status == 1 and f"FAILED   {model}.stan" in printed
    assert "Do not use this installation" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_fails_when_a_loop_is_out_by_a_millionth(udespe, only, monkeypatch):
    fill = structures._fill_curves
    monkeypatch.setattr(structures, "_fill_curves", lambda phi, at, scale, out: fill(phi, at, scale * 1.000001, out))
    only("Concentrations")
    assert udespe("self-test")[0] == 1


@pytest.mark.parametrize("comparisons", [(), (Comparison("x", float("nan"), 1, 1),), (Comparison("x", "a", "b"),)])
def test_neither_nothing_nor_a_nan_passes(comparisons):
    outcome = outcome_of(*comparisons)
    assert not outcome.passed and b"&lt;b&gt;A check" in report_page(outcome)
    assert all(c["found"] in (None, "a") for c in qualification_json(outcome, None)["checks"][0]["comparisons"])


def test_it_can_be_cancelled():
    progress = Progress(lambda stage, _: progress.cancel() if "SAEM" in stage else None)
    with pytest.raises(Cancelled):
        self_test.run_self_test(progress)


def test_the_report_goes_to_the_first_folder_that_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("UDESPE_DATA_DIR", str(tmp_path / "data"))
    assert keep_report(outcome_of(), tmp_path / "file" / "folder").parent == tmp_path / "data" / "qualification"


@pytest.fixture
def installed(tmp_path):
    files = [tmp_path / "prebuilt" / "stanli" / "pd.mir", tmp_path / "prebuilt" / "stanli" / "safety é.mir"]
    files[0].parent.mkdir(parents=True)
    for path in files:
        path.write_text(path.name, encoding="utf-8")
    (tmp_path / "sums").write_bytes(manifest.checksum_lines(tmp_path, files))
    return manifest.Manifest.read(tmp_path / "sums", tmp_path), *files


def test_a_manifest_names_each_damaged_or_missing_file(installed):
    listed, pd, safety = installed
    assert list(listed.faults()) == ["", ""]
    pd.write_text("pd.mis")
    listed.require_whole(pd.parent, "safety")
    with pytest.raises(Unavailable, match=r"pd\.mir is damaged; install"):
        listed.require_whole(pd.parent, "pd")
    safety.unlink()
    assert list(listed.faults()) == ["prebuilt/stanli/pd.mir is damaged", "prebuilt/stanli/safety é.mir is missing"]


@pytest.mark.parametrize("content", [None, b"", b"\xff\0", b"abc  file\n"])
def test_a_damaged_manifest_is_not_taken_for_an_empty_one(tmp_path, content):
    if content is not None:
        (tmp_path / "sums").write_bytes(content)
    with pytest.raises(Unavailable):
        manifest.Manifest.read(tmp_path / "sums", tmp_path)


def test_nothing_is_computed_with_damaged_files(installed, monkeypatch):
    listed, pd, _ = installed
    pd.unlink()
    monkeypatch.setattr(self_test, "FROZEN", True)
    monkeypatch.setattr(self_test, "installed_manifest", lambda: listed)
    outcome = self_test.run_self_test(Progress())
    assert [check.outcome for check in outcome.checks] == ["failed", "not run"]
    assert "pd.mir is missing" in outcome.checks[0].trouble
