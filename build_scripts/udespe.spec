# PyInstaller's recipe. `dev.py bundle` runs it, after compiling what goes into build/prebuilt.
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(SPECPATH).parent))

from PyInstaller.utils.hooks import collect_dynamic_libs, collect_submodules

from build_scripts.freezing import BUILD, NAME, PREBUILT, ROOT, contents, identity
from build_scripts.freezing.notices import notices
from udespe_engine.base import LICENCES

cmdstan = Path(os.environ["CMDSTAN"]) if (PREBUILT / "cmdstan").exists() else None
analysis = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    binaries=[*collect_dynamic_libs("stanli"), *((str(path), "prebuilt/cmdstan") for path in PREBUILT.glob("cmdstan/*"))],
    datas=[
        *((str(ROOT / name), name) for name in ("stan", "resources", "docs")),
        *((str(PREBUILT / name), f"prebuilt/{name}") for name in ("stanli", "loops")),
    ],
    hiddenimports=[name for package in ("udespe_engine", "udespe_gui", "pyreadstat") for name in collect_submodules(package)],
    module_collection_mode={"docx.parts": "pyz+py"},  # it finds its templates by way of this folder
    excludes=contents.excluded_modules(),
)
binaries, datas = contents.without_orphans(contents.used(analysis.binaries), contents.used(analysis.datas))
(BUILD / LICENCES.name).write_text(notices(binaries, cmdstan), encoding="utf-8")
datas.append((f"resources/{LICENCES.name}", str(BUILD / LICENCES.name), "DATA"))

code = PYZ(analysis.pure)
programs = [
    EXE(
        code,
        analysis.scripts,
        [("X utf8", None, "OPTION")],  # whatever the code page or the locale
        exclude_binaries=True,
        name=name,
        console=console,
        upx=False,
        **identity.executable_options(name),
    )
    for name, console in ((NAME, False), ("udespe", True))
]
folder = COLLECT(*programs, binaries, datas, upx=False, name=NAME)
if sys.platform == "darwin":
    BUNDLE(folder, name=f"{NAME}.app", **identity.application_options())
