"""How the program presents itself to Windows and macOS."""

import os
import sys
from pathlib import Path
from typing import Any

from packaging.version import Version

from build_scripts.freezing import BUILD, NAME
from udespe_engine.base import __version__

ENTITLEMENTS = Path(__file__).with_name("entitlements.plist")


def signing_identity() -> str | None:
    return os.environ.get("MACOS_SIGNING_IDENTITY") or None


def executable_options(name: str) -> dict[str, Any]:
    if sys.platform == "darwin":
        return {"codesign_identity": signing_identity(), "entitlements_file": str(ENTITLEMENTS)}
    return {"icon": str(BUILD / "icon.ico"), "version": _version_resource(name)} if sys.platform == "win32" else {}


def application_options() -> dict[str, Any]:
    studies = {"CFBundleTypeName": f"{NAME} study", "CFBundleTypeRole": "Editor"}
    plist = {
        # PyInstaller would take these two from the console program, and hide the window from the Dock.
        "CFBundleExecutable": NAME,
        "LSBackgroundOnly": False,
        "CFBundleVersion": __version__,
        "NSHighResolutionCapable": True,  # or every plot is drawn at half its resolution
        "NSPrincipalClass": "NSApplication",
        "CFBundleDocumentTypes": [
            {**studies, "CFBundleTypeExtensions": ["udespe"], "LSHandlerRank": "Owner"},
            {**studies, "CFBundleTypeExtensions": ["toml"], "LSHandlerRank": "Alternate"},  # other programs use it too
        ],
    }
    icon = str(BUILD / "icon.icns")
    return {"icon": icon, "bundle_identifier": "org.udespe.U-DESPE", "version": __version__, "info_plist": plist}


def _version_resource(name: str) -> Any:
    from PyInstaller.utils.win32 import versioninfo as resource

    numbers = (*Version(__version__).release, 0)
    texts = {"ProductName": NAME, "FileDescription": NAME, "OriginalFilename": f"{name}.exe"}
    texts |= {"ProductVersion": __version__, "FileVersion": __version__}
    english = resource.StringTable("040904B0", [resource.StringStruct(*text) for text in texts.items()])
    parts = [
        resource.StringFileInfo([english]),
        resource.VarFileInfo([resource.VarStruct("Translation", [1033, 1200])]),
    ]
    return resource.VSVersionInfo(resource.FixedFileInfo(filevers=numbers, prodvers=numbers), parts)
