"""The sections of the study file, as checked and frozen objects."""
