"""What is in the bundle, and in the files that wrap it."""

import hashlib
import tarfile
import zipfile

import pytest

from build_scripts import bundle, installer
from build_scripts.freezing.contents import distributions


def test_it_is_under_500_mib(built):
    assert 100 < bundle.size_mib(built) < 500


def test_it_carries_the_examples_the_manual_and_the_licences_but_no_network_code_of_qts(built):
    names = {path.name for path in bundle.files_of(built)}
    assert {"study.toml", "load-data.md", "icon.svg", "safety.mir", "pd.mir", "efficacy.mir"} <= names
    assert not [name for name in names if name.startswith(("Qt6Network", "libQt6Network", "libreadline", "_ssl"))]
    notices = next(built.rglob("THIRD-PARTY-NOTICES.txt")).read_text(encoding="utf-8")
    assert all(text in notices for text in ("GNU LESSER GENERAL PUBLIC LICENSE", "GNU GENERAL PUBLIC LICENSE"))
    assert all(
        f"\n{each.name} " in notices
        for each in distributions()
        if not each.name.lower().startswith(("pyside", "shiboken"))
    )


def test_the_checksums_are_those_of_the_installers_and_the_tarball_is_the_bundle(built):
    lists = list(built.parent.glob("*-SHA256SUMS.txt"))
    if not lists:
        pytest.skip("no installer is beside this bundle")
    lines = [line.split("  ") for line in max(lists, key=lambda path: path.stat().st_mtime).read_text().splitlines()]
    assert len(lines) >= 2
    for checksum, name in lines:
        assert hashlib.sha256((built.parent / name).read_bytes()).hexdigest() == checksum
        if name.endswith(".tar.gz"):
            with tarfile.open(built.parent / name) as archive:
                entries = {entry.name: entry for entry in archive if not entry.isdir()}
            assert set(entries) == {path.relative_to(built.parent).as_posix() for path in bundle.files_of(built)}
            assert (entries["U-DESPE/U-DESPE"].mode, entries["U-DESPE/U-DESPE"].uname) == (0o755, "")


def test_the_portable_zip_unpacks_into_one_folder(tmp_path):
    (tmp_path / "U-DESPE" / "_internal").mkdir(parents=True)
    (tmp_path / "U-DESPE" / "_internal" / "é.dll").write_text("library")
    installer.portable_zip(tmp_path / "U-DESPE", tmp_path / "portable.zip")
    with zipfile.ZipFile(tmp_path / "portable.zip") as archive:
        assert [(name, archive.read(name)) for name in archive.namelist()] == [("U-DESPE/_internal/é.dll", b"library")]
