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


def choice_marks(analysis: Analysis, name: str) -> list[str]:
    """List a regimen's marks: "OD" and "MGD" under a voting rule, or else "Chosen"; and "MTD", once that is reached."""
    decision = analysis.decision
    chosen = {"OD": decision.od, "MGD": decision.mgd} if analysis.rule.chooses_by_vote else {"Chosen": decision.od}
    marked = (chosen if analysis.recommended else {}) | ({"MTD": decision.mtd} if decision.mtd_reached else {})
    return [mark for mark, regimen in marked.items() if regimen == name]


def brief_status(analysis: Analysis, name: str, joiner: str = ", ") -> str:
    """Say in a word or two where a regimen stands: "exploratory", "excluded", its marks, "untried" or "held back".

    The text is empty if none of those applies. `joiner` goes between the marks.
    """
    score = analysis.decision.scores[name]
    if not score.verdict.admissible:
        return "exploratory" if score.regimen.exploratory else "excluded"
    if marks := choice_marks(analysis, name):
        return joiner.join(marks)
    if score.verdict.above_tried:
        return "untried"
    return "held back" if score.held_back else ""


def support_text(analysis: Analysis, name: str) -> str:
    """Write how sure the rule is of a regimen: its chance of being good, or its u.

    It is a dash if there is no evidence of benefit, or if the regimen gets no vote.
    """
    decision = analysis.decision
    gets_no_vote = analysis.rule.chooses_by_vote and not decision.scores[name].verdict.recommendable
    if gets_no_vote or not analysis.evidence.weighs_benefit:
        return NONE
    return analysis.rule.format_support(decision.support(name))


def endpoint_intervals(prediction: Prediction) -> list[Interval | None]:
    """List a regimen's p, q and s, and its r if a second toxicity is modelled."""
    intervals = [prediction.p, prediction.q, prediction.s]
    return [*intervals, prediction.r] if prediction.r else intervals


def mean_percents(*intervals: Interval | None) -> list[str]:
    """Write each interval's mean as a percentage, or a dash for None."""
    return [percent(interval.mean) if interval else NONE for interval in intervals]


def endpoint_headers(analysis: Analysis) -> list[str]:
    """Head the columns of `endpoint_intervals`."""
    second = [f"{analysis.responses.names['second_safety']}, r"] if analysis.responses.second_safety else []
    return ["DLT rate, p", "Engaged, q", f"{analysis.study.efficacy.measure}, s", *second]


def rules_sentence(analysis: Analysis) -> str:
    """Say in a sentence which regimen each decision rule gives, or that they agree."""
    choices = {rule.title.lower(): analysis.by_rule[rule.name].decision.od for rule in analysis.rules_shown}
    if not analysis.evidence.weighs_benefit:
        return "No rule's choice counts without evidence of benefit."
    if analysis.rules_agree:
        return f"{'Both' if len(choices) == 2 else 'All three'} rules give {analysis.decision.od or 'no regimen'}."
    sentence = "; ".join(f"{rule} gives {choice or 'no regimen'}" for rule, choice in choices.items())
    return f"{sentence[0].upper()}{sentence[1:]}."


def decision_rules_table(analysis: Analysis) -> TextTable:
    """Tabulate the decision rules side by side, for the protocol's regimens. Each rule's q and s are from its own
    curves.
    """
    rows: list[tuple[str, ...]] = []
    for regimen in analysis.study.protocol:
        name = regimen.name
        cells = [name]
        for rule in analysis.rules_shown:
            decision = analysis.by_rule[rule.name].decision
            score = decision.scores[name]
            means = mean_percents(score.prediction.q, score.prediction.s)
            support = rule.format_support(decision.support(name))
            if decision.od == name:
                support += " OD" if rule.chooses_by_vote else " chosen"
            if not score.verdict.recommendable or score.held_back:
                support = "held back" if score.held_back else brief_status(analysis, name)
            gain_cells = [gain_text(decision.gain(name)), support] if analysis.evidence.weighs_benefit else [NONE, NONE]
            cells += [" / ".join(means), *gain_cells]
        rows.append((*cells, estimated_chance(score.unsafe)))
    headers = [header for rule in analysis.rules_shown for header in rule.column_headers()]
    return TextTable(("Regimen", *headers, "Overdose by exposure"), rows)


def decision_table(analysis: Analysis) -> TextTable:
    """Tabulate each regimen's predicted endpoints, gain, support and status, under the study's rule."""
    decision, rule, rows = analysis.decision, analysis.rule, []
    for name, score in decision.scores.items():
        verdict = score.verdict
        status = ", ".join(choice_marks(analysis, name)) if verdict.admissible else f"Excluded: {verdict.reason}"
        if score.held_back:
            held_back = f"Held back: {overdose_chance_in_words(analysis.study.gain, score)}"
            status = f"{status}; {held_back}" if status else held_back
        if verdict.admissible and verdict.above_tried:
            worth_testing = analysis.recommended and analysis.expected_gains.worth_testing == name
            status = "Above the doses tried, and worth testing" if worth_testing else "Above the doses tried"
        gain, good = gain_text(decision.gain(name)), estimated_chance(analysis.expected_gains.chance_good[name])
        gain_cells = [gain, support_text(analysis, name), good] if rule.chooses_by_vote else [gain, good]
        gain_cells = gain_cells if analysis.evidence.weighs_benefit else [NONE] * len(gain_cells)
        rows.append((name, *map(with_range, endpoint_intervals(score.prediction)), *gain_cells, status))
    gains = (rule.gain_name, rule.support_name) if rule.chooses_by_vote else (rule.gain_name,)
    return TextTable(("Regimen", *endpoint_headers(analysis), *gains, "Chance good", "Status"), rows)


def decision_details(analysis: Analysis) -> TextTable:
    """Extend `decision_table` with the figures that a statistician will ask for.

    Those are u(0) and, under a voting rule, RG and u on the other basis (Andrillon et al., section 3.7). Under expected
    gain they are u(0) and the chance of overdose by exposure.
    """
    brief, decision, rows = decision_table(analysis), analysis.decision, []
    by_vote = analysis.rule.chooses_by_vote
    extra = ["RG", "u(0)", f"u, {decision.other_basis}"] if by_vote else ["Overdose by exposure", "u(0)"]
    for row, score in zip(brief.rows, decision.scores.values(), strict=True):
        shown = analysis.evidence.weighs_benefit and score.verdict.recommendable
        u0 = chance(score.u0) if analysis.evidence.weighs_benefit and score.verdict.admissible else NONE
        if not by_vote:
            cells = [estimated_chance(score.unsafe), u0]
        else:
            gap = f"{score.relative_gap:.1%}" if score.relative_gap <= 1 else ">100%"
            cells = [gap if shown else NONE, u0, chance(score.u_other_basis) if shown else NONE]
        rows.append((*row[:-1], *cells, row[-1]))
    return TextTable((*brief.header[:-1], *extra, brief.header[-1]), rows)


def decision_note(analysis: Analysis, details: bool = False) -> str:
    """Explain the columns of `decision_table`, or with `details` those of `decision_details`."""
    study, decision, rule = analysis.study, analysis.decision, analysis.rule
    note = ["p, q and s are predicted population averages, with 95% ranges."]
    if not analysis.evidence.weighs_benefit:
        return f"{note[0]} Without evidence of benefit, no gain is shown."
    note.append(f"Good means {meaning_of_good(study)}.")
    if isinstance(rule, VotingRule):
        note.append("Gain is the median; RG is its gap to the best." if details else "Gain is the median.")
        note.append(rule.meaning_of_u())
    if details:
        note.append("u(0) is the share of simulated cases in which a regimen has the highest gain.")
        if rule.chooses_by_vote:
            if left_out := none_safe_in_words(study, decision):
                note += [left_out, "u leaves those out."]
            note.append(f"Monte Carlo error of u: {100 * decision.u_error:.1f} points.")
    return " ".join(note)
