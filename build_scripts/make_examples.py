"""Writes the simulated example studies: `python -m build_scripts.make_examples`."""

from build_scripts.simulated_programme import write_programme
from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, on_each, simulate, write_trial
from udespe_engine.base import EXAMPLES
from udespe_engine.study import Regimen

UNITS = {"dose_unit": "mg", "concentration_unit": "mg/L"}


def main() -> None:
    daily, schedules, programme = (path.parent for path in EXAMPLES.values())
    write_programme(programme)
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
        **{endpoint: {"metric": "cavg"} for endpoint in ("safety", "pd", "efficacy")},
    )


if __name__ == "__main__":
    main()
