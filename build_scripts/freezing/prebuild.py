"""What a user's machine could not compile, or should not wait for: the Stan models, the loops and the icon."""

import os
import shutil
import sys
from pathlib import Path

from build_scripts.freezing import BUILD, PREBUILT
from udespe_engine.base import EXAMPLES, RESOURCES, Progress
from udespe_engine.runtime import prebuilt_loops
from udespe_engine.runtime.stan.embedded import translated
from udespe_engine.runtime.stan.runner import STAN_PROGRAMS

TBB = Path("stan/lib/stan_math/lib/tbb")
_TBB_FILES = {"win32": "tbb*.dll", "darwin": "libtbb*.dylib", "linux": "libtbb*.so.*"}


def translate_models() -> None:
    (folder := PREBUILT / "stanli").mkdir(parents=True)
    for model in STAN_PROGRAMS:
        (folder / f"{model}.mir").write_bytes(translated(model).encode())


def compile_models(cmdstan: Path) -> None:
    """Every build compiles afresh, with whatever CmdStan's own make/local says."""
    from udespe_engine.runtime.stan.cmdstan import compile_in

    (folder := PREBUILT / "cmdstan").mkdir(parents=True)
    (work := BUILD / "cmdstan").mkdir()
    for model in STAN_PROGRAMS:
        shutil.copy(compile_in(work, model), folder)
    libraries = list((cmdstan / TBB).glob(_TBB_FILES[sys.platform]))
    if not libraries:
        sys.exit(f"There is no TBB library in {cmdstan / TBB}. Build CmdStan with its own TBB.")
    for library in libraries:
        shutil.copy(library, folder)


def compile_loops() -> None:
    """A loop is compiled for the types that it is called with, so this does every kind of work once."""
    assert "udespe_engine.pk" not in sys.modules
    prebuilt_loops.use(PREBUILT / "loops", recording=True)
    from udespe_engine import analyze, fit_pk, simulate
    from udespe_engine.self_test.pk_answers import closed_forms, saem

    os.environ.update(UDESPE_STAN_RUNNER="stanli", UDESPE_CACHE_DIR=str(BUILD / "cache"))
    if not all(comparison.agrees for check in (closed_forms, saem) for comparison in check(Progress())):
        sys.exit("The compiled loops give wrong answers.")
    daily, schedules, programme, antibody = EXAMPLES.values()
    for study in (daily, schedules, antibody):
        analyze(study)
    _weigh_briefly(programme)
    fit_pk(schedules.with_name("pk.csv"), error="combined", reading={"lloq": 0.05}, diagnostics=True)
    simulate(trials=2, designs=["one-step", "multi-step"])


def _weigh_briefly(path: Path) -> None:
    from udespe_engine.analysis import Computation, assess_regimens
    from udespe_engine.data import read_study_data
    from udespe_engine.numerics import FOR_A_SIMULATED_TRIAL as BRIEF
    from udespe_engine.numerics import NoReuse
    from udespe_engine.pk import fit_population_pk
    from udespe_engine.response import DirectRunner
    from udespe_engine.study import load_study

    study = load_study(path)
    trial = read_study_data(study).require_trial()
    pk = fit_population_pk(trial.pk, study.pk, study.seed, progress=Progress())
    assess_regimens(study, trial, pk, Computation(NoReuse(), DirectRunner(BRIEF.draws), Progress(), BRIEF), ["robust"])


def draw_icon() -> None:
    from PIL import Image
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    image = QImage(1024, 1024, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(RESOURCES / "icon.svg")).render(painter)
    image.save(str(BUILD / "icon.png"))
    with Image.open(BUILD / "icon.png") as picture:
        picture.save(BUILD / "icon.ico", sizes=[(side, side) for side in (16, 24, 32, 48, 64, 128, 256)])
        picture.save(BUILD / "icon.icns")
