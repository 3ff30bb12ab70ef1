"""Predictions and weights in, a choice out. Quick enough to follow a slider."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Basis, Study
from udespe_engine.decision.admissibility import Verdict, maximum_tolerated, verdicts
from udespe_engine.decision.dose_toxicity import DoseToxicity
from udespe_engine.decision.gain import gain, gain_terms, maximum_gain_regimen, relative_gap, shares
from udespe_engine.decision.predictions import Prediction
from udespe_engine.decision.rules import choose


@dataclass(frozen=True)
class Standing:
    """One regimen's place in the decision. An exploratory regimen has its population gain, and no vote."""

    regimen: Regimen
    prediction: Prediction
    verdict: Verdict
    gain: float  # the median
    terms: tuple[float, ...]  # the mean contributions of efficacy, engagement and toxicity, and of a second toxicity
    population_gain: float
    relative_gap: float = np.inf
    u: float = 0.0
    u0: float = 0.0
    u_other_basis: float = 0.0
    right: float = 0.0  # the share of all draws that vote for it
    unsafe: float = 0.0  # the chance, by exposure, that its DLT rate is δmax or more
    held_back: bool = False  # by the robust rule, for that chance


@dataclass(frozen=True)
class Decision:
    standings: dict[str, Standing]  # in the order of the study
    mtd: str | None
    mgd: str | None
    od: str | None
    other_basis: Basis
    od_other_basis: str | None
    none_safe: float
    u_error: float
    no_gradient: bool  # the lowest admissible regimen wins, and would even if toxicity cost nothing

    @property
    def ranking(self) -> list[Standing]:
        """The admissible regimens, from the highest u; the lower regimen first in a tie."""
        admissible = (standing for standing in self.standings.values() if standing.verdict.admissible)
        return sorted(admissible, key=lambda standing: (-standing.u, standing.regimen.rank))


def decide(study: Study, toxicity: DoseToxicity, predictions: dict[str, Prediction]) -> Decision:
    weights, basis = study.gain, study.gain.judged_on
    found = verdicts(study, toxicity)
    names = [regimen.name for regimen in study.protocol]
    admissible = np.array([found[name].admissible for name in names])
    other_basis: Basis = "population" if basis == "sampled" else "sampled"

    unsafe = np.array([predictions[name].unsafe(weights) for name in names])
    choices = {
        each: choose(
            np.stack([predictions[name].draws[each].gain(weights) for name in names]), admissible, unsafe, weights
        )
        for each in (basis, other_basis)
    }
    choice, other = choices[basis], choices[other_basis]

    standings = {}
    for regimen in study.regimens:
        name, prediction = regimen.name, predictions[regimen.name]
        draws = prediction.draws["population" if regimen.exploratory else basis]
        terms = tuple(float(term.mean()) for term in gain_terms(draws.p, draws.q, draws.s, weights, draws.r))
        if regimen.exploratory:
            median = float(np.median(draws.gain(weights)))
            standings[name] = Standing(regimen, prediction, found[name], median, terms, median)
        else:
            at = names.index(name)
            median, population = (float(c.median_gain[at]) for c in (choice, choices["population"]))
            gap, u, u0, u_other, right = (
                float(v[at]) for v in (choice.gap, choice.u, choice.u0, other.u, choice.right)
            )
            standings[name] = Standing(
                *(regimen, prediction, found[name], median, terms, population, gap, u, u0, u_other, right),
                unsafe=float(unsafe[at]),
                held_back=bool(choice.held_back[at]),
            )

    mgd, od, other_od = (None if at is None else names[at] for at in (choice.mgd, choice.od, other.od))
    open_names = [name for name in names if found[name].admissible]
    lowest = open_names[: 2 if weights.rule == "robust" else 1]  # on flat curves, that rule splits its vote
    no_gradient = len(open_names) > 1 and od in lowest and _lowest_wins_on_benefit(study, open_names, predictions)
    mtd = maximum_tolerated(study, found)
    return Decision(standings, mtd, mgd, od, other_basis, other_od, choice.none_safe, choice.u_error, no_gradient)


def _lowest_wins_on_benefit(study: Study, names: list[str], predictions: dict[str, Prediction]) -> bool:
    weights = study.gain
    draws = (predictions[name].draws[weights.judged_on] for name in names)
    benefit = np.stack([gain(np.zeros(1), d.q, d.s, weights) for d in draws])
    winners = maximum_gain_regimen(relative_gap(benefit), weights.near_best_percent / 100)
    return bool(shares(winners, len(names)).argmax() == 0)
