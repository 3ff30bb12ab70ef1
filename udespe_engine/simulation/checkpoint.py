"""How far a run has got, kept on disk so that it can go on after a Cancel, a crash or a power cut."""

from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from udespe_engine.base import InputError, cache_folder, file_problem, read_bytes, write_atomically
from udespe_engine.numerics import fingerprint
from udespe_engine.simulation.batches import TALLIES, Tallies


class _Saved(BaseModel):
    tallies: Tallies
    seconds: float
    check: str


class Checkpoint:
    """One file for each run, named by a hash of everything that its results depend on. It holds totals only."""

    def __init__(self, key: str) -> None:
        self._key = key
        self.warnings: list[str] = []

    @property
    def path(self) -> Path:
        return cache_folder() / "simulations" / f"{self._key[:32]}.json"

    def load(self) -> tuple[Tallies, float] | None:
        """The totals over the first trials, and the seconds that they took."""
        try:
            if not self.path.exists():
                return None
            saved = _Saved.model_validate_json(read_bytes(self.path, limit_mib=1))
            if saved.check == self._check(saved.tallies):
                return saved.tallies, saved.seconds
        except (InputError, ValidationError, OSError):
            pass
        self.warnings.append("What an earlier run had saved could not be read, so this one began from the start.")
        return None

    def save(self, tallies: Tallies, seconds: float) -> None:
        saved = _Saved(tallies=tallies, seconds=seconds, check=self._check(tallies))
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self.path, saved.model_dump_json().encode())
        except (InputError, OSError) as error:
            problem = error.problems[0] if isinstance(error, InputError) else file_problem(self.path, error, "written")
            warning = f"This run cannot be resumed if it stops. {problem.message} Set UDESPE_CACHE_DIR to a folder."
            self.warnings += [warning] * (warning not in self.warnings)

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()

    def _check(self, tallies: Tallies) -> str:
        return fingerprint(self._key, TALLIES.dump_json(tallies).decode())
