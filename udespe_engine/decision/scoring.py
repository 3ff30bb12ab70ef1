"""Scores every regimen, and has the study's rule choose one. It is quick enough to follow a slider."""

import numpy as np

from udespe_engine.decision.choice import Decision, RegimenScore
from udespe_engine.decision.gain_function import gain, gain_terms, maximum_gain_regimen, relative_gap, shares
from udespe_engine.decision.predictions import Prediction
from udespe_engine.decision.rules import decision_rule
from udespe_engine.decision.rules.rule import DecisionRule
from udespe_engine.decision.voting import count_votes, highest_gain_shares
from udespe_engine.escalation import DoseToxicity, judge_admissibility, maximum_tolerated, mtd_reached
from udespe_engine.study import Basis, Study


def choose_regimen(study: Study, toxicity: DoseToxicity, predictions: dict[str, Prediction]) -> Decision:
    """Weigh each regimen's predictions in the gain, and choose by the study's rule (Andrillon et al., section 3.7).

    `predictions` must come from the curves that the rule uses. Only an admissible regimen can be chosen.
    """
    weights, rule = study.gain, decision_rule(study.gain)
    verdicts = judge_admissibility(study, toxicity)
    names = [regimen.name for regimen in study.protocol]
    admissible = np.array([verdicts[name].admissible for name in names])
    recommendable = np.array([verdicts[name].recommendable for name in names])
    unsafe = {name: prediction.unsafe(weights) for name, prediction in predictions.items()}

    other_basis: Basis = "population" if rule.basis == "sampled" else "sampled"
    gains, counts = {}, {}
    for basis in (rule.basis, other_basis):
        gains[basis] = np.stack([predictions[name].draws[basis].gain(weights) for name in names])
        votes = rule.vote(gains[basis], recommendable, np.array([unsafe[name] for name in names]))
        counts[basis] = count_votes(votes, gains[basis], recommendable, rule.near_best_percent)
    count, other_count = counts[rule.basis], counts[other_basis]
    u0 = highest_gain_shares(gains[rule.basis], admissible)

    scores = {}
    for regimen in study.regimens:
        name, prediction = regimen.name, predictions[regimen.name]
        draws = prediction.draws["population" if regimen.exploratory else rule.basis]
        terms = tuple(float(term.mean()) for term in gain_terms(draws.p, draws.q, draws.s, weights, draws.r))
        if regimen.exploratory:
            median = float(np.median(draws.gain(weights)))
            scores[name] = RegimenScore(
                regimen,
                prediction,
                verdicts[name],
                gain=median,
                terms=terms,
                population_gain=median,
                unsafe=unsafe[name],
            )
            continue
        at = names.index(name)
        scores[name] = RegimenScore(
            regimen,
            prediction,
            verdicts[name],
            gain=float(count.median_gain[at]),
            terms=terms,
            population_gain=float(counts["population"].median_gain[at]),
            unsafe=unsafe[name],
            relative_gap=float(count.gap[at]),
            u=float(count.u[at]),
            u0=float(u0[at]),
            u_other_basis=float(other_count.u[at]),
            right=float(count.right[at]),
            held_back=bool(count.held_back[at]),
        )

    choice = rule.choose(study, {name: each.draws[rule.basis] for name, each in predictions.items()}, verdicts)
    candidates = {name: predictions[name] for name in names if verdicts[name].recommendable}
    return Decision(
        rule=rule.name,
        choice=choice,
        scores=scores,
        mtd=maximum_tolerated(study, verdicts),
        mtd_reached=mtd_reached(study, verdicts),
        mgd=None if count.mgd is None else names[count.mgd],
        other_basis=other_basis,
        od_other_basis=None if other_count.od is None else names[other_count.od],
        none_safe=count.none_safe,
        u_error=count.u_error,
        no_gradient=_wins_for_want_of_a_gradient(choice.regimen, candidates, rule),
    )


def _wins_for_want_of_a_gradient(chosen: str | None, candidates: dict[str, Prediction], rule: DecisionRule) -> bool:
    """Say whether the lowest of the `candidates` was chosen, and would win on benefit alone.

    On flat curves a rule that splits its vote may land on any of the regimens that share it.
    """
    if len(candidates) < 2 or chosen not in list(candidates)[: rule.picks_per_draw]:
        return False
    draws = (prediction.draws[rule.basis] for prediction in candidates.values())
    benefit = np.stack([gain(np.zeros(1), each.q, each.s, rule.weights) for each in draws])
    winners = maximum_gain_regimen(relative_gap(benefit), rule.near_best_percent / 100)
    return bool(shares(winners, len(candidates)).argmax() == 0)
