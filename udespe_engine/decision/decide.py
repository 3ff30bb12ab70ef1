"""Predictions and weights in, a choice out. Quick enough to follow a slider."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.decision.expected_gain import ExpectedGains, compare_expected_gains
from udespe_engine.decision.gain_function import gain, gain_terms, maximum_gain_regimen, relative_gap, shares
from udespe_engine.decision.predictions import Prediction
from udespe_engine.decision.voting import choose, highest_gain_shares
from udespe_engine.escalation import DoseToxicity, Verdict, judge_admissibility, maximum_tolerated, mtd_reached
from udespe_engine.study import Basis, DecisionRuleName, Regimen, Study


@dataclass(frozen=True)
class RegimenScore:
    """One regimen's place in the decision. An exploratory regimen has its population gain, and no vote."""

    regimen: Regimen
    prediction: Prediction
    verdict: Verdict
    gain: float  # the median
    terms: tuple[float, ...]  # the mean contributions of efficacy, engagement and toxicity, and of a second toxicity
    population_gain: float
    unsafe: float  # the chance, by exposure, that its DLT rate is δmax or more
    relative_gap: float = np.inf
    u: float = 0.0
    u0: float = 0.0
    u_other_basis: float = 0.0
    right: float = 0.0  # the share of all draws that vote for it
    held_back: bool = False  # by the robust rule, for being unsafe too often


@dataclass(frozen=True)
class Decision:
    rule: DecisionRuleName
    scores: dict[str, RegimenScore]  # in the order of the study
    mtd: str | None
    mtd_reached: bool
    mgd: str | None
    od: str | None  # the rule's choice, whether or not the evidence can bear a recommendation
    other_basis: Basis
    od_other_basis: str | None
    none_safe: float
    u_error: float
    no_gradient: bool  # the lowest admissible regimen wins, and would even if toxicity cost nothing
    expected_gains: ExpectedGains | None  # under the expected-gain rule

    @property
    def ranking(self) -> list[RegimenScore]:
        """The regimens that can be recommended, from the highest u; the lower regimen first in a tie."""
        choices = (standing for standing in self.scores.values() if standing.verdict.recommendable)
        return sorted(choices, key=lambda standing: (-standing.u, standing.regimen.rank))

    def support(self, name: str) -> float:
        """How sure the rule is of a regimen: its chance of being good under expected gain, and otherwise its u."""
        return self.expected_gains.chance_good[name] if self.expected_gains else self.scores[name].u

    def gain(self, name: str) -> float:
        """The regimen's gain as the rule reads it: the expected gain, or else the median."""
        return self.expected_gains.expected_gain[name] if self.expected_gains else self.scores[name].gain


def choose_regimen(study: Study, toxicity: DoseToxicity, predictions: dict[str, Prediction]) -> Decision:
    """Under the study's rule, from that rule's predictions."""
    weights, basis = study.gain, study.gain.judged_on
    found = judge_admissibility(study, toxicity)
    names = [regimen.name for regimen in study.protocol]
    recommendable = np.array([found[name].recommendable for name in names])
    other_basis: Basis = "population" if basis == "sampled" else "sampled"

    unsafe = {name: prediction.unsafe(weights) for name, prediction in predictions.items()}
    gains = {
        each: np.stack([predictions[name].draws[each].gain(weights) for name in names]) for each in (basis, other_basis)
    }
    risks = np.array([unsafe[name] for name in names])
    choices = {each: choose(gains[each], recommendable, risks, weights) for each in gains}
    choice, other = choices[basis], choices[other_basis]
    u0 = highest_gain_shares(gains[basis], np.array([found[name].admissible for name in names]))

    scores = {}
    for regimen in study.regimens:
        name, prediction = regimen.name, predictions[regimen.name]
        draws = prediction.draws["population" if regimen.exploratory else basis]
        terms = tuple(float(term.mean()) for term in gain_terms(draws.p, draws.q, draws.s, weights, draws.r))
        if regimen.exploratory:
            median = float(np.median(draws.gain(weights)))
            scores[name] = RegimenScore(regimen, prediction, found[name], median, terms, median, unsafe[name])
            continue
        at = names.index(name)
        scores[name] = RegimenScore(
            regimen,
            prediction,
            found[name],
            gain=float(choice.median_gain[at]),
            terms=terms,
            population_gain=float(choices["population"].median_gain[at]),
            unsafe=unsafe[name],
            relative_gap=float(choice.gap[at]),
            u=float(choice.u[at]),
            u0=float(u0[at]),
            u_other_basis=float(other.u[at]),
            right=float(choice.right[at]),
            held_back=bool(choice.held_back[at]),
        )

    mgd, od, other_od = (None if at is None else names[at] for at in (choice.mgd, choice.od, other.od))
    outlook = None
    if weights.rule == "expected-gain":
        outlook = compare_expected_gains(
            study, {name: each.draws["population"] for name, each in predictions.items()}, found
        )
        od = outlook.best
    open_names = [name for name in names if found[name].recommendable]
    lowest = open_names[: 2 if weights.rule == "robust" else 1]  # on flat curves, that rule splits its vote
    return Decision(
        rule=weights.rule,
        scores=scores,
        mtd=maximum_tolerated(study, found),
        mtd_reached=mtd_reached(study, found),
        mgd=mgd,
        od=od,
        other_basis=other_basis,
        od_other_basis=other_od,
        none_safe=choice.none_safe,
        u_error=choice.u_error,
        no_gradient=len(open_names) > 1 and od in lowest and _lowest_wins_on_benefit(study, open_names, predictions),
        expected_gains=outlook,
    )


def _lowest_wins_on_benefit(study: Study, names: list[str], predictions: dict[str, Prediction]) -> bool:
    weights = study.gain
    draws = (predictions[name].draws[weights.judged_on] for name in names)
    benefit = np.stack([gain(np.zeros(1), d.q, d.s, weights) for d in draws])
    winners = maximum_gain_regimen(relative_gap(benefit), weights.near_best_percent / 100)
    return bool(shares(winners, len(names)).argmax() == 0)
