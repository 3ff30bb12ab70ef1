"""The list of the self-test's checks, and the two that run the whole program."""

from collections.abc import Iterator
from functools import partial

from udespe_engine.base import EXAMPLES, Progress
from udespe_engine.output import analysis_json
from udespe_engine.runtime import has_compiled_stan
from udespe_engine.self_test import pk_answers, stan_answers
from udespe_engine.self_test.checks import EXAMPLE_RECOMMENDATION, Comparison, Probe
from udespe_engine.simulation import simulate_trials
from udespe_engine.study import build_plan
from udespe_engine.workflows import analyse_file

# The example's figures are means over 20 seeds, from the source code on Linux with stanli.
_EXAMPLE_CHOICES = {"od": "35 mg", "mgd": "35 mg", "mtd": "50 mg"}  # under the paper's rule
_EXAMPLE_GOOD = {"10 mg": 0.02, "15 mg": 0.02, "25 mg": 0.049, "35 mg": 0.661, "50 mg": 0.496, "70 mg": 0.069}
_EXAMPLE_U = {"10 mg": 0.003, "15 mg": 0.033, "25 mg": 0.269, "35 mg": 0.433, "50 mg": 0.261, "70 mg": 0.0}
_U_TOLERANCE = 0.025
_TRIALS = 3


def probes() -> Iterator[Probe]:
    """Yield every check of a known answer, in the order of the report."""
    yield Probe("Concentrations and exposure", "Closed forms", pk_answers.closed_forms)
    yield Probe("A population PK fit by SAEM", "A design whose maximum likelihood has a closed form", pk_answers.saem)
    for runner in available_runners():
        for program, case in stan_answers.CASES.items():
            compare = partial(stan_answers.compare_posterior, program, runner)
            yield Probe(f"{program}.stan on {runner}", case.against, compare)
    yield Probe("The simulated example's recommendation", "The result recorded with this version", compare_example)
    yield Probe("Simulated trials on a worker process", "The same trials in this process", compare_worker)


def available_runners() -> tuple[str, ...]:
    """Name the Stan runners that this installation has, each of which is checked."""
    return ("stanli", "cmdstanpy") if has_compiled_stan() else ("stanli",)


def compare_example(progress: Progress, seed: int | None = None) -> Iterator[Comparison]:
    """Analyse the first bundled example, and compare it with the recorded result. With no seed, it takes its own."""
    first_example = next(iter(EXAMPLES.values()))
    result = analysis_json(analyse_file(first_example, seed, None, progress.quiet()))
    paper = result["rules"]["paper"]
    yield Comparison("Recommended", str(result["recommendation"]["regimen"]), EXAMPLE_RECOMMENDATION)
    for choice, known in _EXAMPLE_CHOICES.items():
        yield Comparison(choice.upper(), str((result | paper)[choice]), known)
    for regimen in paper["regimens"]:
        yield Comparison(f"u of {regimen['name']}", regimen["u"], _EXAMPLE_U[regimen["name"]], _U_TOLERANCE)
    for regimen in result["regimens"]:
        name = regimen["name"]
        yield Comparison(f"Chance that {name} is good", regimen["chance_good"], _EXAMPLE_GOOD[name], _U_TOLERANCE)


def compare_worker(progress: Progress) -> Iterator[Comparison]:
    """Simulate a few trials on a worker process and again in this one. Their totals must be the same."""
    run = partial(
        simulate_trials, build_plan({}), ["one-step"], _TRIALS, workers=1, fresh=True, progress=progress.quiet()
    )
    apart, here = (run(apart=apart).tallies["one-step"] for apart in (True, False))
    yield Comparison("Trials analysed", apart.trials - apart.failed, _TRIALS)
    yield Comparison("Every total", "the same" if apart == here else "different", "the same")
