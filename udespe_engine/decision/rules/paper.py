"""The rule of Andrillon et al., section 3.7: the regimen that is most often the lowest near the best."""

from typing import ClassVar

from udespe_engine.base import chance, percent
from udespe_engine.decision.choice import Decision, RegimenScore
from udespe_engine.decision.phrases import BASIS_WORDS
from udespe_engine.decision.rules.rule import VotingRule
from udespe_engine.study import Basis, DecisionRuleName, Study

CLOSE_CALL = 0.1  # a lead in u


class PaperRule(VotingRule):
    """Chooses the paper's OD-x%, from the curves that the study names."""

    name: ClassVar[DecisionRuleName] = "paper"
    title = "The paper's rule"
    curves = "own"
    own_settings = ("gain.within_percent", "gain.basis")
    u_in_brief = "u: how often each is the lowest with a near-best gain; not a chance of being right"

    @property
    def basis(self) -> Basis:
        """The study's choice. The paper samples a virtual patient for each regimen."""
        return self.weights.basis

    def grounds(self, decision: Decision) -> str:
        """Give the u of the winner and of the next regimen."""
        best, second = decision.ranking[:2]
        cases = "simulated cases" if decision.none_safe < 0.005 else "the simulated cases that have a safe one"
        runner_up = f"; next is {second.regimen.name}, in {chance(second.u)}" if second.u else ""
        return (
            f"By the paper's rule, it is the lowest regimen within {self.near_best_percent:g}% of the best gain in "
            f"{chance(best.u)} of {cases}{runner_up}."
        )

    def meaning_of_u(self) -> str:
        """Say what u is, and that it is no chance of being right."""
        return (
            "u is the share of simulated cases in which a regimen is the lowest within "
            f"{self.near_best_percent:g}% of the best gain. It is no chance of being right."
        )

    def description(self, study: Study) -> str:
        """Describe the basis, u, the OD and the MGD."""
        return (
            f"Under the paper's rule, regimens are judged {BASIS_WORDS[self.basis]}. {self.meaning_of_u()} "
            "The OD has the highest u, and the MGD is the lowest regimen whose median gain is that near the best."
        )

    def alerts(self, decision: Decision, chosen: RegimenScore) -> list[str]:
        """Warn of a close vote."""
        ranking = decision.ranking
        if len(ranking) > 1 and chosen.u - ranking[1].u <= CLOSE_CALL:
            return [f"It is a close call between {chosen.regimen.name} and {ranking[1].regimen.name}."]
        return []

    def caveats(self, decision: Decision, chosen: RegimenScore) -> list[str]:
        """Warn if the other basis would choose another regimen."""
        if decision.od_other_basis == decision.od:
            return []
        other = decision.scores.get(decision.od_other_basis or "")
        verdict = f"{other.regimen.name} has the highest u" if other else "no regimen has a finite gain"
        caveat = f"The two readings disagree: judged {BASIS_WORDS[decision.other_basis]}, {verdict}."
        if other and chosen.prediction.q and other.prediction.q:
            here, there = percent(chosen.prediction.q.mean), percent(other.prediction.q.mean)
            caveat += (
                f" {chosen.regimen.name} engages the target in {here} of patients, {other.regimen.name} in {there}."
            )
        return [caveat]
