"""An X server with no monitor, on which a frozen program can be watched and typed at. Linux only."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

WIDTH, HEIGHT = 1366, 768


@dataclass(frozen=True)
class Screen:
    display: str
    pixels: NDArray[np.uint8]  # live: (height, width, blue green red unused)

    def xdotool(self, *arguments: str) -> str:
        environment = {**os.environ, "DISPLAY": self.display, "LC_ALL": "C.UTF-8"}
        return subprocess.run(["xdotool", *arguments], env=environment, capture_output=True, encoding="utf-8").stdout

    def windows(self) -> dict[str, str]:
        """The title of each that can be seen."""
        found = self.xdotool("search", "--onlyvisible", "--name", ".").split()
        return {window: self.xdotool("getwindowname", window).strip() for window in found}

    def has_text(self) -> bool:
        """Whether light and dark pixels stand side by side inside a window, as they do once it has been painted."""
        green = self.pixels[::2, :, 1]
        return bool(((green[:, :-2] > 200) & (green[:, 1:-1] < 150) & (green[:, 2:] > 150)).sum() > 10)


def wait_until(happened: Callable[[], object], seconds: float = 120, every: float = 0.1) -> None:
    deadline = time.monotonic() + seconds
    while not happened():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(every)


@contextmanager
def virtual_screen() -> Iterator[Screen]:
    with tempfile.TemporaryDirectory() as folder:
        size = f"{WIDTH}x{HEIGHT}x24"
        command = (
            "Xvfb",
            "-displayfd",
            "1",
            "-screen",
            "0",
            size,
            "-fbdir",
            folder,
            "-nolisten",
            "tcp",
            "-ac",
            "-noreset",
        )
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            try:
                assert server.stdout
                display = f":{int(server.stdout.readline())}"
                memory = np.memmap(Path(folder, "Xvfb_screen0"), np.uint8, "r")
                yield Screen(display, memory[-4 * WIDTH * HEIGHT :].reshape(HEIGHT, WIDTH, 4))
            finally:
                server.terminate()
