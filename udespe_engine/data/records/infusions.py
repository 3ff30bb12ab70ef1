"""How long each regimen's dose takes to give."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from udespe_engine.base import Problem, listing
from udespe_engine.data.records.pk_data import Doses
from udespe_engine.study import Regimen, Schedule, Study

Administration = tuple[Schedule, float]  # with the hours that each dose takes


@dataclass(frozen=True)
class InfusionTimes:
    """The median hours in the dose records: of a regimen's patients, of those on a schedule, and of all (None)."""

    recorded: dict[str | Schedule | None, float] = field(default_factory=dict)

    def administration(self, regimen: Regimen) -> Administration:
        return regimen.schedule, self.hours(regimen)

    def hours(self, regimen: Regimen) -> float:
        if regimen.infusion_hours is not None:
            return regimen.infusion_hours
        return next((self.recorded[key] for key in (regimen.name, regimen.schedule, None) if key in self.recorded), 0.0)


def recorded_infusions(patients: Sequence[tuple[Doses, Regimen]], study: Study) -> tuple[InfusionTimes, list[Problem]]:
    groups: dict[str | Schedule | None, list[float]] = {}
    for doses, regimen in patients:
        if (usual := doses.durations[~doses.direct]).size:
            for key in (regimen.name, regimen.schedule, None):
                groups.setdefault(key, []).append(float(np.median(usual)))
    times = InfusionTimes({key: float(f"{np.median(hours):.3g}") for key, hours in groups.items()})
    known = times.recorded.values()
    untried = [r for r in study.regimens if r.name not in times.recorded and r.infusion_hours is None]
    if untried and max(known, default=0) > 1.25 * min(known, default=0):
        assumed = listing(f"{regimen.name} over {times.hours(regimen):g} h" for regimen in untried)
        message = f"Infusion times differ between the regimens. Those not yet tried are taken to run: {assumed}."
        return times, [Problem(message, "Set their infusion_hours.")]
    return times, []
