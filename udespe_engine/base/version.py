"""The program's version, and the notice that goes with every result."""

__version__ = "0.1.0"

NOTICE = "U-DESPE is decision support, not a validated medical device. The trial team decides the dose."
