"""Sets up `.venv`, then runs, tests, checks or packages the program. Needs only Python 3.11 or later.

python build_scripts/dev.py run [ARGS]       the window, or `udespe ARGS`
python build_scripts/dev.py test [ARGS]      the tests, on several cores; or pytest ARGS
python build_scripts/dev.py test --quick     those that are not marked slow, for use between commits
python build_scripts/dev.py lint             ruff, mypy and the import contracts
python build_scripts/dev.py python [ARGS]    the environment's Python, as for a benchmark
python build_scripts/dev.py bundle [ARGS]    dist/U-DESPE/, which needs no Python
python build_scripts/dev.py installer [ARGS] the bundle, then this system's installer
python build_scripts/dev.py test-bundle [FOLDER]   the tests of a bundle; without a folder, builds the installer first
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
COMMANDS_WITHOUT_QT = {
    "analyze",
    "fit-pk",
    "check",
    "escalate",
    "simulate",
    "self-test",
    "verify",
    "--help",
    "--version",
}
IN_PARALLEL = ("--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile")

# What Qt loads from the system on Linux, and the Debian or Ubuntu package that holds it.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
}
SCREEN_LIBRARIES = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


# What the tests of a bundle use on Linux, by a file that each package installs.
TEST_TOOLS = {
    "/usr/bin/Xvfb": "xvfb",
    "/usr/bin/xdotool": "xdotool",
    "/usr/bin/makensis": "nsis",
    "/usr/bin/wine": "wine",
    "/usr/lib/wine/wine64": "wine64",
    "/usr/share/i18n/locales/de_DE": "locales",
}
EXTRAS: dict[str, tuple[str, ...]] = {
    "run": (),
    **dict.fromkeys(("bundle", "installer"), ("bundle",)),
    **dict.fromkeys(("test", "test-bundle", "lint", "python"), ("dev", "bundle")),
}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: object) -> bool:
    """Runs a set-up step with its output on standard error, so that `run ... --json` prints only JSON."""
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    return subprocess.call([str(part) for part in command], stdout=sys.stderr, env=environment) == 0


def set_up_environment(extras: tuple[str, ...]) -> None:
    """Installs again only when the requirements have changed."""
    import tomllib  # after the check of Python's version

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + [each for extra in extras for each in project["optional-dependencies"][extra]]
    stamp = VENV / f"installed-{'-'.join(extras) or 'run'}"
    digest = hashlib.sha256(repr(wanted).encode()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    say("Setting up .venv. This needs the network, and takes a few minutes the first time.")
    has_pip = PYTHON.exists() and subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode == 0
    create = (sys.executable, "-m", "venv", "--clear", VENV)
    venv_package = f"python3.{sys.version_info.minor}-venv"
    if not (has_pip or succeeds(*create) or (install_packages([venv_package]) and succeeds(*create))):
        sys.exit(f"Python could not create {VENV}. On Debian or Ubuntu, install {venv_package}.")
    lazily = [] if sys.dont_write_bytecode else ["--no-compile"]  # compiling every module takes half of the time
    if not succeeds(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *lazily, *wanted):
        sys.exit("The packages could not be installed; pip's message is above.")
    stamp.write_text(digest)


def set_up_qt(for_screen: bool) -> None:
    if sys.platform != "linux":
        return
    libraries = QT_LIBRARIES | (SCREEN_LIBRARIES if for_screen else {})
    missing = [package for library, package in libraries.items() if not loads(library)]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    if missing and not install_packages(missing):
        say(f"Qt needs system libraries that could not be installed. Their Debian names are: {' '.join(missing)}")


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_packages(packages: list[str]) -> bool:
    if sys.platform != "linux" or not shutil.which("apt-get"):
        return False
    apt = ["apt-get", "-qq"]
    if os.geteuid() != 0:
        if not shutil.which("sudo"):
            return False
        apt = ["sudo", *([] if sys.stdin.isatty() else ["-n"]), *apt]
    say(f"Installing system packages: {' '.join(packages)}")
    succeeds(*apt, "update")  # one unreachable source need not stop the install
    return succeeds(*apt, "install", "-y", "--no-install-recommends", *packages)


def python(*arguments: str, in_root: bool = True) -> int:
    try:
        return subprocess.call([str(PYTHON), *arguments], cwd=ROOT if in_root else None)
    except KeyboardInterrupt:
        return 1


def lint() -> int:
    checks = (
        ("-m", "ruff", "check", "."),
        ("-m", "ruff", "format", "--check", "."),
        ("-m", "mypy"),
        ("-c", "import sys, importlinter.cli as cli; sys.exit(cli.lint_imports(no_cache=True))"),
    )
    return max(abs(python(*check)) for check in checks)


def run_tests(arguments: list[str]) -> int:
    """Run all the tests or the quick ones on several cores, or else hand the arguments to pytest."""
    quick = ["-m", "not slow"] if "--quick" in arguments else []
    if others := [argument for argument in arguments if argument != "--quick"]:
        return python("-m", "pytest", *quick, *others)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core already has a worker
    return python("-m", "pytest", *quick, *IN_PARALLEL)


def test_bundle(folder: str | None) -> int:
    missing = [package for file, package in TEST_TOOLS.items() if sys.platform == "linux" and not Path(file).exists()]
    if missing and not install_packages(missing):
        say(f"Some tests will skip, for want of: {' '.join(missing)}")
    if not folder and (status := python("-m", "build_scripts.installer")):
        return status
    os.environ["UDESPE_BUNDLE"] = str(Path(folder).resolve() if folder else ROOT / "dist" / "U-DESPE")
    return python("-m", "pytest", "tests/bundle", *IN_PARALLEL)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("U-DESPE needs Python 3.11 or later.")
    if not arguments or arguments[0] not in EXTRAS:
        say(__doc__)
        return 2
    command, *rest = arguments
    set_up_environment(EXTRAS[command])
    if command == "lint":
        return lint()
    if (
        command != "run"
        or {"--window", "--report"}.intersection(rest)
        or not COMMANDS_WITHOUT_QT.intersection(rest[:1])
    ):
        set_up_qt(for_screen=command not in ("test", "python"))  # a bundle takes its copies from this machine
    if command == "run":
        return python(str(ROOT / "main.py"), *rest, in_root=False)
    if command == "test-bundle":
        return test_bundle(next(iter(rest), None))
    if command in ("bundle", "installer"):
        return python("-m", f"build_scripts.{command}", *rest)
    return run_tests(rest) if command == "test" else python(*rest)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
