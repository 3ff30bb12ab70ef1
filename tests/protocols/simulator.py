"""Simulated trials on real protocols, written as the files that a site would send, with their true values.

Nothing here comes from the engine. Concentrations are the eigenvalue solution of the compartments' equations, and areas
are its integral. A protocol with none of its features is the tidy control: the same drug, and the same patients.
"""

import csv
from dataclasses import dataclass
from functools import cache

import numpy as np
import tomli_w
from scipy.special import ndtr

PER_LEVEL = 6
PD_NOISE, SCAN_NOISE = 0.1, 0.12
WEIGHT_POWERS = {"CL": 0.75, "V": 1.0}


@dataclass(frozen=True)
class Drug:
    levels: tuple[float, ...]  # mg, for a patient of 70 kg and 1.8 m²
    every: int  # days between doses
    cycle: int
    clearance: float
    volume: float
    samples: tuple[float, ...]
    ka: float = 0.0  # or else a one-hour infusion
    pd_metric: str = "auc24"
    spread: tuple[float, float] = (0.3, 0.2)  # the SDs of log CL and log V


TABLET = Drug(
    (36, 72, 144, 216, 288, 432), 1, 28, 3.0, 260.0, (1, 2, 4, 8, 23.5, 167.5, 335.5, 338, 344, 503.5, 671), 1.0
)
WEEKLY = Drug(
    (7, 14, 28, 42, 56, 84), 7, 28, 0.03, 4.0, (1.5, 24, 96, 140, 195, 310, 365, 480, 600), pd_metric="ctrough"
)
ANTIBODY = Drug(
    (35, 70, 140, 210, 280, 420), 21, 42, 0.009, 4.0, (1.5, 24, 168, 336, 450, 580, 760, 940), pd_metric="ctrough"
)


@dataclass(frozen=True)
class Protocol:
    drug: Drug
    per: str | None = None
    cap: float | None = None
    tablet: float | None = None
    first_doses: tuple[float, ...] = ()  # as shares of the full dose
    lead_in: bool = False  # a single dose on day −7
    missed: float = 0.0  # the chance of missing each daily dose
    visit_window: int = 0  # the days by which a later visit may move
    resumes: bool = False  # at half the dose after a DLT, following a hold
    biopsy_days: tuple[int, ...] = ()  # one is drawn for each patient
    moves_up: bool = False  # the two lowest levels go to the fourth after cycle 1
    progressors_leave: bool = False
    active: bool = True

    @property
    def control(self):
        return Protocol(self.drug, active=self.active)

    @property
    def scan_day(self):
        return 2 * self.drug.cycle + 1

    @property
    def doses(self):
        return [level / {None: 1, "kg": 70, "m2": 1.8}[self.per] for level in self.drug.levels]

    @property
    def names(self):
        return [f"{dose:g} mg" + {None: "", "kg": "/kg", "m2": "/m²"}[self.per] for dose in self.doses]


PROTOCOLS = {
    "mg/kg with a cap": Protocol(ANTIBODY, per="kg", cap=450),
    "mg/m² in tablets": Protocol(TABLET, per="m2", tablet=10),
    "step-up": Protocol(WEEKLY, first_doses=(0.1, 0.3)),
    "loading dose": Protocol(TABLET, first_doses=(3, 2)),
    "visits that move": Protocol(WEEKLY, visit_window=1),
    "lead-in": Protocol(TABLET, lead_in=True),
    "holds and reductions": Protocol(TABLET, missed=0.05, resumes=True),
    "early biopsies": Protocol(TABLET, biopsy_days=(3, 8, 15)),
    "escalation within patients": Protocol(TABLET, moves_up=True),
    "progressors leave": Protocol(TABLET, progressors_leave=True, active=False),
    "antibody": Protocol(
        ANTIBODY, per="kg", first_doses=(0.3,), visit_window=2, resumes=True, biopsy_days=(15, 30, 36)
    ),
    "tablet": Protocol(TABLET, lead_in=True, missed=0.05, resumes=True, biopsy_days=(8, 15)),
}


class Bodies:
    """Some patients' sizes and PK. Each result has a row for each of them."""

    def __init__(self, drug, count, rng):
        size, height, eta_cl, eta_v, eta_ka = rng.standard_normal((5, count))
        self.weight = (70 * np.exp(0.2 * size)).round(1)
        self.height = (167 * np.exp(0.035 * size + 0.04 * height)).round()
        clearance = drug.clearance * (self.weight / 70) ** WEIGHT_POWERS["CL"] * np.exp(drug.spread[0] * eta_cl)
        volume = drug.volume * (self.weight / 70) ** WEIGHT_POWERS["V"] * np.exp(drug.spread[1] * eta_v)
        ka = (drug.ka or 1.0) * np.exp(0.4 * eta_ka)
        flows = np.zeros((count, 2, 2))  # of the gut and the blood
        flows[:, 0, 0], flows[:, 1, 0], flows[:, 1, 1] = -ka, ka, -clearance / volume
        self._rates, vectors = np.linalg.eig(flows)
        self._heights = vectors[:, 1, :] * np.linalg.inv(vectors)[:, :, 0 if drug.ka else 1] / volume[:, None]
        self._infused = not drug.ka

    def size(self, per):
        return {None: np.ones_like(self.weight), "kg": self.weight, "m2": np.sqrt(self.weight * self.height / 3600)}[
            per
        ]

    def _integral(self, order, age, who):
        """The response to a bolus of 1, integrated `order` times from 0 to each age."""
        rates, age = self._rates[who, None, :], np.maximum(age, 0)[None, :, None]
        terms = (
            np.exp(rates * age) * (age > 0),
            np.expm1(rates * age) / rates,
            (np.expm1(rates * age) / rates - age) / rates,
        )
        return (self._heights[who, None, :] * terms[order]).sum(axis=-1)

    def _summed(self, order, hour, times, amounts, who):
        age = hour - times
        if self._infused:
            return (amounts * (self._integral(order + 1, age, who) - self._integral(order + 1, age - 1, who))).sum(
                axis=-1
            )
        return (amounts * self._integral(order, age, who)).sum(axis=-1)

    def level(self, hour, times, amounts, who=slice(None)):
        return self._summed(0, hour, times, amounts, who)

    def area(self, start, end, times, amounts, who=slice(None)):
        return self._summed(1, end, times, amounts, who) - self._summed(1, start, times, amounts, who)


def planned(protocol, dose, sizes, days):
    """The times of the doses planned in so many days, and a row of amounts for each size."""
    times = 24.0 * np.arange(0, days, protocol.drug.every)
    shares = np.array([*protocol.first_doses, *[1.0] * times.size][: times.size])
    amounts = np.minimum(np.outer(sizes, dose * shares), protocol.cap or np.inf)
    return times, np.round(amounts / protocol.tablet) * protocol.tablet if protocol.tablet else amounts


def biopsy_exposure(drug, bodies, day, times, amounts, who=slice(None)):
    if drug.pd_metric == "auc24":
        return bodies.area(24 * (day - 1), 24 * day, times, amounts, who)
    on_the_day = times[(times >= 24 * (day - 1)) & (times < 24 * day)]  # a biopsy at a visit comes before its infusion
    return bodies.level(min(on_the_day, default=24 * day), times, amounts, who)


@cache
def _scales(drug):
    """The exposures of the typical patient on the top level, against which the true curves are stated."""
    bodies = Bodies(drug, 2000, np.random.default_rng(0))
    times, amounts = planned(Protocol(drug), drug.levels[-1], bodies.size(None), 2 * drug.cycle)
    hours = 24 * drug.cycle
    exposures = (
        bodies.area(0, hours, times, amounts) / hours,
        biopsy_exposure(drug, bodies, drug.cycle, times, amounts),
        bodies.area(0, 2 * hours, times, amounts) / (2 * hours),
    )
    return [float(np.median(each)) for each in exposures]


def dlt_chance(drug, cavg):
    return ndtr(np.log(cavg / (1.2 * _scales(drug)[0])) / 0.7)


def mean_pd(drug, exposure):
    return 0.9 * exposure / (exposure + 0.25 * _scales(drug)[1])


def mean_shrinkage(protocol, cavg):
    relative = (cavg / (0.3 * _scales(protocol.drug)[2])) ** 2
    return -0.15 + 0.55 * relative / (1 + relative) if protocol.active else 0 * cavg - 0.05


@cache
def truth(protocol):
    """By regimen: the median of each exposure in cycle 1, and the true p, q and s."""
    drug, found = protocol.drug, {}
    bodies, hours, interval = Bodies(drug, 8000, np.random.default_rng(1)), 24 * drug.cycle, 24 * drug.every
    for name, dose in zip(protocol.names, protocol.doses, strict=True):
        times, amounts = planned(protocol, dose, bodies.size(protocol.per), 2 * drug.cycle)
        last, cavg = hours - interval, bodies.area(0, hours, times, amounts) / hours
        exposures = {
            "auc24": bodies.area(last, last + 24, times, amounts),
            "auc_tau": bodies.area(last, hours, times, amounts),
            "cavg": cavg,
            "ctrough": bodies.level(hours, times, amounts),
        }
        found[name] = {metric: float(np.median(values)) for metric, values in exposures.items()} | {
            "p": dlt_chance(drug, cavg).mean(),
            "q": np.mean(mean_pd(drug, biopsy_exposure(drug, bodies, drug.cycle, times, amounts)) >= 0.5),
            "s": mean_shrinkage(protocol, bodies.area(0, 2 * hours, times, amounts) / (2 * hours)).mean(),
        }
    return found


@dataclass(frozen=True)
class Treated:
    id: str
    regimen: str
    weight: float
    height: float
    times: np.ndarray
    amounts: np.ndarray
    samples: dict[float, float]
    dlt_day: int | None
    biopsy_day: int
    pd: float
    shrinkage: float
    fully_dosed: bool  # had 75% of cycle 1, or a DLT
    exposures: dict[str, float]  # those that drove the outcomes


def treat(protocol, seed):
    """Give each level to six patients. Their PK, sensitivity and noise depend on the seed and the drug alone."""
    drug, count = protocol.drug, PER_LEVEL * len(protocol.doses)
    bodies = Bodies(drug, count, np.random.default_rng([seed, 0]))
    return [_treat_one(protocol, bodies, number, seed) for number in range(count)]


def _treat_one(protocol, bodies, number, seed):
    drug, level, who = protocol.drug, number // PER_LEVEL, slice(number, number + 1)
    own, course = np.random.default_rng([seed, 1, number]), np.random.default_rng([seed, 2, number])
    (tolerance, onset), (pd_noise, scan_noise) = own.random(2), own.standard_normal(2)
    hours, size = 24 * drug.cycle, bodies.size(protocol.per)[who]
    times, (amounts,) = planned(protocol, protocol.doses[level], size, 2 * drug.cycle)
    due = amounts[times < hours].sum()
    if protocol.moves_up and level < 2:
        amounts = np.where(times < hours, amounts, planned(protocol, protocol.doses[3], size, 2 * drug.cycle)[1][0])
    taken, in_first_cycle = (course.random(times.size) >= protocol.missed) | (times == 0), times < hours
    times = times + 24 * (times > 0) * course.integers(-protocol.visit_window, protocol.visit_window + 1, times.size)
    times, amounts, in_first_cycle = times[taken], amounts[taken], in_first_cycle[taken]
    if protocol.lead_in:
        times, amounts, in_first_cycle = (
            np.append(-168.0, times),
            np.append(amounts[0], amounts),
            np.append(False, in_first_cycle),
        )

    before_second_cycle = in_first_cycle | (times < 0)  # which may itself begin a day or two early
    cavg = bodies.area(0, hours, times, amounts * before_second_cycle, who).item() / hours
    dlt_day = 3 + int(onset * (drug.cycle - 3)) if tolerance < dlt_chance(drug, cavg) else None
    kept = np.ones(times.size, dtype=bool)
    if dlt_day and protocol.resumes:
        amounts = np.where(times < 24 * dlt_day, amounts, amounts / 2)
        kept = (times < 24 * dlt_day) | (times >= 24 * (dlt_day + 7))
    if protocol.progressors_leave and not dlt_day and scan_noise < -0.3:
        kept = times < 24 * course.integers(8, drug.cycle)
    times, amounts, in_first_cycle = times[kept], amounts[kept].round(1), in_first_cycle[kept]

    biopsy_day = int(course.choice(protocol.biopsy_days or (drug.cycle,)))
    at_biopsy = biopsy_exposure(drug, bodies, biopsy_day, times, amounts, who).item()
    to_scan = bodies.area(0, 2 * hours, times, amounts, who).item() / (2 * hours)
    sampled = [*((-167, -164, -144, -96) if protocol.lead_in else ()), *drug.samples]
    errors = dict(zip(sampled[::-1], np.exp(0.12 * own.standard_normal(len(sampled))), strict=True))
    return Treated(
        id=f"{number + 101}",
        regimen=protocol.names[level],
        weight=bodies.weight[number],
        height=bodies.height[number],
        times=times,
        amounts=amounts,
        samples={
            t: bodies.level(t, times, amounts, who).item() * errors[t]
            for t in sampled
            if t < times[-1] + 24 * drug.every
        },
        dlt_day=dlt_day,
        biopsy_day=biopsy_day,
        pd=mean_pd(drug, at_biopsy) + PD_NOISE * pd_noise,
        shrinkage=mean_shrinkage(protocol, to_scan) + SCAN_NOISE * scan_noise,
        fully_dosed=bool(dlt_day) or amounts[in_first_cycle].sum() >= 0.76 * due,
        exposures={"safety": cavg, "pd": at_biopsy},
    )


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def study_keys(protocol):
    drug, regimens = protocol.drug, []
    for name, dose in zip(protocol.names, protocol.doses, strict=True):
        keys = {
            "name": name,
            "dose": dose,
            "schedule": {1: "QD", 7: "QW", 21: "Q3W"}[drug.every],
            "cycle_days": drug.cycle,
        }
        keys |= {"per": protocol.per, "max_dose": protocol.cap, "round_to": protocol.tablet}
        keys["first_doses"] = [round(share * dose, 6) for share in protocol.first_doses]
        regimens.append({key: value for key, value in keys.items() if value})
    return {
        "format": 2,
        "data": {"dosing": "complete"} | ({"cycle_start": "time-zero"} if protocol.lead_in else {}),
        "pk": {
            "absorption": "first-order" if drug.ka else "none",
            "iiv": ["ka", "CL", "V"] if drug.ka else ["CL", "V"],
            "error": "log-normal",
            "covariates": ["CL:WT", "V:WT"],
        },
        "escalation": {"reference_dose": protocol.doses[-2]},
        "safety": {"metric": "cavg"},
        "pd": {"metric": drug.pd_metric},
        "efficacy": {"metric": "cavg"},
        "regimen": regimens,
    }


def write_trial(folder, protocol, patients):
    """Write the PK records, the patients table and the study file, and return the last."""
    records = [["ID", "TIME", "AMT", "DV", "DUR"]]
    table = [["ID", "REGIMEN", "WT", "HT", "DLT", "DLT_DAY", "PD", "PD_DAY", "EFFICACY"]]
    for p in patients:
        rows = [
            [p.id, t, amount, ".", "." if protocol.drug.ka else 1] for t, amount in zip(p.times, p.amounts, strict=True)
        ]
        rows += [[p.id, t, ".", f"{value:.5g}", "."] for t, value in p.samples.items()]
        records += sorted(rows, key=lambda row: row[1])
        outcomes = int(bool(p.dlt_day)), p.dlt_day or "", f"{min(p.pd, 1):.3f}", p.biopsy_day, f"{p.shrinkage:.3f}"
        table.append([p.id, p.regimen, p.weight, p.height, *outcomes])
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "pk.csv", records)
    write_csv(folder / "patients.csv", table)
    keys = study_keys(protocol)
    keys["data"] |= {"pk": "pk.csv", "patients": "patients.csv"}
    keys["efficacy"] |= {"day": protocol.scan_day, "sign": "reduction"}
    (folder / "study.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    return folder / "study.toml"
