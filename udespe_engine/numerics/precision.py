"""How many random draws stand behind a decision."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Precision:
    """The numbers of posterior draws and virtual patients that a prediction averages over."""

    draws: int  # of each posterior, as the runner gives them; a multiple of `populations`
    populations: int  # draws of the population PK parameters, for their uncertainty
    patients: int  # virtual ones, in each population
    patients_per_draw: int = 4  # the virtual patients that each posterior draw is paired with


# 40,000 cases a regimen: sampling patients then adds at most 0.0025 to the Monte Carlo error of u.
FOR_A_STUDY = Precision(draws=10_000, populations=250, patients=128)
# A simulated trial is one of thousands, and the noise of its own u averages out among them.
FOR_A_SIMULATED_TRIAL = Precision(draws=2_000, populations=100, patients=32)
