"""The comparison of models, and the agreement of studies, as tables of text."""

from collections.abc import Sequence

from udespe_engine.base import counted
from udespe_engine.meeting import ModelComparison
from udespe_engine.output.tables.text_table import NONE, TextTable, with_range
from udespe_engine.response import StudyAgreement

# Explains the scores and verdicts of `model_comparison_table`.
MODEL_SCORE_NOTE = (
    "The score is the leave-one-out log predictive density; higher is better. One is called worse only if it is "
    "behind the best by 4 and by two standard errors."
)


def model_comparison_table(comparison: ModelComparison) -> TextTable:
    """Tabulate the candidate curves or exposure metrics from the best, with how far each is behind it."""
    rows: list[tuple[str, ...]] = []
    for place, candidate in enumerate(comparison.candidates):
        is_best = place == 0
        if not candidate.converged:
            notes = ["Not converged"]
        elif comparison.worse(candidate):
            notes = ["Worse"]
        else:
            notes = ["Best" if is_best else "As good"]
        if candidate.in_use:
            notes.append("in use")
        if candidate.score.unreliable:
            notes.append(f"rough for {counted(candidate.score.unreliable, 'patient')}")
        behind = NONE if is_best else "{:.1f} ± {:.1f}".format(*comparison.behind(candidate))
        rows.append((candidate.name, f"{candidate.score.total:.1f}", behind, ", ".join(notes)))
    return TextTable((comparison.question.capitalize(), "Score", "Behind ± SE", "Verdict"), rows)


def agreement_table(agreement: Sequence[StudyAgreement]) -> TextTable:
    """Tabulate how each other study differs from the target study: by a factor in PK, and by points on an endpoint."""
    rows: list[tuple[str, ...]] = []
    for each in agreement:
        if each.endpoint == "pk":
            difference = with_range(each.difference, lambda factor: f"×{factor:.2f}")
        else:
            difference = with_range(each.difference, lambda gap: f"{round(100 * gap):+d}") + " points"
        verdict = "Differs" if each.differs else "No difference found"
        rows.append((each.study, each.name, "Yes" if each.counts else "No", str(each.patients), difference, verdict))
    return TextTable(("Study", "In", "Counts", "Patients", "Against the target (95%)", "Verdict"), rows)
