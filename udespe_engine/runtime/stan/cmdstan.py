"""The reference runner: compiled Stan, through cmdstanpy."""

import hashlib
import logging
import sys
import tempfile
import threading
from functools import partial
from pathlib import Path

import cmdstanpy

from udespe_engine.base import Progress, Unavailable, cache_folder, require_undamaged
from udespe_engine.runtime.stan.processes import open_model, run_cancellably
from udespe_engine.runtime.stan.runner import CHAINS, STAN_PROGRAMS, Draws, SamplingEffort, StanJob, source
from udespe_engine.runtime.stan.workspace import workspace

SUFFIX = ".exe" if sys.platform == "win32" else ""  # of an executable
logging.getLogger("cmdstanpy").disabled = True  # it would print every chain's start and end


class CmdStanRunner:
    """A runner of compiled Stan. It uses the executables in a folder, or builds them with the installed CmdStan."""

    def __init__(self, executables: Path | None = None) -> None:
        self._executables = executables
        self.name = "CmdStan"  # the version is known once an executable has answered

    def identify(self) -> str:
        """Find the runner's name and version without a fit. Raises Unavailable if an executable does not start."""
        if self._executables:
            self._open(STAN_PROGRAMS[0], Progress())
        elif version := cmdstanpy.cmdstan_version():
            return "CmdStan " + ".".join(map(str, version))
        return self.name

    def sample(self, job: StanJob, effort: SamplingEffort, seed: int, progress: Progress) -> Draws:
        """Run `stan/<model>.stan`, and return the draws of the variables in `keep`.

        Raises Unavailable if the model cannot be built, started or run.
        """
        compiled = self._open(job.model, progress)
        try:
            # Given a mapping, cmdstanpy would leave the patients' data in its own temporary folder until exit.
            with workspace() as folder:
                cmdstanpy.write_stan_json(str(folder / "data.json"), job.data)
                sample = partial(
                    compiled.sample,
                    data=str(folder / "data.json"),
                    output_dir=folder,
                    chains=CHAINS,
                    seed=seed,
                    iter_warmup=effort.warmup,
                    iter_sampling=effort.draws * effort.thin,
                    thin=effort.thin,
                    adapt_delta=effort.adapt_delta,
                    max_treedepth=effort.max_depth,
                    sig_figs=17,
                    show_progress=False,
                )
                fit = run_cancellably(sample, folder, progress)
                values = {name: fit.stan_variable(name) for name in job.keep}
                divergences = int(fit.method_variables()["divergent__"].sum())
        except (OSError, RuntimeError, ValueError) as error:
            # Stan's own message may quote the data, so it is not passed on.
            raise Unavailable(f"CmdStan's {job.model} model did not run ({type(error).__name__})") from None
        by_chain = {name: v.reshape(CHAINS, -1, *v.shape[1:]) for name, v in values.items()}
        return Draws(by_chain, divergences)

    def _open(self, model: str, progress: Progress) -> cmdstanpy.CmdStanModel:
        executable = (
            self._executables / f"{model}{SUFFIX}" if self._executables else _cached_executable(model, progress)
        )
        require_undamaged(executable.parent)  # TBB too: without it, Windows would show an error of its own
        try:
            compiled = open_model(executable)
            info = compiled.exe_info()
            self.name = "CmdStan " + ".".join(info[f"stan_version_{part}"] for part in ("major", "minor", "patch"))
        except (OSError, RuntimeError, ValueError, KeyError) as error:
            raise Unavailable(f"{executable.name} did not start ({' '.join(str(error).split())[:200]})") from None
        return compiled


def _cached_executable(model: str, progress: Progress) -> Path:
    """Find the model's executable, which is compiled once for each version of the file and of CmdStan."""
    try:
        installation = cmdstanpy.cmdstan_path()
    except ValueError:
        raise Unavailable("no working CmdStan was found") from None
    version = hashlib.sha256((installation + source(model)).encode()).hexdigest()[:16]
    executable = cache_folder() / version / f"{model}{SUFFIX}"
    if not executable.exists():
        # cmdstanpy cannot stop a build. On Cancel it is left to finish alone; it holds no patient data.
        builder = threading.Thread(target=_build, args=(model, executable), daemon=True)
        builder.start()
        while builder.is_alive():
            progress.step(0.0, "compiling it with CmdStan, this once")
            builder.join(0.1)
    if not executable.exists():
        raise Unavailable(f"CmdStan could not compile {model}.stan")
    return executable


def compile_in(folder: Path, model: str) -> Path:
    """Compile a model in `folder` with the installed CmdStan, and return the path of its executable."""
    (program := folder / f"{model}.stan").write_text(source(model), encoding="utf-8")
    return Path(cmdstanpy.compile_stan_file(program))


def _build(model: str, executable: Path) -> None:
    """Compile in a temporary folder and move the result into place, so that there is a whole executable or none."""
    try:
        executable.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=executable.parent) as folder:
            compile_in(Path(folder), model).replace(executable)
    except (OSError, RuntimeError, ValueError):
        return
