"""What can be checked of the Windows and macOS builds without those systems. Scripts stand in for Apple's tools."""

import json
import subprocess
import sys

import pytest

from build_scripts import bundle
from build_scripts.freezing import contents, identity
from build_scripts.installers import macos
from tests.support import ROOT
from udespe_engine.base import manifest

CREDENTIALS = {"APPLE_ID": "a", "APPLE_TEAM_ID": "t", "APPLE_APP_PASSWORD": "hush", "MACOS_SIGNING_IDENTITY": "Someone"}


def test_the_workflow_passes_githubs_schema():
    (workflow,) = (ROOT / ".github" / "workflows").iterdir()
    command = sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.github-workflows", workflow
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_no_tool_of_development_is_carried():
    excluded = set(contents.excluded_modules())
    assert {"pytest", "distributed", "mypy", "readline"} <= excluded  # readline is under the GPL
    assert not {"numpy", "pandas", "stanli", "PySide6", "markdown_it", "udespe_engine"} & excluded


@pytest.mark.parametrize(
    ("path", "kept"),
    [
        ("PySide6/plugins/platforms/qwindows.dll", True),
        ("PySide6/plugins/iconengines/qsvgicon.dll", True),
        ("PySide6/Qt/plugins/platforms/libqcocoa.dylib", True),
        ("stanli/_bin/stanli.dll", True),
        ("prebuilt/cmdstan/safety.exe", True),
        ("PySide6/plugins/tls/qopensslbackend.dll", False),
        ("stanli/_bin/stanc.exe", False),
    ],
)
def test_the_files_that_each_system_needs_are_kept(path, kept):
    assert bool(contents.used([(path, "", "BINARY")])) == kept


@pytest.fixture
def apple(monkeypatch, tmp_path):
    if sys.platform == "win32":
        pytest.skip("a disk image holds a symbolic link")
    calls, verdict = [], {"status": "Accepted", "id": "1"}
    monkeypatch.setattr(macos, "run", lambda *command: calls.append(" ".join(map(str, command))) or json.dumps(verdict))
    for name in CREDENTIALS:
        monkeypatch.delenv(name, raising=False)

    def wrap(**environment):
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        macos.seal(tmp_path / "U-DESPE.app")
        macos.disk_image(tmp_path / "U-DESPE.app", [], tmp_path / "image.dmg")
        return calls

    return wrap, verdict


def test_with_credentials_the_application_and_its_image_are_each_signed_notarised_and_stapled(apple):
    calls = apple[0](**CREDENTIALS)
    steps = [" ".join(call.split()[:3]) if call.startswith("xcrun") else call.split()[0] for call in calls]
    ticket = ["xcrun notarytool submit", "xcrun stapler staple", "xcrun stapler validate"]
    assert steps == ["codesign", "codesign", "ditto", *ticket, "ditto", "hdiutil", "codesign", *ticket]
    assert "--options runtime" in calls[0] and "--sign Someone" in calls[0] and "--deep" not in calls[0]


def test_without_credentials_nothing_is_sent(apple):
    calls = apple[0]()
    assert "--sign - " in calls[0] and not any("xcrun" in call for call in calls)


def test_a_refusal_or_half_of_the_credentials_stops_the_build(apple):
    wrap, verdict = apple
    with pytest.raises(SystemExit, match="also set APPLE_TEAM_ID"):
        wrap(APPLE_ID="a")
    verdict["status"] = "Invalid"
    with pytest.raises(SystemExit, match="Apple refused"):
        wrap(**CREDENTIALS)


def test_a_mac_application_opens_the_window_at_full_resolution():
    plist = identity.application_options()["info_plist"]
    assert (plist["CFBundleExecutable"], plist["LSBackgroundOnly"]) == ("U-DESPE", False)
    assert plist["NSHighResolutionCapable"]


def test_a_mac_applications_manifest_outlives_its_signing(tmp_path, monkeypatch):
    application = tmp_path / "U-DESPE.app"
    files = "MacOS/U-DESPE", "MacOS/udespe", "_CodeSignature/CodeResources", "Resources/resources/icon.svg"
    for name in (*files, "Resources/prebuilt/stanli/pd.mir"):
        (application / "Contents" / name).parent.mkdir(parents=True, exist_ok=True)
        (application / "Contents" / name).write_text("as built")
    bundle.write_manifest(application)
    for name in files[::2]:
        (application / "Contents" / name).write_text("signed")
    monkeypatch.setattr(sys, "executable", str(application / "Contents/MacOS/udespe"))
    listed = manifest.Manifest.read(
        application / "Contents/Resources/resources" / manifest.NAME, manifest.installed_root()
    )
    assert list(listed.faults()) == [""] * 3
    (application / "Contents/Resources/prebuilt/stanli/pd.mir").write_text("damaged")
    with pytest.raises(Exception, match="is damaged"):
        listed.require_whole(application / "Contents/Frameworks/prebuilt/stanli", "pd")
