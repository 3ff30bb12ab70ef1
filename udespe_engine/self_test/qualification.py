"""Makes every check. Nothing numerical is loaded until the files are known to be whole, as a damaged one can crash."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from udespe_engine.base import (
    FROZEN,
    REINSTALL,
    Progress,
    Unavailable,
    describe_fault,
    installed_manifest,
    listing,
    software_versions,
)
from udespe_engine.self_test.checks import Check, Comparison, Probe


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


def run_self_test(progress: Progress, further: Sequence[Probe] = ()) -> Qualification:
    when, checks, facts = datetime.datetime.now().astimezone(), [], {}
    if FROZEN:
        progress.stage("The program's files", 0.0, 0.1)
        checks.append(Probe("The program's files", "Their SHA-256 checksums when it was built", _files).run(progress))
    if checks and checks[0].outcome == "failed":
        checks.append(Check("The known answers", "", "not run", trouble="The files must be whole first."))
        return Qualification(when, software_versions(), tuple(checks))
    progress.stage("Loading the numerical libraries", 0.1, 0.15)
    try:
        from udespe_engine.runtime import default_runner_name
        from udespe_engine.self_test.known_answers import probes

        wanted, facts = [*probes(), *further], {"Stan runner": default_runner_name()}
    except (ImportError, OSError, Unavailable) as error:
        wanted = []
        checks.append(Check("The numerical libraries load", "", "failed", trouble=describe_fault(error)))
    for position, probe in enumerate(wanted):
        progress.stage(probe.name, *(0.15 + 0.85 * (position + step) / len(wanted) for step in (0, 1)))
        checks.append(probe.run(progress))
    if FROZEN and wanted:
        from udespe_engine.runtime import missed

        facts["Loops compiled at this start"] = str(len(missed))
    return Qualification(when, software_versions() | facts, tuple(checks))


def _files(progress: Progress) -> Iterator[Comparison]:
    manifest, faults = installed_manifest(), []
    assert manifest
    for position, fault in enumerate(manifest.faults()):
        progress.step(position / len(manifest.sums))
        faults += [fault] * bool(fault)
    yield Comparison("Whole files", len(manifest.sums) - len(faults), len(manifest.sums))
    if faults:
        raise Unavailable(listing(faults))
