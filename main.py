"""Starts U-DESPE: the window, or a command."""

import sys

from udespe_gui.launcher import main

if __name__ == "__main__":
    sys.exit(main())
