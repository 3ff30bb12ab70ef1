"""The simulation plan: a study that has a true drug in place of data."""
