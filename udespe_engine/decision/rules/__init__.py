"""The decision rules, one to a module. `DecisionRule` is their interface, and `DECISION_RULES` lists them."""

from udespe_engine.decision.rules.expected_gain import ExpectedGainRule
from udespe_engine.decision.rules.paper import PaperRule
from udespe_engine.decision.rules.robust import RobustRule
from udespe_engine.decision.rules.rule import DecisionRule
from udespe_engine.study import DecisionRuleName, GainSettings

DECISION_RULES: dict[DecisionRuleName, type[DecisionRule]] = {
    rule.name: rule for rule in (ExpectedGainRule, PaperRule, RobustRule)
}


def decision_rule(weights: GainSettings) -> DecisionRule:
    """Make the rule that a study's [gain] section names, with its weights."""
    return DECISION_RULES[weights.rule](weights)


def rules_shown(weights: GainSettings) -> list[DecisionRule]:
    """List the rules that results are shown under: expected gain, the paper's rule, and the study's own."""
    names = dict.fromkeys((ExpectedGainRule.name, PaperRule.name, weights.rule))
    return [DECISION_RULES[name](weights) for name in names]


def rule_reads(weights: GainSettings, key: str) -> bool:
    """Say whether a study key, such as `gain.basis`, has any effect under the rule in use.

    A key that no rule claims as its own has an effect under all of them.
    """
    owners = [name for name, rule in DECISION_RULES.items() if key in rule.own_settings]
    return not owners or weights.rule in owners
