"""Builds the bundle, then wraps it for this system. dist/ gets the result, the licence notices and their checksums."""

import platform
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

from build_scripts import bundle
from build_scripts.freezing import BUILD, DIST, NAME, ROOT
from build_scripts.installers import macos, windows
from udespe_engine.base import LICENCES, __version__
from udespe_engine.base.manifest import checksum_lines

_SYSTEMS = {"win32": "windows", "darwin": "macos", "linux": "linux"}


def portable_zip(folder: Path, output: Path) -> None:
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in bundle.files_of(folder):
            archive.write(path, path.relative_to(folder.parent))


def tarball(folder: Path, output: Path) -> None:
    def for_anyone(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        entry.mode = 0o755 if entry.mode & 0o100 else 0o644
        return entry

    with tarfile.open(output, "w:gz", compresslevel=6) as archive:
        archive.add(folder, folder.name, filter=for_anyone)


def wrap(system: str = sys.platform) -> list[Path]:
    stem = f"{NAME}-{__version__}-{_SYSTEMS[system]}-{platform.machine().lower().replace('amd64', 'x86_64')}"
    made = [Path(shutil.copy(bundle.FOLDER / LICENCES.name, DIST / f"{stem}-{LICENCES.name}"))]
    if system == "win32":
        windows.setup_program(bundle.FOLDER, BUILD / "icon.ico", __version__, setup := DIST / f"{stem}-setup.exe")
        portable_zip(bundle.FOLDER, portable := DIST / f"{stem}-portable.zip")
        made += [setup, portable]
    elif system == "darwin":
        macos.disk_image(bundle.APPLICATION, [bundle.FOLDER / LICENCES.name], image := DIST / f"{stem}.dmg")
        made.append(image)
    else:
        tarball(bundle.FOLDER, archive := DIST / f"{stem}.tar.gz")
        made.append(archive)
    (sums := DIST / f"{stem}-SHA256SUMS.txt").write_bytes(checksum_lines(DIST, made))
    return [*made, sums]


def main() -> None:
    parser = bundle.arguments(__doc__)
    parser.add_argument("--wrap-only", action="store_true", help="use the bundle that is in dist/")
    options = parser.parse_args()
    if sys.platform == "win32" and not windows.makensis():  # said before the long build
        sys.exit("NSIS is not installed. It needs version 3.08 or later.")
    if sys.platform == "darwin":
        macos.notary_credentials()
    if not (options.wrap_only and bundle.FOLDER.exists()):
        bundle.build(options.require_cmdstan)
    for path in wrap():
        print(f"{path.relative_to(ROOT)}: {path.stat().st_size / 2**20:.1f} MiB")


if __name__ == "__main__":
    main()
