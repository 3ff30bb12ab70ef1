"""One patient, and how far each outcome counts."""

from dataclasses import dataclass, replace

from udespe_engine.data.outcomes.tumours_table import Scans
from udespe_engine.data.records.pk_data import NO_DOSES, Doses
from udespe_engine.study import Regimen, Study


def share_followed(event: bool | None, days: float | None, window: float | None) -> float:
    """Return a patient's time-to-event weight: the share of the window, in days, that has been followed.

    An event is taken to be equally likely at any time in the window. The weight is 1 after an event, and where the
    follow-up or the window is None.
    """
    return 1.0 if event or days is None or window is None else min(days / window, 1.0)


@dataclass(frozen=True)
class Patient:
    """One patient's regimen, doses and outcomes. An outcome that is not known is None."""

    id: str
    regimen: Regimen
    dlt: bool | None
    pd: float | None  # a fraction of reduction from baseline; 0 or 1 if the endpoint is binary
    efficacy: float | None  # likewise
    doses: Doses  # as received in cycle 1, timed from its start
    evaluable: bool  # for safety, in a study that counts for it
    followed: float = 1.0  # the share of the DLT window that has been followed
    follow_up: float | None = None  # days from the start of cycle 1 to the last contact
    second_safety: bool | None = None
    other_study: str = ""  # the label of the patient's study; empty for the target study
    scans: Scans | None = None
    marked_out: bool = False  # the patients table says not evaluable, or not yet; a DLT counts all the same
    size: float | None = None  # the weight or area that the regimen goes by; None for a flat one, or a typical patient
    lead_in: Doses = NO_DOSES  # the doses before cycle 1, and
    later: Doses = NO_DOSES  # those after it, on the same clock as `doses`
    cycle_start: float = 0.0  # on the clock of the PK records
    # The study days on which the DLT began, of the biopsy, and of the first scan on treatment.
    dlt_day: float | None = None
    pd_day: float | None = None
    scan_day: float | None = None

    @property
    def dosed(self) -> bool:
        """Whether the patient has had any of the drug, in cycle 1 or outside it."""
        return any(doses.times.size for doses in (self.doses, self.lead_in, self.later))

    @property
    def mid_cycle(self) -> bool:
        """Whether the patient is still inside the DLT window, and has not reached the end of cycle 1."""
        return self.followed < 1 and 0 < (self.follow_up or 0) < self.regimen.cycle_days

    @property
    def dose_fraction(self) -> float:
        """The share of cycle 1's planned dose that was taken; in mid-cycle, of the doses that have been due."""
        due = self.regimen.doses_per_cycle
        if self.mid_cycle and self.follow_up:
            due = sum(hours < 24 * self.follow_up for hours in self.regimen.dose_times)
            return min(float(self.doses.amounts.sum()) / self._planned_total(max(due, 1)), 1.0)
        return float(self.doses.amounts.sum()) / self._planned_total(due)

    def _planned_total(self, count: int) -> float:
        *first, full = self.regimen.amount_steps(self.size).tolist()
        return sum(first[:count]) + full * max(count - len(first), 0)

    def counts(self, endpoint: str, study: Study) -> bool:
        """Say whether the patient is in a study that informs this endpoint."""
        return study.counts(endpoint, self.other_study or study.pooling.target or "")

    def followed_for(self, endpoint: str, study: Study) -> float:
        """Return the share of the endpoint's window that has been followed: 1 for an endpoint that has none."""
        if endpoint == "second_safety" and study.second_safety:
            return share_followed(self.second_safety, self.follow_up, study.second_safety.window_days)
        return self.followed if endpoint == "safety" else 1.0

    def outcome(self, endpoint: str, study: Study) -> float | None:
        """Return the patient's value of an endpoint; None if it is unknown, or does not count."""
        if endpoint == "safety":
            return self.dlt if self.evaluable else None
        return getattr(self, endpoint) if self.counts(endpoint, study) and self.followed_for(endpoint, study) else None

    def with_evaluability(self, study: Study) -> "Patient":
        """Return a copy with `followed` and `evaluable` worked out from the DLT, the follow-up and the doses.

        A patient who was dosed is evaluable after a DLT; without one, only after some follow-up and enough of the
        planned dose, and unless the patients table says otherwise.
        """
        timed = replace(self, followed=share_followed(self.dlt, self.follow_up, study.safety.window_days))
        enough = timed.followed > 0 and timed.dose_fraction >= study.safety.min_dose_fraction - 1e-9
        informative = self.dosed and (self.dlt or (self.dlt is False and enough and not self.marked_out))
        return replace(timed, evaluable=bool(informative) and self.counts("safety", study))
