"""A rule's choice alone, without the rest of a decision, because assessing robustness takes some hundreds of them."""

from collections.abc import Mapping
from dataclasses import replace

from udespe_engine.decision import Analysis, Assessment, Choice, EndpointDraws, Prediction, decision_rule
from udespe_engine.escalation import judge_admissibility
from udespe_engine.meeting.predictions import predict_from_fits
from udespe_engine.study import Study


def choose_from_draws(study: Study, assessment: Assessment, draws: Mapping[str, EndpointDraws]) -> Choice:
    """Give the choice that `choose_regimen` would make from these draws, without the rest of a decision."""
    verdicts = judge_admissibility(study, assessment.toxicity)
    if not any(verdict.recommendable for verdict in verdicts.values()):
        return Choice(None, {}, 0.0)
    return decision_rule(study.gain).choose(study, draws, verdicts)


def draws_on_basis(study: Study, predictions: Mapping[str, Prediction]) -> dict[str, EndpointDraws]:
    """Pick each regimen's draws on the basis that the study's rule judges on: virtual patients, or averages."""
    basis = decision_rule(study.gain).basis
    return {name: prediction.draws[basis] for name, prediction in predictions.items()}


def draws_with_new_engagement(analysis: Analysis, study: Study) -> dict[str, EndpointDraws]:
    """Give the analysis's draws with q predicted again under `study`, for a setting that moves engagement alone."""
    pd_alone = replace(analysis.deciding_models, safety=None, efficacy=None, second_safety=None)
    engaged = draws_on_basis(study, predict_from_fits(analysis, study.protocol, study=study, fits=pd_alone))
    original = draws_on_basis(study, analysis.predictions)
    return {name: replace(original[name], q=draws.q) for name, draws in engaged.items()}
