"""Builds dist/U-DESPE/, and on macOS dist/U-DESPE.app too. A bundle that fails its own self-test fails the build."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from build_scripts.freezing import BUILD, DIST, NAME, ROOT, prebuild
from build_scripts.installers import macos
from udespe_engine.base import LICENCES, manifest
from udespe_engine.runtime.stan.selection import has_cmdstan

FOLDER, APPLICATION = DIST / NAME, DIST / f"{NAME}.app"
LIMIT_MIB = 500
# On Linux. Not every library, because strip breaks some of those that wheels have patched.
_WITH_DEBUGGING_SYMBOLS = ("libpython*", "lib-dynload/*.so", "libllvmlite.so", "pyreadstat/*.so", "numba/**/*.so")


def files_of(root: Path) -> list[Path]:
    """Links too, but not what is behind a link to a folder."""
    return sorted(Path(folder, name) for folder, _, names in os.walk(root) for name in names)


def size_mib(root: Path) -> float:
    return sum(path.lstat().st_size for path in files_of(root)) / 2**20


def console_program(root: Path) -> Path:
    folder = root / "Contents" / "MacOS" if root.suffix == ".app" else root
    return folder / ("udespe.exe" if sys.platform == "win32" else "udespe")


def write_manifest(root: Path) -> None:
    resources, signed = root / "_internal" / "resources", []
    if root.suffix == ".app":  # the signature covers the manifest, so the manifest cannot cover the signature
        resources = root / "Contents" / "Resources" / "resources"
        signed = [root / "Contents" / "MacOS" / NAME, *(root / "Contents" / "_CodeSignature").glob("*")]
    files = set(files_of(root)) - {resources / manifest.NAME, *signed}
    (resources / manifest.NAME).write_bytes(manifest.checksum_lines(root, files))


def build(require_cmdstan: bool) -> None:
    cmdstan = _find_cmdstan(require_cmdstan)
    for old in (BUILD, FOLDER, APPLICATION):
        if old.exists():
            shutil.rmtree(old)
    print("Compiling the models and the loops...", flush=True)
    prebuild.translate_models()
    if cmdstan:
        prebuild.compile_models(cmdstan)
    prebuild.compile_loops()
    prebuild.draw_icon()
    print("Running PyInstaller...", flush=True)
    places = "--workpath", str(BUILD / "pyinstaller"), "--distpath", str(DIST)
    spec = str(ROOT / "build_scripts" / "udespe.spec")
    subprocess.run([sys.executable, "-m", "PyInstaller", "--log-level", "WARN", *places, spec], check=True)
    if sys.platform == "linux":
        heavy = [path for pattern in _WITH_DEBUGGING_SYMBOLS for path in FOLDER.rglob(pattern)]
        subprocess.run(["strip", "--strip-unneeded", *heavy], check=True)
        console_program(FOLDER).unlink()  # here the two programs are the same
        console_program(FOLDER).symlink_to(NAME)
    shutil.copy(BUILD / LICENCES.name, FOLDER)
    write_manifest(FOLDER)
    if sys.platform == "darwin":
        write_manifest(APPLICATION)
        macos.seal(APPLICATION)
    _prove(APPLICATION if sys.platform == "darwin" else FOLDER, "CmdStan" if cmdstan else "stanli")


def _find_cmdstan(required: bool) -> Path | None:
    if not has_cmdstan():
        if required:
            sys.exit("There is no CmdStan. Set CMDSTAN to its folder.")
        print("There is no CmdStan here, so this bundle will run its models with stanli alone.")
        return None
    import cmdstanpy

    os.environ["CMDSTAN"] = cmdstanpy.cmdstan_path()
    return Path(os.environ["CMDSTAN"])


def _prove(root: Path, runner: str) -> None:
    print("Running its self-test...", flush=True)
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("UDESPE_", "NUMBA_"))}
    command = console_program(root), "self-test", "--json", "--report", BUILD / "qualification.html"
    run = subprocess.run(command, capture_output=True, env={**plain, "UDESPE_CACHE_DIR": str(BUILD / "cache")})
    if run.returncode:
        sys.exit(f"The bundle failed its self-test.\n{(run.stderr + run.stdout).decode(errors='replace')}")
    software, size = json.loads(run.stdout)["software"], size_mib(root)
    if not software["Stan runner"].startswith(runner) or software["Loops compiled at this start"] != "0":
        sys.exit(f"The bundle does not use what was compiled for it: {software}")
    if size >= LIMIT_MIB:
        sys.exit(f"The bundle takes {size:.0f} MiB; the limit is {LIMIT_MIB}.")
    print(f"{root.relative_to(ROOT)}: {size:.0f} MiB, with {software['Stan runner']}. Its self-test passed.")


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--require-cmdstan", action="store_true", help="fail if there is no CmdStan to compile with")
    return parser


if __name__ == "__main__":
    build(arguments(__doc__).parse_args().require_cmdstan)
