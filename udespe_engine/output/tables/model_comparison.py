"""The comparison of models, and the agreement of studies, as tables of text."""

from collections.abc import Sequence

from udespe_engine.base import counted
from udespe_engine.meeting import ModelComparison
from udespe_engine.output.tables.text_table import NONE, TextTable, with_range
from udespe_engine.response import StudyAgreement

SCORE_NOTE = (
    "The score is the leave-one-out log predictive density; higher is better. One is called worse only if it is "
    "behind the best by 4 and by two standard errors."
)


def model_comparison_table(contest: ModelComparison) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for place, each in enumerate(contest.candidates):
        verdict = "Worse" if contest.worse(each) else "As good" if place else "Best"
        notes = [verdict if each.converged else "Not converged", *["in use"] * each.in_use]
        notes += [f"rough for {counted(each.score.unreliable, 'patient')}"] * bool(each.score.unreliable)
        behind = "{:.1f} ± {:.1f}".format(*contest.behind(each)) if place else NONE
        rows.append((each.name, f"{each.score.total:.1f}", behind, ", ".join(notes)))
    return TextTable((contest.question.capitalize(), "Score", "Behind ± SE", "Verdict"), rows)


def agreement_table(agreement: Sequence[StudyAgreement]) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for each in agreement:
        if each.endpoint == "pk":
            difference = with_range(each.difference, lambda factor: f"×{factor:.2f}")
        else:
            difference = with_range(each.difference, lambda gap: f"{round(100 * gap):+d}") + " points"
        verdict = "Differs" if each.differs else "No difference found"
        rows.append((each.study, each.name, "Yes" if each.counts else "No", str(each.patients), difference, verdict))
    return TextTable(("Study", "In", "Counts", "Patients", "Against the target (95%)", "Verdict"), rows)
