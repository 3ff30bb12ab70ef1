"""A locked-down laptop. On Linux its user is not root, and has no network, no Python and no home to write in."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from build_scripts.bundle import console_program
from tests.support import DAILY

ISOLATED = sys.platform == "linux"
_HIDE = 'while [ "$1" != -- ]; do mount -t tmpfs -o ro,size=4k none "$1" || exit; shift; done; shift; exec "$@"'


class Laptop:
    def __init__(self, folder, built):
        self.folder = folder
        self.program = shutil.copytree(built, folder / "Mes logiciels privés" / built.name, symlinks=True)
        self.home, self.temporary, self.documents = (folder / f"Zoë Łuk's {name}" for name in ("home", "temp", "files"))
        self.study = shutil.copytree(DAILY.parent, self.documents / "essai n° 1") / DAILY.name
        self.home.mkdir()
        self.temporary.mkdir()
        folder.chmod(0o755)
        for path in (self.temporary, self.documents, self.study.parent):
            path.chmod(0o777)
        self._as_root = ISOLATED and os.geteuid() == 0
        self.user = (60_000 + os.getpid() % 5000 if self._as_root else os.geteuid()) if ISOLATED else None
        self._set_writable(False)

    def unlock(self):
        self._set_writable(True)

    @contextlib.contextmanager
    def damaged(self, pattern, damage):
        path = max((p for p in self.program.rglob(pattern) if not p.is_symlink()), key=lambda p: p.stat().st_size)
        self.unlock()
        whole = path.rename(self.folder / "whole")
        try:
            if damage:
                path.write_bytes(damage(whole.read_bytes()))
                shutil.copymode(whole, path)
            self._set_writable(False)
            yield path
        finally:
            self.unlock()
            whole.replace(path)
            self._set_writable(False)

    def start(self, *arguments, program=None, env=None, **options):
        settings = {
            **dict.fromkeys(("HOME", "USERPROFILE"), self.home),
            **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self.temporary),
            **{name: os.environ[name] for name in ("SYSTEMROOT",) if name in os.environ},
            "PATH": "",
            **(env or {}),
        }
        command = [program or console_program(self.program), *arguments]
        if not ISOLATED:
            return subprocess.Popen(
                command, env={k: str(v) for k, v in settings.items()}, cwd=self.documents, **options
            )
        hidden = [path for path in (sys.prefix, sys.base_prefix, os.environ.get("CMDSTAN")) if path and path != "/usr"]
        prefix = [
            *([] if self._as_root else ["sudo", "-n"]),
            *("unshare", "--net", "--mount", "sh", "-c", _HIDE, "sh", *hidden, "--"),
            *("setpriv", f"--reuid={self.user}", f"--regid={self.user}", "--clear-groups", "env", "-i"),
            *(f"{name}={value}" for name, value in settings.items()),
        ]
        return subprocess.Popen([*prefix, *command], cwd=self.documents, **options)

    def run(self, *arguments, **options):
        with self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
            try:
                printed = process.communicate(timeout=600)
                return subprocess.CompletedProcess(arguments, process.returncode, *printed)
            finally:
                process.kill()

    def json(self, *arguments, status=0, **options):
        run = self.run(*arguments, "--json", **options)
        assert run.returncode == status, (run.stderr + run.stdout).decode(errors="replace")
        return json.loads(run.stdout)

    def leftovers(self):
        """In its temporary folder, and where its user is its own, in the machine's too."""
        shared = [path for top in ("/tmp", "/var/tmp", "/dev/shm") if self._as_root for path in Path(top).iterdir()]
        return [*self.temporary.rglob("*"), *filter(self._is_users, shared)]

    def _is_users(self, path):
        with contextlib.suppress(FileNotFoundError):
            return path.lstat().st_uid == self.user

    def _set_writable(self, writable):
        for top in (self.program, self.home):
            for path in (top, *top.rglob("*")):
                if not path.is_symlink():
                    mode = path.stat().st_mode
                    path.chmod(mode | 0o200 if writable else mode & ~0o222)
