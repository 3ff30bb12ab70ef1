"""Everything that a report or a presentation of an analysis is made from."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from udespe_engine.base import InMemoryFile, InputError, Progress
from udespe_engine.decision import Analysis
from udespe_engine.meeting import (
    CutComparison,
    ExploredRegimen,
    GainMap,
    MeetingQuestions,
    ModelComparison,
    ProjectHistory,
    Robustness,
    WhatIf,
    analyse_what_if,
    assess_robustness,
    compare_cuts,
    explore_regimen,
    map_gain,
    predict_explored_regimen,
)
from udespe_engine.output.plot_data import PlotData, prepare_plot_data
from udespe_engine.pk import PkDiagnostics, diagnose_pk_fit

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Provenance:
    """When an analysis was run, by which software, and on which files."""

    when: datetime.datetime
    software: dict[str, str]  # each version, by the name of the program or library
    files: dict[str, InMemoryFile]  # by the kind of table


@dataclass(frozen=True)
class EarlierCut:
    """The analysis of the previous data cut. It is restored only if the report has to compare the two."""

    when: datetime.datetime
    restore: Callable[[Progress], Analysis]


@dataclass(frozen=True)
class ReportInputs:
    """An analysis, with all else that its report and its slides show.

    A part is None or empty until it has been worked out, or if the meeting did not ask for it.
    """

    analysis: Analysis
    provenance: Provenance
    questions: MeetingQuestions
    history: ProjectHistory = ()
    earlier: EarlierCut | None = None
    plot_data: PlotData | None = None
    diagnostics: PkDiagnostics | None = None
    robustness: Robustness | None = None
    gain_map: GainMap | None = None
    what_if: WhatIf | None = None
    cuts: CutComparison | None = None  # the earlier data cut against this one
    explored: Sequence[ExploredRegimen] = ()
    model_comparisons: Sequence[ModelComparison] = ()  # only the comparisons already asked for: they take many fits
    unanswered: tuple[str, ...] = ()  # why, for each question that these data cannot answer

    def completed(self, progress: Progress) -> Self:
        """Work out the parts that a report needs and that are still missing, and return a copy with them.

        A question that does not suit these data is left out, with the reason in `unanswered`.
        """
        analysis, asked, quiet = self.analysis, self.questions, progress.quiet()
        robustness = self.robustness or assess_robustness(analysis, progress)
        progress.stage("Answering the meeting's questions", 0.95, 1)
        unanswered = []

        def answer(name: str, work: Callable[[], Answer]) -> Answer | None:
            try:
                return work()
            except InputError as error:
                unanswered.append(f"{name} is left out. {error.problems[0].message}")
                return None

        what_if, cuts, earlier = self.what_if, self.cuts, self.earlier
        if asked.what_if and not what_if:
            what_if = answer("The what-if", lambda: analyse_what_if(analysis, asked.what_if, quiet))
        if earlier and not cuts:
            cuts = answer("The earlier data cut", lambda: compare_cuts(earlier.restore(quiet), analysis))
        diagnostics = self.diagnostics
        if not (diagnostics or analysis.power_model):
            diagnostics = diagnose_pk_fit(analysis.pk, analysis.study.seed, progress=quiet)
        obstacles = {regimen: analysis.virtual.why_unpredictable(regimen) for regimen in asked.explored}
        unanswered += [f"{each.name} is left out. {why.message}" for each, why in obstacles.items() if why]
        regimens = [regimen for regimen, why in obstacles.items() if not why]
        return replace(
            self,
            robustness=robustness,
            plot_data=self.plot_data or prepare_plot_data(analysis, quiet),
            diagnostics=diagnostics,
            explored=self.explored
            or [
                explore_regimen(analysis, regimen, predict_explored_regimen(analysis, regimen)) for regimen in regimens
            ],
            gain_map=self.gain_map or (map_gain(analysis, regimens, quiet) if regimens else None),
            what_if=what_if,
            cuts=cuts,
            unanswered=tuple(unanswered),
        )
