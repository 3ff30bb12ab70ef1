"""The vote alone, without the rest of a decision: the robustness page takes some hundreds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from udespe_engine.analysis import Analysis, Weighing
from udespe_engine.core.study import Study
from udespe_engine.decision.admissibility import verdicts
from udespe_engine.decision.predictions import Endpoints, Prediction
from udespe_engine.decision.rules import vote
from udespe_engine.meeting.predicting import predicted


def votes_of(study: Study, weighed: Weighing, draws: Mapping[str, Endpoints]) -> dict[str, float]:
    """u alone, as `decide` has it, from the lowest regimen."""
    found = verdicts(study, weighed.toxicity)
    names = [regimen.name for regimen in study.protocol if found[regimen.name].admissible]
    if not names:
        return {"": 0.0}
    gains = np.stack([draws[name].gain(study.gain) for name in names])
    unsafe = np.array([np.mean(draws[name].p >= study.gain.delta_max) for name in names])
    return dict(zip(names, vote(gains, np.ones(len(names), dtype=bool), unsafe, study.gain).u.tolist(), strict=True))


def winner(votes: Mapping[str, float]) -> str | None:
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def on_basis(study: Study, predictions: Mapping[str, Prediction]) -> dict[str, Endpoints]:
    return {name: prediction.draws[study.gain.judged_on] for name, prediction in predictions.items()}


def with_other_q(analysis: Analysis, study: Study) -> dict[str, Endpoints]:
    """For a setting that moves engagement alone."""
    pd_alone = replace(analysis.deciding, safety=None, efficacy=None, second_safety=None)
    engaged = on_basis(study, predicted(analysis, study.protocol, study=study, fits=pd_alone))
    return {
        name: replace(analysis.predictions[name].draws[study.gain.judged_on], q=each.q)
        for name, each in engaged.items()
    }
