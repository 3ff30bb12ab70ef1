"""SAEM beside R's nlme, and on ten times the patients: `python -m benchmarks.pk_speed`.

The paper's design: 42 patients with 19 samples each. Each time is the median of the fits after a first one, which
loads the code. Memory is the most that Python and numpy hold during a fit, beyond its input.
"""

import shutil
import statistics
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

from build_scripts.simulated_trials import PAPER_REGIMENS, Row, Truth, on_each, simulate, write_csv
from udespe_engine.data import read_pk_records, read_table
from udespe_engine.pk import fit_population_pk
from udespe_engine.study import DataSettings, PkSettings

TRIALS, REPEATS = 5, 5


def time_saem(records: list[Row], folder: Path) -> tuple[float, float, float]:
    """Measure our fit: seconds of estimation, seconds with the likelihood and standard errors too, and peak MiB."""
    data = read_pk_records(read_table(write_csv(folder / "pk.csv", records), "pk", DataSettings()), DataSettings()).data
    tracemalloc.start()
    fit_population_pk(data, PkSettings(), 0)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    times = []
    for seed in range(REPEATS):
        began = time.perf_counter()
        times.append((fit_population_pk(data, PkSettings(), seed).seconds, time.perf_counter() - began))
    estimation, whole = map(statistics.median, zip(*times, strict=True))
    return estimation, whole, peak


def time_nlme(records: list[Row], folder: Path) -> float:
    """Time R's nlme on the same records, in median seconds a fit."""
    doses = {row[0]: row[2] for row in records if row[4] == 1}
    samples = [(row, *divmod(float(str(row[1])), 24)) for row in records if row[4] == 0]
    rows: list[Row] = [[row[0], row[3], doses[row[0]], days + 1, since] for row, days, since in samples]
    path = write_csv(folder / "nlme.csv", [["ID", "DV", "DOSE", "DOSES", "SINCE"], *rows])
    command = ["Rscript", str(Path(__file__).with_name("nlme_fit.R")), str(path), str(REPEATS + 1)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return statistics.median(float(line.split()[0]) for line in lines[1:])


def main() -> None:
    if not shutil.which("Rscript"):
        raise SystemExit("This needs R and nlme; on Debian, the package r-cran-nlme.")
    truth, results = Truth(toxicity=(0.5, 1e9)), []  # nobody stops, so every patient has every sample
    with tempfile.TemporaryDirectory() as name:
        for seed in range(-1, TRIALS):
            small, large = (simulate(on_each(PAPER_REGIMENS, [each] * 6), truth, seed + 1)[0] for each in (7, 70))
            results.append((time_nlme(small, Path(name)), *time_saem(small, Path(name)), *time_saem(large, Path(name))))
    theirs, *figures = map(statistics.median, zip(*results[1:], strict=True))
    print(f"42 patients: nlme {theirs:.3f} s, SAEM {figures[0]:.3f} s: {figures[0] / theirs:.2f} times nlme")
    print(f"With the likelihood and standard errors: {figures[1]:.3f} s, {figures[1] / theirs:.2f} times nlme")
    for at, what in enumerate(("estimation time", "whole time", "memory")):
        few, many = figures[at], figures[at + 3]
        print(f"420 patients: {many / few:.1f} times the {what} ({few:.3g} to {many:.3g})")


if __name__ == "__main__":
    main()
