"""Runs the self-test. Nothing numerical is loaded until the files are known to be whole, as a damaged one can crash."""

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
    """The result of one run of the self-test: when it began, on what software, and every check."""

    when: datetime.datetime
    software: dict[str, str]  # versions and other facts about the installation, by their label in the report
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.outcome == "passed" for check in self.checks)

    @property
    def verdict(self) -> str:
        """The result in a line, with what to do if it is a failure."""
        if self.passed:
            return f"Passed: all {len(self.checks)} checks gave the known answers."
        failed = sum(check.outcome == "failed" for check in self.checks)
        return f"FAILED: {failed} of {len(self.checks)} checks. Do not use this installation; {REINSTALL}."


def run_self_test(progress: Progress, further: Sequence[Probe] = ()) -> Qualification:
    """Make every check of this installation, followed by any `further` ones, such as the window's.

    A bundle's files are checked first, and if one is damaged nothing else is run. A failure is recorded in the result
    rather than raised.
    """
    when = datetime.datetime.now().astimezone()
    checks: list[Check] = []
    facts: dict[str, str] = {}
    if FROZEN:
        progress.stage("The program's files", 0.0, 0.1)
        files = Probe("The program's files", "Their SHA-256 checksums when it was built", _compare_files)
        checks.append(files.run(progress))
    if checks and checks[0].outcome == "failed":
        checks.append(Check("The known answers", "", "not run", trouble="The files must be whole first."))
        return Qualification(when, software_versions(), tuple(checks))
    progress.stage("Loading the numerical libraries", 0.1, 0.15)
    try:
        from udespe_engine.runtime import default_runner_name
        from udespe_engine.self_test.known_answers import probes

        to_run = [*probes(), *further]
        facts["Stan runner"] = default_runner_name()
    except (ImportError, OSError, Unavailable) as error:
        to_run = []
        checks.append(Check("The numerical libraries load", "", "failed", trouble=describe_fault(error)))
    for position, probe in enumerate(to_run):
        start = 0.15 + 0.85 * position / len(to_run)
        end = 0.15 + 0.85 * (position + 1) / len(to_run)
        progress.stage(probe.name, start, end)
        checks.append(probe.run(progress))
    if FROZEN and to_run:
        from udespe_engine.runtime import loops_not_prebuilt

        facts["Loops compiled at this start"] = str(len(loops_not_prebuilt))
    return Qualification(when, software_versions() | facts, tuple(checks))


def _compare_files(progress: Progress) -> Iterator[Comparison]:
    manifest, faults = installed_manifest(), []
    assert manifest
    for position, fault in enumerate(manifest.faults()):
        progress.step(position / len(manifest.sums))
        if fault:
            faults.append(fault)
    yield Comparison("Whole files", len(manifest.sums) - len(faults), len(manifest.sums))
    if faults:
        raise Unavailable(listing(faults))
