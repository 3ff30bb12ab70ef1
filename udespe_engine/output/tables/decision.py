"""The decision as tables of text. Where the evidence cannot bear a recommendation, nothing is marked as chosen."""

from udespe_engine.base import chance, estimated_chance, percent
from udespe_engine.decision import (
    Analysis,
    Prediction,
    VotingRule,
    meaning_of_good,
    none_safe_in_words,
    overdose_chance_in_words,
)
from udespe_engine.numerics import Interval
from udespe_engine.output.tables.text_table import NONE, TextTable, gain_text, with_range


def marks(analysis: Analysis, name: str) -> list[str]:
    """The paper's OD and MGD, or expected gain's choice; and the MTD, once it is reached."""
    decision = analysis.decision
    chosen = {"OD": decision.od, "MGD": decision.mgd} if analysis.rule.chooses_by_vote else {"Chosen": decision.od}
    held = (chosen if analysis.recommended else {}) | ({"MTD": decision.mtd} if decision.mtd_reached else {})
    return [mark for mark, regimen in held.items() if regimen == name]


def brief_status(analysis: Analysis, name: str, joiner: str = ", ") -> str:
    standing = analysis.decision.scores[name]
    if not standing.verdict.admissible:
        return "exploratory" if standing.regimen.exploratory else "excluded"
    otherwise = "untried" if standing.verdict.above_tried else "held back" * standing.held_back
    return joiner.join(marks(analysis, name)) or otherwise


def support_text(analysis: Analysis, name: str) -> str:
    """Write how sure the rule is of a regimen: its chance of being good, or its u."""
    decision = analysis.decision
    gets_no_vote = analysis.rule.chooses_by_vote and not decision.scores[name].verdict.recommendable
    if gets_no_vote or not analysis.evidence.weighs_benefit:
        return NONE
    return analysis.rule.format_support(decision.support(name))


def intervals(prediction: Prediction) -> list[Interval | None]:
    return [prediction.p, prediction.q, prediction.s, *filter(None, [prediction.r])]


def endpoint_headers(analysis: Analysis) -> list[str]:
    """For `intervals`."""
    second = [f"{analysis.responses.names['second_safety']}, r"] if analysis.responses.second_safety else []
    return ["DLT rate, p", "Engaged, q", f"{analysis.study.efficacy.measure}, s", *second]


def rules_sentence(analysis: Analysis) -> str:
    choices = {rule.title.lower(): analysis.by_rule[rule.name].decision.od for rule in analysis.rules_shown}
    if not analysis.evidence.weighs_benefit:
        return "No rule's choice counts without evidence of benefit."
    if analysis.rules_agree:
        return f"{'Both' if len(choices) == 2 else 'All three'} rules give {analysis.decision.od or 'no regimen'}."
    sentence = "; ".join(f"{rule} gives {choice or 'no regimen'}" for rule, choice in choices.items())
    return f"{sentence[0].upper()}{sentence[1:]}."


def decision_rules_table(analysis: Analysis) -> TextTable:
    """Each rule's q and s come from its own curves."""
    rows: list[tuple[str, ...]] = []
    for regimen in analysis.study.protocol:
        cells = [name := regimen.name]
        for rule in analysis.rules_shown:
            decision = analysis.by_rule[rule.name].decision
            standing = decision.scores[name]
            means = (percent(each.mean) if each else NONE for each in (standing.prediction.q, standing.prediction.s))
            support = rule.format_support(decision.support(name))
            if decision.od == name:
                support += " OD" if rule.chooses_by_vote else " chosen"
            if not standing.verdict.recommendable or standing.held_back:
                support = "held back" if standing.held_back else brief_status(analysis, name)
            weighed = [gain_text(decision.gain(name)), support] if analysis.evidence.weighs_benefit else [NONE, NONE]
            cells += [" / ".join(means), *weighed]
        rows.append((*cells, estimated_chance(standing.unsafe)))
    headers = [header for rule in analysis.rules_shown for header in rule.column_headers()]
    return TextTable(("Regimen", *headers, "Overdose by exposure"), rows)


def decision_table(analysis: Analysis) -> TextTable:
    decision, rule, rows = analysis.decision, analysis.rule, []
    for name, standing in decision.scores.items():
        verdict = standing.verdict
        status = ", ".join(marks(analysis, name)) if verdict.admissible else f"Excluded: {verdict.reason}"
        if standing.held_back:
            held_back = f"Held back: {overdose_chance_in_words(analysis.study.gain, standing)}"
            status = f"{status}; {held_back}" if status else held_back
        if verdict.admissible and verdict.above_tried:
            worth_testing = analysis.recommended and analysis.expected_gains.worth_testing == name
            status = "Above the doses tried" + ", and worth testing" * bool(worth_testing)
        gain, good = gain_text(decision.gain(name)), estimated_chance(analysis.expected_gains.chance_good[name])
        weighed = [gain, support_text(analysis, name), good] if rule.chooses_by_vote else [gain, good]
        weighed = weighed if analysis.evidence.weighs_benefit else [NONE] * len(weighed)
        rows.append((name, *map(with_range, intervals(standing.prediction)), *weighed, status))
    gains = (rule.gain_name, rule.support_name) if rule.chooses_by_vote else (rule.gain_name,)
    return TextTable(("Regimen", *endpoint_headers(analysis), *gains, "Chance good", "Status"), rows)


def decision_details(analysis: Analysis) -> TextTable:
    """The decision table, with the figures that a statistician will ask for."""
    brief, decision, rows = decision_table(analysis), analysis.decision, []
    by_vote = analysis.rule.chooses_by_vote
    extra = ["RG", "u(0)", f"u, {decision.other_basis}"] if by_vote else ["Overdose by exposure", "u(0)"]
    for row, standing in zip(brief.rows, decision.scores.values(), strict=True):
        shown = analysis.evidence.weighs_benefit and standing.verdict.recommendable
        u0 = chance(standing.u0) if analysis.evidence.weighs_benefit and standing.verdict.admissible else NONE
        if not by_vote:
            cells = [estimated_chance(standing.unsafe), u0]
        else:
            gap = f"{standing.relative_gap:.1%}" if standing.relative_gap <= 1 else ">100%"
            cells = [gap if shown else NONE, u0, chance(standing.u_other_basis) if shown else NONE]
        rows.append((*row[:-1], *cells, row[-1]))
    return TextTable((*brief.header[:-1], *extra, brief.header[-1]), rows)


def decision_note(analysis: Analysis, details: bool = False) -> str:
    """What the columns of `decision_table` mean, or those of `decision_details`."""
    study, decision, rule = analysis.study, analysis.decision, analysis.rule
    note = ["p, q and s are predicted population averages, with 95% ranges."]
    if not analysis.evidence.weighs_benefit:
        return f"{note[0]} Without evidence of benefit, no gain is shown."
    note.append(f"Good means {meaning_of_good(study)}.")
    if isinstance(rule, VotingRule):
        note += ["Gain is the median" + "; RG is its gap to the best" * details + ".", rule.meaning_of_u()]
    if details:
        note.append("u(0) is the share of simulated cases in which a regimen has the highest gain.")
        if rule.chooses_by_vote:
            left_out = none_safe_in_words(study, decision)
            note += [left_out, "u leaves those out."] * bool(left_out)
            note.append(f"Monte Carlo error of u: {100 * decision.u_error:.1f} points.")
    return " ".join(note)
