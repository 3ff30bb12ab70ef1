"""The example's analysis against its Stan fits, a gain change against the analysis, and peak memory.

`python -m benchmarks.analysis_speed`. Times are medians over repeats in one process. Linux and macOS only.
"""

import os
import resource
import statistics
import sys
import tempfile
import time
from typing import Any

from PySide6.QtCore import QEventLoop, QSettings
from PySide6.QtWidgets import QApplication

from udespe_engine.analysis import analyse
from udespe_engine.base import EXAMPLES, Progress
from udespe_engine.data import read_study_data
from udespe_engine.output import prepare_plot_data
from udespe_engine.pk import diagnose_pk_fit
from udespe_engine.runtime import Draws, EmbeddedRunner
from udespe_engine.study import load_study
from udespe_gui.components.theme import apply_theme
from udespe_gui.components.widgets.fields import SliderField
from udespe_gui.shell.main_window import MainWindow

REPEATS = 7


class TimedRunner(EmbeddedRunner):
    """A Stan runner that times its sampling alone, without even its diagnostics."""

    seconds = 0.0

    def sample(self, *arguments: Any, **keywords: Any) -> Draws:
        began = time.perf_counter()
        draws = super().sample(*arguments, **keywords)
        self.seconds += time.perf_counter() - began
        return draws


def time_analysis() -> tuple[float, float]:
    """Time the analysis from the study file to the numbers behind every plot, and the Stan fits within that."""
    runner, began = TimedRunner(), time.perf_counter()
    study = load_study(next(iter(EXAMPLES.values())))
    analysis = analyse(study, read_study_data(study).require_trial(), runner=runner)
    prepare_plot_data(analysis, Progress())
    diagnose_pk_fit(analysis.pk, study.seed)
    return time.perf_counter() - began, runner.seconds


def time_gain_changes(app: QApplication, window: MainWindow) -> list[float]:
    """Time each move of a weight's slider, in seconds until the window is repainted."""
    loop = QEventLoop()
    window.state.run_ended.connect(loop.quit)
    window.open_example(next(iter(EXAMPLES)))
    loop.exec()
    field = window.decision.weights.fields["gain.efficacy"]
    assert isinstance(field, SliderField) and window.state.current_results
    times = []
    for position in range(5, 55):
        began = time.perf_counter()
        field.slider.setValue(position)
        app.processEvents()
        app.processEvents()  # the chart asks for its repaint from within the first round
        times.append(time.perf_counter() - began)
    return times


def main() -> int:
    """Print each figure beside its limit, and return 1 if any is over."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = QApplication([])
    apply_theme(app)
    with tempfile.TemporaryDirectory() as scratch:
        window = MainWindow(QSettings(f"{scratch}/settings.ini", QSettings.Format.IniFormat))
        window.resize(1920, 1080)
        window.show()
        redraw = statistics.median(time_gain_changes(app, window))
        window.state.shut_down()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    whole, stan = map(statistics.median, zip(*(time_analysis() for _ in range(REPEATS)), strict=True))
    results = (
        (f"Analysis {whole:.2f} s over Stan fits {stan:.2f} s", whole / stan, 3),
        (f"Gain change {1000 * redraw:.0f} ms over analysis", redraw / whole, 1 / 20),
        ("Peak memory with the window open, MiB", peak, 500),
    )
    for name, value, limit in results:
        print(f"{name}: {value:.3g} (limit {limit:g})")
    return int(any(value > limit for _, value, limit in results))


if __name__ == "__main__":
    sys.exit(main())
