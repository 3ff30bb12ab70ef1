"""A disk image with the application in it: signed, notarised and stapled if the credentials are in the environment."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from build_scripts.freezing import NAME
from build_scripts.freezing.identity import ENTITLEMENTS, signing_identity

_NOTARY = {"--apple-id": "APPLE_ID", "--team-id": "APPLE_TEAM_ID", "--password": "APPLE_APP_PASSWORD"}


def run(*command: object) -> str:
    """A failure names the tool alone, since the rest of the command may hold a password."""
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command[0]} {command[1]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def seal(application: Path) -> None:
    """Signs the application itself again. PyInstaller has signed each library, and the manifest has their checksums."""
    hardened = ("--options", "runtime", "--timestamp") if signing_identity() else ()
    run(
        "codesign",
        "--force",
        *hardened,
        "--entitlements",
        ENTITLEMENTS,
        "--sign",
        signing_identity() or "-",
        application,
    )
    run("codesign", "--verify", "--deep", "--strict", application)


def notary_credentials() -> list[str]:
    """All of them or none."""
    missing = [name for name in (*_NOTARY.values(), "MACOS_SIGNING_IDENTITY") if not os.environ.get(name)]
    if not any(map(os.environ.get, _NOTARY.values())):
        return []
    if missing:
        sys.exit(f"To notarise, also set {', '.join(missing)}.")
    return [part for flag, name in _NOTARY.items() for part in (flag, os.environ[name])]


def disk_image(application: Path, beside: Sequence[Path], image: Path) -> None:
    credentials = notary_credentials()
    with tempfile.TemporaryDirectory() as scratch:
        if credentials:  # the application gets a ticket of its own, so that a Mac with no network can check it
            run("ditto", "-c", "-k", "--keepParent", application, archive := Path(scratch, "application.zip"))
            _notarise(archive, application, credentials)
        (content := Path(scratch, "content")).mkdir()
        run("ditto", application, content / application.name)
        for path in beside:
            shutil.copy(path, content)
        (content / "Applications").symlink_to("/Applications")
        run(
            "hdiutil", "create", "-volname", NAME, "-srcfolder", content, "-fs", "HFS+", "-format", "UDZO", "-ov", image
        )
    if identity := signing_identity():
        run("codesign", "--force", "--timestamp", "--sign", identity, image)
    if credentials:
        _notarise(image, image, credentials)
    else:
        print("The disk image is not notarised, so macOS will refuse it until the user allows it.")


def _notarise(upload: Path, target: Path, credentials: list[str]) -> None:
    answer = json.loads(run("xcrun", "notarytool", "submit", upload, *credentials, "--wait", "--output-format", "json"))
    if answer["status"] != "Accepted":  # notarytool can end with status 0 on a refusal
        sys.exit(f"Apple refused {upload.name}:\n{run('xcrun', 'notarytool', 'log', answer['id'], *credentials)}")
    run("xcrun", "stapler", "staple", target)
    run("xcrun", "stapler", "validate", target)
