"""What goes into a bundle."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD, DIST = ROOT / "build", ROOT / "dist"
PREBUILT = BUILD / "prebuilt"
NAME = "U-DESPE"
