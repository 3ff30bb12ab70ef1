import json
import xml.etree.ElementTree as ET

import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox

import udespe_engine
from tests.gui.driving import SIMULATE, choose, click, click_named, shown_text, type_in
from udespe_engine.study import LogisticPrior, load_plan

pytestmark = pytest.mark.usefixtures("cache")


@pytest.fixture
def idle(qtbot, window):
    return lambda: qtbot.waitUntil(lambda: not window.state.planning.busy, timeout=180_000)


@pytest.fixture
def tab(window, idle):
    window.tabs.setCurrentIndex(SIMULATE)
    idle()
    return window.simulate


@pytest.mark.slow
def test_a_run_is_cancelled_resumed_and_exported(window, tab, idle, qtbot, tmp_path, monkeypatch):
    planning, bar = window.state.planning, tab.run_bar
    choose(tab.scenario.curves.scenarios.input, "{3,2,1} target engaged; no shrinkage")
    for design in ("blrm", "two-step"):
        bar.designs[design].click()
    type_in(bar.counts["trials"], "28")
    type_in(bar.counts["workers"], "1")
    click(bar.run_button)
    assert not tab.trial.isEnabled()
    qtbot.waitUntil(lambda: planning.results is not None and " left" in bar.status.text(), timeout=180_000)
    click(bar.cancel_button)
    assert (bar.run_button.text(), "So far" in tab.results.about.text()) == ("Resume", True)
    click(bar.run_button)
    idle()
    assert planning.results.finished and planning.results.resumed_from > 0

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "results"), ""))
    click(tab.results.exports[1])
    exported = json.loads((tmp_path / "results.json").read_text())
    assert (
        exported["od_percent"]
        == udespe_engine.simulate(scenario="3,2,1", designs=["one-step"], trials=28)["od_percent"]
    )
    tab.results.canvas.save(tmp_path / "plot.svg")
    assert "25 mg (best)" in [text.text for text in ET.parse(tmp_path / "plot.svg").findall(".//{*}text")]
    for page in range(tab.views.count()):
        tab.views.setCurrentIndex(page)
        idle()
        assert (window.width(), window.height()) == (1366, 768)
    planning.edit({"truth.toxicity.tau": 50})
    assert tab.results.banner.isVisible() and not tab.results.exports[0].isEnabled()


@pytest.mark.slow
def test_the_editor_redraws_the_truth_and_its_plan_opens_again(window, tab, idle, tmp_path, monkeypatch, drop):
    planning, picture = window.state.planning, tab.scenario.canvas.grab().toImage()
    type_in(tab.scenario.curves.binding.fields["truth.toxicity.tau"], "0")
    assert "greater than 0" in shown_text(tab) and not planning.modified
    type_in(tab.scenario.curves.binding.fields["truth.toxicity.tau"], "30")
    idle()
    assert planning.truth[1].mtd == "25 mg" and tab.scenario.canvas.grab().toImage() != picture

    tab.scenario.forms.setCurrentIndex(1)
    choose(tab.scenario.pk.form["compartments"].input, "Two compartments")
    type_in(tab.scenario.pk.binding.fields["truth.pk.iiv_variance.V"], "0.2")
    type_in(tab.scenario.pk.binding.fields["design.sample_times"], "1, 2 8; 24")
    tab.views.setCurrentIndex(1)
    click_named(tab.trial, "Add")
    plan = planning.study
    assert (plan.pk.compartments, set(plan.pk.iiv), plan.design.sample_times) == (2, {"ka", "CL", "V"}, (1, 2, 8, 24))
    assert plan.escalation.prior == LogisticPrior() and not window.state.modified

    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Save)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "plan.toml"), ""))
    click_named(tab, "The paper's plan")
    assert planning.study.has_paper_doses and load_plan(tmp_path / "plan.toml") == plan
    window.tabs.setCurrentIndex(0)
    drop(tmp_path / "plan.toml")
    assert (window.tabs.currentIndex(), planning.study) == (SIMULATE, plan)


@pytest.mark.slow
def test_the_fitted_study_as_the_truth(analysed, tab, idle):
    click(tab.use_study)
    idle()
    planning, predicted = analysed.state.planning, analysed.state.results.analysis.predictions["35 mg"].p.mean
    assert planning.truth[1].regimens[3].p == pytest.approx(predicted, abs=0.01)
    assert "uncertainty of that fit" in shown_text(tab.run_bar)
    click_named(tab.scenario, "Edit as a formula")
    idle()
    assert planning.study.truth.toxicity.curve is None
    assert planning.truth[1].regimens[3].p == pytest.approx(predicted, abs=0.04)


@pytest.mark.slow
def test_a_plan_that_cannot_run_says_why(window, tab):
    window.state.planning.edit({"design.patients": 12})
    assert "escalation has 24" in tab.run_bar.error.text() and not tab.run_bar.run_button.isEnabled()
    tab.run_bar.designs["two-step"].click()
    assert tab.run_bar.run_button.isEnabled()
    type_in(tab.run_bar.counts["trials"], "0")
    assert "cannot be 0" in tab.run_bar.error.text() and window.state.planning.options.trials == 1000
