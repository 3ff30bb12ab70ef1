"""The windowed program, on a real X server."""

import shutil
import sys
import time

import psutil
import pytest

from build_scripts.bundle import console_program
from build_scripts.virtual_screen import virtual_screen, wait_until


@pytest.fixture
def screen():
    if not (sys.platform == "linux" and shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("this needs Linux, with Xvfb and xdotool")
    with virtual_screen() as screen:
        yield screen


def windowed(laptop):
    return console_program(laptop.program).with_stem("U-DESPE")


def test_with_no_standard_streams_it_checks_itself_and_its_worker_opens_no_window(laptop, screen):
    closed = '"$0" self-test --window --report window.html <&- >&- 2>&-'
    most = 0
    with laptop.start("-c", closed, windowed(laptop), program="/bin/sh", env={"DISPLAY": screen.display}) as process:
        while process.poll() is None:
            most = max(most, sum(title.endswith("U-DESPE") for title in screen.windows().values()))
            time.sleep(0.1)
    report = (laptop.documents / "window.html").read_text(encoding="utf-8")
    assert (process.returncode, most) == (0, 1), report
    assert "Passed: all" in report and "The window" in report and "worker process" in report


def test_it_opens_a_study_runs_it_shows_the_manual_and_quits(laptop, screen):
    def press(title, keys):
        wait_until(lambda: title in screen.windows().values())
        (window,) = (window for window, name in screen.windows().items() if name == title)
        screen.xdotool("windowfocus", "--sync", window, "key", keys)

    def recommended():
        """The row of the recommended regimen is tinted from side to side."""
        return ((abs(screen.pixels[200:600, :, :3] - [246.0, 237, 228]).max(axis=2) < 3).sum(axis=1) > 700).sum() > 20

    with laptop.start(laptop.study, program=windowed(laptop), env={"DISPLAY": screen.display}) as process:
        try:
            press("study.toml – U-DESPE", "ctrl+r")
            wait_until(recommended)
            press("study.toml – U-DESPE", "F1")
            press("U-DESPE manual", "ctrl+f")
            press("study.toml – U-DESPE", "ctrl+q")
            assert process.wait(60) == 0
        finally:
            if process.poll() is None:
                for each in (*psutil.Process(process.pid).children(recursive=True), process):
                    each.terminate()
