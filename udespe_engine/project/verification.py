"""Verify: the saved data, settings and seed go through the whole analysis again."""

from dataclasses import dataclass
from typing import Literal

from udespe_engine.analysis import analyse
from udespe_engine.base import Progress, counted, software_versions
from udespe_engine.data import read_study_data
from udespe_engine.output import JsonObject, analysis_json
from udespe_engine.project.corrections import conclusion_changed, corrections
from udespe_engine.project.differences import Difference, differences, values
from udespe_engine.project.saved_analysis import SavedAnalysis
from udespe_engine.runtime import choose_runner

_MONTE_CARLO = 0.03  # for u, p, q and s: some four standard errors of a difference between two runs


@dataclass(frozen=True)
class Verification:
    outcome: Literal["identical", "agrees", "differs"]
    summary: str
    differences: tuple[Difference, ...]
    corrections: tuple[str, ...] = ()  # of the method, made since the results were saved


def verify_analysis(record: SavedAnalysis, progress: Progress) -> Verification:
    """On the runner that made the results, if it is here."""
    saved = record.document
    runner = choose_runner("stanli" if str(saved.get("runner")).startswith("stanli") else "auto")
    trial = read_study_data(record.study).require_trial()
    analysis = analyse(record.study, trial, runner=runner, progress=progress)
    found, corrected = analysis_json(analysis), tuple(corrections(saved, analysis))
    unlike, withdrawn = tuple(differences(saved, found)), conclusion_changed(saved, analysis)
    if not unlike and not withdrawn:
        count = counted(sum(1 for _ in values(saved)), "value")
        return Verification("identical", f"Identical: all {count} came out as they were saved.", ())

    then, here = {**record.software, "Stan": saved.get("runner")}, {**software_versions(), "Stan": found["runner"]}
    others = [
        f"{then.get(part)} then, {here[part]} now"
        for part in ("U-DESPE", "System", "Stan")
        if then.get(part) != here[part]
    ]
    why = f" The software differs: {'; '.join(others)}." if others else ""
    cause = f" The method has been corrected since it was saved. {' '.join(corrected)}" * bool(corrected)
    gap = _largest_gap(saved, found)
    if _choices(saved) == _choices(found) and gap <= _MONTE_CARLO and not withdrawn:
        how = "Agrees" if corrected else "Agrees, within Monte Carlo error"
        summary = f"{how}: the same choices, and u, p, q and s within {100 * gap:.1f} points.{cause}"
        return Verification("agrees", summary + why, unlike, corrected)
    size = f", by up to {100 * gap:.1f} points" * (gap >= 0.0005)
    summary = f"DIFFERS{size}.{cause} Saved: {saved.get('reason')} Now: {found['reason']}"
    return Verification("differs", summary + why, unlike, corrected)


def _choices(result: JsonObject) -> list[object]:
    return [result["od"], result["mgd"], result["mtd"], *(regimen["admissible"] for regimen in result["regimens"])]


def _largest_gap(saved: JsonObject, found: JsonObject) -> float:
    def figures(regimen: JsonObject) -> list[float]:
        return [regimen["u"], *((regimen[key] or {"mean": 0.0})["mean"] for key in "pqs")]

    pairs = zip(saved["regimens"], found["regimens"], strict=True)
    return max(abs(a - b) for one, other in pairs for a, b in zip(figures(one), figures(other), strict=True))
