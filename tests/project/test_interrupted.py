"""A save that is killed, or that fills the disk, leaves the old project or the new one."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.project.test_project import FORMAT_1
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="this needs fork, and a disk that can be filled")
START = """
import json, os, resource, shutil, signal, sys, time
from dataclasses import replace
from pathlib import Path
from udespe_engine.base import InputError
from udespe_engine.project.project import read_project, write_project
source, path = Path(sys.argv[1]), Path(sys.argv[2], "trial.udespe")
old = read_project(source)
new, found = replace(old, study=old.study.model_copy(update={"title": "new"}), earlier=None), []

def attempt(prepare, after=None):
    shutil.copyfile(source, path)
    if not (child := os.fork()):
        prepare()
        try:
            write_project(new, path)
        except InputError:
            os._exit(2)
        os._exit(0)
    if after is not None:
        time.sleep(after)
        os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    whole = "old" if path.read_bytes() == source.read_bytes() else read_project(path).study.title
    read_project(path)
    found.append((status, whole, sorted(each.name for each in path.parent.glob("*udespe*"))))
    return status
"""
KILLS = """
def at_line(count):
    def trace(frame, event, _):
        nonlocal count
        if frame.f_code.co_name not in ("write_atomically", "write_archive"):
            return None
        if (count := count - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace
    return lambda: sys.settrace(trace)

while attempt(at_line(len(found))):
    pass
for limit in range(0, 200_000, 20_000):  # the system kills it in the middle of a write
    attempt(lambda: (signal.signal(signal.SIGXFSZ, signal.SIG_DFL), resource.setrlimit(resource.RLIMIT_CORE, (0, 0)),
                     resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))))
for step in range(20):
    attempt(lambda: None, after=0.004 * step)
print(json.dumps(found))
"""
FULL_DISK = """
for spare in range(0, 2_000_000, 100_000):
    def fill():
        free = shutil.disk_usage(path.parent).free
        (path.parent / "filler").write_bytes(bytes(max(free - spare, 0)))
    attempt(fill)
    (path.parent / "filler").unlink()
print(json.dumps(found))
"""


def outcomes(script, folder, *prefix):
    command = *prefix, sys.executable, "-c", START + script, FORMAT_1, folder
    found = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, timeout=600).stdout)
    assert all(names == ["trial.udespe"] for *_, names in found)  # opening it clears a killed save's draft away
    return [(status, whole) for status, whole, _ in found]


@pytest.mark.slow
def test_killed_at_every_line_in_mid_write_and_by_the_clock(tmp_path):
    found = outcomes(KILLS, tmp_path)
    killed = [whole for status, whole in found if status < 0]
    assert (
        len(killed) > 40
        and set(killed) == {"old", "new"}
        and {whole for status, whole in found if not status} == {"new"}
    )


@pytest.mark.slow
def test_a_full_disk(tmp_path):
    mount = "unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=4m none "$0" && exec "$@"', tmp_path
    if os.geteuid() or not shutil.which("unshare") or subprocess.run([*mount, "true"]).returncode:
        pytest.skip("only root can mount a small disk")
    assert set(outcomes(FULL_DISK, tmp_path, *mount)) == {(2, "old"), (0, "new")}
