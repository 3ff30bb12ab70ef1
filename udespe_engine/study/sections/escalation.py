"""The `[escalation]` section: the BLRM's prior, the size of a cohort, and the limits on the next dose."""

from typing import Annotated

from pydantic import Field, StrictBool, StringConstraints

from udespe_engine.study.sections.priors import LogisticPrior
from udespe_engine.study.sections.schedule import Schedule
from udespe_engine.study.sections.section import Count, Number, Positive, Probability, Section


class Reopening(Section):
    """The team's decision to go on with a regimen that its DLTs had closed."""

    regimen: str
    dlts: Count  # on that regimen when it was reopened; a further one closes it again
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]


class EscalationSettings(Section):
    """The settings of the dose escalation (Andrillon et al., section S1.1)."""

    reference_dose: Positive | None = None  # where the prior is stated; by default, the second highest regimen
    reference_schedule: Schedule | None = None
    reference_assumed: StrictBool = False  # the program wrote the reference down, and nobody has confirmed it
    prior: LogisticPrior = LogisticPrior()
    cohort: Count = 3  # patients
    patients: Count | None = None  # the escalation ends after this many
    max_overdose_probability: Probability = 0.25
    max_increase: Annotated[Number, Field(ge=1)] = 2.0  # the largest step, as a multiple of the highest dose tried
    reopened: tuple[Reopening, ...] = ()
