"""Writes the simulated example studies: `python -m build_scripts.make_examples`."""

from pathlib import Path

from build_scripts.simulated_antibody import write_antibody
from build_scripts.simulated_programme import write_programme
from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, on_each, simulate, write_csv, write_trial
from udespe_engine.base import EXAMPLES
from udespe_engine.study import Regimen

UNITS = {"dose_unit": "mg", "concentration_unit": "mg/L"}

# In the tutorial's trial, every dose is the one that the program advised: first for each cohort of the escalation, and
# then for each patient of the randomisation list. With this seed the trial meets a guard, and its list has two doses.
TUTORIAL_COHORT_DOSES = (10, 15, 25, 35, 35, 50, 70, 50)
TUTORIAL_ALLOCATED_DOSES = (50, 50, 35, 50, 50, 35, 35, 35, 50, 35, 50, 35, 35, 50, 50, 35, 50, 35)
TUTORIAL_PATIENTS_AT_EACH_CUT = (3, 21, 24, 42)
TUTORIAL_SEED = 12


def write_tutorial(folder: Path) -> None:
    """Write the tutorial's data cuts, each with the PK records and the patients table of everyone treated so far.

    Each cut has a folder of its own. A file directly inside an example's folder would count as an example's data, and
    the window starts a new study when other data are loaded over those.
    """
    by_dose = {regimen.dose: regimen for regimen in PAPER_REGIMENS}
    doses = [dose for dose in TUTORIAL_COHORT_DOSES for _ in range(3)] + list(TUTORIAL_ALLOCATED_DOSES)
    for cut, size in enumerate(TUTORIAL_PATIENTS_AT_EACH_CUT, start=1):
        # Patients are drawn in order from one stream, so a later cut repeats an earlier one's rows.
        assigned = [by_dose[dose] for dose in doses[:size]]
        records, patients = simulate(assigned, Truth(toxicity=(0.5, 40.0)), seed=TUTORIAL_SEED)
        cut_folder = folder / f"cut-{cut}"
        cut_folder.mkdir(parents=True, exist_ok=True)
        write_csv(cut_folder / f"pk-{cut}.csv", records)
        write_csv(cut_folder / f"patients-{cut}.csv", patients)


def main() -> None:
    daily, schedules, programme, antibody = (path.parent for path in EXAMPLES.values())
    write_programme(programme)
    write_antibody(antibody)
    write_tutorial(daily.parent / "tutorial")
    write_trial(
        daily,
        simulate(on_each(PAPER_REGIMENS, (3, 3, 9, 12, 12, 3)), Truth(toxicity=(0.5, 40.0)), seed=1),
        PAPER_REGIMENS,
        format=2,
        title="Simulated example: six daily doses",
        data=UNITS,
        escalation={"reference_dose": 50, "reference_schedule": PAPER_REGIMENS[0].schedule.model_dump()},
    )

    regimens = [
        Regimen(name=f"{dose} mg ({label})", dose=dose, days=days, cycle_days=21)
        for label, days, doses in (("3 days", "1-3", (100, 200, 300, 400)), ("6 days", "1-3,8-10", (100, 175, 250)))
        for dose in doses
    ]
    truth = Truth(
        times=(0.5, 1, 2, 4, 8, 23.5, 47.5, 49, 50, 52, 56, 72, 120, 167.5, 218, 240),
        toxicity=(0.5, 2.0),
        pd=(0.05, 0.65, 1.0),
        efficacy=(-0.25, 0.5, 1.2),
        noise=0.08,
        cumulative=True,
    )
    write_trial(
        schedules,
        simulate(on_each(regimens, (3, 6, 9, 9, 6, 9, 6)), truth, seed=2),
        regimens,
        format=2,
        title="Simulated example: days 1-3 against days 1-3 and 8-10, of 21",
        data=UNITS,
        escalation={"reference_dose": 175, "reference_schedule": regimens[-1].schedule.model_dump()},
        safety={"metric": "cavg"},
        pd={"metric": "cavg", "day": 21},
        efficacy={"metric": "cavg"},
    )


if __name__ == "__main__":
    main()
