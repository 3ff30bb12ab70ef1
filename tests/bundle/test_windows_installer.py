"""The NSIS script, with a stand-in payload, under wine."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from build_scripts.installers.windows import makensis, setup_program
from build_scripts.virtual_screen import wait_until

pytestmark = pytest.mark.skipif(not makensis(), reason="NSIS is not installed")
ENTRY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\U-DESPE"
CLASSES = r"HKCU\Software\Classes"
FILES = {
    "1.0.0": ("udespe.exe", "_internal/old/gone.dll", "_internal/données $HOME/a b.txt", "_internal/examples/pk.csv"),
    "1.1.0": ("udespe.exe", "_internal/new.dll", "_internal/données $HOME/a b.txt", "_internal/examples/pk.csv"),
}
# It runs until its file is removed.
PROGRAM = """
Target {target}
OutFile "{output}"
RequestExecutionLevel user
SilentInstall silent
Section
  FileOpen $0 "C:\\running.txt" w
  FileClose $0
  again:
  Sleep 100
  IfFileExists "C:\\running.txt" again
SectionEnd
"""


def target():
    """The 32-bit installer that users get, where wine can run it; else the same script for 64 bits."""
    return "x86-unicode" if Path("/usr/lib/wine/wine").exists() or os.name == "nt" else "amd64-unicode"


def compile_setup(folder, version, kind):
    for name in FILES[version]:
        (folder / version / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / version / name).write_text(version)
    script = PROGRAM.format(target=kind, output=folder / version / "U-DESPE.exe")
    subprocess.run([makensis(), "-V2", "-"], input=script.encode(), check=True)
    Image.new("RGBA", (32, 32)).save(folder / "icon.ico")
    setup_program(folder / version, folder / "icon.ico", version, folder / f"{version}.exe", kind)
    return folder / f"{version}.exe"


class Wine:
    def __init__(self, prefix):
        quiet = {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=", "DISPLAY": ""}
        self.environment = {**os.environ, **quiet, "WINEPREFIX": str(prefix), "LC_ALL": "C.UTF-8"}
        self.disk = prefix / "drive_c"

    def start(self, *command, **options):
        return subprocess.Popen(
            ["wine", *map(str, command)], env=self.environment, stderr=subprocess.DEVNULL, **options
        )

    def run(self, *command):
        return self.start(*command, stdout=subprocess.DEVNULL).wait(300)

    def registry(self, key):
        """Its text, with the keys below it; empty if there is no such key."""
        if self.run("reg", "export", key, r"C:\key.reg", "/y"):
            return ""
        return (self.disk / "key.reg").read_text(encoding="utf-16").replace("\\\\", "\\").replace('\\"', '"')

    def uninstall(self, folder):
        self.run(folder / "Uninstall.exe", "/S")  # which hands over to a copy of itself
        wait_until(lambda: not self.registry(ENTRY))

    @property
    def shortcuts(self):
        return list(self.disk.glob("users/*/AppData/Roaming/Microsoft/Windows/Start Menu/Programs/U-DESPE.lnk"))


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    if not shutil.which("wine"):
        pytest.skip("wine is not installed")
    wine = Wine(tmp_path_factory.mktemp("wine"))
    subprocess.run(["wineserver", "--persistent"], env=wine.environment, stderr=subprocess.DEVNULL)
    try:
        if wine.run("wineboot", "--init"):
            pytest.skip("wine does not run here")
        yield wine
    finally:
        subprocess.run(["wineserver", "--kill"], env=wine.environment)  # of this prefix alone


@pytest.fixture(scope="module")
def setups(tmp_path_factory):
    folder = tmp_path_factory.mktemp("setups")
    return [compile_setup(folder, version, target()) for version in FILES]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name not in ("U-DESPE.exe", "Uninstall.exe"))
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_the_script_compiles_and_asks_for_no_administrator(tmp_path):
    program = compile_setup(tmp_path, "1.0.0", "x86-unicode").read_bytes()
    assert program.startswith(b"MZ") and re.search(rb'requestedExecutionLevel level="asInvoker"', program)


def test_it_installs_for_one_user_and_leaves_nothing_when_removed(wine, setups):
    assert wine.run(setups[0], "/S") == 0
    (folder,) = wine.disk.glob("users/*/AppData/Local/Programs/U-DESPE")
    assert contents(folder) == dict.fromkeys(FILES["1.0.0"], "1.0.0")
    assert len(wine.shortcuts) == 1 and '"DisplayVersion"="1.0.0"' in wine.registry(ENTRY)
    assert all('@="UDESPE.Study"' in wine.registry(rf"{CLASSES}\.{ending}") for ending in ("udespe", "toml"))
    assert r'\Programs\U-DESPE\U-DESPE.exe" "%1"' in wine.registry(rf"{CLASSES}\UDESPE.Study")
    assert not wine.registry(ENTRY.replace("HKCU", "HKLM"))
    wine.uninstall(folder)
    assert not folder.exists() and not wine.shortcuts
    assert not any(wine.registry(rf"{CLASSES}\{key}") for key in (".udespe", ".toml", "UDESPE.Study"))


def test_it_upgrades_in_place_and_neither_that_nor_removal_touches_a_study(wine, setups):
    folder = wine.disk / "Zoë Łuk" / "My tools"
    assert wine.run("reg", "add", rf"{CLASSES}\.toml", "/ve", "/d", "AnEditor", "/f") == 0
    assert wine.run(setups[0], "/S", r"/D=C:\Zoë", r"Łuk\My", "tools") == 0  # /D takes the rest of the line, unquoted
    studies = {"study.toml": "mine", "_internal/examples/my trial.csv": "mine", "_internal/old/notes.txt": "mine"}
    for name, text in studies.items():
        (folder / name).write_text(text)

    with wine.start(folder / "U-DESPE.exe", stdout=subprocess.DEVNULL):
        try:
            wait_until((wine.disk / "running.txt").exists)
            assert wine.run(setups[1], "/S") == 3
            assert contents(folder) == dict.fromkeys(FILES["1.0.0"], "1.0.0") | studies
        finally:
            (wine.disk / "running.txt").unlink(missing_ok=True)

    assert wine.run(setups[1], "/S") == 0
    assert contents(folder) == dict.fromkeys(FILES["1.1.0"], "1.1.0") | studies
    assert len(wine.shortcuts) == 1 and '"DisplayVersion"="1.1.0"' in wine.registry(ENTRY)
    assert all(part in wine.registry(rf"{CLASSES}\.toml") for part in ('@="AnEditor"', '"UDESPE.Study"=""'))

    wine.uninstall(folder)
    assert contents(folder) == studies and not list(folder.glob("*.exe")) and not wine.shortcuts
    association = wine.registry(rf"{CLASSES}\.toml")
    assert '@="AnEditor"' in association and "UDESPE" not in association
    wine.run("reg", "delete", rf"{CLASSES}\.toml", "/f")
