"""What changed between two data cuts, and what that did to the recommendation."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from udespe_engine.base import Advice, counted, estimated_chance, listing
from udespe_engine.data import Patient, Subject, Trial
from udespe_engine.decision import Analysis
from udespe_engine.escalation import with_reference_written
from udespe_engine.study import SettingChange, setting_changes

MISSING = "missing"


class ValueChange(NamedTuple):
    patient: str
    what: str
    before: str
    after: str


@dataclass(frozen=True)
class CutComparison:
    earlier: Analysis
    later: Analysis
    added: tuple[Patient, ...]
    removed: tuple[Patient, ...]
    values: tuple[ValueChange, ...]  # of the patients who are in both
    settings: tuple[SettingChange, ...]

    @property
    def words(self) -> Advice:
        """They name no patient."""
        was, now = self.earlier.decision, self.later.decision
        before, after = self.earlier.recommended, self.later.recommended
        if before != after:
            headline = f"The recommendation has moved from {before or 'none'} to {after or 'none'}."
        else:
            headline = f"{after} is still recommended." if after else "Still no regimen can be recommended."
        filled = sum(change.before == MISSING for change in self.values)
        counts = {"new patient": len(self.added), "value": filled, "changed value": len(self.values) - filled}
        parts = [counted(count, noun) + " filled in" * (noun == "value") for noun, count in counts.items() if count]
        if self.added:
            parts[0] += f" (with {counted(sum(bool(patient.dlt) for patient in self.added), 'DLT')})"
        grounds = f"Since the earlier cut: {listing(parts)}." if parts else "No patient is new, and no value differs."
        if after:
            comparable = before and after in was.scores and was.rule == now.rule
            grounds += f" {after} has {self.later.rule.support_in_words(now.support(after))}"
            grounds += f", against {estimated_chance(was.support(after))} then." if comparable else "."
        elif not self.later.evidence.weighs_benefit:
            grounds += f" {self.later.recommendation.headline}"
        alerts = [f"The earlier cut had {counted(len(self.removed), 'patient')} that this one lacks."] * bool(
            self.removed
        )
        caveats = [f"The settings differ too, in {counted(len(self.settings), 'place')}."] * bool(self.settings)
        return Advice(headline, grounds, tuple(alerts), tuple(caveats))


def compare_cuts(earlier: Analysis, later: Analysis) -> CutComparison:
    old, new = ({patient.id: patient for patient in analysis.trial.patients} for analysis in (earlier, later))
    facts = [_facts(analysis.trial) for analysis in (earlier, later)]
    values = [
        ValueChange(name, what, before, after)
        for name in new
        if name in old
        for what in {**facts[0][name], **facts[1][name]}
        if (before := facts[0][name].get(what, MISSING)) != (after := facts[1][name].get(what, MISSING))
    ]
    studies = (with_reference_written(analysis.study, analysis.trial.patients) for analysis in (earlier, later))
    settings = [change for change in setting_changes(*studies) if not change.is_file and change.key != "title"]
    added, removed = (
        (*(p for name, p in one.items() if name not in other),) for one, other in ((new, old), (old, new))
    )
    return CutComparison(earlier, later, added, removed, tuple(values), tuple(settings))


def _facts(trial: Trial) -> dict[str, dict[str, str]]:
    """All that the analysis knows of each patient, as text."""
    subjects, facts = {subject.id: subject for subject in trial.pk.subjects}, {}
    for patient in trial.patients:
        known = {"Regimen": patient.regimen.name}
        known |= {"DLT": "Yes" if patient.dlt else "No"} if patient.dlt is not None else {}
        for name, value in (("PD reduction", patient.pd), ("Shrinkage", patient.efficacy)):
            known |= {name: f"{100 * value:.6g}%"} if value is not None else {}
        known |= {"Follow-up": f"{patient.follow_up:g} days"} if patient.follow_up is not None else {}
        known |= (
            {"Second toxicity": "Yes" if patient.second_safety else "No"} if patient.second_safety is not None else {}
        )
        for day, size in zip(patient.scans.days, patient.scans.sizes, strict=True) if patient.scans else ():
            known[f"Tumour on day {day:.6g}"] = f"{100 * size:.6g}% of baseline"
        known |= {c.header: c.cells[patient.id] for c in trial.pk.covariates if patient.id in c.cells}
        seen: Counter[str] = Counter()
        for what, text in _records(subjects[patient.id]) if patient.id in subjects else ():
            seen[what] += 1
            known[what + f" ({seen[what]})" * (seen[what] > 1)] = text
        facts[patient.id] = known
    return facts


def _records(subject: Subject) -> Iterator[tuple[str, str]]:
    """Timed from the first dose, since a clock's zero can move between cuts."""
    doses, start = subject.doses, subject.start
    for time, amount, hours, direct in zip(doses.times, doses.amounts, doses.durations, doses.direct, strict=True):
        yield (
            f"Dose at {time - start:.7g} h",
            f"{amount:.7g}{f' over {hours:.7g} h' * bool(hours)}{' IV' * bool(direct)}",
        )
    for time, level, below in zip(subject.sample_times, subject.concentrations, subject.censored, strict=True):
        yield f"Sample at {time - start:.7g} h", f"{'<' * bool(below)}{level:.7g}"
    for state in subject.steady_states:
        yield f"Steady state at {state.time - start:.7g} h", f"{state.amount:.7g} every {state.interval:.7g} h"
    for time in subject.resets:
        yield f"Reset at {time - start:.7g} h", "Yes"
