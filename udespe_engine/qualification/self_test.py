"""Makes every check. Nothing numerical is loaded until the files are known to be whole, as a damaged one can crash."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from udespe_engine.core.bundled import FROZEN
from udespe_engine.core.errors import Unavailable, describe_fault
from udespe_engine.core.manifest import REINSTALL, installed_manifest
from udespe_engine.core.progress import Progress
from udespe_engine.core.software import software
from udespe_engine.core.wording import listing
from udespe_engine.qualification.checks import Check, Comparison, Probe


@dataclass(frozen=True)
class Qualification:
    when: datetime.datetime
    software: dict[str, str]
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.outcome == "passed" for check in self.checks)

    @property
    def verdict(self) -> str:
        if self.passed:
            return f"Passed: all {len(self.checks)} checks gave the known answers."
        failed = sum(check.outcome == "failed" for check in self.checks)
        return f"FAILED: {failed} of {len(self.checks)} checks. Do not use this installation; {REINSTALL}."


def qualify(progress: Progress, further: Sequence[Probe] = ()) -> Qualification:
    when, checks, facts = datetime.datetime.now().astimezone(), [], {}
    if FROZEN:
        progress.stage("The program's files", 0.0, 0.1)
        checks.append(Probe("The program's files", "Their SHA-256 checksums when it was built", _files).run(progress))
    if checks and checks[0].outcome == "failed":
        checks.append(Check("The known answers", "", "not run", trouble="The files must be whole first."))
        return Qualification(when, software(), tuple(checks))
    progress.stage("Loading the numerical libraries", 0.1, 0.15)
    try:
        from udespe_engine.qualification.known_answers import probes
        from udespe_engine.stan_runtime.selection import default_runner_name

        wanted, facts = [*probes(), *further], {"Stan runner": default_runner_name()}
    except (ImportError, OSError, Unavailable) as error:
        wanted = []
        checks.append(Check("The numerical libraries load", "", "failed", trouble=describe_fault(error)))
    for position, probe in enumerate(wanted):
        progress.stage(probe.name, *(0.15 + 0.85 * (position + step) / len(wanted) for step in (0, 1)))
        checks.append(probe.run(progress))
    if FROZEN and wanted:
        from udespe_engine.core.prebuilt_loops import missed

        facts["Loops compiled at this start"] = str(len(missed))
    return Qualification(when, software() | facts, tuple(checks))


def _files(progress: Progress) -> Iterator[Comparison]:
    manifest, faults = installed_manifest(), []
    assert manifest
    for position, fault in enumerate(manifest.faults()):
        progress.step(position / len(manifest.sums))
        faults += [fault] * bool(fault)
    yield Comparison("Whole files", len(manifest.sums) - len(faults), len(manifest.sums))
    if faults:
        raise Unavailable(listing(faults))
