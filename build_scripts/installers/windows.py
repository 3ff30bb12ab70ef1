"""The per-user installer, compiled by NSIS from installer.nsi."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath

_SCRIPT = Path(__file__).with_name("installer.nsi")


def makensis() -> str | None:
    usual = [
        str(Path(os.environ[name], "NSIS")) for name in ("PROGRAMFILES(X86)", "PROGRAMFILES") if name in os.environ
    ]
    return shutil.which("makensis") or shutil.which("makensis", path=os.pathsep.join(usual))


def removal_script(payload: Path) -> str:
    """Names each file, so that uninstalling cannot take anything that the user put among them."""
    lines = []
    for path in sorted(payload.rglob("*"), reverse=True):  # a folder comes after what it holds
        name = str(PureWindowsPath(path.relative_to(payload))).replace("$", "$$")
        lines.append(f'{"RMDir" if path.is_dir() else "Delete"} "$INSTDIR\\{name}"\n')
    return "".join(lines)


def setup_program(payload: Path, icon: Path, version: str, output: Path, target: str = "x86-unicode") -> None:
    """`target` is that of the installer itself. NSIS for Windows has only the 32-bit one."""
    compiler = makensis() or sys.exit("NSIS is not installed. It needs version 3.08 or later.")
    with tempfile.TemporaryDirectory() as scratch:
        (removal := Path(scratch, "removal.nsh")).write_text(removal_script(payload), encoding="utf-8-sig")
        size = sum(path.stat().st_size for path in payload.rglob("*") if path.is_file()) // 1024
        settings = {"PAYLOAD": payload, "REMOVAL": removal, "ICON": icon, "OUTPUT": output}
        values = {"VERSION": version, "TARGET": target, "KIB": size, "SEPARATOR": os.sep}
        flags = [f"-D{name}={value}" for name, value in {**settings, **values}.items()]
        subprocess.run([compiler, "-V2", "-WX", "-INPUTCHARSET", "UTF8", *flags, _SCRIPT], check=True)
