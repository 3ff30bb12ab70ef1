"""One patient, and how far each outcome counts."""

from dataclasses import dataclass, replace

from udespe_engine.data.outcomes.tumours_table import Scans
from udespe_engine.data.records.pk_data import Doses
from udespe_engine.study import Regimen, Study


def share_followed(event: bool | None, days: float | None, window: float | None) -> float:
    """The time-to-event weight: an event is equally likely at any time in the window."""
    return 1.0 if event or days is None or window is None else min(days / window, 1.0)


@dataclass(frozen=True)
class Patient:
    id: str
    regimen: Regimen
    dlt: bool | None
    pd: float | None
    efficacy: float | None
    doses: Doses  # as received in cycle 1, timed from the first
    evaluable: bool  # for safety, in a study that counts for it
    followed: float = 1.0  # the share of the DLT window
    follow_up: float | None = None  # days
    second_safety: bool | None = None
    other_study: str = ""  # its label, unless it is the target
    scans: Scans | None = None

    @property
    def mid_cycle(self) -> bool:
        """Still inside the DLT window, with doses of cycle 1 to come."""
        return self.followed < 1 and 0 < (self.follow_up or 0) < self.regimen.cycle_days

    @property
    def dose_fraction(self) -> float:
        """Of the cycle's doses; in mid-cycle, of those that have been due."""
        due = self.regimen.doses_per_cycle
        if self.mid_cycle and self.follow_up:
            due = sum(hours < 24 * self.follow_up for hours in self.regimen.dose_times)
            return min(float(self.doses.amounts.sum()) / (self.regimen.dose * due), 1.0)
        return float(self.doses.amounts.sum()) / (self.regimen.dose * due)

    def counts(self, endpoint: str, study: Study) -> bool:
        return study.counts(endpoint, self.other_study or study.pooling.target or "")

    def followed_for(self, endpoint: str, study: Study) -> float:
        if endpoint == "second_safety" and study.second_safety:
            return share_followed(self.second_safety, self.follow_up, study.second_safety.window_days)
        return self.followed if endpoint == "safety" else 1.0

    def outcome(self, endpoint: str, study: Study) -> float | None:
        """None if it is unknown, or does not count."""
        if endpoint == "safety":
            return self.dlt if self.evaluable else None
        return getattr(self, endpoint) if self.counts(endpoint, study) and self.followed_for(endpoint, study) else None

    def judged(self, study: Study) -> "Patient":
        """With `followed` and `evaluable` as the DLT, the follow-up and the doses make them."""
        timed = replace(self, followed=share_followed(self.dlt, self.follow_up, study.safety.window_days))
        enough = timed.followed > 0 and timed.dose_fraction >= study.safety.min_dose_fraction - 1e-9
        known = self.doses.times.size and (self.dlt or (self.dlt is False and enough))
        return replace(timed, evaluable=bool(known) and self.counts("safety", study))
