"""From file names and options to the next cohort, or to a plan: what the command line and the public API both do."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.files import require_writable
from udespe_engine.core.plan import Plan, build_plan, load_plan, with_scenario
from udespe_engine.core.progress import Progress
from udespe_engine.core.study_edit import with_settings
from udespe_engine.core.study_file import read_document
from udespe_engine.data.cohorts import read_history
from udespe_engine.data.reading import read_study_data
from udespe_engine.report.json_values import Document
from udespe_engine.report.text_table import write_csv
from udespe_engine.storage.project import open_project
from udespe_engine.workflows import analyse_file

if TYPE_CHECKING:  # the numerical libraries load only when they are needed
    from udespe_engine.decision.next_cohort import NextCohort
    from udespe_engine.optimisation import Optimisation

DEFAULT_TRIALS = 1000
DesignKeys = Mapping[str, object]  # of [design]; None leaves the file's value


@dataclass(frozen=True)
class Escalated:
    path: Path
    advice: "NextCohort"
    optimisation: "Optimisation | None" = None

    @property
    def document(self) -> Document:
        from udespe_engine.report.escalation import escalation_document

        document = escalation_document(self.advice)
        if not self.optimisation:
            return document
        from udespe_engine.report.optimisation import optimisation_document

        allocation = optimisation_document(self.optimisation)
        warnings = list(dict.fromkeys(document["warnings"] + allocation["warnings"]))
        return {**document, "allocation": allocation, "warnings": warnings}

    def write_list(self, path: Path) -> None:
        from udespe_engine.report.optimisation import randomisation_list

        assert self.optimisation
        require_writable(path, inputs=(self.path, *self.advice.study.data.files.values()))
        write_csv(randomisation_list(self.optimisation), path)


def escalate_file(
    path: Path, design: DesignKeys, statements: tuple[float, float] | None, allocate: bool, progress: Progress
) -> Escalated:
    study = with_settings(open_project(path).study, _given(design))
    if not study.data.files:  # the window can show a trial that has not begun; here it is more likely a slip
        raise InputError(Problem("The study has no patients table, which holds the DLTs.", "Set data.patients.", path))
    reading = read_study_data(study)
    history = read_history(reading, study)

    from udespe_engine.decision.next_cohort import advise

    if statements:
        from udespe_engine.decision.dose_toxicity import reference_regimen, reference_settings
        from udespe_engine.decision.prior_statements import prior_from_statements

        reference = reference_regimen(study, history.outcomes)
        prior = prior_from_statements(study, reference, *statements)
        study = with_settings(study, reference_settings(reference) | {"escalation.prior": prior.model_dump()})
    advice = advise(study, history)
    if not allocate:
        return Escalated(path, advice)

    from udespe_engine.analysis import analyse
    from udespe_engine.optimisation import optimise, patients_left

    patients_left(study, len(history.outcomes))
    return Escalated(path, advice, optimise(analyse(study, reading.require_trial(), progress=progress), advice))


def plan_to_simulate(
    path: Path | None,
    scenario: str | None,
    from_study: Path | None,
    design: DesignKeys,
    seed: int | None,
    progress: Progress,
) -> tuple[Plan, list[str]]:
    """The plan, and notes on how it was made."""
    notes: list[str] = []
    if from_study:
        if path or scenario is not None:
            raise InputError(Problem("A fitted study is a whole plan.", "Give it without a plan file or a scenario."))
        from udespe_engine.simulation.fitted_truth import plan_from_study

        plan, notes = plan_from_study(analyse_file(from_study, None, None, progress))
    else:
        plan = load_plan(path) if path else build_plan({})
        if path and scenario is None and "truth" not in read_document(path)[0]:
            notes.append("The plan has no [truth], so the drug is the paper's, in its scenario {1,2,2}.")
        plan = plan if scenario is None else with_scenario(plan, scenario)
    return with_settings(plan, _given(design) | ({} if seed is None else {"seed": seed})), notes


def _given(design: DesignKeys) -> dict[str, object]:
    return {f"design.{key}": value for key, value in design.items() if value is not None}
