"""On a screen with two pixels to the point, a plot is as heavy as on any other, and as sharp as the screen allows."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

MEASURE = """
import json, numpy as np, pyqtgraph as pg
from udespe_gui.shell.app import start_qt
from udespe_gui.components.plots.canvas import Canvas, line, pen, points, rule
app, found = start_qt(), {}
marks = {
    "line": lambda plot: line(plot, [0, 1], [0.1, 0.9], "#f00", 3),
    "rule": lambda plot: rule(plot, "#f00", y=0.5).setPen(pen("#f00", 6)),  # wide: it snaps to whole pixels
    "points": lambda plot: points(plot, np.arange(10) / 10, np.arange(10) / 10, "#f00", 14),
}
for name, draw in marks.items():
    canvas = Canvas(name)
    canvas.reset()
    draw(plot := canvas.add_plot("", "", ""))
    plot.setRange(xRange=(0, 1), yRange=(0, 1))
    canvas.resize(400, 300)
    canvas.show()
    app.processEvents()
    image = canvas.grab().toImage()
    pixels = pg.functions.ndarray_from_qimage(image).astype(float)
    ink = ((pixels[..., 2] - pixels[..., 1]) / 255).clip(0)
    ratio = canvas.devicePixelRatioF()
    found[name] = {"ink": ink.sum() / ratio**2, "soft": ((ink > 0.2) & (ink < 0.8)).sum() / ratio**2, "ratio": ratio}
print(json.dumps(found))
"""


def measured(scale):
    environment = {**os.environ, "QT_SCALE_FACTOR": str(scale), "QT_QPA_PLATFORM": "offscreen"}
    run = subprocess.run([sys.executable, "-c", MEASURE], env=environment, cwd=ROOT, capture_output=True, check=True)
    return json.loads(run.stdout)


@pytest.mark.slow
def test_marks_keep_their_weight_and_their_edges_are_not_stretched():
    plain, fine = measured(1), measured(2)
    for name in plain:
        assert fine[name]["ratio"] == 2
        assert fine[name]["ink"] == pytest.approx(plain[name]["ink"], rel=0.25), name
    for name in ("line", "points"):  # stretching a picture would leave its soft edge as wide as it was
        assert fine[name]["soft"] < 0.75 * plain[name]["soft"], name
