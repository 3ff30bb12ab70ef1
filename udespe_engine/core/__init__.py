"""Regimens, study settings, errors, seeds, progress: what every other package shares."""
