"""The robust rule: a vote on the averaged curves, in which a winner that is often unsafe is held back."""

from typing import ClassVar

import numpy as np

from udespe_engine.base import chance
from udespe_engine.decision.choice import Decision, RegimenScore
from udespe_engine.decision.phrases import overdose_chance_in_words
from udespe_engine.decision.rules.rule import VotingRule
from udespe_engine.decision.voting import Votes, gains_among
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DecisionRuleName, Study


class RobustRule(VotingRule):
    """Shares each draw's vote between the two lowest regimens near the best."""

    name: ClassVar[DecisionRuleName] = "robust"
    title = "The robust rule"
    own_settings = ("gain.robust_within_percent", "gain.robust_odds")
    offered = False
    picks_per_draw = 2
    u_in_brief = "u: each simulated case votes for the two lowest with a near-best gain"

    @property
    def near_best_percent(self) -> float:
        """The rule's own margin, which by default is wider than the paper's."""
        return self.weights.robust_within_percent

    def vote(self, gains: FloatArray, eligible: BoolArray, unsafe: FloatArray) -> Votes:
        """Vote, and vote again among the safer regimens until the winner is far likelier to be right than unsafe."""
        standing = eligible
        while True:
            open_gains = gains_among(standing, gains)
            best = np.nan_to_num(open_gains.max(axis=0), neginf=0)
            near = open_gains >= best - self.near_best_percent / 100 * np.abs(best)
            votes = Votes(near & (near.cumsum(axis=0, dtype=np.int8) <= self.picks_per_draw), standing)
            winner = votes.u.argmax()
            safe_enough = votes.right[winner] >= self.weights.robust_odds * unsafe[winner]
            safer = standing & (unsafe < unsafe[winner])
            if safe_enough or not votes.picks.any() or not safer.any():
                return votes
            standing = safer

    def grounds(self, decision: Decision) -> str:
        """Say how often the winner is picked, and which regimens were held back."""
        best, second = decision.ranking[:2]
        runner_up = f"; next is {second.regimen.name}, in {chance(second.right)}" if second.u else ""
        grounds = (
            f"By the robust rule, it is one of the two lowest regimens within {self.near_best_percent:g}% of "
            f"the best gain in {chance(best.right)} of simulated cases{runner_up}."
        )
        if held_back := [score for score in decision.ranking if score.held_back]:
            safest = min(held_back, key=lambda score: score.unsafe)
            grounds += f" {safest.regimen.name} is held back: {overdose_chance_in_words(self.weights, safest)}."
        if len(held_back) > 1:
            grounds += " So is each regimen with a greater chance."
        return grounds

    def meaning_of_u(self) -> str:
        """Say what u is, where a draw's vote is shared."""
        return (
            "u is a regimen's share of the votes, where each case votes for the two lowest regimens within "
            f"{self.near_best_percent:g}% of the best gain."
        )

    def description(self, study: Study) -> str:
        """Describe the shared vote, and when a winner is held back."""
        return (
            "The robust rule uses the curves of expected gain. Each draw's vote is shared by the two lowest regimens "
            f"within {self.near_best_percent:g}% of the best gain. A winner is held back unless it is "
            f"{self.weights.robust_odds:g} times as likely to be one of those as to be unsafe."
        )

    def overdose_alert(self, chosen: RegimenScore) -> str | None:
        """Warn of a winner that would have been held back, had any regimen been safer."""
        if chosen.right < self.weights.robust_odds * chosen.unsafe:
            return f"No admissible regimen is safer, yet it has, {overdose_chance_in_words(self.weights, chosen)}."
        return None
