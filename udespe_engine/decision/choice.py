"""What a decision rule makes of the regimens: each one's score, and the one that it chooses."""

from dataclasses import dataclass, field

import numpy as np

from udespe_engine.decision.expected_gain import ExpectedGains
from udespe_engine.decision.predictions import Prediction
from udespe_engine.escalation import Verdict
from udespe_engine.study import Basis, DecisionRuleName, Regimen


@dataclass(frozen=True)
class Choice:
    """The regimen that a rule chooses, and how firmly. The dictionaries are keyed by the regimen's name."""

    regimen: str | None  # None if no regimen can be chosen
    support: dict[str, float]  # how sure the rule is of each regimen, from 0 to 1
    lead: float  # the winner's margin over the next, on a scale from 0 to about 1
    gains: dict[str, float] = field(default_factory=dict)  # as the rule reads them, if it does not take the median
    expected_gains: ExpectedGains | None = None  # if the rule works them out


@dataclass(frozen=True)
class RegimenScore:
    """One regimen's figures in a decision. An exploratory regimen has its population gain, and gets no vote."""

    regimen: Regimen
    prediction: Prediction
    verdict: Verdict
    gain: float  # the median, on the rule's basis
    terms: tuple[float, ...]  # the mean contributions of efficacy, engagement and toxicity, and of a second toxicity
    population_gain: float  # the median, on population averages
    unsafe: float  # the chance, by exposure, that its DLT rate is δmax or more
    relative_gap: float = np.inf  # RG of its median gain (Andrillon et al., equation 12)
    u: float = 0.0  # its share of the votes (equation 15)
    u0: float = 0.0  # the share of draws in which it has the highest gain
    u_other_basis: float = 0.0
    right: float = 0.0  # the share of all draws that vote for it, with those in which no regimen is safe
    held_back: bool = False  # the rule has set it aside, for being unsafe too often


@dataclass(frozen=True)
class Decision:
    """One rule's choice, with every regimen's score. A regimen is given by its name, and None means there is none."""

    rule: DecisionRuleName
    choice: Choice
    scores: dict[str, RegimenScore]  # in the order of the study
    mtd: str | None  # the BLRM's estimate so far
    mtd_reached: bool
    mgd: str | None  # the lowest regimen whose median gain is near the best (Andrillon et al., equation 13)
    other_basis: Basis  # the basis that the rule did not judge on
    od_other_basis: str | None
    none_safe: float  # the share of draws in which every regimen that could be chosen is an overdose
    u_error: float  # the largest Monte Carlo standard error of u
    no_gradient: bool  # the lowest admissible regimen wins, and would even if toxicity cost nothing

    @property
    def od(self) -> str | None:
        """The optimal dosing regimen: the rule's choice, whether or not the evidence can bear a recommendation."""
        return self.choice.regimen

    @property
    def ranking(self) -> list[RegimenScore]:
        """The regimens that can be recommended, from the highest u. In a tie, the lower regimen comes first."""
        recommendable = (score for score in self.scores.values() if score.verdict.recommendable)
        return sorted(recommendable, key=lambda score: (-score.u, score.regimen.rank))

    def support(self, name: str) -> float:
        """Say how sure the rule is of a regimen: its chance of being good, or its u under a rule that votes."""
        return self.choice.support.get(name, 0.0)

    def gain(self, name: str) -> float:
        """Give a regimen's gain as the rule reads it: the expected gain, or the median under a rule that votes."""
        return self.choice.gains.get(name, self.scores[name].gain)


def lead_of_the_best(scores: list[float]) -> float:
    """Give the gap between the two highest scores, or 1 if there is only one."""
    ranked = sorted(scores)
    return ranked[-1] - ranked[-2] if len(ranked) > 1 else 1.0
