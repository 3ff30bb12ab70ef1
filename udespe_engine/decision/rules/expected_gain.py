"""The default rule, which is U-DESPE's own: the highest mean gain."""

from collections.abc import Mapping
from typing import ClassVar

from udespe_engine.decision.choice import Choice, Decision, lead_of_the_best
from udespe_engine.decision.expected_gain import compare_expected_gains
from udespe_engine.decision.phrases import meaning_of_good
from udespe_engine.decision.predictions import EndpointDraws
from udespe_engine.decision.rules.rule import DecisionRule
from udespe_engine.escalation import Verdict
from udespe_engine.study import DecisionRuleName, Study


class ExpectedGainRule(DecisionRule):
    """Chooses the highest posterior mean of the gain, on population averages and the averaged curves."""

    name: ClassVar[DecisionRuleName] = "expected-gain"
    title = "Expected gain"

    def choose(self, study: Study, draws: Mapping[str, EndpointDraws], verdicts: Mapping[str, Verdict]) -> Choice:
        """Choose the highest expected gain. Its lead is given on the scale of the default weights."""
        found, scale = compare_expected_gains(study, draws, verdicts), 10 * self.weights.good_margin or 1
        names = [regimen.name for regimen in study.protocol if verdicts[regimen.name].recommendable]
        return Choice(
            regimen=found.best,
            support=found.chance_good,
            lead=lead_of_the_best([found.expected_gain[name] / scale for name in names]),
            gains=found.expected_gain,
            expected_gains=found,
        )

    def grounds(self, decision: Decision) -> str:
        """Say that the chosen regimen has the highest expected gain."""
        return "It has the highest expected gain of the admissible doses tried."

    def description(self, study: Study) -> str:
        """Describe the averaged curves, the penalty for an overdose and the chance of being good."""
        averaged = "PD" if study.efficacy.model == "tgi" else "PD and efficacy"
        return (
            f"Expected gain is U-DESPE's own rule. It takes {averaged} from an average of flat curves and curves that "
            f"level off, and judges population averages. An overdose costs {self.weights.overdose_penalty:.3g} in "
            "place of −∞, and the regimen with the highest mean gain is chosen. A regimen's chance of being good is "
            f"the share of posterior draws in which it has {meaning_of_good(study)}, with an allowance for benefit "
            "that falls, and for toxicity that rises faster, at higher doses."
        )

    def column_headers(self) -> list[str]:
        """Head the rule's columns without its name, which is also that of its gain."""
        return ["Averaged q / s", self.gain_name, self.support_name]
