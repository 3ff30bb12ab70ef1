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
    check: str  # a hash of the run's key and the tallies, which shows a damaged file


class Checkpoint:
    """The file that holds one run's totals so far. It is named by a hash of everything that the results depend on."""

    def __init__(self, key: str) -> None:
        self._key = key
        self.warnings: list[str] = []

    @property
    def path(self) -> Path:
        """Where the file is, in the cache folder."""
        return cache_folder() / "simulations" / f"{self._key[:32]}.json"

    def load(self) -> tuple[Tallies, float] | None:
        """Read the totals over the first trials, and the seconds that they took.

        Returns None if nothing was saved, or, with a warning, if what was saved cannot be trusted.
        """
        try:
            if not self.path.exists():
                return None
            saved = _Saved.model_validate_json(read_bytes(self.path, limit_mib=1))
            if saved.check == self._checksum(saved.tallies):
                return saved.tallies, saved.seconds
        except (InputError, ValidationError, OSError):
            pass
        self.warnings.append("What an earlier run had saved could not be read, so this one began from the start.")
        return None

    def save(self, tallies: Tallies, seconds: float) -> None:
        """Write the totals so far. If that fails, a warning is added and the run goes on."""
        saved = _Saved(tallies=tallies, seconds=seconds, check=self._checksum(tallies))
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self.path, saved.model_dump_json().encode())
        except (InputError, OSError) as error:
            problem = error.problems[0] if isinstance(error, InputError) else file_problem(self.path, error, "written")
            warning = f"This run cannot be resumed if it stops. {problem.message} Set UDESPE_CACHE_DIR to a folder."
            if warning not in self.warnings:
                self.warnings.append(warning)

    def remove(self) -> None:
        """Delete the file, if it is there."""
        with suppress(OSError):
            self.path.unlink()

    def _checksum(self, tallies: Tallies) -> str:
        return fingerprint(self._key, TALLIES.dump_json(tallies).decode())
