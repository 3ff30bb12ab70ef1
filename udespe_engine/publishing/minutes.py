"""Everything that a report or a presentation of an analysis is made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from udespe_engine.analysis import Analysis
from udespe_engine.core.errors import InputError
from udespe_engine.core.progress import Progress
from udespe_engine.meeting.comparison import Contest
from udespe_engine.meeting.data_cuts import CutComparison, compare_cuts
from udespe_engine.meeting.exploration import Outlook, outlook, predict
from udespe_engine.meeting.gain_map import GainMap, map_gain
from udespe_engine.meeting.questions import Questions
from udespe_engine.meeting.robustness import Robustness, assess
from udespe_engine.meeting.what_if import WhatIf, what_if
from udespe_engine.pk.diagnostics import PkDiagnostics, diagnose
from udespe_engine.report.figures import Figures, prepare_figures
from udespe_engine.storage.history import History
from udespe_engine.storage.record import Record, restore

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Minutes:
    """A part is None until it has been worked out, or if it was not asked."""

    analysis: Analysis
    record: Record
    questions: Questions
    history: History = ()
    earlier: Record | None = None
    figures: Figures | None = None
    diagnostics: PkDiagnostics | None = None
    robustness: Robustness | None = None
    gain_map: GainMap | None = None
    what_if: WhatIf | None = None
    cuts: CutComparison | None = None
    explored: Sequence[Outlook] = ()
    contests: Sequence[Contest] = ()  # only those that were asked for: they take many fits
    unanswered: tuple[str, ...] = ()  # why, for each question that these data cannot answer

    def completed(self, progress: Progress) -> "Minutes":
        analysis, asked, quiet = self.analysis, self.questions, progress.quiet()
        robustness = self.robustness or assess(analysis, progress)
        progress.stage("Answering the meeting's questions", 0.95, 1)
        unanswered = []

        def answer(name: str, work: Callable[[], Answer]) -> Answer | None:
            try:
                return work()
            except InputError as error:
                unanswered.append(f"{name} is left out. {error.problems[0].message}")
                return None

        scratch, cuts, earlier = self.what_if, self.cuts, self.earlier
        if asked.what_if and not scratch:
            scratch = answer("The what-if", lambda: what_if(analysis, asked.what_if, quiet))
        if earlier and not cuts:
            cuts = answer("The earlier data cut", lambda: compare_cuts(restore(earlier, quiet)[0], analysis))
        return replace(
            self,
            robustness=robustness,
            figures=self.figures or prepare_figures(analysis, quiet),
            diagnostics=self.diagnostics or diagnose(analysis.pk, analysis.study.seed, progress=quiet),
            explored=self.explored or [outlook(analysis, each, predict(analysis, each)) for each in asked.explored],
            gain_map=self.gain_map or (map_gain(analysis, asked.explored, quiet) if asked.explored else None),
            what_if=scratch,
            cuts=cuts,
            unanswered=tuple(unanswered),
        )
