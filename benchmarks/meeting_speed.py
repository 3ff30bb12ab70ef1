"""The meeting's questions against a full analysis, on both examples: `python -m benchmarks.meeting_speed`.

The things compared take turns, and times are medians.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

from udespe_engine.analysis import analyse
from udespe_engine.base import EXAMPLES, Progress
from udespe_engine.data import read_study_data
from udespe_engine.decision import Analysis
from udespe_engine.meeting import OutcomeChange, analyse_what_if, assess_robustness, exploration, map_gain
from udespe_engine.output import explored_regimens_table, prepare_plot_data
from udespe_engine.pk import diagnose_pk_fit
from udespe_engine.runtime import EmbeddedRunner
from udespe_engine.study import Regimen, load_study

ROUNDS = 5
LIMITS = {"A new regimen, on a new schedule": 0.1, "The robustness page": 10}  # as multiples of a full analysis


def full_analysis(path: Path) -> Analysis:
    """Analyse a study as the window does: from the files to the numbers behind every plot."""
    study = load_study(path)
    analysis = analyse(study, read_study_data(study).require_trial(), runner=EmbeddedRunner())
    prepare_plot_data(analysis, Progress())
    diagnose_pk_fit(analysis.pk, study.seed)
    return analysis


def new_regimen(analysis: Analysis) -> None:
    """Explore a regimen on a new schedule, as far as its sentence and its row of the table."""
    regimen = Regimen(name="new", dose=40, days=exploration.week_pattern(5, 28), exploratory=True)
    explored = exploration.explore_regimen(analysis, regimen, exploration.predict_explored_regimen(analysis, regimen))
    exploration.describe_explored_regimen(analysis, explored)
    explored_regimens_table(analysis, [explored])


def measure(path: Path) -> dict[str, float]:
    """Time the analysis and each question, in median seconds. The first round warms up, and is not counted."""
    times, steps = defaultdict(list), list[float]()

    def timed(name: str, work: Callable[[], Any]) -> Any:
        began, result = time.perf_counter(), work()
        times[name].append(time.perf_counter() - began)
        return result

    for _ in range(ROUNDS + 1):
        analysis = timed("analysis", partial(full_analysis, path))
        timed("A new regimen, on a new schedule", partial(new_regimen, analysis))
        steps.clear()
        timed(
            "The robustness page",
            partial(assess_robustness, analysis, Progress(lambda *_: steps.append(time.perf_counter()))),
        )
        timed("The map", partial(map_gain, analysis, [], Progress()))
        change = OutcomeChange(patient=analysis.trial.patients[0].id, outcome="all")
        timed("A what-if", partial(analyse_what_if, analysis, [change], Progress()))
    longest = max(later - earlier for earlier, later in pairwise(steps))
    print(f"  Progress was reported {len(steps)} times, never more than {longest:.1f} s apart")
    return {name: median(each[1:]) for name, each in times.items()}


def main() -> int:
    """Print each question's time as a multiple of the analysis's, and return 1 if any is over its limit."""
    over = False
    for example, path in list(EXAMPLES.items())[:2]:
        print(example)
        seconds = measure(path)
        whole = seconds.pop("analysis")
        for name, each in seconds.items():
            limit = f" (limit {LIMITS[name]:g})" if name in LIMITS else ""
            print(f"  {name}: {each:.2f} s / {whole:.2f} s = {each / whole:.3g}{limit}")
            over |= each / whole > LIMITS.get(name, float("inf"))
    return int(over)


if __name__ == "__main__":
    sys.exit(main())
