"""A rule's choice alone, without the rest of a decision: the robustness page takes some hundreds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.decision import Analysis, Assessment, EndpointDraws, Prediction, compare_expected_gains, vote
from udespe_engine.escalation import judge_admissibility
from udespe_engine.meeting.predictions import predict_from_fits
from udespe_engine.study import Study


@dataclass(frozen=True)
class Votes:
    winner: str | None
    support: dict[str, float]  # as `Decision.support`
    lead: float  # of the winner over the next: in u, or in expected gain at the default weights' scale


def votes_of(study: Study, weighed: Assessment, draws: Mapping[str, EndpointDraws]) -> Votes:
    """The choice that `decide` would make from these draws."""
    found = judge_admissibility(study, weighed.toxicity)
    names = [regimen.name for regimen in study.protocol if found[regimen.name].recommendable]
    if not names:
        return Votes(None, {}, 0.0)
    if study.gain.rule == "expected-gain":
        outlook, scale = compare_expected_gains(study, draws, found), 10 * study.gain.good_margin or 1
        return Votes(outlook.best, outlook.chance_good, _lead([outlook.expected_gain[n] / scale for n in names]))
    gains = np.stack([draws[name].gain(study.gain) for name in names])
    unsafe = np.array([np.mean(draws[name].p >= study.gain.delta_max) for name in names])
    u = vote(gains, np.ones(len(names), dtype=bool), unsafe, study.gain).u
    return Votes(names[u.argmax()] if u.any() else None, dict(zip(names, u.tolist(), strict=True)), _lead(u.tolist()))


def _lead(scores: list[float]) -> float:
    ranked = sorted(scores)
    return ranked[-1] - ranked[-2] if len(ranked) > 1 else 1.0


def on_basis(study: Study, predictions: Mapping[str, Prediction]) -> dict[str, EndpointDraws]:
    return {name: prediction.draws[study.gain.judged_on] for name, prediction in predictions.items()}


def with_other_q(analysis: Analysis, study: Study) -> dict[str, EndpointDraws]:
    """For a setting that moves engagement alone."""
    pd_alone = replace(analysis.deciding_models, safety=None, efficacy=None, second_safety=None)
    engaged = on_basis(study, predict_from_fits(analysis, study.protocol, study=study, fits=pd_alone))
    return {
        name: replace(analysis.predictions[name].draws[study.gain.judged_on], q=each.q)
        for name, each in engaged.items()
    }
