"""The exposure metrics of the trial's patients and of virtual patients."""
