"""A simulation plan: a study without data, and with a truth. Whatever it leaves out is the paper's."""

import math
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictBool, field_validator

from udespe_engine.base import RESOURCES, InputError, Problem, quoted
from udespe_engine.study.editing import Locate, build_settings, with_settings
from udespe_engine.study.file import is_plan, read_document, write_document
from udespe_engine.study.plan.truth import Truth
from udespe_engine.study.sections.design import Design, DesignSettings, TrialSize
from udespe_engine.study.sections.escalation import EscalationSettings
from udespe_engine.study.sections.priors import LogisticPrior
from udespe_engine.study.sections.section import Number
from udespe_engine.study.study import Study

# As the user sees them.
DESIGN_NAMES: dict[Design, str] = {
    "blrm": "BLRM alone",
    "one-step": "One-step",
    "two-step": "Two-step",
    "top-two": "Top-two",
    "multi-step": "Multi-step",
}
_CURVES = ("toxicity", "pd", "efficacy")
_SampleTime = Annotated[Number, Field(gt=0, le=1e5)]  # hours from the first dose


class PlanDesign(DesignSettings):
    """A plan's `[design]`, which must also give the size of the trial and the times of its PK samples."""

    patients: TrialSize
    escalation_patients: TrialSize  # the most in the escalation, if a dose optimisation follows it
    sample_times: Annotated[tuple[_SampleTime, ...], Field(min_length=1, max_length=200)]

    @field_validator("sample_times")
    @classmethod
    def _in_order(cls, times: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(times)))


class PlanEscalation(EscalationSettings):
    """A plan's `[escalation]`, in which the guards can be turned off."""

    guards: StrictBool | None = None  # unset: on, unless the plan has both the paper's doses and the paper's prior


class UnguardedStudy(Study):
    """A simulated trial that is run as the paper's were, so that the paper's Table 1 can be reproduced."""

    @property
    def guarded(self) -> bool:
        """Whether the guards apply, which here they never do."""
        return False


class Plan(Study):
    """The settings of simulated trials: those of a study, and the truth that its patients are drawn from."""

    escalation: PlanEscalation = PlanEscalation()
    design: PlanDesign
    truth: Truth

    @property
    def guarded(self) -> bool:
        """Whether the guards apply: as stated, or else unless both the doses and the prior are the paper's."""
        stated = self.escalation.guards
        return not (self.has_paper_doses and self.has_paper_prior) if stated is None else stated

    def with_design(self, kind: Design) -> "Plan":
        """Return a copy that has another design."""
        return self.model_copy(update={"design": self.design.model_copy(update={"kind": kind})})

    def as_study(self, kind: Design) -> Study:
        """Return what the team of a simulated trial of this design knows: the settings, without the truth."""
        keys = self.with_design(kind).model_dump(by_alias=True, exclude={"truth": True, "escalation": {"guards"}})
        keys["design"] = {key: keys["design"][key] for key in ("kind", "patients", "rule")}
        if self.with_design(kind).design.allocates:
            keys["escalation"]["patients"] = min(self.design.escalation_patients, self.escalation.patients or math.inf)
        return (Study if self.guarded else UnguardedStudy).model_validate(keys)

    @property
    def has_paper_prior(self) -> bool:
        """Whether the escalation's prior is the one that stands for the paper's."""
        return self.escalation.prior == LogisticPrior(**paper_plan_keys()["prior"])

    @property
    def has_paper_doses(self) -> bool:
        """Whether the regimens that may be chosen have the paper's six doses as their mean daily doses."""
        return [regimen.intensity for regimen in self.protocol] == paper_plan_keys()["doses"]


@cache
def paper_plan_keys() -> Mapping[str, Any]:
    """Read the settings and scenarios of the paper's simulation study (Andrillon et al., sections 4.1 and 4.2).

    Every caller gets the same object, so none may change it.
    """
    return tomllib.loads((RESOURCES / "scenarios.toml").read_text(encoding="utf-8"))


def scenario_curves(scenario: str) -> dict[str, Any]:
    """Return the keys of the paper's true toxicity, PD and efficacy curves, for a scenario such as `1,2,2`.

    Raises `InputError` if the paper has no curves of those numbers.
    """
    match = re.fullmatch(r"\{?([1-4]),([1-3]),([1-3])\}?", scenario.replace(" ", ""))
    if not match:
        remedy = "Write toxicity (1 to 4), PD (1 to 3) and efficacy (1 to 3), as in 1,2,2."
        raise InputError(Problem(f"The paper has no scenario {quoted(scenario)}.", remedy))
    return {
        name: paper_plan_keys()[name][int(number) - 1] for name, number in zip(_CURVES, match.groups(), strict=True)
    }


def with_scenario(plan: Plan, scenario: str) -> Plan:
    """Return a copy with the paper's true curves for a scenario such as `1,2,2`. Raises `InputError` if it is none."""
    return with_settings(plan, {f"truth.{name}": curve for name, curve in scenario_curves(scenario).items()})


def holds_plan(path: Path) -> bool:
    """Say whether a file is a simulation plan. One that cannot be read is not."""
    try:
        return is_plan(read_document(path)[0])
    except InputError:
        return False


def load_plan(path: Path) -> Plan:
    """Read a plan file. Raises `InputError` if it is not valid."""
    document, locate = read_document(path)
    if document.get("data"):
        remedy = "Remove [data]; or, to simulate from this study's fit, give it with --from-study."
        raise InputError(locate(("data",), Problem("A simulation plan has no [data].", remedy)))
    return build_plan(document, locate)


def write_plan(plan: Plan, path: Path) -> None:
    """Write a plan file, with its defaults written out. Raises `InputError` if it cannot be written."""
    write_document(plan.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"data"}), path)


def build_plan(document: Mapping[str, Any], locate: Locate | None = None) -> Plan:
    """Build a plan from nested keys, taking what they leave out from the paper. Raises `InputError` for wrong keys.

    The paper's prior and reference values are taken only with its doses, that is, when no regimen is listed.
    """
    paper = paper_plan_keys()
    pk = dict(paper["pk"])
    if _at(document, "pk", "absorption") == "none":
        del pk["ka"]
        pk["iiv_variance"] = {"CL": pk["iiv_variance"]["CL"]}
    defaults = {
        "design": {key: paper[key] for key in ("patients", "escalation_patients", "sample_times")},
        "truth": {"pk": pk, **scenario_curves(next(iter(paper["scenarios"])))},
    }
    if type(size := _at(document, "escalation", "patients")) is int:
        defaults["design"]["patients"] = size
    if not (regimens := document.get("regimen")):
        regimens = [{"name": f"{dose} mg", "dose": dose} for dose in paper["doses"]]
        pk |= {} if _at(document, "truth", "pk") else {"unit": "mg/L"}
        defaults["escalation"] = {"reference_dose": paper["reference_dose"], "prior": paper["prior"]}
        defaults |= {endpoint: {"reference": paper["reference_exposure"]} for endpoint in ("safety", "pd", "efficacy")}
    if isinstance(regimens, list):  # listing a schedule in a plan is the consent to try it
        regimens = [{"allow_untried_schedule": True, **r} if isinstance(r, dict) else r for r in regimens]
    return build_settings(Plan, {**_filled(document, defaults), "regimen": regimens}, locate)


def _at(document: Mapping[str, Any], section: str, key: str) -> object:
    return document[section].get(key) if isinstance(document.get(section), dict) else None


def _filled(given: Any, defaults: Any) -> Any:
    """Fill in missing keys from the defaults, at every depth.

    A prior is taken whole, as in a study. So are the variances: a parameter that they leave out does not vary.
    """
    if not (isinstance(given, dict) and isinstance(defaults, dict)):
        return given
    return defaults | {
        k: v if k in ("prior", "iiv_variance") else _filled(v, defaults.get(k)) for k, v in given.items()
    }
