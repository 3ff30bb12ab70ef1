"""How soon the bundle's window appears, beside a bare frozen Qt window. Linux, with Xvfb.

    python build_scripts/dev.py test-bundle
    python build_scripts/dev.py python -m benchmarks.window_start

A window has appeared once its text is on the screen. The two programs take turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from build_scripts.bundle import FOLDER
from build_scripts.virtual_screen import Screen, virtual_screen, wait_until

ROUNDS = 15
BARE = """
import sys
from PySide6.QtWidgets import QApplication, QLabel
app = QApplication(sys.argv)
window = QLabel("A bare window, with a line or two of text to be seen.\\n" * 4)
window.show()
app.exec()
"""


def freeze_bare(folder: Path) -> Path:
    """Build a bare Qt window with PyInstaller, and return the program's path."""
    (folder / "bare.py").write_text(BARE)
    command = sys.executable, "-m", "PyInstaller", "--windowed", "--log-level", "ERROR", "bare.py"
    subprocess.run(command, cwd=folder, check=True)
    return folder / "dist" / "bare" / "bare"


def seconds_to_appear(program: Path, screen: Screen, home: Path) -> tuple[float, float]:
    """Time how soon a program's window appears, and how soon it is ready: for ours, when its title names a study."""
    wait_until(lambda: not screen.has_text())
    began = time.perf_counter()
    with subprocess.Popen([program], env={"DISPLAY": screen.display, "HOME": str(home), "LANG": "C.UTF-8"}) as process:
        try:
            wait_until(screen.has_text, every=0.004)
            appeared = time.perf_counter() - began
            if program.name == "U-DESPE":
                wait_until(lambda: "New study – U-DESPE" in screen.windows().values(), 30, every=0.05)
            return appeared, time.perf_counter() - began
        finally:
            process.terminate()


def main() -> None:
    with tempfile.TemporaryDirectory() as name, virtual_screen() as screen:
        programs = FOLDER / "U-DESPE", freeze_bare(folder := Path(name))
        os.sync()
        rounds = [[seconds_to_appear(program, screen, folder) for program in programs] for _ in range(ROUNDS + 1)][1:]
    ours, bare = (median(each[which][0] for each in rounds) for which in (0, 1))
    print(f"The window appears in {ours:.2f} s, and a bare one in {bare:.2f} s: {ours / bare:.2f} times (limit 3)")
    print(f"The numerical libraries have loaded after {median(each[0][1] for each in rounds):.2f} s")


if __name__ == "__main__":
    main()
