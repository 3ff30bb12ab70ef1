"""The decision as tables of text. Where the evidence cannot bear a recommendation, nothing is marked as chosen."""

from udespe_engine.base import chance, estimated_chance, percent
from udespe_engine.decision import (
    RULE_WORDS,
    Analysis,
    Prediction,
    held_back_reason,
    meaning_of_good,
    meaning_of_u,
    none_safe_in_words,
)
from udespe_engine.numerics import Interval
from udespe_engine.output.tables.text_table import NONE, TextTable, gain_text, with_range


def marks(analysis: Analysis, name: str) -> list[str]:
    """The paper's OD and MGD, or expected gain's choice; and the MTD, once it is reached."""
    decision = analysis.decision
    chosen = {"Chosen": decision.od} if decision.expected_gains else {"OD": decision.od, "MGD": decision.mgd}
    held = (chosen if analysis.recommended else {}) | ({"MTD": decision.mtd} if decision.mtd_reached else {})
    return [mark for mark, regimen in held.items() if regimen == name]


def brief_status(analysis: Analysis, name: str, joiner: str = ", ") -> str:
    standing = analysis.decision.scores[name]
    if not standing.verdict.admissible:
        return "exploratory" if standing.regimen.exploratory else "excluded"
    otherwise = "untried" if standing.verdict.above_tried else "held back" * standing.held_back
    return joiner.join(marks(analysis, name)) or otherwise


def support_header(analysis: Analysis) -> str:
    return "Chance good" if analysis.decision.expected_gains else "u"


def support_text(analysis: Analysis, name: str) -> str:
    """The figure under `support_header`."""
    decision = analysis.decision
    if not analysis.evidence.weighs_benefit or not (
        decision.expected_gains or decision.scores[name].verdict.recommendable
    ):
        return NONE
    return (estimated_chance if decision.expected_gains else chance)(decision.support(name))


def intervals(prediction: Prediction) -> list[Interval | None]:
    return [prediction.p, prediction.q, prediction.s, *filter(None, [prediction.r])]


def endpoint_headers(analysis: Analysis) -> list[str]:
    """For `intervals`."""
    second = [f"{analysis.responses.names['second_safety']}, r"] if analysis.responses.second_safety else []
    return ["DLT rate, p", "Engaged, q", f"{analysis.study.efficacy.measure}, s", *second]


def rules_sentence(analysis: Analysis) -> str:
    choices = {RULE_WORDS[rule].lower(): analysis.by_rule[rule].decision.od for rule in analysis.rules_shown}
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
            decision = analysis.by_rule[rule].decision
            standing = decision.scores[name]
            means = (percent(each.mean) if each else NONE for each in (standing.prediction.q, standing.prediction.s))
            support = (estimated_chance if decision.expected_gains else chance)(decision.support(name))
            support += (" chosen" if decision.expected_gains else " OD") * (decision.od == name)
            if not standing.verdict.recommendable or standing.held_back:
                support = "held back" if standing.held_back else brief_status(analysis, name)
            weighed = [gain_text(decision.gain(name)), support] if analysis.evidence.weighs_benefit else [NONE, NONE]
            cells += [" / ".join(means), *weighed]
        rows.append((*cells, estimated_chance(standing.unsafe)))
    header = ["Regimen"]
    for rule in analysis.rules_shown:
        if rule == "expected-gain":
            header += ["Averaged q / s", "Expected gain", "Chance good"]
        else:
            header += [f"{rule.capitalize()}: {what}" for what in ("q / s", "gain", "u")]
    return TextTable((*header, "Overdose by exposure"), rows)


def decision_table(analysis: Analysis) -> TextTable:
    decision, rows = analysis.decision, []
    for name, standing in decision.scores.items():
        verdict = standing.verdict
        status = ", ".join(marks(analysis, name)) if verdict.admissible else f"Excluded: {verdict.reason}"
        status += f"{'; ' * bool(status)}Held back: {held_back_reason(analysis.study, standing)}" * standing.held_back
        if verdict.admissible and verdict.above_tried:
            worth_testing = analysis.recommended and analysis.expected_gains.worth_testing == name
            status = "Above the doses tried" + ", and worth testing" * bool(worth_testing)
        gain, good = gain_text(decision.gain(name)), estimated_chance(analysis.expected_gains.chance_good[name])
        weighed = [gain, *[support_text(analysis, name)] * (not decision.expected_gains), good]
        weighed = weighed if analysis.evidence.weighs_benefit else [NONE] * len(weighed)
        rows.append((name, *map(with_range, intervals(standing.prediction)), *weighed, status))
    gains = ("Expected gain",) if decision.expected_gains else ("Gain", "u")
    return TextTable(("Regimen", *endpoint_headers(analysis), *gains, "Chance good", "Status"), rows)


def decision_details(analysis: Analysis) -> TextTable:
    """The decision table, with the figures that a statistician will ask for."""
    brief, decision, rows = decision_table(analysis), analysis.decision, []
    extra = (
        ["Overdose by exposure", "u(0)"] if decision.expected_gains else ["RG", "u(0)", f"u, {decision.other_basis}"]
    )
    for row, standing in zip(brief.rows, decision.scores.values(), strict=True):
        shown = analysis.evidence.weighs_benefit and standing.verdict.recommendable
        u0 = chance(standing.u0) if analysis.evidence.weighs_benefit and standing.verdict.admissible else NONE
        if decision.expected_gains:
            cells = [estimated_chance(standing.unsafe), u0]
        else:
            gap = f"{standing.relative_gap:.1%}" if standing.relative_gap <= 1 else ">100%"
            cells = [gap if shown else NONE, u0, chance(standing.u_other_basis) if shown else NONE]
        rows.append((*row[:-1], *cells, row[-1]))
    return TextTable((*brief.header[:-1], *extra, brief.header[-1]), rows)


def decision_note(analysis: Analysis, details: bool = False) -> str:
    """What the columns of `decision_table` mean, or those of `decision_details`."""
    study, decision = analysis.study, analysis.decision
    note = ["p, q and s are predicted population averages, with 95% ranges."]
    if not analysis.evidence.weighs_benefit:
        return f"{note[0]} Without evidence of benefit, no gain is shown."
    note.append(f"Good means {meaning_of_good(study)}.")
    if not decision.expected_gains:
        note += ["Gain is the median" + "; RG is its gap to the best" * details + ".", meaning_of_u(study)]
    if details:
        note.append("u(0) is the share of simulated cases in which a regimen has the highest gain.")
        if not decision.expected_gains:
            left_out = none_safe_in_words(study, decision)
            note += [left_out, "u leaves those out."] * bool(left_out)
            note.append(f"Monte Carlo error of u: {100 * decision.u_error:.1f} points.")
    return " ".join(note)
